"""A sensor's limits. Every solver takes them from here; the checker states them again, on purpose."""

import numpy as np

from scenarios.checker import ENERGY_TOLERANCE
from scenarios.model import ANY, NONE, SENSOR_FIELDS, Scenario
from solvers.jit.compiling import Record, fields, inline

_COSTS = ("active_cost", "move_cost", "move_cost_per_km", "switch_cost")
# The fields that concern only (14), (21) and (22). Sensors that differ in any other need different graphs.
TOTALS = {*SENSOR_FIELDS, "most_moves", "has_listed_costs", "has_own_costs", "cheapest_move"}
_LIMITS = fields(
    lifespan=np.float64,
    max_moves=np.int64,
    max_switches=np.int64,
    active_cost=np.float64,
    move_cost=np.float64,
    move_cost_per_km=np.float64,
    switch_cost=np.float64,
    move_time=np.int64,
    min_stay=np.int64,
    start_zone=np.int64,
    most_moves=np.int64,  # That a schedule could have, were there no limit.
    has_listed_costs=np.bool_,
    has_own_costs=np.bool_,  # Whether `move_costs` names this very sensor.
    cheapest_move=np.float64,
)


def fleet_limits(scenario: Scenario) -> Record:
    """A record for each sensor."""
    fleet = np.zeros(scenario.sensors, _LIMITS)
    for name in SENSOR_FIELDS:
        fleet[name] = getattr(scenario, name)
    fleet["lifespan"] += ENERGY_TOLERANCE
    horizon = scenario.horizon
    fleet["move_time"] = np.minimum(scenario.move_time, horizon)
    fleet["min_stay"] = np.minimum(scenario.min_stay, horizon + 1)
    fleet["start_zone"] = scenario.start_zone
    first_stay = np.where(scenario.start_zone == NONE, fleet["min_stay"], 0)
    further_stay = fleet["min_stay"] + np.maximum(fleet["move_time"], 0)
    fleet["most_moves"] = np.maximum(horizon - first_stay, 0) // further_stay * (scenario.zones > 1)
    fleet["max_moves"] = np.minimum(scenario.max_moves, fleet["most_moves"])
    fleet["max_switches"] = np.minimum(scenario.max_switches, horizon - 1)
    cheapest_listed = np.full(scenario.sensors + 1, np.inf)  # The last entry is for ANY.
    np.minimum.at(
        cheapest_listed, [key[0] for key in scenario.move_costs], list(scenario.move_costs.values())
    )
    fleet["has_own_costs"] = np.isfinite(cheapest_listed[:-1])
    cheapest_listed = np.minimum(cheapest_listed[:-1], cheapest_listed[ANY])
    fleet["has_listed_costs"] = np.isfinite(cheapest_listed)
    fleet["cheapest_move"] = np.minimum(scenario.move_cost, cheapest_listed)
    if (is_mains_powered := np.isinf(scenario.lifespan)).any():  # Then nothing costs anything.
        for name in ("lifespan", "has_listed_costs", "has_own_costs", "cheapest_move", *_COSTS):
            fleet[name][is_mains_powered] = 0
    return fleet


def has_flat_costs(limits: Record) -> bool:
    """Whether all the sensor's moves cost the same."""
    return not (limits["move_cost_per_km"] or limits["has_listed_costs"]) or not limits["max_moves"]


@inline
def energy_used(limits: Record, intervals_on: int, move_energy: float, switches: int) -> float:
    """The left side of (22), summed in the checker's order."""
    return float(intervals_on * limits.active_cost + move_energy + switches * limits.switch_cost)


@inline
def within_limits(limits: Record, intervals_on: int, moves: int, move_energy: float, switches: int) -> bool:
    """Equations (14), (21) and (22)."""
    if moves > limits.max_moves or switches > limits.max_switches:
        return False
    return bool(energy_used(limits, intervals_on, move_energy, switches) <= limits.lifespan)
