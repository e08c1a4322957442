"""Whether a table is long, or wide with time in its rows or in its columns."""

import re
from collections.abc import Sequence

from scenarios.files.records.matching import match
from scenarios.files.records.survey import Survey, counts_up, is_number
from scenarios.files.source.log import RefusalError, listed
from scenarios.files.table.words import (
    KINDS,
)
from scenarios.files.times.moments import tells_time


def find_shape(survey: Survey, known: Sequence[str]) -> str:
    """The table's shape: "long", "time in rows" or "time in columns". If it is unclear, it is refused.

    `known` has any names that are known already, which show along which side the names run.
    """
    table = survey.table
    options = survey.table.source.options
    several = len(survey.values) > 1
    numbered = several and len(survey.numbered) > len(survey.values) / 2
    if survey.times and tells_time(table.headings[survey.times[0]], counted=False):
        raise _unclear(survey)  # The first row is data, not a header.
    if (survey.names or options.grid_km) and (survey.time_across or numbered):
        return "time in columns"
    if options.grid_km or options.combine == "count":
        return "long"
    if survey.time_across and (several or not survey.times):
        return _shape_with_times_across(survey)
    if survey.names and survey.times:
        # An id that only counts the rows does not name zones.
        counts_rows = all(counts_up(table.labels(at).names) for at in survey.names)
        counts_rows = counts_rows and not survey.times_repeat()
        if not counts_rows and _names_could_be_values(survey):
            raise _unclear(survey)
        return "time in rows" if several and counts_rows and not table.candidates(survey.quantity) else "long"
    if len(table.candidates(survey.quantity)) == 1 and (survey.names or survey.times):
        named = survey.word[table.candidates(survey.quantity)[0]]
        if named == survey.quantity or len(survey.values) <= 2 or table.declared(survey.quantity):
            return "long"
    if survey.times:
        wordy = [at for at in survey.others if survey.wordy[at] and at not in survey.covariates]
        # Beside several columns of values, a direction or a text that never changes names no zone.
        naming = [at for at in wordy if survey.word[at] not in KINDS and table.labels(at).names[1:]]
        if (naming if several else wordy) and survey.times_repeat():
            return "long"
        # In "hour, 0, 1, 2" above rows of names, the corner describes the headings.
        corner = survey.times[0]
        labelled = survey.wordy[corner] and survey.word[corner] != "interval"
        headings = [table.headings[at] for at in survey.values]
        if labelled and counts_up(headings) and not survey.holds_times(corner):
            raise _unclear(survey)
        return "time in rows"
    return "time in columns" if survey.names else _shape_without_keywords(survey, known)


def _names_could_be_values(survey: Survey) -> bool:
    """Whether the columns that are headed as names hold numbers, and may be zones of a wide table.

    In "time, Station, Mill" with a row per time, Station is a zone and holds its counts.
    """
    table = survey.table
    are_numbers = all(not survey.wordy[at] and len(table.labels(at).names) > 1 for at in survey.names)
    is_settled = table.candidates(survey.quantity) or table.declared(survey.noun)
    return are_numbers and not is_settled and not survey.times_repeat()


def _shape_with_times_across(survey: Survey) -> str:
    """The shape of a table whose headings look like times, where none says which column has the names.

    It is refused if the headings could as well be names.
    """
    if not survey.times or len(survey.others) > len(survey.timed):
        return "time in columns"
    if survey.wordy[survey.times[0]] and not survey.holds_times(survey.times[0]):
        return "time in columns"
    if survey.word[survey.times[0]] == "interval":
        return "time in rows"
    raise _unclear(survey)  # Below "date", T1 and T2 could be terminals or times of day.


def _shape_without_keywords(survey: Survey, known: Sequence[str]) -> str:
    """The shape of a table with no heading for names or times, judged by its first column and its headings.

    It is refused if they do not show it, or if there is only one column.
    """
    table = survey.table
    if len(table.columns) < 2:
        error = table.source.error("only one column was found; check the delimiter.")
        raise error.offering(*([{"delimiter": " "}] if " " in table.headings[table.columns[0]] else []))
    corner, *rest = (table.headings[column] for column in table.columns)
    down = table.labels(table.columns[0]).names
    if not (is_number(corner) or tells_time(corner)):  # Else the first row is data, not a header.
        if known and (match(down, known, survey.noun) >= 0).all() != (match(rest, known, "") >= 0).all():
            return "time in columns" if (match(down, known, survey.noun) >= 0).all() else "time in rows"
        if sum(map(tells_time, down)) > len(down) / 2:
            return "time in rows"
        if re.match(rf"(?i){survey.noun}s? ?[\\/]", corner):  # As in "zone / hour".
            return "time in columns"
        across = [table.headings[at] for at in survey.values if at != table.columns[0]]
        if counts_up(across) and not counts_up(down):
            return "time in columns"
        if counts_up(down) and not all(map(is_number, rest)):
            return "time in rows"
    raise _unclear(survey)


def _unclear(survey: Survey) -> RefusalError:
    """The refusal for a table that does not show where time runs. It offers both wide layouts."""
    table = survey.table
    noun = survey.noun
    shapes = ["time in rows", "time in columns"][:: 1 if survey.times else -1]
    return table.source.error(
        f"the headings {listed(table.titles(table.columns))} do not show where time runs. If the header is "
        f"missing, add it. Call the first column '{noun}' if each row is a {noun}, or 'interval' if each row "
        f"is a time; a long table has '{noun}', 'interval' and '{survey.quantity}'.",
        f", row {table.header_row}",
    ).offering(*({"layout": shape} for shape in shapes))
