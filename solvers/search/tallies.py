"""What a search keeps count of under the field rules: targets, the crew, fixed cells and overlapping ranges.

A sensor's own rules are repaired after every edit. These are not: a plan may break them at a penalty for each
unit of *violation*, and only a plan with none counts as a result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import NONE, OFF, Plan, Scenario
from solvers.jit.compiling import Ints, Record, fields, helper, inline
from solvers.model.footprints import Footprints, footprint
from solvers.model.mask import FREE, fixed_cell
from solvers.model.problem import Problem
from solvers.jit.references import by_reference
from solvers.model.rules import Rules, has_crew, rules_of

_COVER = fields(strength=np.float64, strongest=np.int32, sensors=np.int32)
_STAY = fields(zone=np.int64, start=np.int64, stop=np.int64)


@by_reference
class Tallies(NamedTuple):
    rules: Rules
    intervals_watched: Ints  # per zone
    arrivals: Ints  # per interval
    arrives: NDArray[np.bool_]  # sensors x horizon
    cover: Record  # horizon x zones: the greatest strength, how many sensors give that, and how many give any
    next_shift: Ints  # per interval, and for the end: the first from then on in which the crew works
    last_shift: Ints  # likewise the last up to then, or 0
    move_weight: int  # One move too many counts as much as a zone that goes without its target.
    stays: Record  # room for one schedule's


def empty_tallies(scenario: Scenario) -> Tallies:
    horizon = scenario.horizon
    intervals, is_shift = np.arange(horizon + 1, dtype=np.int32), np.append(scenario.crew > 0, True)
    return Tallies(
        rules_of(scenario),
        np.zeros(scenario.zones, np.int32),
        np.zeros(horizon, np.int32),
        np.zeros((scenario.sensors, horizon), bool),
        np.zeros((horizon, scenario.zones * scenario.has_ranges), _COVER),
        np.minimum.accumulate(np.where(is_shift, intervals, horizon)[::-1])[::-1].copy(),
        np.maximum.accumulate(intervals * is_shift),
        max(1, int(min(scenario.min_intervals.max(), 2 * scenario.min_stay.min()))),
        np.empty(horizon, _STAY),
    )


def violation_of_empty_plan(scenario: Scenario) -> int:
    rows = rules_of(scenario).rows
    return int(np.count_nonzero(scenario.fixed[:, 2] != OFF) - rows.limits[rows.least : rows.most].sum())


@inline
def shortfall(tallies: Tallies, zone: int) -> int:
    """The intervals that a zone lacks; below 0 if it has some to spare."""
    rows = tallies.rules.rows
    least = -int(rows.limits[rows.least + zone]) if rows.most > rows.least else 0
    return least - int(tallies.intervals_watched[zone])


@inline
def count_cell(tallies: Tallies, sensor: int, interval: int, left: int, entered: int) -> int:
    """Note that a cell of the plan has changed, and return the change in violation."""
    rows, change = tallies.rules.rows, 0
    has_most = rows.cover > rows.most
    if left != OFF:
        change -= has_most and tallies.intervals_watched[left] > rows.limits[rows.most + left]
        tallies.intervals_watched[left] -= 1
        change += shortfall(tallies, left) > 0
    if entered != OFF:
        change -= shortfall(tallies, entered) > 0
        tallies.intervals_watched[entered] += 1
        change += has_most and tallies.intervals_watched[entered] > rows.limits[rows.most + entered]
    fixed = fixed_cell(tallies.rules.mask, sensor, interval)
    if fixed != FREE and fixed != OFF:
        change += int(left == fixed) - int(entered == fixed)
    return change


@helper
def count_moves(tallies: Tallies, sensor: int, start_zone: int, schedule: Ints) -> int:
    """Bring the sensor's arrivals up to date, and return the change in violation."""
    rows, place, change = tallies.rules.rows, start_zone, 0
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
    """Note that the sensor has left a site for the one in `cells`, and return the change in coverage."""
    footprints, entered, change = tallies.rules.footprints, cells[sensor, interval], 0.0
    reliability, weights = problem.reliability[sensor, interval], footprints.weights[interval]
    if entered != OFF:
        for entry in range(*footprint(footprints, sensor, entered)):
            zone, strength = footprints.zones[entry], reliability * footprints.shares[entry]
            cover = tallies.cover[interval, zone]
            cover.sensors += 1
            if strength > cover.strength:
                change += weights[zone] * (strength - cover.strength)
                cover.strength, cover.strongest = strength, 0
            cover.strongest += strength == cover.strength
    if left != OFF:
        for entry in range(*footprint(footprints, sensor, left)):
            zone, strength = footprints.zones[entry], reliability * footprints.shares[entry]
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
    footprints: Footprints, reliability: Record, sites: Ints, zone: int, cover: Record
) -> None:
    for sensor in range(len(sites)):
        if sites[sensor] != OFF:
            low, high = footprint(footprints, sensor, sites[sensor])
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if footprints.zones[middle] <= zone else (low, middle)
            if low < high and footprints.zones[low] == zone:
                strength = reliability[sensor] * footprints.shares[low]
                if strength > cover.strength:
                    cover.strength, cover.strongest = strength, 0
                cover.strongest += strength == cover.strength
