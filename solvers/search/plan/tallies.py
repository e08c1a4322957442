"""What a search keeps count of under the field rules: targets, the crew, fixed cells and overlapping ranges.

A sensor's own rules are repaired after every edit. These are not: a plan may break them at a penalty for each
unit of *violation*, and only a plan with none counts as a result.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model import NONE, OFF, Floats, Plan, Scenario
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Flags, Int32, Ints, Record, RecordGrid, Records
from solvers.jit.references import by_reference
from solvers.model.footprints import Footprints, footprint
from solvers.model.limits import Limits
from solvers.model.mask import FREE, fixed_cell, fixed_on_counts
from solvers.model.problem import NO_PRICE, MovePrice, Problem
from solvers.model.routes import km_between
from solvers.model.rules import Rules, applies_to, has_crew, has_general_rows, has_targets, rules_of, terms_of


class Stay(Record):
    """A run of intervals in which a sensor is on in one zone."""

    zone: int
    start: int
    stop: int  # The first interval after it.


class Leg(Record):
    """A stay without its dates, and the time off that follows it."""

    zone: int
    length: int
    pause: int


class _Cover(Record):
    """How the sensors in range cover one cell."""

    strength: float  # The greatest that any gives it.
    strongest: Int32  # How many sensors give that.
    sensors: Int32  # How many give any.


class Variant(NamedTuple):
    """How a search that serves the decomposition differs from `sa`."""

    move_price: MovePrice = NO_PRICE  # It comes off every coverage.
    sequence_share: float = 0.0  # Of the neighbours: those from `sequence_moves`.
    most_gain: float = math.inf  # A neighbour that gains more is refused.


PLAIN = Variant()


@by_reference
class Tallies(NamedTuple):
    """The running counts of a working plan, from which its violation and its coverage follow."""

    rules: Rules
    intervals_watched: Ints  # per zone
    sums: Floats  # per general row
    intervals_on: Ints  # per sensor; counted only for general rows
    arrivals: Ints  # per interval
    arrives: Flags  # sensors x horizon
    charges: Floats  # per sensor: for its moves, at the problem's `move_price`
    cover: RecordGrid[_Cover]  # horizon x zones; empty without ranges
    next_shift: Ints  # per interval, and for the end: the first from then on in which the crew works
    last_shift: Ints  # likewise the last up to then, or 0
    move_weight: int  # One move too many counts as much as a zone that goes without its target.
    stays: Records[Stay]  # room for one schedule's
    legs: RecordGrid[Leg]  # room for two schedules'
    variant: Variant


def empty_tallies(scenario: Scenario, variant: Variant) -> Tallies:
    """The tallies of a plan in which every sensor is off."""
    horizon = scenario.horizon
    intervals = np.arange(horizon + 1, dtype=np.int32)
    is_shift = np.append(scenario.crew > 0, True)
    rules = rules_of(scenario)
    return Tallies(
        rules,
        np.zeros(scenario.zones, np.int32),
        np.zeros(rules.rows.cover - rules.rows.general),
        np.zeros(scenario.sensors, np.int32),
        np.zeros(horizon, np.int32),
        np.zeros((scenario.sensors, horizon), bool),
        np.zeros(scenario.sensors),
        _Cover.grid(horizon, scenario.zones * scenario.has_ranges),
        np.minimum.accumulate(np.where(is_shift, intervals, horizon)[::-1])[::-1].copy(),
        np.maximum.accumulate(intervals * is_shift),
        max(1, int(min(scenario.min_intervals.max(), 2 * scenario.min_stay.min()))),
        Stay.zeros(horizon),
        Leg.grid(2, horizon + 2),
        variant,
    )


def violation_of_empty_plan(scenario: Scenario) -> int:
    """The violation if every sensor is off: all the fixed cells and all the targets' intervals."""
    rows, mask, _ = rules_of(scenario)
    return int(fixed_on_counts(mask, scenario.sensors).sum() - np.minimum(rows.limits[rows.least :], 0).sum())


@inline
def shortfall(tallies: Tallies, zone: int) -> int:
    """The intervals that a zone lacks to meet its target, or below 0 if it has some to spare."""
    rows = tallies.rules.rows
    least = -int(rows.limits[rows.least + zone]) if has_targets(rows) else 0
    return least - int(tallies.intervals_watched[zone])


@inline
def count_cell(tallies: Tallies, sensor: int, interval: int, left: int, entered: int) -> int:
    """Count a sensor's change from the zone `left` to `entered`, and return the change in violation.

    That is the violation of the targets, the general rows and the fixed cells. Either zone may be OFF.
    """
    rows = tallies.rules.rows
    change = 0
    has_most = rows.general > rows.most
    if left != OFF:
        change -= has_most and tallies.intervals_watched[left] > rows.limits[rows.most + left]
        tallies.intervals_watched[left] -= 1
        change += shortfall(tallies, left) > 0
    if entered != OFF:
        change -= shortfall(tallies, entered) > 0
        tallies.intervals_watched[entered] += 1
        change += has_most and tallies.intervals_watched[entered] > rows.limits[rows.most + entered]
    if has_general_rows(rows):
        change += _count_events(tallies, sensor, interval, left, -1)
        change += _count_events(tallies, sensor, interval, entered, 1)
    fixed = fixed_cell(tallies.rules.mask, sensor, interval)
    if fixed != FREE and fixed != OFF:
        change += int(left == fixed) - int(entered == fixed)
    return change


