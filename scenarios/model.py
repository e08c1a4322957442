"""The problem: zones whose weight changes over time, and a mixed fleet of sensors."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError
from scenarios.limits import check_size

Floats: TypeAlias = NDArray[np.float64]
Plan: TypeAlias = NDArray[np.int32]
MoveKey: TypeAlias = tuple[int, int, int, int]

OFF = -1
ANY = -1
EARTH_RADIUS_KM = 6371.0088
# Far above real values, and far enough below the float range that sums and penalties stay finite.
LARGEST_VALUE = 1e18

SENSOR_FIELDS = (
    "lifespan",
    "max_moves",
    "max_switches",
    "active_cost",
    "move_cost",
    "move_cost_per_km",
    "switch_cost",
)


class Scenario:
    """One planning problem. Its arrays are read-only.

    `weights` is zones x horizon. `lifespan` has a value per sensor and so sets the fleet's size; the other
    sensor fields also take one value for all. `reliability` is one value, one per sensor, or sensors x
    horizon. `positions` is zones x 2: latitude and longitude if `geographic`, else x and y in km.
    `move_costs` maps (sensor, origin, destination, interval) indices to a cost; -1 for the sensor or the
    interval means any.
    """

    def __init__(
        self,
        weights: ArrayLike,
        *,
        lifespan: ArrayLike,
        max_moves: ArrayLike,
        max_switches: ArrayLike,
        reliability: ArrayLike = 1.0,
        active_cost: ArrayLike = 1.0,
        move_cost: ArrayLike = 0.0,
        move_cost_per_km: ArrayLike = 0.0,
        switch_cost: ArrayLike = 0.0,
        positions: ArrayLike | None = None,
        geographic: bool = False,
        move_costs: Mapping[MoveKey, float] | None = None,
        zone_names: Sequence[str] | None = None,
        sensor_names: Sequence[str] | None = None,
        interval_names: Sequence[str] | None = None,
    ) -> None:
        weights = _floats("weights", weights)
        lifespan = np.atleast_1d(_floats("lifespan", lifespan))
        if weights.ndim != 2 or not weights.size:
            raise InputError(f"weights must be a table of zones x horizon, not of shape {weights.shape}")
        if not lifespan.size:
            raise InputError("a scenario needs at least one sensor")
        self.zones: int = weights.shape[0]
        self.horizon: int = weights.shape[1]
        self.sensors: int = len(lifespan)
        check_size(self.zones, self.sensors, self.horizon)

        fleet = (self.sensors,)
        reliability = _floats("reliability", reliability)
        if reliability.ndim == 1:
            reliability = reliability[:, None]
        self.weights = _amounts("weights", weights, weights.shape)
        self.reliability = _amounts("reliability", reliability, (self.sensors, self.horizon), most=1.0)
        self.lifespan = _amounts("lifespan", lifespan, fleet)
        self.max_moves = _counts("max_moves", max_moves, fleet)
        self.max_switches = _counts("max_switches", max_switches, fleet)
        self.active_cost = _amounts("active_cost", active_cost, fleet)
        self.move_cost = _amounts("move_cost", move_cost, fleet)
        self.move_cost_per_km = _amounts("move_cost_per_km", move_cost_per_km, fleet)
        self.switch_cost = _amounts("switch_cost", switch_cost, fleet)

        self.geographic = bool(geographic) and positions is not None
        self.positions = None if positions is None else _positions(positions, self.zones, self.geographic)
        if self.positions is None and self.move_cost_per_km.any():
            raise InputError("move_cost_per_km needs the zones' positions")
        self.move_costs: Mapping[MoveKey, float] = self._checked_move_costs(move_costs or {})

        self.zone_names = _names("zone_names", zone_names, self.zones, "z")
        self.sensor_names = _names("sensor_names", sensor_names, self.sensors, "s")
        self.interval_names = _names("interval_names", interval_names, self.horizon, "")

    def distance(self, origin: int, destination: int) -> float:
        """Kilometres between two zones, or 0 without positions."""
        if self.positions is None:
            return 0.0
        start, end = self.positions[origin], self.positions[destination]
        if not self.geographic:
            return math.dist(start, end)
        lat1, lon1, lat2, lon2 = map(math.radians, (*start, *end))
        haversine = (
            math.sin((lat2 - lat1) / 2) ** 2
            + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))

    def move_energy(self, sensor: int, origin: int, destination: int, interval: int) -> float:
        """The paper's E[s, i, j, t]: the cost of a move after `interval`. The most specific row wins."""
        if self.move_costs:
            for who, when in ((sensor, interval), (sensor, ANY), (ANY, interval), (ANY, ANY)):
                listed = self.move_costs.get((who, origin, destination, when))
                if listed is not None:
                    return listed
        per_km = self.move_cost_per_km.item(sensor)
        return float(self.move_cost.item(sensor) + (per_km and per_km * self.distance(origin, destination)))

    @cached_property
    def id(self) -> str:
        """A hash of the content, labels included. Result folders depend on it: never change it."""
        digest = hashlib.blake2b(digest_size=8)
        labels = [self.zone_names, self.sensor_names, self.interval_names, self.geographic]
        digest.update(json.dumps([labels, sorted(self.move_costs.items())]).encode())
        for name in ("weights", "reliability", *SENSOR_FIELDS, "positions"):
            if (values := getattr(self, name)) is not None:
                digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some of the constructor's arguments changed."""
        return Scenario(**(arguments_of(self) | changes))

    def __repr__(self) -> str:
        return f"Scenario(zones={self.zones}, sensors={self.sensors}, horizon={self.horizon})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilding keeps the arrays read-only in the process that receives them.
        return _rebuild, (arguments_of(self),)

    def _checked_move_costs(self, listed: Mapping[MoveKey, float]) -> dict[MoveKey, float]:
        checked = {}
        for (sensor, origin, destination, interval), cost in listed.items():
            key = (int(sensor), int(origin), int(destination), int(interval))
            zones_exist = 0 <= origin < self.zones and 0 <= destination < self.zones
            if not (zones_exist and ANY <= sensor < self.sensors and ANY <= interval < self.horizon):
                raise InputError(
                    f"move_costs{list(key)} names a sensor, zone or interval that does not exist"
                )
            if not 0 <= cost <= LARGEST_VALUE:
                raise InputError(f"move_costs{list(key)} is {cost}; it must be from 0 to {LARGEST_VALUE:g}")
            if origin != destination:
                checked[key] = float(cost) + 0.0
        return checked


