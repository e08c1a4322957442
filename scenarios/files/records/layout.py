"""Which columns of a weights or reliability table hold the names, the times and the values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from scenarios.files.cells.labels import combined
from scenarios.files.records.columns import Holds
from scenarios.files.records.misfits import refuse_misfit
from scenarios.files.records.ranking import Ranking
from scenarios.files.records.shape import find_shape
from scenarios.files.records.survey import POSITION, Survey, counts_up
from scenarios.files.source.log import RefusalError, listed
from scenarios.files.table.rows import drop_nameless, drop_totals, fill_down
from scenarios.files.table.table import Table
from scenarios.files.table.words import (
    DESCRIPTIONS,
    KINDS,
    SYNONYMS,
    TIME_PARTS,
    heading_word,
    time_unit,
)
from scenarios.files.times.moments import is_date, tells_time

_CALENDAR = ("year", "month", "week", "day", "weekday")
_YEAR = re.compile(r"(19|20)\d\d")


class Layout(NamedTuple):
    """Which columns of a table hold the names, the times and the values."""

    shape: str  # "long", "time in rows" or "time in columns"
    names: list[int]  # One column; none where the headings are the names, or a grid gives them.
    times: list[int]
    values: list[int]  # Empty where rows are counted.

    @property
    def used(self) -> set[int]:
        """All the columns that have a role."""
        return {*self.names, *self.times, *self.values}


def find_layout(table: Table, noun: str, quantity: str, known: Sequence[str] = ()) -> tuple[Layout, Survey]:
    """The layout of a table of `quantity` by `noun` and time, and the survey of columns that it rests on.

    `known` has any names that are known already. The table is changed on the way: it loses its rows of totals
    and any nameless ones that are to be skipped, and blank dates are filled down. Guesses are logged as
    doubts. A table that is empty, unclear or at odds with its headings is refused, with any readings that
    fit.
    """
    drop_totals(table, [*table.candidates(noun), *table.candidates("interval")] or table.columns[:1], known)
    if not len(table) or not table.columns:
        raise table.source.error("there are no rows below the header.")
    survey = Survey(table, noun, quantity)
    try:
        layout = _first_guess(survey, known)
        if noun == "zone" and not table.source.options.verbatim:
            refuse_misfit(survey, layout.shape, layout.names, layout.times, layout.values)
    except RefusalError as error:
        fits = Ranking(survey).fits() if noun == "zone" else []
        raise (error.offering(*(fit.setting for fit in fits)) if fits else error) from None
    shape = layout.shape
    if not table.declared(quantity):
        _doubt_columns(survey, layout)
    _doubt_flags(survey, layout)
    keys = layout.names + layout.times if shape == "long" else layout.names or layout.times
    drop_totals(table, keys, known)
    if not len(table):
        raise table.source.error("there are no rows but totals.")
    times = layout.times
    if shape == "time in columns" and layout.names and len(table.labels(layout.names[0]).names) == len(table):
        # With one row for each name, a date only says when that row was measured.
        times = table.declared("interval")
    table.source.note("a long table." if shape == "long" else f"a wide table with {shape}.")
    times = time_columns(table, times)
    fill_down(table, times[:-1])
    drop_nameless(table, layout.names + times)
    return layout._replace(times=times), survey


def _first_guess(survey: Survey, known: Sequence[str]) -> Layout:
    """The layout that `scenario.toml` and the headings suggest. Refuses a table for which they give none."""
    table = survey.table
    shape = table.source.options.layout or find_shape(survey, known)
    if shape == "time in rows" and table.declared(survey.noun):
        sentence = f"columns.{survey.noun} names a column, but with time in rows the headings are the names."
        raise table.source.error(sentence).offering({"layout": "long"})
    find = {"long": _long, "time in rows": _time_in_rows, "time in columns": _time_in_columns}[shape]
    layout = find(survey)
    if shape != "long" and not layout.values:
        raise table.source.error(f"no column holds numbers to be the {survey.quantity}.")
    for role, key in ((survey.noun, "grid_km"), (survey.quantity, 'combine = "count"')):
        if not layout.used.issuperset(table.declared(role)):
            table.source.doubt("columns", f"columns.{role} has no effect beside `{key}`; remove one of them.")
    return layout


def _long(survey: Survey) -> Layout:
    """The layout of a long table. Refuses one whose times, names or values are lacking or in doubt."""
    table = survey.table
    options = survey.table.source.options
    values = [] if options.combine == "count" else table.declared(survey.quantity) or [_value_column(survey)]
    spare = [at for at in survey.others if at not in values and table.headings[at]]
    times = survey.times or [at for at in spare if tells_time(table.text(0, at))]
    if not times:
        raise table.lacking("interval")
    names = survey.names or [at for at in spare if survey.wordy[at] and at not in times]
    if not names and not options.grid_km:
        raise table.lacking(survey.noun)
    return Layout("long", _name_column(survey, names), times, values)


def _value_column(survey: Survey) -> int:
    """The column of a long table's values: by its heading, or else the only one of numbers. Else refused."""
    table = survey.table
    if (value := table.find(survey.quantity)) is not None:
        return value
    candidates = [*survey.values, *survey.totals] or survey.covariates
    numeric = [at for at in candidates if survey.numeric[at] and not survey.wordy[at]]
    if not numeric:
        raise table.lacking(survey.quantity)
    if len(numeric) > 1:
        raise table.undecided(survey.quantity, numeric)
    return numeric[0]


