"""The general form of a rule on the fleet: rows whose terms are added up over what the sensors do.

An *event* is being on in a cell, numbered interval x zones + zone, or being used at all, which comes after
the cells. A term adds an amount to one row whenever its sensor, or any, has its event. A row holds if its sum
is at most its limit. The solvers know targets by period, the budget and the least distance only in this form.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, NO_LIMIT, Floats, Scenario
from scenarios.plans.checker import BUDGET_TOLERANCE
from scenarios.plans.ranges import are_too_close, pairs_within
from solvers.model.rounding import common_unit, round_down

_MOST_TERMS = 30_000_000  # They take about 2 GB while they are sorted.


class FleetRows(NamedTuple):
    """Some rows' limits, and their terms, with an array for each of a term's fields."""

    limits: Floats
    row: Counts
    event: Counts
    sensor: Counts
    amount: Floats


def fleet_rows(scenario: Scenario) -> FleetRows:
    """All the scenario's rows of the general form, with the terms in order of event."""
    limits: list[float] = []
    terms = [np.empty((4, 0))]
    count = 0
    for rule in (_targets, _budget, _least_distance):
        for limit, events, sensors, amounts in rule(scenario):
            terms.append(np.array(np.broadcast_arrays(len(limits), events, sensors, amounts), float))
            limits.append(limit)
            if (count := count + terms[-1].shape[1]) > _MOST_TERMS:
                raise InputError(
                    f"the targets and min_distance_km tie more than {_MOST_TERMS:,} cells together"
                )
    joined = np.hstack(terms)
    *indices, amount = joined[:, np.argsort(joined[1], kind="stable")]
    row, event, sensor = np.array(indices, np.int64)
    return FleetRows(np.array(limits, float), row, event, sensor, amount)


def _targets(scenario: Scenario) -> Iterator[tuple[float, Counts, Any, Any]]:
    """Yield a row for each limit of each target by period or sensor, as (limit, events, sensors, amounts)."""
    for sensor, zone, period, least, most in scenario.targets.tolist():
        cells = np.flatnonzero(scenario.periods[period]) * scenario.zones + zone
        if least:
            yield -min(least, len(cells) + 1), cells, sensor, -1
        if most < len(cells):
            yield most, cells, sensor, 1


def _budget(scenario: Scenario) -> Iterator[tuple[float, Counts, Any, Any]]:
    """Yield the budget's row, if it can be broken, with amounts of about 1.

    What is left over after the last whole multiple of the prices' common unit can buy nothing.
    """
    budget = min(scenario.budget, NO_LIMIT) * (1 + BUDGET_TOLERANCE)
    if scenario.price.sum() > budget:
        sensors = np.flatnonzero(scenario.price)
        scale = 2.0 ** round(math.log2(scenario.price[sensors].mean()))  # Sums of prices so stay exact.
        limit = min(round_down(budget, common_unit(scenario.price)) * (1 + BUDGET_TOLERANCE), budget)
        yield limit / scale, np.array([scenario.weights.size]), sensors, scenario.price[sensors] / scale


def _least_distance(scenario: Scenario) -> Iterator[tuple[float, Counts, Any, Any]]:
    """Yield a row for each interval and each clique of zones that are all too close to each other.

    Cliques are grown greedily until each such pair is in one. They bound far better than the pairs do.
    """
    pairs = pairs_within(scenario, scenario.min_distance_km, "min_distance_km", _MOST_TERMS)
    near = defaultdict(set)
    for zone, other in pairs[are_too_close(scenario, *pairs.T)].tolist() if len(pairs) else ():
        near[zone].add(other)
        near[other].add(zone)
    uncovered = {zone: set(others) for zone, others in near.items()}
    for zone in sorted(near):
        while uncovered[zone]:
            clique = [zone]
            candidates = near[zone]
            while candidates:
                clique.append(min(candidates & uncovered[zone] or candidates))
                candidates = candidates & near[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            for interval in range(scenario.horizon):
                yield 1, interval * scenario.zones + np.array(clique), ANY, 1
