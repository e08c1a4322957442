"""What-if changes to a fleet (section 5.4), for generated scenarios and for users' own."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.limits import check_size
from scenarios.model import ANY, SENSOR_FIELDS, Floats, Scenario
from scenarios.settings import Settings

_SHARES = {"lifespan": "lifespan_share", "max_moves": "moves_share", "max_switches": "switches_share"}


class FleetChanges(Settings):
    sensors: int | None = Field(None, ge=1, description="Number of sensors.")
    reliability: float | None = Field(None, ge=0, le=1, description="One reliability for every sensor.")
    lifespan: float | None = Field(None, ge=0, le=1e15, description="One lifespan for every sensor.")
    max_moves: int | None = Field(None, ge=0, le=10**9, description="One limit on moves for every sensor.")
    max_switches: int | None = Field(None, ge=0, le=10**9, description="One limit on switches for all.")
    lifespan_share: float | None = Field(
        None, ge=0, le=5, description="Lifespan as a share of the horizon; 0.5 lets a sensor be on for half."
    )
    moves_share: float | None = Field(None, ge=0, le=2, description="Moves as a share of the lifespan.")
    switches_share: float | None = Field(None, ge=0, le=2, description="Switches, likewise.")
    move_cost: float | None = Field(None, ge=0, le=1e15, description="One energy cost per move for all.")
    switch_cost: float | None = Field(None, ge=0, le=1e15, description="One energy cost per switch for all.")

    def resolved(self) -> Self:
        for amount, share in _SHARES.items():
            if getattr(self, amount) is not None and getattr(self, share) is not None:
                raise InputError(f"give '{amount}' or '{share}', not both")
        return self


def change_fleet(scenario: Scenario, changes: FleetChanges) -> Scenario:
    """The scenario with another fleet. A larger fleet repeats the sensors in their order."""
    if changes.sensors not in (None, scenario.sensors):
        scenario = _resized(scenario, changes.sensors or 0)
    new: dict[str, Any] = {
        name: np.full(scenario.sensors, value)
        for name in ("reliability", *SENSOR_FIELDS)
        if (value := getattr(changes, name, None)) is not None
    }
    if changes.lifespan_share is not None:
        intervals = nearest_whole(changes.lifespan_share * scenario.horizon)
        new["lifespan"] = np.where(
            scenario.active_cost > 0, intervals * scenario.active_cost, scenario.lifespan
        )
    intervals_on = np.divide(
        new.get("lifespan", scenario.lifespan),
        scenario.active_cost,
        out=np.full(scenario.sensors, float(scenario.horizon)),
        where=scenario.active_cost > 0,
    )
    for limit in ("max_moves", "max_switches"):
        if (share := getattr(changes, _SHARES[limit])) is not None:
            new[limit] = nearest_whole(share * intervals_on)
    return scenario.replace(**new) if new else scenario


def nearest_whole(value: float | Floats) -> Floats:
    """Halves round up, also where the product that gave them fell a hair short."""
    return np.asarray(np.floor(value + 0.5 + 1e-9))


def _resized(scenario: Scenario, count: int) -> Scenario:
    check_size(scenario.zones, count, scenario.horizon)
    original = np.arange(count) % scenario.sensors
    names = dict.fromkeys(scenario.sensor_names[:count])
    for sensor in range(scenario.sensors, count):
        name = f"{scenario.sensor_names[original[sensor]]} ({sensor // scenario.sensors + 1})"
        while name in names:
            name += "'"
        names[name] = None
    move_costs = {
        (copy, origin, destination, interval): cost
        for (sensor, origin, destination, interval), cost in scenario.move_costs.items()
        for copy in ([ANY] if sensor == ANY else range(sensor, count, scenario.sensors))
    }
    fields = {name: getattr(scenario, name)[original] for name in ("reliability", *SENSOR_FIELDS)}
    return scenario.replace(**fields, sensor_names=list(names), move_costs=move_costs)
