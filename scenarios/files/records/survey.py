"""What each column of a weights or reliability table could be."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from scenarios.files.cells.labels import combined, first_repeat
from scenarios.files.cells.spelling import Kind, squeezed
from scenarios.files.records.columns import ENOUGH_ROWS, LEAST_ID, Columns, Holds
from scenarios.files.table.coordinates import coordinate_columns
from scenarios.files.table.table import Table
from scenarios.files.table.words import (
    DESCRIPTIONS,
    POLLUTANTS,
    SUBJECTS,
    TOTALS,
    WHOLES,
    has_weather_unit,
    heading_word,
    is_covariate,
    time_unit,
    words_in,
)
from scenarios.files.times.languages import are_on_calendar
from scenarios.files.times.moments import moment, tells_time

FEW = 30  # A column with more values than this holds measurements or ids, not kinds.
POSITION = "a position"
_SPARE_TIME = "not needed to tell the intervals apart"
_MOST_COLUMNS_DESCRIBED = 2000  # Each takes a fraction of a millisecond.


class Survey:
    """A table's columns, sorted by what their headings and their cells suggest."""

    def __init__(self, table: Table, noun: str, quantity: str) -> None:
        """Sort the table's columns. `noun` is "zone" or "sensor", and `quantity` is what the values are."""
        self.table = table
        self.noun = noun
        self.quantity = quantity
        kinds = table.kinds()
        headings = table.headings
        options = table.source.options
        numbers = (kinds >= Kind.NUMBER).sum(axis=0)
        words = (kinds == Kind.TEXT).sum(axis=0)
        self.numeric = numbers > 0
        self.wordy = words > numbers
        self.columns = Columns(table)
        self.word = [heading_word(heading) for heading in headings]
        self.names = [] if options.grid_km else self._without_bystanders(table.candidates(noun))
        times = table.candidates("interval")
        # Beside "night", "day" is an interval, and not a part of the date.
        days = [at for at in times if self.word[at] == "day" and self.numeric[at]]
        self.shifts = days if "night" in self.word else []
        self.times = self._with_unnamed([at for at in times if at not in self.shifts])

        spare = sorted(set(table.columns) - {*self.names, *self.times, *table.filters})
        self.totals = [at for at in spare if self.word[at] in TOTALS and options.totals == "drop"]
        self.others = sorted(set(spare) - set(self.totals))
        self.covariates = self._covariates()
        self.reasons = self._reasons()  # Why a column holds no values.
        # A column that is empty throughout is a zone or an interval without data.
        self.values = [at for at in self.others if at not in self.reasons]
        self.numbered = [at for at in self.values if is_number(headings[at])]

        plural = [at for at in self.others if self.word[at][-1:] == "s" and time_unit(headings[at])]
        across = [at for at in self.values if at not in plural]
        self.timed = self._timed(across)
        self.time_across = len(self.timed) > len(across) / 2
        if self.time_across and plural:  # Elsewhere, "hours" may be the value.
            self.values = across
            self.others = [at for at in self.others if at not in plural]
            self.times = self.times if table.declared("interval") else sorted(self.times + plural)
            self.reasons |= dict.fromkeys(plural, _SPARE_TIME)

    def _covariates(self) -> list[int]:
        """The spare columns whose heading or unit says that they hold the weather or a like measurement."""
        headings = self.table.headings
        in_units = {at for at in self.others if has_weather_unit(headings[at])}
        if 2 * len(in_units) >= len(self.others):  # Where most columns are in mm, they are rain gauges.
            in_units = set()
        return [at for at in self.others if at in in_units or is_covariate(headings[at])]

    def _reasons(self) -> dict[int, str]:
        """For each column that holds no values, the reason in words, as `sweep inspect` shows it."""
        table = self.table
        others = self.others
        pair = coordinate_columns(self.table)
        # X and Y may be zones.
        is_pair = all(pair.values()) and (
            "lat" in pair or table.source.options.grid_km or table.declared("x")
        )
        by_reason = {  # A later reason outranks an earlier one.
            "text": [at for at in others if self.wordy[at] and not self.numeric[at]],
            "no heading": [at for at in others if not table.headings[at]],
            "it describes the row": [
                at for at in others if self.word[at] in DESCRIPTIONS and at not in self.shifts
            ],
            "row numbers": [at for at in others if table.numbers_rows(at)],
            POSITION: [at for columns in pair.values() for at in columns if is_pair],
            "weather, or another measurement": self.covariates,
            "a total": self.totals,
            f"another name for the {self.noun} or the row": self.names,
            _SPARE_TIME: self.times,
        }
        return {at: reason for reason, columns in by_reason.items() for at in columns}

    def _without_bystanders(self, names: list[int]) -> list[int]:
        """The candidates for the names, less those that `where` filters on or that have an id for each row.

        Such a column is no rival to one of names, but stays if there is no better one.
        """
        table = self.table
        names = [at for at in names if at not in table.filters] or names
        others = [at for at in names if not (table.numbers_rows(at) and (table.steps(at) > 0).all())]
        return others if any(len(table.labels(at).names) < len(table) for at in others) else names

    def _with_unnamed(self, times: list[int]) -> list[int]:
        """The columns of times, also those whose heading does not say so."""
        table = self.table
        if times:  # A date's time of day often follows it without a heading.
            nameless = (at for at in table.columns if not table.headings[at] and at - 1 in times)
            return times + [at for at in nameless if self.holds_times(at) and not table.declared("interval")]
        wordy = (at for at in table.columns if self.wordy[at] and at not in self.names)
        times = [at for at in wordy if self.holds_times(at, counted=False)]
        times = times or [at for at in table.columns[:10] if self._holds_compact_dates(at)]
        # Further right, T is more likely a zone.
        return times or [at for at in table.columns[:2] if self.word[at] == "t"]

    def _timed(self, across: list[int]) -> list[int]:
        """The columns whose headings are times. Other languages are tried where English leaves a doubt."""
        headings = self.table.headings
        timed = [at for at in self.others if tells_time(headings[at])]
        named = [at for at in across if not is_number(headings[at])]
        is_open = (self.names or not self.times) and len(named) > len(timed)
        return named if is_open and are_on_calendar([headings[at] for at in named]) else timed

    def holds_times(self, column: int, counted: bool = True) -> bool:
        """Whether the column starts with times. Without `counted`, labels such as T1 do not count."""
        if all(tells_time(self.table.text(row, column), counted) for row in range(min(len(self.table), 5))):
            return True
        return are_on_calendar(self.table.labels(column).names[:30])

    def _holds_compact_dates(self, column: int) -> bool:
        """Whether the column has numbers such as 20240304, in a table whose headings are no times."""
        is_candidate = column not in self.names and not any(map(tells_time, self.table.headings[:20]))
        has_enough = len(self.table) >= ENOUGH_ROWS and self.numeric[column]
        return bool(is_candidate and has_enough and self.columns[column].holds is Holds.TIME)

    def no_zones(self, values: list[int], strictly: bool) -> list[int]:
        """Those of `values`, in a table with time in rows, that seem to be no zones.

        They hold ids or, unless `strictly`, constants or codes. A zone's weights can be any of these, so it
        takes other columns that are plainly different.
        """
        if len(self.table) < ENOUGH_ROWS or len(values) > _MOST_COLUMNS_DESCRIBED:
            return []
        measurements = [at for at in values if self.columns[at].holds is Holds.MEASUREMENT]
        maxima = np.nanmax(self.columns.numbers(values), axis=0, initial=0)
        sizes = dict(zip(values, maxima.tolist(), strict=True))
        largest = max((sizes[at] for at in measurements), default=np.inf)
        found = []
        for at in (at for at in values if measurements and sizes[at] > 0):
            column = self.columns[at]
            # Made-up weights may rise by one through the hours of a day.
            is_ramp = len(self.table) <= 31 and at > min(self.times, default=0)
            numbers_rows = self.table.counts_by_one(at) and not is_ramp
            is_id = column.holds is Holds.ID and (numbers_rows or sizes[at] > max(100 * largest, LEAST_ID))
            if is_id or (not strictly and column.holds in (Holds.ID, Holds.CODE, Holds.CONSTANT)):
                found.append(at)
        return found

    def no_intervals(self, values: list[int]) -> list[int]:
        """Those of `values` whose headings are no times, if none of them holds measurements.

        It finds ids, codes and constants beside two times or more, where times are at most half of the
        headings.
        """
        if self.time_across or len(self.timed) < 2 or len(self.table) < ENOUGH_ROWS:
            return []
        untimed = [at for at in values if at not in self.timed]
        return [] if any(self.columns[at].holds is Holds.MEASUREMENT for at in untimed) else untimed

    def subject_column(self, used: Collection[int | None]) -> int | None:
        """A spare column whose rows must not be added up, as it tells pollutants apart, say; else None."""
        table = self.table
        for at in (at for at in table.columns if at not in used and at not in table.filters):
            about = {*words_in(table.headings[at]), squeezed(table.text(0, at))}
            if about & (SUBJECTS | POLLUTANTS) and 1 < len(table.labels(at).names) <= FEW:
                return at
        return None

    def wholes(self, column: int) -> list[str]:
        """The column's values that stand for all its others, such as "Both" beside "North" and "South"."""
        return [name for name in self.table.labels(column).names[:FEW] if squeezed(name) in WHOLES]

    def picking(self, column: int) -> list[dict[str, Any]]:
        """Settings of `where` that each keep one value of the column: its `wholes`, or its first three."""
        names = self.wholes(column) or self.table.labels(column).names[:3]
        return [{"where": {self.table.titles([column])[0]: name}} for name in names]

    def times_repeat(self) -> bool:
        """Whether two rows have the same time. False without columns of times."""
        keys = [self.table.labels(at).of_row for at in self.times]
        return bool(keys and first_repeat(combined(*keys)))


def is_number(label: str) -> bool:
    """Whether a label is a plain decimal number, such as 12 or -3.5."""
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", label))


def counts_up(labels: list[str]) -> bool:
    """Whether the labels are numbers that rise by one, or start again as hours do."""
    values: list[float] = []
    for label in labels:
        if (found := moment(label)) and found.kind == "number":
            if values and found.value - values[-1] not in (1, -23):
                return False
            values.append(found.value)
        elif squeezed(label) not in TOTALS:
            return False
    return len(values) > 1