def arguments_of(scenario: Scenario) -> dict[str, Any]:
    """The constructor's arguments that give this scenario."""
    names = ("weights", "reliability", *SENSOR_FIELDS, "positions", "geographic", "move_costs")
    return {
        name: getattr(scenario, name) for name in (*names, "zone_names", "sensor_names", "interval_names")
    }


def _rebuild(arguments: dict[str, Any]) -> Scenario:
    return Scenario(**arguments)


def _floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None


def _amounts(
    name: str, values: ArrayLike, shape: tuple[int, ...], least: float = 0.0, most: float = LARGEST_VALUE
) -> Floats:
    given = _floats(name, values)
    amounts = np.zeros(shape)
    try:
        amounts += given  # Also turns -0.0 into 0.0, so that equal content has one hash.
    except ValueError:
        raise InputError(f"{name} has shape {given.shape}; it needs {shape}") from None
    if not least <= amounts.min() <= amounts.max() <= most:
        where = np.argwhere(~((amounts >= least) & (amounts <= most)))[0].tolist()
        raise InputError(f"{name}{where} is {amounts[tuple(where)]}; it must be from {least:g} to {most:g}")
    amounts.flags.writeable = False
    return amounts


def _counts(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int64]:
    amounts = _amounts(name, values, shape)
    counts = amounts.astype(np.int64)
    if (counts != amounts).any():
        sensor = np.flatnonzero(counts != amounts)[0]
        raise InputError(f"{name}[{sensor}] is {amounts[sensor]}; it must be a whole number")
    counts.flags.writeable = False
    return counts


def _positions(values: ArrayLike, zones: int, geographic: bool) -> Floats:
    positions = _floats("positions", values)
    if positions.shape != (zones, 2):
        raise InputError(f"positions has shape {positions.shape}; it needs {(zones, 2)}")
    if geographic:
        _amounts("latitude", positions[:, 0], (zones,), -90, 90)
        _amounts("longitude", positions[:, 1], (zones,), -180, 360)
    return _amounts("positions", positions, (zones, 2), least=-LARGEST_VALUE)


def _names(field: str, given: Sequence[str] | None, count: int, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{index}" for index in range(count))
    names = tuple(map(str, given))
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"{field} needs {count} different names; it has {len(set(names))} in {len(names)}")
    return names
