"""What-if changes to a fleet (section 5.4) and to its field rules, for any scenario."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.inputs.limits import check_size
from scenarios.inputs.settings import ImpossibleError, Settings
from scenarios.model import ANY, NONE, SENSOR_FIELDS, SENSOR_RULES, Floats, Scenario

_SHARES = {"lifespan": "lifespan_share", "max_moves": "moves_share", "max_switches": "switches_share"}


class FleetChanges(Settings):
    """Settings that replace the size, limits or costs of a scenario's fleet. None changes nothing."""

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

    move_time: int | None = Field(None, ge=0, le=10**9, description="Intervals off for every sensor's moves.")
    min_stay: int | None = Field(None, ge=1, le=10**9, description="The shortest stay of every sensor.")
    range_km: float | None = Field(None, ge=0, le=1e15, description="One range for all; it needs positions.")
    crew: int | None = Field(
        None, ge=0, le=10**9, description="Moves per interval, in every interval in which the crew works."
    )
    min_intervals: int | None = Field(None, ge=0, le=10**9, description="One lower target for every zone.")
    max_intervals: int | None = Field(None, ge=0, le=10**9, description="One upper target for every zone.")
    budget: float | None = Field(
        None, ge=0, le=1e15, description="The most that the sensors in use may cost."
    )
    min_distance_km: float | None = Field(None, ge=0, le=1e15, description="Between two sensors that are on.")

    def resolved(self) -> Self:
        """These settings. A limit given beside its share is refused, as is a lower target above the upper."""
        for amount, share in _SHARES.items():
            if getattr(self, amount) is not None and getattr(self, share) is not None:
                raise InputError(f"give '{amount}' or '{share}', not both")
        if self.max_intervals is not None and (self.min_intervals or 0) > self.max_intervals:
            raise ImpossibleError("min_intervals is above max_intervals")
        return self


def change_fleet(scenario: Scenario, changes: FleetChanges) -> Scenario:
    """The scenario with the changes to its fleet, crew and targets, or the same one if there are none.

    A larger fleet repeats the sensors in their order. `lifespan_share` is a share of the horizon, and the
    other shares are of the intervals on that the lifespan pays for.
    """
    if changes.sensors not in (None, scenario.sensors):
        scenario = _resized(scenario, changes.sensors or 0)
    new: dict[str, Any] = {
        name: np.full(scenario.sensors, value)
        for name in ("reliability", *SENSOR_FIELDS, *SENSOR_RULES)
        if (value := getattr(changes, name, None)) is not None
    }
    for name in ("min_intervals", "max_intervals", "budget", "min_distance_km"):
        if (value := getattr(changes, name)) is not None:
            new[name] = value
    if changes.crew is not None:
        new["crew"] = np.where(scenario.crew > 0, changes.crew, 0)
    if changes.lifespan_share is not None:
        intervals = nearest_whole(changes.lifespan_share * scenario.horizon)
        new["lifespan"] = np.where(
            scenario.active_cost > 0, intervals * scenario.active_cost, scenario.lifespan
        )
    lifespan = new.get("lifespan", scenario.lifespan)
    intervals_on = np.divide(
        lifespan,
        scenario.active_cost,
        out=np.full(scenario.sensors, float(scenario.horizon)),
        where=(scenario.active_cost > 0) & np.isfinite(lifespan),
    )
    for limit in ("max_moves", "max_switches"):
        if (share := getattr(changes, _SHARES[limit])) is not None:
            new[limit] = nearest_whole(share * intervals_on)
    return scenario.replace(**new) if new else scenario


def nearest_whole(value: float | Floats) -> Floats:
    """Round to whole numbers. Halves go up, also where the product that gave them fell a hair short."""
    return np.asarray(np.floor(value + 0.5 + 1e-9))


def _resized(scenario: Scenario, count: int) -> Scenario:
    """The scenario with `count` sensors: its first ones, or all of them and then copies in their order.

    A copy is named like "van (2)". It has its original's values and rows, but no start zone or fixed cells.
    """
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
    fields = {
        name: getattr(scenario, name)[original] for name in ("reliability", *SENSOR_FIELDS, *SENSOR_RULES)
    }
    # An added sensor is a new device of the same kind: it is installed nowhere, and has no fixed cells.
    fields["start_zone"][scenario.sensors :] = NONE
    fields["fixed"] = scenario.fixed[scenario.fixed[:, 0] < count]
    for name in ("allowed", "forbidden", "coverage", "targets"):
        rows = getattr(scenario, name)
        row, copy = np.nonzero(rows[:, :1] == original)
        fields[name] = np.vstack([rows[rows[:, 0] == ANY], np.column_stack([copy, rows[row, 1:]])])
    return scenario.replace(**fields, sensor_names=list(names), move_costs=move_costs)
