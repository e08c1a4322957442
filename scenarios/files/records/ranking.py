"""Whole readings of a weights table, ranked by how well they fit what its columns hold.

A reading fits if its zones and times tell the rows apart and leave few cells empty, and if its weights are
measurements. Where no reading does, the rows are events, to be counted.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from scenarios.files.cells.labels import Indices, combined, first_seen
from scenarios.files.records.columns import ENOUGH_ROWS, Holds
from scenarios.files.records.survey import Survey
from scenarios.files.table.words import DIRECTIONS, KINDS, PLACES, words_in
from scenarios.files.times.calendar import usual_step
from scenarios.files.times.languages import moments_of
from scenarios.files.times.moments import DAY, compact_date

Setting = dict[str, Any]

# How likely each kind of column is to name the zones, and to hold the weights. Others are never tried.
_AS_ZONE = {Holds.LABEL: 2, Holds.CODE: 1, Holds.ID: 1, Holds.CONSTANT: 0, Holds.FLAG: -1, Holds.NAME: -1}
_AS_WEIGHT = {Holds.MEASUREMENT: 2, Holds.CODE: -3, Holds.CONSTANT: -4}
_AS_GRID = 2.5  # Rows with coordinates of their own are likelier placed by those than by a label.
_BY_HEADING = 1.5  # What a known heading adds. It settles ties, but does not outweigh a column that misfits.
_MARGIN = 3.5  # Further below the best, a reading has a column that plainly misfits.
_GOOD = 6  # A reading above this has a full grid of measurements, which events would not give.
_MOST_CANDIDATES = 4  # For each role.
_NEARLY_ALL = 0.95  # Of the rows. A day in which the clocks go back has 24 times in 25 rows.
_FULL = 0.55  # Of the cells. Events of two zones, each at a time of its own, fill half.


class Fit(NamedTuple):
    """The recipe for one reading, and how well that fits."""

    score: float
    setting: Setting
    apart: float  # The share of the rows that its zones and times tell apart.
    counts_events: bool = False
    is_series: bool = True  # Whether most of its cells have rows, and equally many.

    @property
    def is_exact(self) -> bool:
        """Whether it leaves one row for each zone and time."""
        return self.apart == 1


class Ranking:
    """The readings of one table. They keep the columns that `scenario.toml` names."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._table = survey.table
        self._columns = survey.columns
        self._options = survey.table.source.options
        taken = {at for role in self._options.columns for at in self._table.declared(role)}
        left_out = {
            *taken,
            *survey.times,
            *self._table.filters,
            *(survey.timed if survey.time_across else ()),
        }
        # A table with many columns is wide, and says what its rows are in the first few.
        self._spare = [at for at in self._table.columns if at not in left_out][:60]

    def fits(self) -> list[Fit]:
        """The readings that fit nearly as well as the best, which comes first."""
        layout = self._options.layout
        fits = [
            *(self._long() if layout in (None, "long") else ()),
            *(self._time_in_rows() if layout in (None, "time in rows") else ()),
            *(self._time_in_columns() if layout in (None, "time in columns") else ()),
        ]
        if any(fit.apart >= _NEARLY_ALL and fit.is_series and fit.score > _GOOD for fit in fits):
            fits = [fit for fit in fits if not fit.counts_events]
        fits.sort(key=lambda fit: -fit.score)
        return [fit for fit in fits if fit.score >= fits[0].score - _MARGIN]

    def _long(self) -> Iterator[Fit]:
        """The readings as a long table: each likely choice of times and zones, with weights or as events."""
        for times, (zone, as_zone) in product(self._times(), self._zones()):
            if zone in times or not times:
                continue
            score, is_series, apart = self._fit_of(
                self._columns.coordinates if zone is None else [zone], times
            )
            score += as_zone
            setting = self._setting("long", zone, times)
            candidates = self._weights({zone, *times})
            if not is_series or all(as_weight < 0 for _, as_weight in candidates):
                yield from self._events(score - 2 * is_series, setting, {zone, *times})
            for weights, as_weight in candidates:
                columns = setting["columns"] | {"weight": self._titles(weights)}
                summed = {"combine": "sum"} if weights[1:] else {}
                yield Fit(
                    score + as_weight - 3 * (not is_series),
                    setting | summed | {"columns": columns},
                    apart,
                    is_series=is_series,
                )

    def _events(self, score: float, setting: Setting, used: set[int | None]) -> Iterator[Fit]:
        """The readings of the rows as events, which are counted, or added up by a column headed as a weight.

        Each adds its bins, and any `where` on a subject, to `setting`. The columns `used` have a role
        already.
        """
        if self._options.combine not in ("refuse", "count"):
            return
        subject = self._survey.subject_column(used)
        named = [at for at in self._table.candidates("weight") if at not in used]
        ways: list[Setting] = [
            {"combine": "sum", "columns": setting["columns"] | {"weight": self._titles([at])}}
            for at in named[:1]
        ]
        ways += [] if self._table.declared("weight") else [{"combine": "count"}]
        bins = [{}] if self._options.every else self._bins
        picks = [{}] if subject is None else self._survey.picking(subject)
        for (rank, every), (later, way), pick in product(enumerate(bins), enumerate(ways), picks):
            yield Fit(score + 2 - 2 * rank - later / 2, setting | pick | every | way, 0.0, counts_events=True)

    def _time_in_rows(self) -> Iterator[Fit]:
        """The readings as a wide table with a column for each zone, with and without doubtful columns."""
        survey = self._survey
        if self._table.declared("zone") or self._options.grid_km or self._options.combine == "count":
            return
        for times in self._times():
            times = times or self._table.columns[:1]
            values = [at for at in survey.values if at not in times and survey.numeric[at]]
            others = survey.no_zones(values, strictly=False)
            if not values or others == values:
                continue
            score, is_series, apart = self._fit_of([], times)
            score += 1.5 + 2 * (apart >= _NEARLY_ALL) - 4 * (not is_series) - 4 * survey.time_across
            score -= 2 * (not survey.times) + 2 * (len(values) - len(others) == 1)
            setting = self._setting("time in rows", None, times)
            surely = survey.no_zones(values, strictly=True)
            for rank, ignored in enumerate(dict.fromkeys(map(tuple, (others, surely)))):
                yield Fit(score - rank, setting | {"ignore": self._table.titles(ignored)}, apart)
            if surely:
                named = setting["columns"] | {"weight": self._titles(values)}
                yield Fit(score - 2, setting | {"columns": named}, apart)

    def _time_in_columns(self) -> Iterator[Fit]:
        """The readings as a wide table with a column for each time, by each likely column of zones."""
        survey = self._survey
        is_across = survey.time_across or len(survey.numbered) > max(1, len(survey.values) / 2)
        strays = survey.no_intervals(survey.values)
        is_across = is_across or bool(strays)
        if not is_across and (survey.times or sum(survey.numeric) < 2):
            return
        for times, (zone, as_zone) in product(self._times(), self._zones(names_rows=not survey.times)):
            if zone is not None and zone not in times:
                score, is_series, apart = self._fit_of([zone], times)
                setting = self._setting("time in columns", zone, times)
                setting["ignore"] = self._table.titles(at for at in strays if at != zone and at not in times)
                yield Fit(score + as_zone + 4 * is_across, setting, apart, is_series=is_series)

    def _fit_of(self, places: list[int], times: list[int]) -> tuple[float, bool, float]:
        """Score these columns as the zones and the times.

        It gives the score, whether the rows are a series on them, and the share of rows that they tell apart.
        """
        table = self._table
        zones = self._key(places)
        moments = self._key(times)
        first, cells = first_seen(combined(zones, moments))
        sizes = np.bincount(cells)
        filled = len(sizes) / (zones.max() + 1) / (moments.max() + 1)
        # One site may have two instruments and another one, but each has as many rows at every time.
        alike = combined(zones[first], sizes)
        usual = np.zeros(zones.max() + 1)
        np.maximum.at(usual, zones[first], np.bincount(alike)[alike])
        evenness = usual.sum() / len(sizes)
        is_series = filled >= _FULL and evenness >= 0.8 and not self.has_irregular_times
        apart = len(sizes) / len(table)
        # A single zone fills its cells by default, and a zone for each row tells them apart by default.
        is_forced = len(places) == 1 and bool(times) and not 0 < zones.max() <= 0.8 * len(table)
        score = filled + 3 * apart if is_series else 2 - 3 * is_forced
        unproven = [at for at in times if at not in self._survey.times and not self._is_am_or_pm(at)]
        return score - 2 * len(unproven), is_series, apart

    def _key(self, columns: list[int]) -> Indices:
        """For each row, a number for its combination of names in these columns; all 0 without columns."""
        return combined(
            np.zeros(len(self._table), np.intp), *(self._table.labels(at).of_row for at in columns)
        )

    def _times(self) -> list[list[int]]:
        """The choices of columns for the time: those known to hold it, alone and with one more that may."""
        known = self._survey.times
        if self._table.declared("interval"):
            return [known]
        columns = self._columns
        more = [at for at in self._spare if columns[at].is_cycle or columns[at].holds is Holds.TIME]
        more += [
            at
            for at in self._spare
            if self._is_am_or_pm(at) or (not known and columns[at].holds is Holds.LABEL)
        ]
        return [known, *([*known, at] for at in more[:_MOST_CANDIDATES] if KINDS.isdisjoint(self._words(at)))]

    def _is_am_or_pm(self, column: int) -> bool:
        """Whether the column holds both "am" and "pm", and nothing else."""
        has_two = self._columns[column].distinct == 2
        return has_two and {name.lower() for name in self._table.labels(column).names} == {"am", "pm"}

    def _zones(self, names_rows: bool = False) -> list[tuple[int | None, float]]:
        """The likeliest columns to name the zones, each with a score. None stands for a grid."""
        if declared := self._table.declared("zone"):
            return [(declared[0], 2)]
        if self._options.grid_km:
            return [(None, 2)]
        scores: dict[int | None, float] = {None: _AS_GRID} if self._columns.coordinates else {}
        for at in (at for at in self._spare if at not in self._columns.coordinates):
            if (score := self._as_zone(at, names_rows)) is not None:
                scores[at] = score
        return sorted(scores.items(), key=lambda pair: -pair[1])[: 2 * _MOST_CANDIDATES]

    def _as_zone(self, at: int, names_rows: bool) -> float | None:
        """How likely a column is to name the zones, or None if it cannot.

        With `names_rows` each zone has one row, so that its name does not repeat.
        """
        column = self._columns[at]
        words = self._words(at)
        is_named = at in self._survey.names or not PLACES.isdisjoint(words)
        is_short = len(self._table) < ENOUGH_ROWS
        holds = Holds.CONSTANT if column.distinct == 1 else column.holds
        if holds in (Holds.NAME, Holds.FLAG) and (names_rows or is_short):
            holds = Holds.LABEL
        elif holds is Holds.MEASUREMENT and column.is_whole and (is_named or is_short):
            holds = Holds.CODE
        if holds not in _AS_ZONE:
            return None
        score = _AS_ZONE[holds] + _BY_HEADING * is_named + 4 * (self._survey.word[at] == "zone")
        if not is_named and not KINDS.isdisjoint(words):  # Lanes or pollutants.
            score -= 4
        if column.is_numeric:  # Names read better in a plan.
            score -= 2.5 if self._has_names(at) else 0.5
        # Of two labels, the one with more values is likelier a place than a kind.
        return score + 0.3 * (1 - 1 / column.distinct)

    def _has_names(self, column: int) -> bool:
        """Whether a column of texts goes one to one with this one."""
        columns = self._columns
        alike = (at for at in self._spare if columns[at].distinct == columns[column].distinct)
        return any(
            not columns[at].is_numeric and (self._key([at]) == self._key([column])).all() for at in alike
        )

    def _weights(self, used: set[int | None]) -> list[tuple[list[int], float]]:
        """The likeliest columns to hold the weights, each with a score. Several are to be added up."""
        survey = self._survey
        if self._options.combine == "count":
            return []
        if declared := self._table.declared("weight"):
            return [(declared, 2)]
        scored = []
        for at in (at for at in self._spare if at not in used and self._columns[at].is_numeric):
            column = self._columns[at]
            holds = Holds.MEASUREMENT if at in self._table.candidates("weight") else column.holds
            if holds in _AS_WEIGHT:
                is_named = at in survey.totals or at in self._table.candidates("weight")
                score = _AS_WEIGHT[holds] + _BY_HEADING * (is_named - (at in survey.covariates))
                # A measurement varies more than an index that is made from it does, and most are counts.
                score += 0.4 * math.log10(max(column.distinct, 1))
                scored.append(([at], score + 0.1 * column.is_whole))
        directions = [at for (at,), _ in scored if not DIRECTIONS.isdisjoint(self._words(at))]
        if directions[1:]:
            scored.append((directions, 3))
        return sorted(scored, key=lambda pair: -pair[1])[:_MOST_CANDIDATES]

    def _setting(self, layout: str, zone: int | None, times: list[int]) -> Setting:
        """The keys of `scenario.toml` for this reading. A long table with no `zone` gets a grid."""
        columns: Setting = {} if zone is None else {"zone": self._titles([zone])}
        if times != self._survey.times:
            columns["interval"] = self._titles(times)
        grid = {"grid_km": self._options.grid_km or 1} if layout == "long" and zone is None else {}
        return {"layout": layout, "columns": columns, **grid}

    def _titles(self, columns: list[int]) -> str | list[str]:
        """The columns as a value in `scenario.toml`: one title, or a list of several."""
        titles = self._table.titles(columns)
        return titles if titles[1:] else titles[0]

    def _words(self, column: int) -> list[str]:
        """The squeezed words of the column's heading."""
        return words_in(self._table.headings[column])

    @cached_property
    def _clocks(self) -> list[tuple[str, np.ndarray]]:
        """For each column of dates or times of day, that kind and its distinct values in seconds."""
        clocks: list[tuple[str, np.ndarray]] = []
        for at in self._survey.times:
            names = [name for name in self._table.labels(at).names[:20_000] if name]
            moments = [found for name in names if (found := compact_date(name))]
            moments = moments or moments_of(names) or moments_of(names, day_first=False)
            if moments and moments[0].kind in ("date", "clock"):
                clocks.append((moments[0].kind, np.unique([found.value for found in moments])))
        return clocks

    @cached_property
    def has_irregular_times(self) -> bool:
        """Whether the times have no usual step, as those of events have none."""
        return any(len(times) > 3 and not usual_step(times) for _, times in self._clocks)

    @cached_property
    def _bins(self) -> list[Setting]:
        """The settings of `every` to count events by, the likelier first; one empty setting without times."""
        if not self._clocks:
            return [{}]
        days = max(np.ptp(times) for _, times in self._clocks) / DAY
        return [{"every": every} for every in (("1d", "1w" if days > 60 else "1h") if days >= 2 else ("1h",))]