def _time_in_rows(survey: Survey) -> Layout:
    """The layout of a wide table with a row for each time, and a column for each zone or sensor."""
    table = survey.table
    values = survey.values
    times = survey.times or table.columns[:1]
    if table.source.options.layout:  # Then a column of counts is a zone, even one called Station.
        counts = (at for at in survey.names if not survey.wordy[at] and survey.word[at] != "id")
        values = sorted([*values, *(at for at in counts if not counts_up(table.labels(at).names))])
    if values[1:] and survey.times_repeat():  # Then a column such as Lane tells the rows apart.
        values = [at for at in values if survey.word[at] not in KINDS]
    values = table.declared(survey.quantity) or [at for at in values if at not in times]
    return Layout("time in rows", [], times, values)


def _time_in_columns(survey: Survey) -> Layout:
    """The layout of a wide table with a row for each zone or sensor, and a column for each time."""
    table = survey.table
    values = survey.values
    if survey.time_across:
        # Between the first and the last time, a column of numbers is an interval whatever its heading.
        between = (at for at in values if survey.timed[0] < at < survey.timed[-1] and survey.numeric[at])
        values = sorted({*survey.timed, *between})
    elif len(survey.numbered) > len(values) / 2:
        values = survey.numbered
    else:
        values = [at for at in values if survey.word[at] not in SYNONYMS["x"] | SYNONYMS["y"]]
    values = table.declared(survey.quantity) or values
    if survey.names:
        names = survey.names
    else:
        rest = sorted(set(survey.others) - set(values))
        distinct = [at for at in rest if len(table.labels(at).names) == len(table)]
        names = [at for at in distinct if survey.wordy[at]] or distinct or rest[:1]
        if not names and not survey.time_across:
            names = table.columns[:1]
        names = names or survey.times[:1]
    names = _name_column(survey, names)
    times, values = ([at for at in columns if at not in names] for columns in (survey.times, values))
    return Layout("time in columns", names, times, values)


def _name_column(survey: Survey, candidates: list[int]) -> list[int]:
    """The one of the candidates that names the zones or sensors, as a list; empty with `grid_km`.

    It refuses none at all, and several that disagree or that no heading vouches for.
    """
    table = survey.table
    if table.source.options.grid_km:
        return []
    if not candidates:
        raise table.lacking(survey.noun)
    candidates = [at for at in candidates if survey.word[at] == survey.noun] or candidates
    if len(candidates) > 1:
        # An id and a name that go one to one are the same zones, and the name reads better in a plan.
        labels = [table.labels(column).of_row for column in candidates]
        if not survey.names or any((other != labels[0]).any() for other in labels):
            raise table.undecided(survey.noun, candidates)
        candidates = sorted(candidates, key=lambda at: (not survey.wordy[at], "name" not in survey.word[at]))
    return candidates[:1]


