"""The cells of a file as Arrow columns of text, before the header is known."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import pyarrow as pa

from scenarios.files.cells.guard import safe_cell
from scenarios.files.source.limits import MAX_CELLS, MAX_COLUMNS, MAX_PADDING
from scenarios.inputs.text import check_limit

_HALF_SECOND = dt.timedelta(seconds=0.5)


class Sheet(NamedTuple):
    """Every cell of a file, with an empty text where it has none."""

    cells: pa.Table
    decimal: str = ""  # The mark of `1.234` where no other number shows it, if the format has a custom.
    typed: frozenset[str] = frozenset()  # The texts of cells that a workbook stores as numbers.
    is_headed: bool = False  # Whether the first row is known to be the header. It is then row 0.


def side_by_side(columns: Sequence[Any]) -> pa.Table:
    """Columns of text as a table. They go by their places, since headings may be empty or repeated."""
    return pa.table(columns, [str(at) for at in range(len(columns))])


def padded(rows: Sequence[Sequence[str]], file: str) -> pa.Table:
    """Rows of text as a table, with empty cells after the short ones. Too many cells are refused."""
    width = max(map(len, rows), default=0)
    check_limit(file, "the number of columns", width, MAX_COLUMNS)
    check_limit(file, "the number of cells", width * len(rows), MAX_CELLS)
    check_limit(file, "the padding of short rows", width * len(rows) - sum(map(len, rows)), MAX_PADDING)
    return side_by_side([pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")])


def cell_text(value: Any, with_time: bool = False) -> str:
    """A value as the text that a person would type. Times are rounded to the second.

    `with_time` writes a date as its midnight, so that it is labelled like the times around it.
    """
    if isinstance(value, str):  # Reading takes guards off, and a lone one stands for an empty name.
        return safe_cell(value) if "'" in value and value != "'" else value
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        value = dt.datetime.combine(value, dt.time())
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value, None) - dt.datetime.min
    # A spreadsheet shows 24:00 as a time on its first day.
    if isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        value -= dt.datetime(1899, 12, 31, tzinfo=value.tzinfo)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
    if isinstance(value, dt.datetime):
        value += _HALF_SECOND
        text: str = value.isoformat(" ", "seconds" if value.second else "minutes")
        return text if with_time else text.removesuffix(" 00:00")
    return "" if value is None else str(value)


def has_times(values: Iterable[Any]) -> bool:
    """Whether any of the values is a date with a time other than midnight."""
    return any(isinstance(value, dt.datetime) and " " in cell_text(value) for value in values)
