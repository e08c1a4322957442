"""Rounding down to what sums of some values can be."""

import math

import numpy as np

from scenarios.model import Floats


def round_down(bound: float, unit: float) -> float:
    """Round a bound down to a multiple of `unit`, unless that is 0 or too small to make a difference."""
    if unit and 0 < bound / unit < 1e15:
        return min(bound, math.floor(bound / unit * (1 + 1e-9)) * unit)
    return bound


def common_unit(values: Floats) -> float:
    """A number of which all the values are whole multiples, or 0 if none is found down to a thousandth."""
    largest = float(values.max())
    if ((values == 0) | (values == largest)).all():
        return largest
    thousandths = np.rint(values * 1000)
    if largest > 1e12 or not (np.abs(thousandths - values * 1000) <= thousandths * 1e-13).all():
        return 0.0
    return float(np.gcd.reduce(thousandths.astype(np.int64), axis=None)) / 1000
