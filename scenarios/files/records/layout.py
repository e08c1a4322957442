"""Which columns of a long or wide table hold the names, the times and the values."""

import re
from typing import NamedTuple

from scenarios.files.table.coordinates import coordinate_columns
from scenarios.files.table.headings import ANY_NAME, NOTES, heading_word
from scenarios.files.table.labels import first_seen
from scenarios.files.table.numbers import have_words
from scenarios.files.table.table import Table
from scenarios.files.times.languages import moments_of
from scenarios.files.times.moments import moment, tells_time

_NAMELESS = ("", "unnamed0", "index")  # As pandas writes its index.
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


class Layout(NamedTuple):
    """The roles of a table's columns."""

    shape: str  # "long", "time in rows", "time in columns", or "sites" for a list without times.
    names: list[int]  # One column, or none.
    times: list[int]
    values: list[int]
    others: list[int]  # Those that neither have a role, nor are plainly no part of the reading.


def find_layout(table: Table, noun: str, role: str) -> Layout:
    """The layout that the options and the headings give. Where they leave a role open, it is asked for.

    The `noun` and the `role` are "zone" and "weight", or "sensor" and "reliability".
    """
    options = table.source.options
    if not len(table):
        raise table.source.error("there are no rows below the header.")
    free = [at for at in table.free_columns() if table.headings[at] or not table.blank(at).all()]
    times = table.headed("interval")
    values = table.headed(role)
    across = _times_across(table, table.declared(role) or free)
    names = [] if options.grid_km else name_column(table, noun)
    if not times and not across and free and free[0] not in names and _holds_times(table, free[0]):
        times = free[:1]
    axes = coordinate_columns(table).values()
    taken = {
        *names,
        *times,
        *values,
        *table.titled(options.where),
        *(at for axis in axes for at in axis if all(axes)),
    }
    rest = [at for at in free if at not in taken and not is_aside(table, at)]
    is_named = bool(names or options.grid_km)

    if options.layout:
        shape = options.layout
    elif options.combine == "count" or (is_named and times and not across[1:]):
        shape = "long"
    elif times and not is_named:
        shape = _shape_of_one_time(table, across, values or rest)
    elif across or (
        names and not values and not options.campaign and table.labels(names[0]).of_row[-1] == len(table) - 1
    ):
        shape = "time in columns"
    else:
        shape = "sites" if options.campaign else "long"

    if shape == "time in rows" and table.declared(noun):
        raise table.source.error(f"columns.{noun} has no place with the time in rows.", {"layout": "long"})
    if shape == "time in rows":
        return _in_rows(table, role, times, values, sorted({*rest, *names}))
    if not is_named and (shape != "time in columns" or not times):
        before = [at for at in free if at < min(across, default=len(table.headings)) and at not in times]
        if shape == "long" or (len(before) != 1 and not (table.files and not before)):
            raise table.which(
                noun, before or free, *([{"layout": "time in rows"}] if shape == "long" else [])
            )
        names = before
        rest = [at for at in rest if at not in names]
    if shape == "time in columns":
        # Numbers after the names are values too, though their heading may be a typo or a total's.
        numeric = [at for at in _numeric(table, rest) if at > max(names, default=-1)]
        values = table.declared(role) or sorted({*across, *numeric})
        is_needed = not names or len(table.labels(names[0]).names) < len(table) or table.declared("interval")
        times = [at for at in times if is_needed or not table.texts(at).names[1:]]
    elif shape == "long" and not times:
        raise table.which("interval", rest or free)
    elif options.combine == "count":
        values = []
    elif not table.declared(role):
        numeric = values or _numeric(table, rest)
        if len(numeric) != 1 if shape == "long" else numeric != values[:1]:
            alternative = (
                {"combine": "count"} if shape == "long" else {"ignore": list(map(table.title, numeric))}
            )
            raise table.which(role, numeric, alternative)
        values = numeric
    if shape == "time in columns" and not values:
        raise table.which("interval", rest or free, {"layout": "long"})
    return Layout(shape, names, _telling(table, times), values, sorted(set(rest) - set(values)))


