"""What a user's solver returns: a plan, or a plan and a dict of numbers."""

import math
import reprlib
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from solvers.interface.result import WrongResultError

_MOST_METRICS = 100  # Each becomes a column, so names that are made from data would swamp the table.


def split_metrics(returned: Any) -> tuple[Any, dict[str, float] | None]:
    """Split what a solver returned into its plan and its metrics, which are None if it gave none.

    A metric that is None or not finite is left out, as in JSON. It refuses metrics that are no mapping or are
    too many, a name that is empty or no text, and a value that is no number.
    """
    if not isinstance(returned, tuple) or len(returned) != 2 or _is_row(returned[1]):
        return returned, None
    plan, metrics = returned
    if metrics is None:
        return plan, None
    if not isinstance(metrics, Mapping):
        raise WrongResultError(f"the metrics should be a dict of numbers, not {reprlib.repr(metrics)}")
    if len(metrics) > _MOST_METRICS:
        raise WrongResultError(f"there are {len(metrics):,} metrics, and the limit is {_MOST_METRICS}")
    numbers = {name: _number(name, value) for name, value in metrics.items()}
    return plan, {name: number for name, number in numbers.items() if math.isfinite(number)}


def _is_row(value: Any) -> bool:
    """Whether a pair's second item is a plan's row and not metrics: a plan for two sensors is a pair too."""
    return hasattr(value, "__len__") and not isinstance(value, Mapping | str)


def _number(name: Any, value: Any) -> float:
    """A metric's value as a float, with NaN for None.

    It refuses a name that is empty or no text, and a value that is no number.
    """
    if not isinstance(name, str) or not name:
        raise WrongResultError(f"a metric's name should be text, not {reprlib.repr(name)}")
    if getattr(value, "ndim", None) == 0:  # A scalar of NumPy, or of a library like it.
        value = value.item()
    if value is not None and not isinstance(value, Real | Decimal):
        raise WrongResultError(f"the metric '{name}' should be a number, not {reprlib.repr(value)}")
    return math.nan if value is None else float(value)
