"""A sensor's limits. Every solver takes them from here; the checker states them again, on purpose."""

import numpy as np

from scenarios.model import ANY, NONE, SENSOR_FIELDS, Scenario
from scenarios.plans.checker import ENERGY_TOLERANCE
from solvers.jit.compiling import inline
from solvers.jit.records import Record, Records

DEPOT = -2  # No zone: where an attended sensor lies before its first placement.

_COSTS = ("active_cost", "move_cost", "move_cost_per_km", "switch_cost")
# The fields that concern only (14), (21) and (22). Sensors that differ in any other need different graphs.
TOTALS = {*SENSOR_FIELDS, "most_moves", "has_listed_costs", "has_own_costs", "cheapest_move"}


class Limits(Record):
    """One sensor's limits and costs, as in the scenario but cut down to what the horizon allows."""

    lifespan: float
    max_moves: int
    max_switches: int
    active_cost: float
    move_cost: float
    move_cost_per_km: float
    switch_cost: float
    move_time: int
    min_stay: int
    start_zone: int
    is_attended: bool  # And there is a crew table, without which that has no effect.
    most_moves: int  # That a schedule could have, were there no limit.
    has_listed_costs: bool
    has_own_costs: bool  # Whether `move_costs` names this very sensor.
    cheapest_move: float


def fleet_limits(scenario: Scenario) -> Records[Limits]:
    """Each sensor's limits and costs, cut down to what the horizon allows.

    A lifespan includes the checker's tolerance. A sensor without one gets a lifespan of 0 and no costs.
    """
    fleet = Limits.zeros(scenario.sensors)
    for name in SENSOR_FIELDS:
        fleet[name] = getattr(scenario, name)
    fleet["lifespan"] += ENERGY_TOLERANCE
    horizon = scenario.horizon
    fleet["move_time"] = np.minimum(scenario.move_time, horizon)
    fleet["min_stay"] = np.minimum(scenario.min_stay, horizon + 1)
    fleet["start_zone"] = scenario.start_zone
    fleet["is_attended"] = scenario.attended * ("crew" in scenario.field_rules)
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


def has_flat_costs(limits: Limits) -> bool:
    """Whether all the sensor's moves cost the same."""
    return not (limits.move_cost_per_km or limits.has_listed_costs) or not limits.max_moves


@inline
def origin_for_crew(limits: Limits) -> int:
    """Where the crew fetches the sensor from for its first stay, or NONE if that stay needs no crew."""
    return DEPOT if limits.is_attended and limits.start_zone == NONE else int(limits.start_zone)


@inline
def energy_used(limits: Limits, intervals_on: int, move_energy: float, switches: int) -> float:
    """The energy that these totals use: the left side of (22), summed in the checker's order."""
    return float(intervals_on * limits.active_cost + move_energy + switches * limits.switch_cost)


@inline
def within_limits(limits: Limits, intervals_on: int, moves: int, move_energy: float, switches: int) -> bool:
    """Whether these totals keep the sensor's limits on moves, switches and energy: (14), (21) and (22)."""
    has_energy = energy_used(limits, intervals_on, move_energy, switches) <= limits.lifespan
    return (moves <= limits.max_moves) & (switches <= limits.max_switches) & has_energy
