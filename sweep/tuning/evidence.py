"""Whether a solver point is worse than the leader of a race."""

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats
from sweep.analysis.statistics import ROUNDING, Pooled, lead_p_values

_FEWEST_BLOCKS = 3  # However many points lend their variance, two differences say too little.


def beaten(scores: Floats, level: float) -> NDArray[np.bool_]:
    """For each column of `scores`, whether the best one beats it in a one-sided test at `level`.

    A row is a block, and with fewer than three none is beaten. Erratic points blur the test for the others,
    so it is made again without those that it has dropped.
    """
    is_beaten = np.zeros(scores.shape[1], bool)
    while len(scores) >= _FEWEST_BLOCKS and np.count_nonzero(~is_beaten) > 1:
        left = np.flatnonzero(~is_beaten)
        rivals = scores[:, left]
        leads = rivals[:, [rivals.mean(axis=0).argmax()]] - rivals
        found = left[lead_p_values(leads, _pooled(rivals)) < level]
        if not len(found):
            break
        is_beaten[found] = True
    return is_beaten


def _pooled(scores: Floats) -> Pooled:
    """The variance of a difference between two points, pooled over `scores`, which is blocks x points.

    A few blocks say little about one pair's variance, so it borrows from all the points. That is the analysis
    of variance by blocks. It has Satterthwaite's degrees of freedom, which are few if a few points make most
    of the variance.
    """
    variances = (scores - scores.mean(axis=1, keepdims=True)).var(axis=0, ddof=1) + ROUNDING**2
    worth = max(1.0, variances.sum() ** 2 / (variances**2).sum() - 1)
    return Pooled(2 * variances.sum() / (len(variances) - 1), worth)
