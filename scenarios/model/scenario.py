"""The problem: zones whose weight changes over time, and a mixed fleet of sensors."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence, Sized
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError
from scenarios.inputs.arrays import (
    LARGEST_VALUE,
    Counts,
    Floats,
    Optionals,
    amounts,
    counts,
    floats,
    index_table,
    names,
    table,
)
from scenarios.inputs.limits import check_size
from scenarios.model.display import first_and_last, html_table

Plan: TypeAlias = NDArray[np.int32]
MoveKey: TypeAlias = tuple[int, int, int, int]

OFF = -1
ANY = -1
NONE = -1  # No `move_time`, or no `start_zone`.
NO_LIMIT = int(LARGEST_VALUE)  # Of a count. A lifespan without a limit is infinite.
EARTH_RADIUS_KM = 6371.0088

SENSOR_FIELDS = (
    "lifespan",
    "max_moves",
    "max_switches",
    "active_cost",
    "move_cost",
    "move_cost_per_km",
    "switch_cost",
)
SENSOR_RULES = ("move_time", "min_stay", "start_zone", "range_km", "attended", "price", "service_every")
# Each argument of the field rules, with the value at which it has no effect; None for a table without rows.
RULE_DEFAULTS = {
    "move_time": NONE,
    "min_stay": 1,
    "start_zone": NONE,
    "range_km": 0,
    "allowed": None,
    "forbidden": None,
    "fixed": None,
    "coverage": None,
    "crew": NO_LIMIT,
    "min_intervals": 0,
    "max_intervals": NO_LIMIT,
    "attended": 0,
    "targets": None,
    "periods": None,
    "price": 0,
    "budget": math.inf,
    "min_distance_km": 0,
    "service_every": NO_LIMIT,
}


class Scenario:
    """One planning problem: zones with weights over time, a fleet of sensors, and the rules.

    Each argument is kept as a read-only attribute of its name, beside the sizes `zones` and `horizon`.
    An argument about the sensors takes a value for each, or one for all. None is no limit, or no such rule.
    The tables hold indices, with -1 for "any". `docs/rules.md` gives each rule in full.

    Args:
        weights: How much it matters to watch each zone in each interval, as zones x horizon.
        sensors: The fleet's size. By default the length of `lifespan`, or of another sensor argument.
        lifespan: The energy that a sensor may spend.
        max_moves: How often a sensor may change its zone.
        max_switches: How often a sensor may go on or off.
        reliability: The share of a weight that a sensor captures. It may also be sensors x horizon.
        active_cost: The energy for an interval on.
        move_cost: The energy for a move.
        move_cost_per_km: More energy for each kilometre of a move. It needs `positions`.
        switch_cost: The energy for a switch.
        positions: Where the zones lie, as zones x 2.
        geographic: Whether `positions` are latitude and longitude, or else x and y in km.
        move_costs: The energy of particular moves, by (sensor, origin, destination, interval).
        move_time: The least intervals off between stays in different zones. With None a sensor moves
            only while it is on, as in the paper.
        min_stay: The least intervals of a stay.
        start_zone: The zone in which a sensor was on just before the first interval.
        range_km: A sensor also watches the zones at most so far away. It needs `positions`.
        allowed: Rows of (sensor, zone). A sensor to which any row applies may be only in those zones.
        forbidden: Rows of (sensor, zone, interval) in which no sensor may be on.
        fixed: Rows of (sensor, interval, zone) that every plan must have. The zone -1 is off.
        coverage: Rows of (sensor, site, zone, share): what a sensor at the site sees of the zone.
        crew: For each interval, the most moves that may arrive in it.
        min_intervals: For each zone, the least intervals with a sensor on in it.
        max_intervals: For each zone, the most such intervals.
        attended: Whether a sensor goes on or off, or moves, only in intervals whose `crew` is above 0.
        targets: Rows of (sensor, zone, period, least, most): for how many of the period's intervals that
            sensor, or any, is on in the zone.
        periods: A row for each period of `targets`, which is 1 in its intervals and 0 in the others.
        price: What a sensor costs if it is ever on.
        budget: The most that those prices may add up to.
        min_distance_km: Two sensors that are on at once stand at least so far apart. It needs `positions`.
        service_every: The most intervals from one visit to a sensor to the next. It adds jobs, and no rule.
        zone_names: Labels for the zones, by default z0, z1, ...
        sensor_names: Labels for the sensors, by default s0, s1, ...
        interval_names: Labels for the intervals, by default 0, 1, ...

    Raises:
        InputError: An argument has the wrong shape or range, or the scenario is too large.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1, max_moves=1)
        >>> scenario.zones, scenario.sensors, scenario.horizon
        (2, 1, 2)
        >>> scenario.replace(max_moves=0).max_moves.tolist()
        [0]
    """

    def __init__(
        self,
        weights: ArrayLike,
        *,
        sensors: int | None = None,
        lifespan: Optionals = None,
        max_moves: Optionals = None,
        max_switches: Optionals = None,
        reliability: ArrayLike = 1.0,
        active_cost: ArrayLike = 1.0,
        move_cost: ArrayLike = 0.0,
        move_cost_per_km: ArrayLike = 0.0,
        switch_cost: ArrayLike = 0.0,
        positions: ArrayLike | None = None,
        geographic: bool = False,
        move_costs: Mapping[MoveKey, float] | None = None,
        move_time: Optionals = None,
        min_stay: Optionals = None,
        start_zone: Optionals = None,
        range_km: Optionals = 0.0,
        allowed: ArrayLike = (),
        forbidden: ArrayLike = (),
        fixed: ArrayLike = (),
        coverage: ArrayLike = (),
        crew: Optionals = None,
        min_intervals: Optionals = None,
        max_intervals: Optionals = None,
        attended: Optionals = False,
        targets: ArrayLike = (),
        periods: ArrayLike = (),
        price: Optionals = 0.0,
        budget: float | None = None,
        min_distance_km: float | None = None,
        service_every: Optionals = None,
        zone_names: Sequence[str] | None = None,
        sensor_names: Sequence[str] | None = None,
        interval_names: Sequence[str] | None = None,
    ) -> None:
        weights = floats("weights", weights)
        if weights.ndim != 2 or not weights.size:
            raise InputError(f"weights must be a table of zones x horizon, not of shape {weights.shape}")
        self.zones: int = weights.shape[0]
        self.horizon: int = weights.shape[1]
        per_sensor = (sensor_names, max_moves, max_switches, reliability, active_cost, move_cost, switch_cost)
        per_sensor_too = (
            move_cost_per_km,
            move_time,
            min_stay,
            start_zone,
            range_km,
            attended,
            price,
            service_every,
        )
        self.sensors = _fleet_size(sensors, lifespan, (*per_sensor, *per_sensor_too))
        check_size(self.zones, self.sensors, self.horizon)

        fleet = (self.sensors,)
        reliability = floats("reliability", reliability)
        if reliability.ndim == 1:
            reliability = reliability[:, None]
        self.weights = amounts("weights", weights, weights.shape)
        self.reliability = amounts("reliability", reliability, (self.sensors, self.horizon), most=1.0)
        self.lifespan = amounts("lifespan", lifespan, fleet, absent=math.inf)
        self.max_moves = counts("max_moves", max_moves, self.sensors, NO_LIMIT)
        self.max_switches = counts("max_switches", max_switches, self.sensors, NO_LIMIT)
        self.active_cost = amounts("active_cost", active_cost, fleet)
        self.move_cost = amounts("move_cost", move_cost, fleet)
        self.move_cost_per_km = amounts("move_cost_per_km", move_cost_per_km, fleet)
        self.switch_cost = amounts("switch_cost", switch_cost, fleet)
        self.move_costs: Mapping[MoveKey, float] = self._checked_move_costs(move_costs or {})

        self.move_time = counts("move_time", move_time, self.sensors, NONE)
        self.min_stay = counts("min_stay", min_stay, self.sensors, 1, least=1)
        self.start_zone = counts("start_zone", start_zone, self.sensors, NONE, most=self.zones - 1)
        self.range_km = amounts("range_km", range_km, fleet, absent=0.0)
        self.attended = counts("attended", attended, self.sensors, 0, most=1)
        self.crew = counts("crew", crew, self.horizon, NO_LIMIT)
        self.min_intervals = counts("min_intervals", min_intervals, self.zones, 0)
        self.max_intervals = counts("max_intervals", max_intervals, self.zones, NO_LIMIT)
        zone = range(self.zones)
        interval = range(self.horizon)
        any_sensor = range(ANY, self.sensors)
        any_zone = range(ANY, self.zones)
        any_interval = range(ANY, self.horizon)
        self.allowed = index_table("allowed", allowed, {"sensor": any_sensor, "zone": zone}, 2)
        self.forbidden = index_table(
            "forbidden", forbidden, {"sensor": any_sensor, "zone": any_zone, "interval": any_interval}, 3
        )
        self.fixed = index_table(
            "fixed", fixed, {"sensor": range(self.sensors), "interval": interval, "zone": any_zone}, 2
        )
        self.coverage = table(
            "coverage", coverage, {"sensor": any_sensor, "site": zone, "zone": zone, "share": None}, 3
        )
        self.targets, self.periods = self._checked_targets(targets, periods)
        self.price = amounts("price", price, fleet, absent=0.0)
        self.budget = amounts("budget", budget, (1,), absent=math.inf)[0]
        self.min_distance_km = amounts("min_distance_km", min_distance_km, (1,), absent=0.0)[0]
        self.service_every = counts("service_every", service_every, self.sensors, NO_LIMIT, least=1)
        if self.budget < math.inf and not self.price.any():
            raise InputError("a budget needs the sensors' price")

        self.geographic = bool(geographic) and positions is not None
        self.positions = None if positions is None else _positions(positions, self.zones, self.geographic)
        for name in ("move_cost_per_km", "range_km", "min_distance_km"):
            if self.positions is None and getattr(self, name).any():
                raise InputError(f"{name} needs the zones' positions")

        self.zone_names = names("zone_names", zone_names, self.zones, "z")
        self.sensor_names = names("sensor_names", sensor_names, self.sensors, "s")
        self.interval_names = names("interval_names", interval_names, self.horizon, "")
        if self.service_every.min() < self.horizon:
            self._check_service()

    @cached_property
    def field_rules(self) -> tuple[str, ...]:
        """The names of those arguments in `RULE_DEFAULTS` that have an effect in this scenario."""
        return tuple(
            name
            for name, default in RULE_DEFAULTS.items()
            if (len(getattr(self, name)) if default is None else (getattr(self, name) != default).any())
        )

    @property
    def has_ranges(self) -> bool:
        """Whether a sensor may watch other zones than the one that it is in."""
        return "range_km" in self.field_rules or "coverage" in self.field_rules

    @cached_property
    def needs_a_visit(self) -> NDArray[np.bool_]:
        """For each zone, whether it has a lower target of any kind."""
        return (self.min_intervals > 0) | np.isin(range(self.zones), self.targets[self.targets[:, 3] > 0, 1])

    def distance(self, origin: int, destination: int) -> float:
        """Kilometres between two zones, on a great circle if `geographic`, or 0 without positions."""
        if self.positions is None:
            return 0.0
        start = self.positions[origin]
        end = self.positions[destination]
        if not self.geographic:
            return math.dist(start, end)
        lat1, lon1, lat2, lon2 = map(math.radians, (*start, *end))
        haversine = (
            math.sin((lat2 - lat1) / 2) ** 2
            + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))

    def move_energy(self, sensor: int, origin: int, destination: int, interval: int) -> float:
        """The paper's E[s, i, j, t]: the energy for a move after `interval`.

        The most specific row of `move_costs` wins, and one for the sensor before one for the interval.
        Without a row it is the sensor's `move_cost`, plus its `move_cost_per_km` times the distance.
        """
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
        for name in self.field_rules:
            values = getattr(self, name)
            digest.update(f"{name}{values.shape}".encode() + values.astype("<f8").tobytes())
        return digest.hexdigest()

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some of the constructor's arguments changed."""
        return Scenario(**(arguments_of(self) | changes))

    def __repr__(self) -> str:
        return f"Scenario(zones={self.zones}, sensors={self.sensors}, horizon={self.horizon})"

    def _repr_html_(self) -> str:
        """A table of the labels, total weight, field rules and id, for a notebook."""
        facts = {
            "zones": first_and_last(self.zone_names),
            "sensors": first_and_last(self.sensor_names),
            "intervals": first_and_last(self.interval_names),
            "total weight": f"{self.weights.sum():,.8g}",
            "field rules": ", ".join(self.field_rules) or "none",
            "id": self.id,
        }
        return html_table("Scenario", facts)

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilding keeps the arrays read-only in the process that receives them.
        return _rebuild, (arguments_of(self),)

    def _checked_targets(self, targets: ArrayLike, periods: ArrayLike) -> tuple[Counts, NDArray[np.bool_]]:
        """The targets, and the periods that they use, each once and in an order that the content decides."""
        if not np.size(targets):
            return np.zeros((0, 5), np.int64), np.zeros((0, self.horizon), bool)
        spans = amounts("periods", periods, (len(np.atleast_2d(periods)), self.horizon), most=1) > 0
        whole = range(NO_LIMIT + 1)
        places = {"sensor": range(ANY, self.sensors), "zone": range(self.zones), "period": range(len(spans))}
        columns = {**places, "least": whole, "most": whole}
        rows = floats("targets", targets)
        if rows.shape[1:] == (len(columns),):
            rows = np.where(np.isfinite(rows), rows, [ANY, np.nan, np.nan, 0, NO_LIMIT])
        checked = index_table("targets", rows, columns, len(columns)).copy()
        used, place = np.unique(checked[:, 2], return_inverse=True)
        distinct, number = np.unique(spans[used], axis=0, return_inverse=True)
        checked[:, 2] = number.ravel()[place]
        distinct.flags.writeable = False
        return index_table("targets", checked, columns, len(columns)), distinct

    def _check_service(self) -> None:
        """Refuse a `service_every` that the crew cannot keep, since it is away for too long."""
        shifts = np.unique([0, *np.flatnonzero(self.crew), self.horizon])
        longest = int(np.diff(shifts).argmax())
        sensor = int(self.service_every.argmin())
        if (gap := shifts[longest + 1] - shifts[longest]) > self.service_every[sensor]:
            raise InputError(
                f"{self.sensor_names[sensor]} has a service_every of {self.service_every[sensor]}, but after "
                f"interval {self.interval_names[shifts[longest]]} the crew cannot come for {gap} intervals"
            )

    def _checked_move_costs(self, listed: Mapping[MoveKey, float]) -> dict[MoveKey, float]:
        """The costs as plain numbers, without moves from a zone to itself.

        A sensor, zone or interval that does not exist is refused, and so is a cost out of range.
        """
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


