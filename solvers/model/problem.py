"""A scenario in the form that kernels read."""

from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.model import Floats, Plan, Scenario
from solvers.jit.compiling import Ints, Record
from solvers.model.footprints import site_weights
from solvers.model.limits import fleet_limits
from solvers.model.mask import usable_cells
from solvers.jit.references import by_reference
from solvers.model.routes import Routes, routes_of
from solvers.model.rules import rules_of


@by_reference
class Problem(NamedTuple):
    # Horizon x (zones + 1). The last column is 0, so OFF (-1) indexes a weight of nothing.
    # With ranges it is the most that a sensor watches from there, and it is 0 where no sensor may be.
    weights: Floats
    reliability: Floats
    ranking: Ints  # horizon x zones, heaviest first
    fleet: Record  # per sensor: its limits and costs
    routes: Routes


_problems: WeakKeyDictionary[Scenario, Problem] = WeakKeyDictionary()


def problem_of(scenario: Scenario) -> Problem:
    if scenario not in _problems:
        weights = np.zeros((scenario.horizon, scenario.zones + 1))
        weights[:, :-1] = _site_weights(scenario)
        ranking = _heaviest_first(weights[:, :-1])
        _problems[scenario] = Problem(
            weights, scenario.reliability.copy(), ranking, fleet_limits(scenario), routes_of(scenario)
        )
    return _problems[scenario]


def _heaviest_first(weights: Floats) -> Ints:
    """Ties go to the lower index, which replaces a weight's last bits: sorting beats `argsort` tenfold."""
    index_mask = (1 << (weights.shape[1] - 1).bit_length()) - 1
    keys = ~weights.view(np.int64) & ~index_mask | np.arange(weights.shape[1])
    keys.sort(axis=1)
    return np.asarray(keys & index_mask, np.int32)


def _site_weights(scenario: Scenario) -> Floats:
    if not scenario.field_rules:
        return scenario.weights.T
    _, mask, footprints = rules_of(scenario)
    weights = site_weights(footprints) if scenario.has_ranges else scenario.weights.T
    return weights * usable_cells(mask) if len(mask.kind) else weights


def prohibitive_price(problem: Problem) -> float:
    """More than any plan covers."""
    return 2 * float(problem.weights.max(axis=1) @ problem.reliability.sum(axis=0)) or 1.0


@cache
def warm_up_scenario(has_field_rules: bool) -> Scenario:
    """Searches are compiled twice, with the field rules and without, so that the paper's stays fast."""
    scenario = Scenario([[1, 2], [2, 1]], lifespan=[2, 2], max_moves=1, max_switches=1)
    return (
        scenario.replace(positions=[[0, 0], [0, 1]], range_km=1, min_intervals=1)
        if has_field_rules
        else scenario
    )


def coverage_of(problem: Problem, plan: Plan) -> float:
    """Too high where ranges overlap."""
    return float((problem.weights[np.arange(plan.shape[1]), plan] * problem.reliability).sum())
