"""Long records of (name, time, value), whether the table was long or wide."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Self

import numpy as np

from scenarios.errors import counted
from scenarios.files.records.layout import Layout
from scenarios.files.source.source import RefusalError, Setting, Source
from scenarios.files.table.headings import time_unit
from scenarios.files.table.labels import Indices, Labels, Mask, distinct
from scenarios.files.table.table import Table
from scenarios.files.times.calendar import Timeline
from scenarios.files.times.timeline import timeline
from scenarios.model import Floats

TOTAL_ROUNDING = 0.002  # Of a total, whose parts were rounded one by one.


@dataclass(frozen=True)
class Records:
    """One record for each value in a table."""

    table: Table
    layout: Layout
    names: Labels
    parts: list[Labels]  # Of the time: the columns, then any headings.
    values: Floats  # NaN where there is none.
    cells: Indices  # The value's place, counted along the rows of the columns of values.

    @property
    def rows(self) -> Indices:
        """Each record's row of the table."""
        return self.cells // max(len(self.layout.values), 1)

    def of(self, kept: Mask) -> Self:
        """Just these records. To keep none is refused."""
        if not kept.any():
            raise self.table.source.error("no row has a name, a time and a value.")
        if kept.all():
            return self
        parts = [part.of(kept) for part in self.parts]
        return replace(
            self, names=self.names.of(kept), parts=parts, values=self.values[kept], cells=self.cells[kept]
        )

    def error(self, at: int, problem: str, *offers: Setting) -> RefusalError:
        """A refusal of one record's value."""
        row, column = divmod(int(self.cells[at]), len(self.layout.values))
        return self.table.error(row, self.layout.values[column], problem, *offers)

    def timeline(self, source: Source) -> tuple[Timeline, Indices]:
        """The times in order, and the index of each record's."""
        units = [time_unit(self.table.headings[at]) for at in self.layout.times]
        if self.layout.shape == "time in columns":
            last = self.parts[-1].names[-1]
            finer = {"year": "month", "month": "day"}.get(units[-1] if units else "")
            is_hour = last in ("23", "24") and "hour" not in units
            is_year = len(last) == 4 and last[:2] in ("19", "20") and last != "2000"
            units.append("year" if is_year else finer or ("hour" if is_hour else "interval"))
        return timeline(self.parts, units, self.names.of_row, source)


def melt(table: Table, layout: Layout, values: Floats) -> Records:
    """The records of a table whose `values` have been read as rows x columns.

    A row without a name or a time is left out if it has no value or holds totals, and else refused.
    """
    width = values.shape[1]
    cells = np.arange(values.size)

    def down(labels: Labels) -> Labels:
        """A label for each row as one for each record."""
        return Labels(labels.names, np.repeat(labels.of_row, width) if width > 1 else labels.of_row)

    parts = [
        down(_filled_down(table, at) if at != layout.times[-1] else table.labels(at)) for at in layout.times
    ]
    column_of = None if layout.shape == "long" else cells % width
    across = distinct([table.headings[at] for at in layout.values] or [""], column_of)
    if layout.names:
        names = down(table.labels(layout.names[0]))
    elif layout.shape == "time in rows" and not (table.files and width == 1):
        names = across
    else:
        files = table.files or Labels([table.source.name], np.zeros(len(table), np.intp))
        names = down(distinct((PurePath(name).stem for name in files.names), files.of_row))
    parts += [across] * (layout.shape == "time in columns")
    records = Records(table, layout, names, parts, values.ravel(), cells)
    for column in (*layout.names, *layout.times[-1:]):
        if "" in table.texts(column).names and (is_blank := table.blank(column)[records.rows]).any():
            sums = np.nansum(records.values[is_blank]), np.nansum(records.values[~is_blank])
            is_total = bool(layout.values) and (not sums[0] or np.isclose(*sums, rtol=TOTAL_ROUNDING))
            if not is_total and table.source.options.unknown == "refuse":
                problem = f"should name the {'time' if column in layout.times else 'zone'}."
                raise table.error(records.rows[is_blank.argmax()], column, problem, {"unknown": "skip"})
            table.source.note(
                f"left out {counted(int(is_blank.sum()) // width, 'row')} without a zone or a time."
            )
            records = records.of(~is_blank)
    return records


def _filled_down(table: Table, column: int) -> Labels:
    """A column's labels, where a date that stands only beside its first hour holds for the rest."""
    above = np.maximum.accumulate(np.where(table.blank(column), 0, np.arange(len(table))))
    return table.labels(column).of(above)
