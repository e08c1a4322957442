"""Long records of (name, time, value), from a table of any layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.files.cells.labels import Indices, Labels, Mask
from scenarios.files.records.layout import Layout, find_layout
from scenarios.files.records.survey import Survey
from scenarios.files.source.log import RefusalError, Source, listed
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.table import Table
from scenarios.files.table.words import time_unit
from scenarios.files.times.calendar import Part, Timeline
from scenarios.files.times.order import ranked
from scenarios.files.times.timeline import part_of, timeline, unit_across
from scenarios.model import LARGEST_VALUE, Floats


@dataclass(frozen=True)
class Records:
    """A table's values as one list, each with its zone or sensor and its time, whatever the layout."""

    table: Table
    layout: Layout
    names: Labels  # Of zones or sensors.
    timeline: Timeline
    time_of: Indices
    values: Floats  # NaN where there is none.
    cells: Indices  # Where each came from, counting the table's values row by row.

    @property
    def source(self) -> Source:
        return self.table.source

    @property
    def rows(self) -> Indices:
        """The table's row that each record came from."""
        return self.cells // max(len(self.layout.values), 1)

    def of(self, kept: Mask) -> "Records":
        """Some of the records, with only the names and times that they have."""
        time_of = self.time_of[kept]
        present = np.bincount(time_of) > 0
        return replace(
            self,
            names=self.names.of(kept),
            timeline=self.timeline.of(np.flatnonzero(present)),
            time_of=(np.cumsum(present) - 1)[time_of],
            values=self.values[kept],
            cells=self.cells[kept],
        )

    def error(self, role: str, record: int, problem: str) -> RefusalError:
        """A refusal of a record's "names", "times" or "values", placed at the cell or heading that has it."""
        shape, names, times, values = self.layout
        row, at = divmod(int(self.cells[record]), max(len(values), 1))
        if role == {"time in rows": "names", "time in columns": "times"}.get(shape):
            return self.table.heading_error(values[at], problem)
        columns = {"names": names, "times": times[-1:], "values": values[at:]}[role]
        return self.table.error(row, (columns or times or values)[0], problem)


def melt(table: Table, noun: str, quantity: str, known: Sequence[str] = ()) -> tuple[Records, Survey]:
    """Turn a long or wide table into records, and give the survey of its columns with them.

    The rows are of a `noun` such as "zone", whose names may be `known`, and hold a `quantity` such as
    "weight". Where rows are counted, each has the value 1. The table is changed as by `find_layout`.
    """
    layout, survey = find_layout(table, noun, quantity, known)
    series = np.zeros(len(table), dtype=np.intp)
    if layout.shape == "time in rows":
        names = _headings(table, layout)
        name_of = names.of_row[None, :]
    else:
        names = table.required_labels(layout.names[0], noun) if layout.names else Labels([""], series)
        series = names.of_row
        name_of = names.of_row[:, None]
    intervals, time_of = _times(table, layout, survey.times, series)

    values = np.ones((len(table), 1))
    if layout.values:
        most = 1.0 if quantity == "reliability" else LARGEST_VALUE
        # The recipe has its say on negative weights.
        values = read_numbers(table, layout.values, quantity, least=0 if most == 1 else -most, most=most)
        if table.sheet.merged is not None and quantity == "weight":
            values[table.sheet.merged[table.rows][:, layout.values]] = np.nan  # It was counted above.
    name_of, time_of = (np.broadcast_to(key, values.shape).ravel() for key in (name_of, time_of))
    cells = np.arange(values.size)
    return Records(
        table, layout, Labels(names.names, name_of), intervals, time_of, values.ravel(), cells
    ), survey


def _headings(table: Table, layout: Layout) -> Labels:
    """The headings of a wide table's columns of values, as labels in their order. Refuses a duplicate."""
    seen: dict[str, int] = {}
    for column in layout.values:
        if (first := seen.setdefault(table.name(table.headings[column]), column)) != column:
            error = table.heading_error(column, f"is a duplicate of column {first + 1}. Keep one of them.")
            raise error.offering(*table.taller_headers())
    return Labels(list(seen), np.arange(len(seen)))


def _times(table: Table, layout: Layout, candidates: list[int], series: Indices) -> tuple[Timeline, Indices]:
    """The table's intervals, and each row's index among them: rows x 1, or rows x columns with times across.

    Of the `candidates`, a year, month or day that never changes helps to place them. `series` says which rows
    are of one zone or sensor.
    """

    def parts(columns: list[int], series: Indices) -> list[Part]:
        """These columns as parts of a time, each ranked and with its unit. Refuses a blank cell."""
        labels = [table.required_labels(column, "interval") for column in columns]
        units = (time_unit(table.headings[column]) or "interval" for column in columns)
        return list(map(part_of, ranked(labels, series, table.source), units))

    down = parts(layout.times, series)
    across = None
    if layout.shape == "time in columns":
        headings = _headings(table, layout)
        (headed,) = ranked([headings], np.zeros_like(headings.of_row), table.source)
        across = part_of(headed, unit_across(headed, down))
        _refuse_weeks_by_month(table, layout, down, across)
    calendar = (at for at in candidates if time_unit(table.headings[at]) in ("year", "month", "day"))
    constants = [at for at in calendar if at not in layout.times and len(table.labels(at).names) == 1]
    constants = [at for at in constants if down and table.labels(at).names[0]]
    return timeline(down, across, parts(constants, series), table.source)


def _refuse_weeks_by_month(table: Table, layout: Layout, down: list[Part], across: Part) -> None:
    """Refuse weekdays across with months and hours down, unless `columns.interval` says what is meant.

    A typical week for each month may be meant as one long time line, or as repeats of one week.
    """
    units = [part.unit for part in down]
    if across.unit == "weekday" and "hour" in units and "month" in units and not table.declared("interval"):
        hours = table.titles([layout.times[units.index("hour")]])
        titles = table.titles(layout.times)
        raise table.source.error(f"there is a week of hours for each {listed(titles[:-1])}.").offering(
            {"columns": {"interval": hours[0]}, "combine": "mean"}, {"columns": {"interval": titles}}
        )
