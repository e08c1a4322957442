"""The one judge of plans. Numbers in brackets are the paper's equations."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError, counted
from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, NONE, OFF, Plan, Scenario
from scenarios.model.describing import period_in_words
from scenarios.plans.ranges import are_too_close, strengths
from scenarios.plans.stays import Move, crew_arrivals, moves_of, stays_of

ENERGY_TOLERANCE = 1e-9
BUDGET_TOLERANCE = 1e-12  # A share of it, so that prices with cents may add up to it exactly.


class Violation(NamedTuple):
    """One rule that a plan breaks, with a sentence that says where."""

    rule: str  # "shared_zone", "moved_while_off", or the name of a limit or of a field rule
    message: str


class Usage(NamedTuple):
    """What one sensor spends."""

    intervals_on: int
    moves: int
    switches: int
    energy: float


@dataclass(frozen=True)
class Verdict:
    """What `check` found: a plan's coverage, the rules that it breaks and what each sensor spends.

    Attributes:
        objective: The coverage. It is given even if the plan breaks a rule.
        violations: For each breach, the name of its `rule` and a `message` that says where.
        usage: For each sensor, its `intervals_on`, `moves`, `switches` and `energy`.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1, max_moves=0)
        >>> verdict = scenarios.check(scenario, [[0, 1]])
        >>> verdict.feasible, verdict.violations[0].rule, verdict.usage[0].moves
        (False, 'max_moves', 1)
    """

    objective: float
    violations: tuple[Violation, ...]
    usage: tuple[Usage, ...]

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations


def check(scenario: Scenario, plan: ArrayLike) -> Verdict:
    """Score a plan, and list each rule that it breaks.

    Args:
        scenario: The problem that the plan is for.
        plan: For each sensor and interval, the index of its zone, or -1 while it is off.

    Returns:
        The plan's coverage and violations. A broken rule raises nothing.

    Raises:
        InputError: The plan has the wrong shape, or a cell that is neither a zone nor off.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1)
        >>> scenarios.check(scenario, [[0, 1]]).objective
        9.0
    """
    return check_cells(scenario, as_plan(scenario, plan))


def check_cells(scenario: Scenario, plan: Plan) -> Verdict:
    """Score a plan and list the rules that it breaks, like `check`, once `as_plan` has accepted it."""
    on = sensors, intervals = (plan != OFF).nonzero()
    zones = plan[on]
    if scenario.has_ranges:
        covered = scenario.weights * strengths(scenario, plan)
        coverage = math.fsum(covered[covered > 0].tolist())
    else:
        coverage = math.fsum((scenario.weights[zones, intervals] * scenario.reliability[on]).tolist())  # (1)
    violations: list[Violation] = []
    if np.count_nonzero(np.bincount(intervals * scenario.zones + zones)) < len(zones):  # (10)
        violations += _shared_zones(
            scenario, sensors.tolist(), list(zip(zones.tolist(), intervals.tolist(), strict=True))
        )
    usage = [follow_sensor(scenario, *schedule, violations) for schedule in enumerate(plan.tolist())]
    if scenario.field_rules:
        for rule in (
            _min_stay,
            _allowed,
            _forbidden,
            _fixed,
            _attended,
            _crew,
            _targets,
            _budget,
            _min_distance_km,
        ):
            violations += (Violation(rule.__name__[1:], message) for message in rule(scenario, plan))
    return Verdict(coverage, tuple(violations), tuple(usage))


def _shared_zones(
    scenario: Scenario, sensors: list[int], cells: list[tuple[int, int]]
) -> Iterator[Violation]:
    """A violation for each sensor that is on in a cell which an earlier one has.

    `sensors` and `cells` go in pairs, and a cell is (zone, interval).
    """
    watcher: dict[tuple[int, int], int] = {}
    for sensor, (zone, interval) in zip(sensors, cells, strict=True):
        if (first := watcher.setdefault((zone, interval), sensor)) != sensor:
            yield Violation(
                "shared_zone",
                f"{scenario.sensor_names[first]} and {scenario.sensor_names[sensor]} are both on in "
                f"{scenario.zone_names[zone]} in interval {scenario.interval_names[interval]}",
            )


def follow_sensor(scenario: Scenario, sensor: int, schedule: list[int], violations: list[Violation]) -> Usage:
    """What one sensor spends on its schedule.

    Its wrong moves, and each of `max_moves`, `max_switches` and `lifespan` that it exceeds, are appended to
    `violations`.
    """
    name = scenario.sensor_names[sensor]
    stays = stays_of(schedule)
    move_time = scenario.move_time.item(sensor)
    move_energies = []
    for move in moves_of(stays, scenario.start_zone.item(sensor)):  # (11) to (13)
        origin, destination, departure, arrival = move
        move_energies.append(scenario.move_energy(sensor, origin, destination, max(arrival - 1, 0)))
        is_carried = arrival > departure
        if (is_carried and move_time == NONE) or arrival - departure < move_time:  # (4) to (7) with (9)
            violations.append(_wrong_move(scenario, sensor, move))
    intervals_on = switches = went_off = 0
    for _, start, stop in stays:  # (15) to (20)
        switches += (start > went_off) * (2 if went_off else 1)
        intervals_on = intervals_on + stop - start
        went_off = stop
    switches += 0 < went_off < scenario.horizon

    moves = len(move_energies)
    energy = (
        intervals_on * scenario.active_cost.item(sensor)
        + math.fsum(move_energies)
        + switches * scenario.switch_cost.item(sensor)
    )
    if moves > (limit := scenario.max_moves.item(sensor)):  # (14)
        violations.append(Violation("max_moves", f"{name} makes {moves} moves; its max_moves is {limit}"))
    if switches > (limit := scenario.max_switches.item(sensor)):  # (21)
        message = f"{name} makes {switches} switches; its max_switches is {limit}"
        violations.append(Violation("max_switches", message))
    if energy > (lifespan := scenario.lifespan.item(sensor)) + ENERGY_TOLERANCE:  # (22)
        message = f"{name} uses {energy:.12g} energy; its lifespan is {lifespan:.12g}"
        violations.append(Violation("lifespan", message))
    return Usage(intervals_on, moves, switches, energy)


def _wrong_move(scenario: Scenario, sensor: int, move: Move) -> Violation:
    """The violation for a move made while off without a `move_time`, or in less than that time."""
    name = scenario.sensor_names[sensor]
    when = scenario.interval_names[move.arrival]
    origin = scenario.zone_names[move.origin]
    destination = scenario.zone_names[move.destination]
    if (move_time := scenario.move_time[sensor]) == NONE:
        return Violation(
            "moved_while_off",
            f"{name} went off in {origin} but wakes in {destination} in interval {when}; "
            "a sensor without a move_time moves only while it is on",
        )
    return Violation(
        "move_time",
        f"{name} is off for {counted(move.arrival - move.departure, 'interval')} between {origin} and "
        f"{destination}, where it arrives in interval {when}; its move_time is {move_time}",
    )


def _min_stay(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each stay that is shorter than its sensor's `min_stay`."""
    for sensor in np.flatnonzero(scenario.min_stay > 1).tolist():
        for zone, start, stop in stays_of(plan[sensor].tolist()):
            if stop - start < scenario.min_stay[sensor]:
                yield (
                    f"{_on_in(scenario, sensor, zone, start)} and stays for "
                    f"{counted(stop - start, 'interval')}; its min_stay is {scenario.min_stay[sensor]}"
                )


