"""A rectangle of cells, whatever held it. Each distinct text is stored, and later parsed, only once."""

import datetime as dt
import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.files.cells.labels import Indices, Mask
from scenarios.files.cells.spelling import Kind, Spellings, read_spellings, trimmed
from scenarios.files.text.limits import MAX_CELLS, MAX_COLUMNS, MAX_PADDING, check_limit

Codes: TypeAlias = NDArray[np.int32]


@dataclass
class Sheet:
    """All the cells of a file, as codes for its distinct texts, before a header is looked for."""

    texts: list[str]  # texts[0] is empty.
    codes: Codes  # Rows x columns, indices into `texts`.
    row_numbers: Indices  # As a spreadsheet would show them.
    delimiter: str | None = None  # None unless the source is a text file.
    typed: set[str] = field(default_factory=set)  # Texts of cells that held true numbers.
    headed: bool = False  # Whether the first row is known to be the header, and all others to be data.
    merged: Mask | None = None  # The cells that only continue a merged cell from above.

    @cached_property
    def spellings(self) -> Spellings:
        """The kind and the values of each of `texts`, parsed when first asked for."""
        return read_spellings(self.texts, self.typed)

    def row(self, row: int) -> list[str]:
        """The trimmed texts of the row with this index."""
        return [trimmed(self.texts[code]) for code in self.codes[row].tolist()]

    def filled_rows(self) -> Indices:
        """The indices of the rows that have a cell that is not blank."""
        return np.flatnonzero((self.spellings.kinds[self.codes] != Kind.BLANK).any(axis=1))


def collect(rows: Iterable[Sequence[str]], file: str, first_number: int = 1) -> Sheet:
    """A sheet from rows of any lengths, padding the short ones and leaving out the empty ones.

    The rows are numbered from `first_number`. Too many cells or columns, or too much padding, are refused in
    the name of `file`.
    """
    code_of: defaultdict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    cells = array("i")
    lengths = array("i")
    numbers = array("q")
    for number, row in enumerate(rows, start=first_number):
        if any(row):
            cells.extend(map(code_of.__getitem__, row))
            lengths.append(len(row))
            numbers.append(number)
            if len(cells) > MAX_CELLS:
                check_limit(file, "the number of cells", len(cells), MAX_CELLS)
    width = max(lengths, default=1)
    check_limit(file, "the number of columns", width, MAX_COLUMNS)
    check_limit(file, "the padding of its short rows", width * len(lengths) - len(cells), MAX_PADDING)
    codes = np.zeros((len(lengths), width), dtype=np.int32)
    codes[np.arange(width) < np.asarray(lengths)[:, None]] = cells
    return Sheet(list(code_of), codes, np.asarray(numbers, dtype=np.intp))


def cell_text(value: object, typed: set[str]) -> str:
    """A workbook's or DataFrame's value as text. True numbers are added to `typed`."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0")
        typed.add(text)
        return text
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if isinstance(value, dt.datetime | dt.time):
        precision = "auto" if value.second or value.microsecond else "minutes"
        return value.isoformat(timespec=precision).replace("T", " ")
    return str(value)
