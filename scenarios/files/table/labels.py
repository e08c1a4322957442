"""Columns of labels, as their distinct names and an index into those for each row."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class Labels(NamedTuple):
    """A label for each row. The names are distinct, and in order of first appearance."""

    names: list[Any]  # Texts, or for a time in several parts their tuples.
    of_row: Indices

    def at(self, row: int) -> Any:
        """The label of one row."""
        return self.names[self.of_row[row]]

    def of(self, rows: Indices | Mask) -> "Labels":
        """The labels of just these rows."""
        of_row, used = pd.factorize(self.of_row[rows])
        return Labels([self.names[at] for at in used.tolist()], of_row)

    def rows_with(self, marks: Iterable[object]) -> Mask:
        """Marks the rows whose name is marked."""
        return np.fromiter(marks, bool, len(self.names))[self.of_row]


def distinct(names: Iterable[Hashable], of_row: Indices | None = None) -> Labels:
    """Labels from names that may repeat: one for each row, or those that `of_row` indexes."""
    index: dict[Hashable, int] = {}
    codes = np.array([index.setdefault(name, len(index)) for name in names], dtype=np.intp)
    return Labels(list(index), codes if of_row is None else codes[of_row])


def first_seen(*keys: Indices) -> tuple[Indices, Indices]:
    """Group the rows that are equal in all keys: each group's first row, and each row's group.

    The groups are in order of first appearance.
    """
    group = keys[0].astype(np.int64)
    for at, key in enumerate(keys[1:]):
        key = key - key.min(initial=0)
        group = (pd.factorize(group)[0] if at else group) * (int(key.max(initial=0)) + 1) + key
    group = pd.factorize(group)[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1)), group


def first_repeat(*keys: Indices) -> tuple[int, int] | None:
    """The first row that equals an earlier one in all keys, as (earlier, later); None if all differ."""
    first, group = first_seen(*keys)
    if len(first) == len(group):
        return None
    later = int((group != np.arange(len(group))).argmax())
    return int(first[group[later]]), later


def together(parts: list[Labels]) -> Labels:
    """The labels of several columns as one column of tuples."""
    if len(parts) == 1:
        return Labels([(name,) for name in parts[0].names], parts[0].of_row)
    first, group = first_seen(*(part.of_row for part in parts))
    return Labels([tuple(part.at(row) for part in parts) for row in first.tolist()], group)