def rule_names(scenario: Scenario) -> list[str]:
    """The names of the field rules in use, with "targets" for all the arguments that make up those."""
    of_targets = ("min_intervals", "max_intervals", "periods")
    return list(dict.fromkeys("targets" if name in of_targets else name for name in scenario.field_rules))


def arguments_of(scenario: Scenario) -> dict[str, Any]:
    """The constructor's arguments that give this scenario."""
    given = ("weights", "reliability", *SENSOR_FIELDS, "positions", "geographic", "move_costs")
    labels = ("zone_names", "sensor_names", "interval_names")
    return {name: getattr(scenario, name) for name in (*given, *scenario.field_rules, *labels)}


def _rebuild(arguments: dict[str, Any]) -> Scenario:
    """Make a scenario from its constructor's arguments, when it is unpickled."""
    return Scenario(**arguments)


def _positions(values: ArrayLike, zones: int, geographic: bool) -> Floats:
    """The positions as read-only zones x 2. A wrong shape, or a coordinate out of range, is refused."""
    positions = floats("positions", values)
    if positions.shape != (zones, 2):
        raise InputError(f"positions has shape {positions.shape}; it needs {(zones, 2)}")
    if geographic:
        amounts("latitude", positions[:, 0], (zones,), -90, 90)
        amounts("longitude", positions[:, 1], (zones,), -180, 360)
    return amounts("positions", positions, (zones, 2), least=-LARGEST_VALUE)


def _fleet_size(sensors: int | None, lifespan: Optionals, others: Sequence[Any]) -> int:
    """The number of sensors: `sensors`, or else the length of the first argument that has one, or else 1.

    Anything but a whole number from 1 up is refused.
    """
    if sensors is None:
        lengths = (
            len(value) for value in (lifespan, *others) if isinstance(value, Sized) and np.iterable(value)
        )
        sensors = next(lengths, 1)
    if not isinstance(sensors, int | np.integer) or sensors < 1:
        raise InputError("a scenario needs at least one sensor")
    return int(sensors)
