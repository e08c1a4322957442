"""Turn a caller's values into checked, read-only arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]
# Values of which any, or all, may be None.
Optionals: TypeAlias = ArrayLike | Sequence[float | None] | None

# Far above real values, and far enough below the float range that sums and penalties stay finite.
LARGEST_VALUE = 1e18


def floats(name: str, values: Any) -> Floats:
    """The values as an array of floats, with NaN for None. What is no number is refused by `name`."""
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None


def amounts(
    name: str,
    values: Optionals,
    shape: tuple[int, ...],
    least: float = 0.0,
    most: float = LARGEST_VALUE,
    absent: float | None = None,
) -> Floats:
    """The values broadcast to `shape`, as a read-only array of floats from `least` to `most`.

    Anything else is refused by `name`. Where a value is optional, `absent` stands for None and NaN, and for
    infinity if it means no limit.
    """
    given = floats(name, values)
    checked = np.zeros(shape)
    try:
        checked += given  # Also turns -0.0 into 0.0, so that equal content has one hash.
    except ValueError:
        raise InputError(f"{name} has shape {given.shape}; it needs {shape}") from None
    if not least <= checked.min() <= checked.max() <= most:
        is_wrong = ~((checked >= least) & (checked <= most))
        if absent is not None:
            checked[np.isnan(checked) | ((checked == np.inf) & (absent >= most))] = absent
            is_wrong &= checked != absent
        for where in np.argwhere(is_wrong)[:1].tolist():
            raise InputError(
                f"{name}{where} is {checked[tuple(where)]}; it must be from {least:g} to {most:g}"
            )
    checked.flags.writeable = False
    return checked


def counts(
    name: str, values: Optionals, length: int, absent: int, least: int = 0, most: float = LARGEST_VALUE
) -> Counts:
    """A read-only array of `length` whole numbers, in which `absent` stands for None and NaN.

    One value serves for all. A wrong length, a fraction or a value outside `least` to `most` is refused.
    """
    if values is None:
        whole = np.full(length, absent, np.int64)
    else:
        given = amounts(name, values, (length,), least, most, absent)
        whole = given.astype(np.int64)
        for index in np.flatnonzero(whole != given)[:1]:
            raise InputError(f"{name}[{index}] is {given[index]}; it must be a whole number")
    whole.flags.writeable = False
    return whole


def table(name: str, rows: ArrayLike, columns: Mapping[str, range | None], keys: int) -> Floats:
    """The rows as a read-only array of floats, sorted and each once. Faulty rows are refused by `name`.

    A column holds indices in its range, or shares from 0 to 1 where that is None. Rows that agree in their
    first `keys` columns must agree in the rest.
    """
    cells = floats(name, rows)
    if not cells.size:
        cells = np.empty((0, len(columns)))
    elif cells.ndim != 2 or cells.shape[1] != len(columns):
        raise InputError(f"{name} needs rows of ({', '.join(columns)}), not the shape {cells.shape}")
    else:
        for values, (column, span) in zip(cells.T, columns.items(), strict=True):
            least, most = (0, 1) if span is None else (span[0], span[-1])
            is_right = (values >= least) & (values <= most) & ((values == np.floor(values)) | (span is None))
            for row in np.flatnonzero(~is_right)[:1]:
                raise InputError(
                    f"{name}[{row}] has the {column} {values[row]:g}; it must be from {least} to {most}"
                )
        cells = np.unique(cells + 0.0, axis=0)
        for row in np.flatnonzero((cells[1:, :keys] == cells[:-1, :keys]).all(axis=1))[:1]:
            key = ", ".join(
                f"{column} {value:g}" for column, value in zip(columns, cells[row, :keys], strict=False)
            )
            raise InputError(f"{name} has two different rows for {key}")
    cells.flags.writeable = False
    return cells


def index_table(name: str, rows: ArrayLike, columns: Mapping[str, range], keys: int) -> Counts:
    """The rows, checked and sorted as by `table`, as a read-only array of whole numbers."""
    indices = table(name, rows, columns, keys).astype(np.int64)
    indices.flags.writeable = False
    return indices


def names(field: str, given: Sequence[str] | None, count: int, prefix: str) -> tuple[str, ...]:
    """The given names, refused unless they are `count` different ones. For None, `prefix` with each index."""
    if given is None:
        return tuple(f"{prefix}{index}" for index in range(count))
    texts = tuple(map(str, given))
    if len(texts) != count or len(set(texts)) != count:
        raise InputError(f"{field} needs {count} different names; it has {len(set(texts))} in {len(texts)}")
    return texts
