"""How large each dual and multiplier may be expected to be. Steps and penalties are in proportion."""

import numpy as np

from scenarios.model import Floats
from solvers.jit.records import Records
from solvers.methods.decomposition.state import SearchState
from solvers.pricing.sizing import SensorGraph
from solvers.search.loop.cooling import typical_worth

_LIGHT_CELL = 0.3  # Without it, a fleet of five sensors to a zone stays 4% from its bound; with it, 0.2%.
_EMPTY_INTERVAL = 1e-3  # Of the heaviest cell. Even a worthless cell holds only one sensor.
_SITE = 0.1  # With ranges, the cells' own duals do most of the work of keeping sensors apart.
_USUAL_STAY = 1 / 8  # Of the horizon, in a zone that is worth an upper target.


def dual_scales(state: SearchState) -> Floats:
    """The size that each row's dual may be expected to have.

    Real weights differ a hundredfold between rush hour and night, and so must the duals' steps.
    """
    rows = state.rows
    scenario = state.scenario
    fleet = state.problem.fleet
    scales = np.empty(len(rows.limits))
    typical = typical_worth(scenario)
    scales[: rows.crew] = _cell_scales(state).ravel() * (_SITE if scenario.has_ranges else 1)
    # A move or a visit ties a sensor up for a whole stay, and a target's interval for one, at some worth.
    scales[rows.crew : rows.least] = typical * (fleet["min_stay"] + np.maximum(fleet["move_time"], 0)).mean()
    scales[rows.least : rows.cover] = typical / 2
    # A target that one stay meets is all but settled by its visit's dual.
    if rows.most > rows.least:
        scales[rows.least : rows.most] *= np.where(scenario.min_intervals > fleet["min_stay"].min(), 1, 0.02)
    if rows.cover > rows.general:  # A sensor that is used earns for the whole horizon.
        scales[rows.terms["row"][rows.first_terms[rows.crew] :]] = typical * scenario.horizon
    if scenario.has_ranges:
        scales[rows.cover :] = scenario.weights.T.ravel()
    return scales


def _cell_scales(state: SearchState) -> Floats:
    """The size that each cell's dual may be expected to have, as horizon x zones.

    It is the cell's weight, but at least a share of that of the cells which the fleet would take at that
    time. Sensors also want a light cell, to meet its target or to stay on between two heavy ones.
    """
    weights = state.problem.weights[:, :-1]
    heaviest = np.take_along_axis(weights, state.problem.ranking[:, : state.scenario.sensors], axis=1)
    least = _LIGHT_CELL * heaviest.mean(axis=1, keepdims=True) + _EMPTY_INTERVAL * heaviest.max()
    return np.asarray(np.maximum(weights, least))


def penalty_scales(state: SearchState) -> Floats:
    """The size of each row's penalty. One stay changes a target's row by many units, so these are smaller."""
    rows = state.rows
    scenario = state.scenario
    scales = dual_scales(state) * scenario.reliability.max()
    if rows.most > rows.least:
        scales[rows.least : rows.most] = typical_worth(scenario) / np.maximum(scenario.min_intervals, 1)
    scales[rows.most : rows.general] /= scenario.horizon * _USUAL_STAY
    return np.asarray(scales)


def multiplier_scales(state: SearchState, graphs: Records[SensorGraph]) -> Floats:
    """The size that each multiplier may be expected to have, as sensors x limits.

    The fewer moves or switches a sensor has, the more each is worth.
    """
    horizon = state.scenario.horizon
    fleet = state.problem.fleet
    scales = np.sqrt(horizon / np.maximum(graphs["allowance"], 1))
    scales[:, 0] = 2 / np.maximum(np.maximum(fleet["active_cost"], fleet["lifespan"] / horizon), 1e-9)
    return np.asarray(typical_worth(state.scenario) * scales * graphs["is_relaxed"])
