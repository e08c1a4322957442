"""Bounds that need no search."""

import math

import numpy as np

from scenarios.model import Floats, Scenario
from solvers.model.problem import Problem


def matching_bound(problem: Problem) -> tuple[float, Floats]:
    """With no limit but (10), the best sensors take the heaviest zones in every interval.

    Returns that coverage, and the lowest prices (horizon x zones) at which each sensor prefers its own zone.
    """
    horizon, zones = problem.ranking.shape
    matched = min(zones, len(problem.fleet))
    intervals, heaviest = np.arange(horizon)[:, None], problem.ranking[:, :matched]
    weights, reliability = np.zeros((2, horizon, matched + 1))
    weights[:, : min(zones, matched + 1)] = problem.weights[intervals, problem.ranking[:, : matched + 1]]
    ranked = -np.sort(-problem.reliability.T, axis=1)[:, : matched + 1]
    reliability[:, : ranked.shape[1]] = ranked
    rises = reliability[:, 1:] * (weights[:, :-1] - weights[:, 1:])
    prices = np.zeros((horizon, zones))
    prices[intervals, heaviest] = np.cumsum(rises[:, ::-1], axis=1)[:, ::-1]
    return float((weights * reliability)[:, :-1].sum()), prices


def coverage_unit(scenario: Scenario) -> float:
    """A step of which every plan's coverage is a multiple, or 0. A bound may be rounded down to it."""
    unit = _unit(scenario.weights)
    return unit and unit * _unit(scenario.reliability) * _unit(np.append(scenario.coverage[:, 3], 1))


def round_down(bound: float, unit: float) -> float:
    return (
        min(bound, math.floor(bound / unit * (1 + 1e-9)) * unit)
        if unit and 0 < bound / unit < 1e15
        else bound
    )


def _unit(values: Floats) -> float:
    largest = float(values.max())
    if ((values == 0) | (values == largest)).all():
        return largest
    thousandths = np.rint(values * 1000)
    if largest > 1e12 or not (np.abs(thousandths - values * 1000) <= thousandths * 1e-13).all():
        return 0.0
    return float(np.gcd.reduce(thousandths.astype(np.int64), axis=None)) / 1000
