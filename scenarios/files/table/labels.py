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
    key = _combined(keys)
    places = np.full(key.max(initial=0) + 1, len(key))
    np.minimum.at(places, key, np.arange(len(key)))
    first = np.sort(places[places < len(key)])
    places[key[first]] = np.arange(len(first))
    return first, places[key]


def _combined(keys: tuple[Indices, ...]) -> Indices:
    """One key that differs where any of these do.

    It is small enough to index an array, which beats hashing.
    """
    whole = None
    for key in keys:
        key = key if (least := key.min(initial=0)) == 0 else key - least
        whole = key if whole is None else whole * (int(key.max(initial=0)) + 1) + key
        if whole.max(initial=0) > 4 * len(whole):
            whole = pd.factorize(whole)[0]
    return np.asarray(whole)


def first_repeat(*keys: Indices) -> tuple[int, int] | None:
    """The first row that equals an earlier one in all keys, as (earlier, later); None if all differ."""
    if np.bincount(_combined(keys)).max(initial=0) < 2:
        return None
    first, group = first_seen(*keys)
    later = int((group != np.arange(len(group))).argmax())
    return int(first[group[later]]), later


def together(parts: list[Labels]) -> Labels:
    """The labels of several columns as one column of tuples."""
    if len(parts) == 1:
        return Labels([(name,) for name in parts[0].names], parts[0].of_row)
    first, group = first_seen(*(part.of_row for part in parts))
    return Labels([tuple(part.at(row) for part in parts) for row in first.tolist()], group)
