"""Lower the bound by projected subgradient steps, each coordinate scaled as in Adam (Kingma and Ba 2015).

The coordinates are the rows' duals and the sensors' multipliers. Their subgradients differ by orders of
magnitude, which one step length for all, as in Polyak's rule or the volume algorithm, follows far more
slowly.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.model import Floats
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation, RelaxedSolution
from solvers.methods.decomposition.scaling import dual_scales, multiplier_scales
from solvers.methods.decomposition.state import SearchState
from solvers.jit.compiling import kernel

# The mean subgradient looks about 7 steps back, which damps the zigzag, and its mean square about 50.
_MOMENTUM, _MEMORY = 0.85, 0.98
_SMALLEST_SPREAD = 0.1  # Usage is counted in whole units, so less than this is a row that is met.


class _AdamState(NamedTuple):
    values: Floats
    scales: Floats
    mean: Floats
    mean_square: Floats


def subgradient_steps(
    state: SearchState,
    relaxation: LagrangianRelaxation,
    duals: Floats,
    steps: int,
    lengths: tuple[float, float],
) -> Iterator[tuple[Floats, RelaxedSolution]]:
    """Yields the duals and the solution at each step. Lengths fall between the two shares of the scales."""
    graphs, multipliers = relaxation.pricer.graphs, relaxation.multipliers
    of_rows = _adam_state(duals, dual_scales(state))
    of_limits = _adam_state(multipliers["best_value"].ravel(), multiplier_scales(state, graphs).ravel())
    is_exact, allowances = graphs["is_exact"].all(), graphs["allowance"].ravel()
    for step, length in enumerate(np.geomspace(*lengths, steps).tolist(), 1):
        duals = of_rows.values.copy()
        solution = relaxation.solve(duals, passes=0)
        yield duals, solution
        _step(of_rows, solution.usage, state.rows.limits, length, step)
        if not is_exact:
            _step(of_limits, multipliers["use"].ravel(), allowances, length, step)
            multipliers["value"] = of_limits.values.reshape(-1, 3)


def _adam_state(values: Floats, scales: Floats) -> _AdamState:
    return _AdamState(values * (scales > 0), scales, np.zeros(len(values)), np.zeros(len(values)))


@kernel
def _step(coordinates: _AdamState, usage: Floats, limits: Floats, length: float, step: int) -> None:
    values, scales, mean, mean_square = coordinates
    weight_so_far = 1 - _MEMORY**step
    for index in range(len(values)):
        excess = usage[index] - limits[index]
        mean[index] += (1 - _MOMENTUM) * (excess - mean[index])
        mean_square[index] += (1 - _MEMORY) * (excess * excess - mean_square[index])
        spread = math.sqrt(mean_square[index] / weight_so_far) + _SMALLEST_SPREAD
        values[index] = max(0.0, values[index] + length * scales[index] * mean[index] / spread)