@helper
def _count_events(tallies: Tallies, sensor: int, interval: int, zone: int, sign: int) -> int:
    """Add a cell to the general rows, or with a `sign` of -1 take it out. Returns the change in violation.

    Being used earns for the whole horizon, so an excess there counts as many times.
    """
    if zone == OFF:
        return 0
    rows = tallies.rules.rows
    change = 0
    tallies.intervals_on[sensor] += sign
    for is_use in range(1 + (tallies.intervals_on[sensor] == (sign > 0))):
        weight = len(tallies.arrivals) if is_use else 1
        for term in terms_of(rows, rows.crew if is_use else interval * len(tallies.intervals_watched) + zone):
            if applies_to(term, sensor):
                change -= math.ceil(weight * max(_excess(tallies, term.row), 0.0))
                tallies.sums[term.row - rows.general] += sign * term.amount
                change += math.ceil(weight * max(_excess(tallies, term.row), 0.0))
    return change


@inline
def _excess(tallies: Tallies, row: int) -> float:
    """By how much a general row's sum is above its limit."""
    return float(tallies.sums[row - tallies.rules.rows.general] - tallies.rules.rows.limits[row])


@helper
def shortfall_at(tallies: Tallies, sensor: int, interval: int, zone: int) -> int:
    """The most intervals that any target lacks to which the sensor would add in this cell."""
    rows = tallies.rules.rows
    most = shortfall(tallies, zone)
    if has_general_rows(rows) and interval < len(tallies.arrivals):
        for term in terms_of(rows, interval * len(tallies.intervals_watched) + zone):
            if applies_to(term, sensor) and term.amount < 0:
                most = max(most, int(_excess(tallies, term.row)))
    return most


@inline
def next_change(tallies: Tallies, limits: Limits, interval: int) -> int:
    """The first interval from this one on in which the sensor may go on or off, or move."""
    if not limits.is_attended:
        return interval
    return int(tallies.next_shift[min(interval, len(tallies.arrivals))])


@inline
def last_change(tallies: Tallies, limits: Limits, interval: int) -> int:
    """The last interval up to this one in which the sensor may go on or off, or move; 0 if there is none."""
    return int(tallies.last_shift[interval]) if limits.is_attended else interval


@helper
def count_charge(problem: Problem, tallies: Tallies, sensor: int, schedule: Ints) -> float:
    """Bring the charge for the sensor's moves up to date, and return by how much it has risen."""
    price = problem.move_price
    charge = 0.0
    place = problem.fleet[sensor].start_zone
    for zone in schedule:
        if zone != OFF and place != NONE and zone != place:
            charge += price.per_move + (
                price.per_km and price.per_km * km_between(problem.routes, place, zone)
            )
        place = place if zone == OFF else zone
    rise = charge - tallies.charges[sensor]
    tallies.charges[sensor] = charge
    return float(rise)


@helper
def count_arrivals(tallies: Tallies, sensor: int, origin: int, schedule: Ints) -> int:
    """Bring the crew's count of the sensor's arrivals up to date, and return the change in violation."""
    rows = tallies.rules.rows
    place = origin
    change = 0
    for interval in range(len(schedule) if has_crew(rows) else 0):
        zone = schedule[interval]
        arrives = zone != OFF and place != NONE and zone != place
        if arrives != tallies.arrives[sensor, interval]:
            tallies.arrives[sensor, interval] = arrives
            step = 1 if arrives else -1
            change += step * (tallies.arrivals[interval] + arrives > rows.limits[rows.crew + interval])
            tallies.arrivals[interval] += step
        place = place if zone == OFF else zone
    return change * tallies.move_weight


@helper
def count_cover(
    problem: Problem, tallies: Tallies, cells: Plan, sensor: int, interval: int, left: int
) -> float:
    """Update `tallies.cover` for a sensor that has left a site for the one in `cells`.

    Returns the change in coverage, in which each cell counts once, at the greatest strength that it gets.
    """
    footprints = tallies.rules.footprints
    entered = cells[sensor, interval]
    change = 0.0
    reliability = problem.reliability[sensor, interval]
    weights = footprints.weights[interval]
    if entered != OFF:
        for entry in range(*footprint(footprints, sensor, entered)):
            zone = footprints.zones[entry]
            strength = reliability * footprints.shares[entry]
            cover = tallies.cover[interval, zone]
            cover.sensors += 1
            if strength > cover.strength:
                change += weights[zone] * (strength - cover.strength)
                cover.strength = strength
                cover.strongest = 0
            cover.strongest += strength == cover.strength
    if left != OFF:
        for entry in range(*footprint(footprints, sensor, left)):
            zone = footprints.zones[entry]
            strength = reliability * footprints.shares[entry]
            cover = tallies.cover[interval, zone]
            cover.sensors -= 1
            cover.strongest -= strength == cover.strength
            if cover.strongest == 0:
                cover.strength = 0.0
                if cover.sensors:
                    _find_strongest(
                        footprints, problem.reliability[:, interval], cells[:, interval], zone, cover
                    )
                change += weights[zone] * (cover.strength - strength)
    return change


@helper
def _find_strongest(
    footprints: Footprints, reliability: Floats, sites: Ints, zone: int, cover: _Cover
) -> None:
    """Write to `cover` the greatest strength that the zone gets from `sites`, and how many give it."""
    for sensor in range(len(sites)):
        if sites[sensor] != OFF:
            low, high = footprint(footprints, sensor, sites[sensor])
            while high - low > 1:
                middle = (low + high) // 2
                if footprints.zones[middle] <= zone:
                    low = middle
                else:
                    high = middle
            if low < high and footprints.zones[low] == zone:
                strength = reliability[sensor] * footprints.shares[low]
                if strength > cover.strength:
                    cover.strength = strength
                    cover.strongest = 0
                cover.strongest += strength == cover.strength