def _allowed(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each stay in a zone that `allowed` does not give its sensor."""
    for sensor, schedule in enumerate(plan.tolist() if len(scenario.allowed) else ()):
        if zones := set(scenario.allowed[np.isin(scenario.allowed[:, 0], (ANY, sensor)), 1].tolist()):
            for zone, start, _ in stays_of(schedule):
                if zone not in zones:
                    yield f"{_on_in(scenario, sensor, zone, start)}, but that zone is not allowed for it"


def _forbidden(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each cell of the plan that is on and matches a row of `forbidden`."""
    rows = set(map(tuple, scenario.forbidden.tolist()))
    for sensor, schedule in enumerate(plan.tolist() if rows else ()):
        for interval, zone in enumerate(schedule):
            if zone != OFF and not rows.isdisjoint(product((sensor, ANY), (zone, ANY), (interval, ANY))):
                yield f"{_on_in(scenario, sensor, zone, interval)}, which is forbidden"


def _fixed(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each row of `fixed` that the plan departs from."""
    for sensor, interval, zone in scenario.fixed.tolist():
        if plan[sensor, interval] != zone:
            found, wanted = (
                "off" if cell == OFF else f"on in {scenario.zone_names[cell]}"
                for cell in (plan[sensor, interval], zone)
            )
            yield (
                f"{scenario.sensor_names[sensor]} is {found} in interval "
                f"{scenario.interval_names[interval]}, where it is fixed to be {wanted}"
            )


def _attended(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each switch or move of an attended sensor in an interval whose `crew` is 0."""
    for sensor in np.flatnonzero(scenario.attended).tolist():
        start_zone = scenario.start_zone[sensor]
        before = np.append(OFF if start_zone == NONE else start_zone, plan[sensor, :-1])
        for interval in np.flatnonzero((plan[sensor] != before) & (scenario.crew == 0)).tolist():
            zone = plan[sensor, interval]
            change = "goes off" if zone == OFF else f"comes on in {scenario.zone_names[zone]}"
            yield (
                f"{scenario.sensor_names[sensor]} {change} in interval {scenario.interval_names[interval]}; "
                "it is attended, and the crew does not work then"
            )


def _crew(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each interval with more arrivals than `crew` allows.

    The arrivals are the moves, and the first placements of attended sensors without a start zone.
    """
    moves = Counter[int]()
    placements = Counter[int]()
    for sensor, schedule in enumerate(plan.tolist() if "crew" in scenario.field_rules else ()):
        moved, placed = crew_arrivals(schedule, scenario.start_zone.item(sensor), scenario.attended[sensor])
        moves.update(moved)
        placements.update(placed)
    for interval, arrivals in sorted((moves + placements).items()):
        if arrivals > scenario.crew[interval]:
            kinds = ((moves[interval], "move"), (placements[interval], "first placement"))
            jobs = " and ".join(counted(count, noun) for count, noun in kinds if count)
            yield (
                f"interval {scenario.interval_names[interval]} has {jobs}; "
                f"the crew can make {scenario.crew[interval]}"
            )


def _targets(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each zone that has a sensor for fewer or more intervals than its target allows."""
    times = intervals_watched(scenario, plan)
    for zone in np.flatnonzero((times < scenario.min_intervals) | (times > scenario.max_intervals)):
        limit = "min_intervals" if times[zone] < scenario.min_intervals[zone] else "max_intervals"
        yield (
            f"{scenario.zone_names[zone]} has a sensor for {counted(times[zone], 'interval')}; "
            f"its {limit} is {getattr(scenario, limit)[zone]}"
        )
    for row, time in zip(
        scenario.targets.tolist(), target_times(plan, scenario.targets, scenario.periods), strict=True
    ):
        sensor, zone, period, least, most = row
        if not least <= time <= most:
            who = "a sensor" if sensor == ANY else scenario.sensor_names[sensor]
            limit = f"min_intervals is {least}" if time < least else f"max_intervals is {most}"
            when = period_in_words(scenario, period)
            yield f"{scenario.zone_names[zone]} has {who} for {counted(time, 'interval')} {when}; its {limit}"


def _budget(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message if the sensors that are ever on cost more than the budget."""
    cost = price_of(scenario, plan) if "budget" in scenario.field_rules else 0.0
    if cost > scenario.budget * (1 + BUDGET_TOLERANCE):
        yield f"the sensors in use cost {cost:,.12g}; the budget is {scenario.budget:,.12g}"


def _min_distance_km(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A message for each pair of sensors that ever stand too close, with the first such interval."""
    for sensor, other in combinations(range(scenario.sensors if scenario.min_distance_km else 0), 2):
        zones, theirs = plan[[sensor, other]]
        are_apart = (zones == OFF) | (theirs == OFF) | (zones == theirs)  # The last breaks another rule.
        for interval in np.flatnonzero(are_too_close(scenario, zones, theirs) & ~are_apart)[:1].tolist():
            km = scenario.distance(zones[interval], theirs[interval])
            yield (
                f"{_on_in(scenario, sensor, zones[interval], interval)}, {km:.4g} km from "
                f"{scenario.sensor_names[other]}; the min_distance_km is {scenario.min_distance_km:g}"
            )


def price_of(scenario: Scenario, plan: Plan) -> float:
    """What the sensors cost that are ever on in this plan."""
    return math.fsum(scenario.price[(plan != OFF).any(axis=1)])


def target_times(plan: Plan, targets: Counts, periods: NDArray[np.bool_]) -> list[int]:
    """For each row of a scenario's `targets`, the intervals of the plan that count towards it."""
    return [
        int(((plan if sensor == ANY else plan[[sensor]]) == zone).any(axis=0)[periods[period]].sum())
        for sensor, zone, period in targets[:, :3].tolist()
    ]


def _on_in(scenario: Scenario, sensor: int, zone: int, interval: int) -> str:
    """The start of a message, such as "s0 is on in z1 in interval 2"."""
    return (
        f"{scenario.sensor_names[sensor]} is on in {scenario.zone_names[zone]} "
        f"in interval {scenario.interval_names[interval]}"
    )


def intervals_watched(scenario: Scenario, plan: Plan) -> Counts:
    """For each zone, the number of intervals in which a sensor is on in it. This is what targets count."""
    on = (plan != OFF).nonzero()
    cells = np.unique(plan[on].astype(np.int64) * scenario.horizon + on[1])
    return np.bincount(cells // scenario.horizon, minlength=scenario.zones)


def as_plan(scenario: Scenario, plan: ArrayLike) -> Plan:
    """The plan as a new array of sensors x horizon. A flat list, as stored in results, is accepted too.

    A wrong shape is refused, and so is a cell that is neither a zone's index nor -1. No rule is checked.
    """
    return cells_of(plan, scenario.sensors, scenario.horizon, scenario.zones)


def cells_of(plan: ArrayLike, sensors: int, horizon: int, zones: int) -> Plan:
    """The plan as a new array of sensors x horizon, like `as_plan`, given only the scenario's sizes.

    It may be flat. A wrong shape is refused, and so is a cell that is neither a zone's index nor -1.
    """
    shape = (sensors, horizon)
    try:
        cells = np.asarray(plan)
    except ValueError:
        raise InputError(f"a plan must be sensors x horizon, {shape}; its rows differ in length") from None
    whole = cells.dtype.kind in "iu" or (cells.dtype.kind == "f" and (cells == np.floor(cells)).all())
    if not whole:
        raise InputError(f"a plan must hold whole numbers, not {plan!r:.60}")
    if cells.shape != shape and cells.shape != (math.prod(shape),):
        raise InputError(f"a plan must be sensors x horizon, {shape}, not {cells.shape}")
    lowest = cells.item(cells.argmin())  # Quicker than min and max.
    highest = cells.item(cells.argmax())
    if lowest < OFF or highest >= zones:
        wrong = lowest if lowest < OFF else highest
        raise InputError(f"a plan's cells must be from -1 to {zones - 1}; one is {wrong}")
    return cells.astype(np.int32, order="C").reshape(shape)
