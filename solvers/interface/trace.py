"""A run's progress, in a bounded number of points that are right on a log axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.inputs.arrays import Counts
from scenarios.model import Floats

WHOLE_TRACE = 1023  # Up to so many points, all are kept. The longest of the paper's runs has 620.
# Past that, each point stands for those up to this factor before it: 47 points for each power of ten.
TRACE_STEP = 1.05


class Trace(NamedTuple):
    """A run's progress, with one array for each column.

    Attributes:
        iteration: The iteration of each point. A long run's points are about 5% apart.
        seconds: The time since the run began.
        current: The coverage of the plan in hand, or the population's mean.
        best: The best coverage so far.
        evaluations: The evaluations so far, or None if the solver does not count them.

    Examples:
        >>> trace = solvers.solve(scenarios.generate(10, 2, 12), "sa", iterations=3).trace
        >>> trace.iteration.tolist()
        [0, 1, 2, 3]
    """

    iteration: Counts
    seconds: Floats
    current: Floats
    best: Floats
    evaluations: Counts | None = None


def kept_on_log_axes(axes: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    """A mask of the points to keep: both ends, and the last before any of the rising axes crosses a step.

    A level of coverage is then seen at most `TRACE_STEP` times later than it was reached, on every axis.
    """
    with np.errstate(divide="ignore"):
        steps = np.floor(np.log(np.array(axes, float)) / np.log(TRACE_STEP))
    is_kept = np.ones(steps.shape[1], bool)
    is_kept[1:-1] = (steps[:, 1:-1] != steps[:, 2:]).any(axis=0)
    return is_kept