def time_columns(table: Table, candidates: list[int]) -> list[int]:
    """Those of the columns that it takes to tell the time, from coarse to fine."""
    if len(candidates) < 2 or table.declared("interval"):
        return candidates
    word = {at: heading_word(table.headings[at]) for at in candidates}
    part = {at: time_unit(table.headings[at]) or "hour" for at in candidates}
    # Where the headings do not say, a column of dates goes before one of hours.
    coarse_first = sorted(
        candidates, key=lambda at: (list(TIME_PARTS).index(part[at]), not is_date(table.text(0, at)))
    )
    labels = {at: table.labels(at).of_row for at in candidates}
    everything = combined(*labels.values()).max(initial=0)
    for at in candidates:
        if word[at] == "interval" and labels[at].max(initial=0) == everything:
            return [at]
    # The calendar sets the order even where the hour alone tells the rows apart.
    chosen = [at for at in candidates if part[at] == "date"][:1]
    chosen = chosen or [at for at in candidates if part[at] in _CALENDAR and labels[at].any()]
    chosen += [at for at in candidates if part[at] == "hour" and labels[at].any()][:1]
    for at in sorted(coarse_first, key=lambda at: part[at] in _CALENDAR):
        before = combined(*(labels[column] for column in chosen)).max(initial=0) if chosen else -1
        if combined(*(labels[column] for column in (*chosen, at))).max(initial=0) > before:
            chosen.append(at)
    return [at for at in coarse_first if at in chosen]


def _doubt_columns(survey: Survey, layout: Layout) -> None:
    """Log doubts about columns that were read but may hold no values, or were left out but may hold some."""
    table = survey.table
    used = layout.used
    for at in layout.values:
        if layout.shape != "time in columns" and table.counts_by_one(at):
            sentence = f"the column {listed(table.titles([at]))} looks like row numbers, but was read."
            table.source.doubt("columns", sentence, ignore=table.titles([at]))
    if layout.shape == "long":
        return
    if layout.shape == "time in rows" and (
        titles := table.titles(survey.no_zones(layout.values, strictly=False))
    ):
        sentence = f"the column {listed(titles)} was read as a zone, but may hold a constant or a code."
        table.source.doubt("columns", sentence, ignore=titles)
    titles = table.titles(layout.values)
    if layout.shape == "time in rows" and all(map(_YEAR.fullmatch, titles)):
        sentence = f"{listed(titles)} were read as {survey.noun}s. If they are years, add a column of names."
        table.source.doubt("columns", sentence)
    if survey.totals:
        table.source.left_out_totals(f"the totals in column {listed(table.titles(survey.totals))}")
    # Columns before the first value describe the row. Later ones might have been meant as data.
    doubtful = [
        at
        for at in (*survey.others, *survey.names, *survey.times)
        if at not in used
        and (at > layout.values[0] or at in survey.covariates)
        and (survey.numeric[at] or (not survey.time_across and survey.word[at] not in DESCRIPTIONS))
        and (survey.reasons.get(at) != POSITION or layout.shape == "time in rows")
    ]
    if layout.shape == "time in rows":
        doubtful += [at for at in survey.names if at < layout.values[0] and survey.word[at] != "id"]
    if doubtful:
        titles = table.titles(doubtful)
        sentence = f"left out the column {listed(titles)}, which does not seem to hold a {survey.quantity}."
        table.source.doubt("columns", sentence, ignore=titles)


def _doubt_flags(survey: Survey, layout: Layout) -> None:
    """Log a doubt about flags that follow the values and differ. Nothing says which mean invalid."""
    table = survey.table
    unused = set(table.columns) - layout.used - set(table.filters)
    following = [at + 1 for at in layout.values if at + 1 in unused]
    if flags := [at for at in following if survey.columns[at].holds is Holds.FLAG]:
        sentence = (
            f"the column {listed(table.titles(flags))} may flag values as invalid, with "
            f"{listed(table.labels(flags[0]).names)}. All the values were read, whatever their flag."
        )
        table.source.doubt("flags", sentence, ignore=table.titles(flags))
