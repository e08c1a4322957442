"""Bounds that need no search."""

import numpy as np

from scenarios.model import NONE, Floats, Scenario
from solvers.model.problem import Problem
from solvers.model.rounding import common_unit


def matching_bound(problem: Problem) -> tuple[float, Floats]:
    """Bound the coverage by keeping no limit but (10): the best sensors take the heaviest zones.

    Returns that coverage, and the lowest prices (horizon x zones) at which each sensor prefers its own zone.
    """
    horizon, zones = problem.ranking.shape
    matched = min(zones, len(problem.fleet))
    intervals = np.arange(horizon)[:, None]
    heaviest = problem.ranking[:, :matched]
    weights, reliability = np.zeros((2, horizon, matched + 1))
    weights[:, : min(zones, matched + 1)] = problem.weights[intervals, problem.ranking[:, : matched + 1]]
    ranked = -np.sort(-problem.reliability.T, axis=1)[:, : matched + 1]
    reliability[:, : ranked.shape[1]] = ranked
    rises = reliability[:, 1:] * (weights[:, :-1] - weights[:, 1:])
    prices = np.zeros((horizon, zones))
    prices[intervals, heaviest] = np.cumsum(rises[:, ::-1], axis=1)[:, ::-1]
    return float((weights * reliability)[:, :-1].sum()), prices


def coverage_unit(scenario: Scenario) -> float:
    """The step of which every plan's coverage is a multiple, or 0 if there is none.

    A bound may be rounded down to it.
    """
    unit = common_unit(scenario.weights)
    return unit and unit * common_unit(scenario.reliability) * common_unit(
        np.append(scenario.coverage[:, 3], 1)
    )


def least_coverage(scenario: Scenario) -> float:
    """A lower bound on the coverage of any plan that covers something, or infinity if none can.

    An upper bound below that proves a coverage of 0.
    """
    factors = (scenario.weights, scenario.reliability, scenario.coverage[:, 3])
    weight, reliability, share = (values[values > 0].min(initial=np.inf) for values in factors)
    return float(weight * reliability * min(share, 1.0))


def least_moves(scenario: Scenario) -> int:
    """A number of moves that no plan can go below: one for each target that no first stay can serve."""
    return max(0, int(np.count_nonzero(scenario.needs_a_visit)) - targets_without_a_move(scenario))


def targets_without_a_move(scenario: Scenario) -> int:
    """The most zones with a lower target that the sensors' first stays can serve, without any move."""
    installed = np.unique(scenario.start_zone[scenario.start_zone != NONE])
    return int(
        np.count_nonzero(scenario.start_zone == NONE) + np.count_nonzero(scenario.needs_a_visit[installed])
    )
