"""What a plan gives each zone, and what each sensor adds."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from scenarios.model import NO_LIMIT, OFF, Floats, Plan, Scenario
from scenarios.plans.checker import intervals_watched, target_times
from scenarios.plans.ranges import shares_from, strengths
from scenarios.plans.stays import stays_of


class ZoneResult(NamedTuple):
    """What a plan does for one zone, beside that zone's target."""

    intervals_watched: int  # With a sensor on in the zone itself, which is what a target counts.
    min_intervals: int | None
    max_intervals: int | None
    target_met: bool | None  # Also those by period or sensor. None without any.
    intervals_in_range: int  # In which any sensor sees it, from there or from elsewhere.
    coverage: float


def zone_results(scenario: Scenario, plan: Plan) -> list[ZoneResult]:
    """What a plan does for each zone, in the scenario's order."""
    seen = strengths(scenario, plan)
    columns = (
        intervals_watched(scenario, plan),
        scenario.min_intervals,
        scenario.max_intervals,
        np.count_nonzero(seen, axis=1),
        (seen * scenario.weights).sum(axis=1),
    )
    are_met = defaultdict(list)
    times = target_times(plan, scenario.targets, scenario.periods)
    for (_, zone, _, least, most), time in zip(scenario.targets.tolist(), times, strict=True):
        are_met[zone].append(least <= time <= most)
    results = []
    for zone, row in enumerate(zip(*(one.tolist() for one in columns), strict=True)):
        watched, least, most, in_range, coverage = row
        are_met[zone] += [least <= watched <= most] if least or most < NO_LIMIT else []
        is_met = all(are_met[zone]) if are_met[zone] else None
        target = least or None, most if most < NO_LIMIT else None
        results.append(ZoneResult(watched, *target, is_met, in_range, coverage))
    return results


def sensor_coverage(scenario: Scenario, plan: Plan) -> Floats:
    """Each sensor's part of the plan's coverage. The parts add up to it.

    With ranges, a cell counts for the first of the sensors that see it best.
    """
    if not scenario.has_ranges:
        gains = scenario.weights[plan, np.arange(scenario.horizon)] * scenario.reliability * (plan != OFF)
        return np.asarray(gains.sum(axis=1))
    unclaimed = strengths(scenario, plan)
    coverage = np.zeros(scenario.sensors)
    for sensor, schedule in enumerate(plan.tolist()):
        for site, start, stop in stays_of(schedule):
            shares = shares_from(scenario, sensor, site)
            cells = np.flatnonzero(shares), slice(start, stop)
            given = np.outer(shares[cells[0]], scenario.reliability[sensor, start:stop])
            claimed = np.where(given == unclaimed[cells], given, 0)
            coverage[sensor] += (claimed * scenario.weights[cells]).sum()
            unclaimed[cells] -= claimed
    return coverage


def purchases(scenario: Scenario, plan: Plan) -> str:
    """The sensors with a price that a plan uses, such as "3 x basic, 1 x van". Copies are one kind."""
    bought = np.flatnonzero((plan != OFF).any(axis=1) & (scenario.price > 0))
    kinds = Counter(re.sub(r"-\d+$", "", scenario.sensor_names[sensor]) for sensor in bought)
    return ", ".join(f"{count} x {kind}" for kind, count in kinds.items()) or "nothing"
