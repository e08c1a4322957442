"""A spec's values from Python. Runs store their settings as JSON, which has fewer types."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scenarios.errors import InputError


def without_numpy_scalars(value: Any) -> Any:
    """A copy in which NumPy's numbers, booleans and texts are Python's, at any depth."""
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64 | np.timedelta64):
        return float(value) if isinstance(value, np.floating) else value.item()
    if isinstance(value, Mapping):
        return {without_numpy_scalars(key): without_numpy_scalars(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = list(map(without_numpy_scalars, value))
        return items if isinstance(value, list) else tuple(items)
    return value


def as_setting(key: str, value: Any, doubts: list[str]) -> Any:
    """The value as a user's solver will get it. One that JSON cannot hold is refused, by its key.

    If a part of it changes its type, a sentence on that is added to `doubts`.
    """
    if value is None or isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, Mapping):
        return dict(_items(key, value, doubts))
    if isinstance(value, np.ndarray | tuple | range):
        doubt = f"{key}: your solver gets a list in place of each {type(value).__name__}"
        doubts += [doubt] * (doubt not in doubts)
        return as_setting(key, value.tolist() if isinstance(value, np.ndarray) else list(value), doubts)
    if isinstance(value, list):
        return [as_setting(key, item, doubts) for item in value]
    raise InputError(
        f"{key}: settings must be finite numbers, text, booleans, None, lists or tables, not {value!r:.80}"
    )


def _items(key: str, table: Mapping[Any, Any], doubts: list[str]) -> Iterator[tuple[str, Any]]:
    """A table's (key, value) pairs as a user's solver will get them. A key that is no text is refused."""
    for name, item in table.items():
        if not isinstance(name, str):
            raise InputError(
                f"{key}: the key {name!r} would reach your solver as text. "
                f"Write it as {str(name)!r}, or give a list of pairs"
            )
        yield name, as_setting(key, item, doubts)
