"""A smooth curve through scattered points."""

import numpy as np

from scenarios.model import Floats

_SPAN = 0.5  # Of the points, for each fit: enough to average out the other settings, and yet to show a peak.
_FEWEST_POINTS = 8  # A trend through fewer would be mostly noise.
_STEPS = 60


def trend(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The x and y of a smooth curve through the points. Both are empty if the points are too few.

    It is Cleveland's local linear regression with tricube weights (LOESS), at evenly spaced x.
    """
    if len(x) < _FEWEST_POINTS or len(np.unique(x)) < 2:
        return x[:0], y[:0]
    steps = np.linspace(x.min(), x.max(), _STEPS)
    fitted = []
    for step in steps:
        distance = np.abs(x - step)
        # Whole numbers come in stacks, and a line needs two of them.
        reach = 1.001 * max(np.quantile(distance, _SPAN), np.unique(distance)[:2].max())
        roots = np.sqrt((1 - np.minimum(distance / reach, 1) ** 3) ** 3)
        fitted.append(np.linalg.lstsq(np.column_stack([roots, roots * (x - step) / reach]), roots * y)[0][0])
    return steps, np.array(fitted)
