"""Columns of names, held as a number for each row."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class Labels(NamedTuple):
    """Distinct names, and which of them each row has."""

    names: list[str]
    of_row: Indices

    def at(self, row: int) -> str:
        """The name that this row has."""
        return self.names[int(self.of_row[row])]

    def rows_with(self, marks: Sequence[bool] | Mask) -> Mask:
        """For each row, whether its name is marked. `marks` has an entry for each name."""
        return np.asarray(marks, dtype=bool)[self.of_row]

    def of(self, rows: Mask | Indices) -> "Labels":
        """The labels of just these rows, by first appearance."""
        kept = self.of_row[rows]
        first, of_row = first_seen(kept)
        return Labels([self.names[at] for at in kept[first].tolist()], of_row)


def distinct(names: Sequence[str], of_row: Indices) -> Labels:
    """Labels from `names` that may repeat: equal ones are merged, and `of_row` is renumbered to match."""
    number_of: dict[str, int] = {}
    numbers = np.array([number_of.setdefault(name, len(number_of)) for name in names], dtype=np.intp)
    return Labels(list(number_of), of_row if len(number_of) == len(names) else numbers[of_row])


def joined(parts: Sequence[Labels]) -> Labels:
    """For each row, its names in several columns joined by spaces, as labels in order of first appearance."""
    if len(parts) == 1:
        return parts[0]
    first, of_row = first_seen(combined(*(part.of_row for part in parts)))
    pieces = ([part.names[at] for at in part.of_row[first].tolist()] for part in parts)
    return Labels([" ".join(words).strip() for words in zip(*pieces, strict=True)], of_row)


def first_seen(keys: NDArray[np.integer]) -> tuple[Indices, Indices]:
    """Number the distinct keys by first appearance: where each first occurs, and every key's number."""
    if (span := int(keys.max(initial=0)) + 1) > 4 * len(keys):  # Else a look-up table saves the sort.
        span = len(keys)
        keys = np.unique(keys, return_inverse=True)[1]
    first = np.full(span, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    first = np.sort(first[first < len(keys)])
    numbers = np.zeros(span, dtype=np.intp)
    numbers[keys[first]] = np.arange(len(first))
    return first, numbers[keys]


def combined(*keys: Indices) -> Indices:
    """For each row, a number for its combination of the keys, from 0 by first appearance. A key may be -1."""
    result = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        result = first_seen(result * (int(key.max(initial=0)) + 2) + key + 1)[1]
    return result


def first_repeat(key: Indices) -> tuple[int, int] | None:
    """The rows (earlier, later) of the first key that comes twice; None if all differ.

    The keys must be numbered by first appearance, as those from `combined` are.
    """
    if key.max(initial=-1) + 1 == len(key):
        return None
    row = int(np.argmax(key != np.arange(len(key))))  # Keys count up from 0 until the first repeat.
    return int(key[row]), row


def first_true(mask: Mask) -> tuple[int, int]:
    """The row and column of the first marked cell."""
    return divmod(int(mask.argmax()), int(mask.shape[1]))
