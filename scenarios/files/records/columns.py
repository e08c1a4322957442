"""What a column holds, judged by its cells. Its heading is only a hint, since it may be in any language."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.files.cells.labels import Indices
from scenarios.files.cells.spelling import Kind, squeezed
from scenarios.files.table.coordinates import coordinate_columns
from scenarios.files.table.table import Table
from scenarios.files.table.words import CODES, FLAGS, words_in
from scenarios.files.times.languages import are_on_calendar
from scenarios.files.times.moments import compact_date, tells_time
from scenarios.model import Floats

ENOUGH_ROWS = 8  # Fewer can be constant, or count up, by chance.
_ROWS_SAMPLED = 5000
LEAST_ID = 10_000  # Ids of five digits or more are alike in size, as counts of that size seldom are.


class Holds(Enum):
    """The kinds of column."""

    NOTHING = auto()
    TIME = auto()
    LABEL = auto()  # Texts that repeat.
    NAME = auto()  # Texts that hardly ever do.
    FLAG = auto()  # A few short texts, of which one is the usual.
    CONSTANT = auto()
    ID = auto()  # Numbers that count the rows, or are long and all of one length.
    CODE = auto()  # Other numbers that stand for something.
    COORDINATE = auto()
    MEASUREMENT = auto()


class Column(NamedTuple):
    """What one column holds, judged by a sample of its rows."""

    holds: Holds
    is_numeric: bool
    distinct: int  # Values, among the rows that were looked at.
    is_whole: bool = False
    is_cycle: bool = False  # Consecutive whole numbers that all come about equally often, as hours do.


class Columns:
    """A table's columns, each described when it is first asked for."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._described: dict[int, Column] = {}
        pair = coordinate_columns(table)
        self.coordinates = [at for columns in pair.values() for at in columns] if all(pair.values()) else []

    def __getitem__(self, column: int) -> Column:
        if column not in self._described:
            self._described[column] = self._describe(column)
        return self._described[column]

    @property
    def _rows(self) -> Indices:
        """The indices of the sampled rows. They are not kept, since the table may lose rows as it is read."""
        return _sample(len(self._table))

    def numbers(self, columns: list[int]) -> Floats:
        """These columns' values in the sampled rows, as rows x columns, with NaN where there is none."""
        spellings = self._table.spellings
        codes = self._table.codes[self._rows[:, None], columns]
        return np.where(
            np.isnan(spellings.with_point[codes]), spellings.with_comma[codes], spellings.with_point[codes]
        )

    def _describe(self, column: int) -> Column:
        """Judge what a column holds, from the sampled rows."""
        table = self._table
        codes = table.codes[self._rows, column]
        kinds = table.spellings.kinds[codes]
        filled = codes[kinds > Kind.MISSING]
        values, counts = np.unique(filled, return_counts=True)
        texts = [table.sheet.texts[code].strip() for code in values[:30].tolist()]
        is_numeric = bool((kinds >= Kind.NUMBER).sum() >= (kinds == Kind.TEXT).sum())
        if not len(filled):
            return Column(Holds.NOTHING, False, 0)
        if all(map(compact_date, texts)) if is_numeric else _are_times(texts):
            return Column(Holds.TIME, is_numeric, len(values))
        if is_numeric:
            return self._describe_numbers(column, texts)
        is_short = all(len(text) <= 2 or squeezed(text) in FLAGS for text in texts)
        usual = max(counts.max(), len(codes) - len(filled))
        is_lopsided = usual > 0.6 * len(codes) or len(codes) < ENOUGH_ROWS
        if is_short and len(values) <= 5 and is_lopsided and usual < len(codes):
            return Column(Holds.FLAG, False, len(values))
        if len(values) == 1:
            return Column(Holds.CONSTANT, False, 1)
        return Column(Holds.NAME if len(values) > 0.8 * len(filled) else Holds.LABEL, False, len(values))

    def _describe_numbers(self, column: int, texts: list[str]) -> Column:
        """Judge whether a column of numbers holds coordinates, ids, a constant, codes or measurements.

        `texts` are some of its cells as written, in which a leading zero marks a code.
        """
        numbers = self.numbers([column])[:, 0]
        numbers = numbers[np.isfinite(numbers)]
        values, counts = np.unique(numbers, return_counts=True)
        is_whole = bool(len(values)) and not (values % 1).any()
        words = words_in(self._table.headings[column])
        is_long = len(numbers) >= ENOUGH_ROWS
        is_dense = is_whole and values[-1] - values[0] < len(values)
        is_cycle = is_dense and len(values) > 1 and counts.max() <= 1.5 * counts.min()
        if column in self.coordinates:
            holds = Holds.COORDINATE
        elif is_whole and is_long and _are_ids(numbers, values):
            holds = Holds.ID
        elif len(values) == 1 and len(numbers) > 2:
            holds = Holds.CONSTANT
        elif is_whole and (
            not CODES.isdisjoint(words[-1:])
            or any(len(text) > 1 and text[0] == "0" and text.isdigit() for text in texts)
            or (is_long and _are_codes(values, counts, is_cycle))
        ):
            holds = Holds.CODE
        else:
            holds = Holds.MEASUREMENT
        return Column(holds, True, len(values), is_whole, bool(is_cycle))


@lru_cache(maxsize=4)
def _sample(rows: int) -> Indices:
    """The indices of all of so many rows, or of the same 5,000 random ones each time, in order."""
    return np.sort(np.random.default_rng(0).choice(rows, min(rows, _ROWS_SAMPLED), replace=False))


def _are_times(texts: list[str]) -> bool:
    """Whether all the texts are times, in any language. Bare numbers and labels such as T1 do not count."""
    return all(tells_time(text, counted=False) for text in texts) or are_on_calendar(texts)


def _are_ids(numbers: Floats, values: Floats) -> bool:
    """Whether whole numbers count the rows, or are long and either nearly equal or all different.

    `numbers` are in the rows' order, and `values` are the distinct ones, sorted.
    """
    if (np.diff(numbers) == 1).all():
        return True
    low, high = values[[0, -1]]
    if low < LEAST_ID or len(f"{low:.0f}") != len(f"{high:.0f}"):
        return False
    return bool(high < 1.01 * low or (len(values) == len(numbers) and low >= 10 * LEAST_ID))


def _are_codes(values: Floats, counts: Indices, is_cycle: bool) -> bool:
    """Whether a few whole numbers come again and again. Small counts do too, but have no wide gaps."""
    if len(values) > counts.sum() / 3:
        return False
    has_gaps = values[-1] - values[0] > 3 * len(values) and counts.min() > 1
    return bool(values[0] > 0 and has_gaps) or is_cycle or bool(counts.min() == counts.max())