def _in_rows(table: Table, role: str, times: list[int], values: list[int], rest: list[int]) -> Layout:
    """The layout of a table with the time in rows, whose other columns of numbers are the series."""
    if not times:
        raise table.which("interval", rest)
    if any(tells_time(table.headings[at]) for at in times):
        raise table.source.error("the first row holds times and values. Put a row of headings above it.")
    if not table.declared(role):
        numeric = [at for at in _numeric(table, rest) if table.headings[at]]
        if (values and numeric) or values[1:] or not (values or numeric):
            every = {"columns": {role: list(map(table.title, sorted(values + numeric)))}}
            raise table.which(role, values + numeric, every if values else {"combine": "count"})
        values = values or numeric
    return Layout("time in rows", [], _telling(table, times), values, sorted(set(rest) - set(values)))


def _shape_of_one_time(table: Table, across: list[int], series: list[int]) -> str:
    """The shape of a table with times and no names: its headings are names, unless they can only be times."""
    headings = [table.headings[at] for at in across]
    if len(across) < max(len(_numeric(table, series)), 2):
        return "time in rows"
    if all(":" in heading for heading in headings):
        return "time in columns"
    are_years = all(re.fullmatch(r"(19|20)\d\d", heading) for heading in headings)
    if are_years or tells_time(headings[0]) or (len(across) == 24 and headings[-1] in ("23", "24")):
        problem = f"are the headings from {headings[0]!r} to {headings[-1]!r} names, or a part of the time?"
        raise table.source.error(problem, {"layout": "time in rows"}, {"layout": "time in columns"})
    return "time in rows"


def name_column(table: Table, noun: str) -> list[int]:
    """The column with a documented heading for the names of zones or sensors, as a list of one or none.

    Of several that tell the same rows apart, the noun itself wins, and then one with words. Others are asked about.
    """
    found = table.headed(noun) or [
        at
        for at in table.free_columns()
        if heading_word(table.headings[at]) in ANY_NAME and not counts_rows(table, at)
    ]
    found = [at for at in found if heading_word(table.headings[at]) == noun] or found
    if found[1:] and len({table.labels(at).of_row.tobytes() for at in found}) > 1:
        raise table.which(noun, found)
    return [at for at in found if at not in _numeric(table, found)][:1] or found[:1]


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column holds whole numbers that rise from each row to the next."""
    texts = table.texts(column).names
    is_whole = len(texts) == len(table) and all(text.isdecimal() and len(text) < 10 for text in texts)
    return is_whole and sorted(texts, key=int) == texts


def is_aside(table: Table, column: int) -> bool:
    """Whether a column holds notes, ids or the numbers of the rows."""
    word = heading_word(table.headings[column])
    return word in NOTES or (word in (*_NAMELESS, "no") and counts_rows(table, column))


def _numeric(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold numbers, or no value at all."""
    return [at for at, has_words in zip(columns, have_words(table, columns), strict=True) if not has_words]


def _times_across(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns whose headings are times, or else bare numbers."""
    headings = table.headings
    told = [at for at in columns if tells_time(headings[at])]
    return told or [at for at in columns if _NUMBER.fullmatch(headings[at])] * (
        sum(moment(headings[at]) is None for at in columns) < len(columns) / 2 + 2
    )


def _holds_times(table: Table, column: int) -> bool:
    """Whether a first column without a documented heading can only be the time."""
    moments = moments_of(names := table.labels(column).names) or moments_of(names, day_first=False)
    is_nameless = heading_word(table.headings[column]) in (*_NAMELESS, "t")
    is_time = bool(moments) and (moments[0].kind not in ("number", "counted") or tells_time(names[0]))
    return is_time or (is_nameless and bool(moments) and moments[0].kind == "number")


def _telling(table: Table, times: list[int]) -> list[int]:
    """The columns of times, without those that say nothing more than a column of dates among them."""
    if table.declared("interval") or not times[1:]:
        return times
    first = {
        at: moment(table.labels(at).names[0]) or moment(table.labels(at).names[0], False) for at in times
    }
    dates = [at for at in times if (found := first[at]) and found.kind == "date"]
    count = len(first_seen(*(table.labels(at).of_row for at in times))[0])
    for column in sorted(times, key=lambda at: (at in dates, -at)):
        others = [at for at in times if at != column]
        is_clock = ":" in table.labels(column).names[0] and column not in dates
        if set(others) & set(dates) and not is_clock:
            times = (
                others if len(first_seen(*(table.labels(at).of_row for at in others))[0]) == count else times
            )
    if len(set(times) & set(dates)) > 1:
        raise table.which("interval", dates)
    return times
