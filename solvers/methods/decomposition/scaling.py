"""How large each dual and multiplier may be expected to be. Steps and penalties are in proportion."""

import numpy as np

from scenarios.model import Floats
from solvers.methods.decomposition.state import SearchState
from solvers.search.cooling import typical_worth
from solvers.jit.compiling import Record

_SITE = 0.1  # With ranges, the cells' own duals do most of the work of keeping sensors apart.


def dual_scales(state: SearchState) -> Floats:
    """Real weights differ a hundredfold between rush hour and night, and so must the duals' steps."""
    rows, scenario, fleet = state.rows, state.scenario, state.problem.fleet
    scales, typical = np.empty(len(rows.limits)), typical_worth(scenario)
    scales[: rows.crew] = state.problem.weights[:, :-1].ravel() * (_SITE if scenario.has_ranges else 1)
    scales[: rows.crew] += 1e-3 * scales[: rows.crew].max()  # Even a worthless cell holds only one sensor.
    # A move or a visit ties a sensor up for a whole stay, and a target's interval for one, at some worth.
    scales[rows.crew : rows.least] = typical * (fleet["min_stay"] + np.maximum(fleet["move_time"], 0)).mean()
    scales[rows.least : rows.cover] = typical / 2
    # A target that one stay meets is all but settled by its visit's dual.
    if rows.most > rows.least:
        scales[rows.least : rows.most] *= np.where(scenario.min_intervals > fleet["min_stay"].min(), 1, 0.02)
    if scenario.has_ranges:
        scales[rows.cover :] = scenario.weights.T.ravel()
    return scales


def multiplier_scales(state: SearchState, graphs: Record) -> Floats:
    """Sensors x limits. The fewer moves or switches a sensor has, the more each is worth."""
    horizon, fleet = state.scenario.horizon, state.problem.fleet
    scales = np.sqrt(horizon / np.maximum(graphs["allowance"], 1))
    scales[:, 0] = 2 / np.maximum(np.maximum(fleet["active_cost"], fleet["lifespan"] / horizon), 1e-9)
    return np.asarray(typical_worth(state.scenario) * scales * graphs["is_relaxed"])
