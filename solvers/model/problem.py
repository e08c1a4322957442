"""A scenario in the form that kernels read."""

from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import OFF, Floats, Plan, Scenario
from solvers.jit.records import Ints, Records
from solvers.jit.references import by_reference
from solvers.model.footprints import site_weights
from solvers.model.limits import Limits, fleet_limits
from solvers.model.mask import usable_cells
from solvers.model.routes import Routes, routes_of
from solvers.model.rules import rules_of


class MovePrice(NamedTuple):
    """Coverage that a plan is charged for moving. It is no rule, but serves to find plans that move less."""

    per_move: float = 0.0
    credit: float = 0.0  # Every plan gets this, so that none which matters is worth less than 0.
    per_km: float = 0.0  # Only annealing charges this.


NO_PRICE = MovePrice()


@by_reference
class Problem(NamedTuple):
    """The weights, the sensors and the costs of moves, which every kernel needs."""

    # Horizon x (zones + 1). The last column is 0, so OFF (-1) indexes a weight of nothing.
    # With ranges it is the most that a sensor watches from there, and it is 0 where no sensor may be.
    weights: Floats
    reliability: Floats
    ranking: Ints  # horizon x zones, heaviest first
    fleet: Records[Limits]  # per sensor: its limits and costs
    routes: Routes
    move_price: MovePrice = NO_PRICE


_problems: WeakKeyDictionary[Scenario, Problem] = WeakKeyDictionary()


def problem_of(scenario: Scenario) -> Problem:
    """The scenario's problem, which is built once and kept for as long as the scenario is."""
    if scenario not in _problems:
        weights = np.zeros((scenario.horizon, scenario.zones + 1))
        weights[:, :-1] = _watchable_weights(scenario)
        ranking = _heaviest_first(weights[:, :-1])
        _problems[scenario] = Problem(
            weights, scenario.reliability.copy(), ranking, fleet_limits(scenario), routes_of(scenario)
        )
    return _problems[scenario]


def _heaviest_first(weights: Floats) -> Ints:
    """The zones of each interval by falling weight, as horizon x zones. Ties go to the lower index.

    The index replaces a weight's last bits, since sorting is ten times as fast as `argsort`.
    """
    index_mask = (1 << (weights.shape[1] - 1).bit_length()) - 1
    keys = ~weights.view(np.int64) & ~index_mask | np.arange(weights.shape[1])
    keys.sort(axis=1)
    return np.asarray(keys & index_mask, np.int32)


def _watchable_weights(scenario: Scenario) -> Floats:
    """The most weight that a sensor can watch from each cell, as horizon x zones."""
    if not scenario.field_rules:
        return scenario.weights.T
    _, mask, footprints = rules_of(scenario)
    weights = site_weights(footprints) if scenario.has_ranges else scenario.weights.T
    return weights * usable_cells(mask) if len(mask.kind) else weights


def prohibitive_price(problem: Problem) -> float:
    """A price that is higher than any plan's worth."""
    most_coverage = float(problem.weights.max(axis=1) @ problem.reliability.sum(axis=0))
    return 2 * (most_coverage + problem.move_price.credit) or 1.0


@cache
def warm_up_scenario(has_field_rules: bool) -> Scenario:
    """A tiny scenario that is solved to compile or load the kernels.

    Searches are compiled twice, with the field rules and without, so that the paper's stays fast.
    """
    scenario = Scenario([[1, 2], [2, 1]], lifespan=[2, 2], max_moves=1, max_switches=1)
    if has_field_rules:
        return scenario.replace(positions=[[0, 0], [0, 1]], range_km=1, min_intervals=1)
    return scenario


def coverage_of(problem: Problem, plan: Plan) -> float:
    """The plan's coverage, summed sensor by sensor. That is too high where ranges overlap."""
    return float((problem.weights[np.arange(plan.shape[1]), plan] * problem.reliability).sum())


def moves_in(start_zones: Counts, schedules: Plan) -> Counts:
    """The number of moves in each schedule, for sensors that start in these zones."""
    path = np.column_stack([start_zones, schedules])
    sensors, intervals = np.nonzero(path != OFF)
    places = path[sensors, intervals]
    is_move = (sensors[1:] == sensors[:-1]) & (places[1:] != places[:-1])
    return np.bincount(sensors[1:][is_move], minlength=len(schedules))
