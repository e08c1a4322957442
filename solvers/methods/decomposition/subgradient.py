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
from solvers.jit.compiling import inline, kernel
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation, RelaxedSolution
from solvers.methods.decomposition.scaling import dual_scales, multiplier_scales
from solvers.methods.decomposition.state import SearchState
from solvers.model.rules import Rows

_MOMENTUM = 0.85  # The mean subgradient looks about 7 steps back, which damps the zigzag.
_MEMORY = 0.98  # Its mean square looks about 50 steps back.
_LEAST_SCALE = 0.5  # Of a dual of those blocks. Tight targets can need fifty times what was expected.
_SMALLEST_SPREAD = 0.1  # Usage is counted in whole units, so less than this is a row that is met.


class _AdamState(NamedTuple):
    """Some coordinates, with their scales and the running means of their subgradients."""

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
    """Take steps from `duals`, and yield the duals and their solution at each.

    The steps' lengths fall along a parabola between the two `lengths`, which are shares of the scales. The
    relaxation's multipliers take steps too, in place.
    """
    graphs = relaxation.pricer.graphs
    multipliers = relaxation.multipliers
    rows = state.rows
    of_rows = _adam_state(duals, dual_scales(state))
    of_limits = _adam_state(multipliers["best_value"].ravel(), multiplier_scales(state, graphs).ravel())
    of_blocks = _adam_state(np.zeros(3), np.ones(3))
    is_exact = graphs["is_exact"].all()
    allowances = graphs["allowance"].ravel()
    first, last = lengths
    for step, root in enumerate(np.linspace(math.sqrt(first), math.sqrt(last), steps).tolist(), 1):
        length = root * root
        duals = of_rows.values.copy()
        solution = relaxation.solve(duals, passes=0)
        yield duals, solution
        _step_blocks(of_blocks, of_rows, solution.usage, rows, length, step)
        _step(of_rows, solution.usage, rows.limits, length, step)
        if not is_exact:
            _step(of_limits, multipliers["use"].ravel(), allowances, length, step)
            multipliers["value"] = of_limits.values.reshape(-1, 3)


def _adam_state(values: Floats, scales: Floats) -> _AdamState:
    """A fresh state for a copy of these values, in which those with a scale of 0 are set to 0."""
    return _AdamState(values * (scales > 0), scales, np.zeros(len(values)), np.zeros(len(values)))


@kernel
def _step(coordinates: _AdamState, usage: Floats, limits: Floats, length: float, step: int) -> None:
    """Move each coordinate along its mean subgradient, `usage` less `limits`, but not below 0."""
    values = coordinates.values
    weight_so_far = 1 - _MEMORY**step
    for index in range(len(values)):
        direction = _direction(coordinates, index, usage[index] - limits[index], weight_so_far)
        values[index] = max(0.0, values[index] + length * coordinates.scales[index] * direction)


@kernel
def _step_blocks(
    blocks: _AdamState, duals: _AdamState, usage: Floats, rows: Rows, length: float, step: int
) -> None:
    """Move all the duals of the crew together, and likewise those of the visits and of the lower targets.

    If time or moves are scarce, these must rise a long way together. One row's subgradient hardly shows that,
    since sensors flit between rows, but the sum over the block does.
    """
    starts = (rows.crew, rows.visits, rows.least, rows.most)
    for block in range(3):
        excess = 0.0
        for row in range(starts[block], starts[block + 1]):
            if duals.values[row] > 0 or usage[row] > rows.limits[row]:
                excess += usage[row] - rows.limits[row]
        direction = _direction(blocks, block, excess, 1 - _MEMORY**step)
        for row in range(starts[block], starts[block + 1]):
            if duals.values[row] > 0 or usage[row] > rows.limits[row]:
                duals.scales[row] = max(duals.scales[row], _LEAST_SCALE * duals.values[row])
                duals.values[row] += length * duals.scales[row] * direction


@inline
def _direction(coordinates: _AdamState, index: int, excess: float, weight_so_far: float) -> float:
    """Note a coordinate's subgradient, and return its running mean as a share of its root mean square."""
    mean = coordinates.mean
    mean_square = coordinates.mean_square
    mean[index] += (1 - _MOMENTUM) * (excess - mean[index])
    mean_square[index] += (1 - _MEMORY) * (excess * excess - mean_square[index])
    return float(mean[index] / (math.sqrt(mean_square[index] / weight_so_far) + _SMALLEST_SPREAD))
