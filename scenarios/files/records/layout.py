"""Which columns of a long or wide table hold the names, the times and the values."""

import re
from typing import NamedTuple

from scenarios.files.table.coordinates import coordinate_columns
from scenarios.files.table.headings import ANY_NAME, NOTES, heading_word, words_for
from scenarios.files.table.labels import first_seen
from scenarios.files.table.numbers import have_words
from scenarios.files.table.table import Table
from scenarios.files.times.languages import moments_of
from scenarios.files.times.moments import moment, tells_time

_NAMELESS = ("", "unnamed0", "index")  # As pandas writes its index.
_ID = re.compile(r"(?i:[ _]id|^objectid|^fid)$|[a-z]I[dD]$")  # But not Madrid.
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
    if not table.declared("interval") and not across:
        times += _times_by_content(table, [at for at in free if at not in (*names, *times)], times, names)
    taken = {*names, *times, *values, *table.titled(options.where)}
    axes = coordinate_columns(table)
    if all(axes.values()) and (names or options.grid_km or "lat" in axes):  # Else X and Y may be zones.
        taken.update(*axes.values())
    taken |= {at for at in free if heading_word(table.headings[at]) in words_for("interval")}
    rest = [at for at in free if at not in taken and not is_aside(table, at)]
    found = Layout("", names, _telling(table, times), values, rest)
    shape = options.layout or _shape(table, noun, found, across)
    if shape == "time in rows":
        return _in_rows(table, noun, role, found)
    if shape == "time in columns":
        return _in_columns(table, noun, role, found, across)
    if not names and not options.grid_km:
        words = sorted(set(rest) - set(_numeric(table, rest)))
        if shape == "sites" and len(words) == 1:
            names = words
        elif not (table.files and (values or options.combine == "count")):
            raise table.which(noun, rest or free, {"layout": "time in rows"})
    if shape == "long" and not times and not rest:
        advice = "If this is a plain list of sites, give it dates: a [campaign] with start, end and every."
        raise table.source.error(f"no column is headed 'interval'. {advice}")
    if shape == "long" and not times:
        raise table.which("interval", rest or free)
    if options.combine == "count":
        values = []
    elif not table.declared(role):
        numeric = values or _numeric(table, rest)
        if shape == "long" and len(numeric) != 1:
            raise table.which(role, numeric, {"combine": "count"})
        if shape == "sites" and numeric != values[:1]:
            raise table.which(role, numeric, {"ignore": list(map(table.title, numeric))})
        values = numeric
    return Layout(shape, names, found.times, values, sorted(set(rest) - {*names, *values}))


def _shape(table: Table, noun: str, found: Layout, across: list[int]) -> str:
    """The shape of a table, given its columns with documented headings and those `across` headed by times."""
    options = table.source.options
    is_named = found.names or options.grid_km
    if found.names and len(found.times) == 1 and not found.values and not table.declared(noun):
        is_each_once = len(table.labels(found.times[0]).names) == len(table) and not across
        if is_each_once and _numeric(table, found.names) and table.labels(found.names[0]).names[1:]:
            problem = (
                f"does the column {table.title(found.names[0])!r} name the {noun}s, or is it one of them?"
            )
            raise table.source.error(problem, {"layout": "time in rows"}, {"layout": "long"})
    if options.combine == "count" or (is_named and found.times and not across[1:]):
        return "long"
    if found.times and not is_named:
        return _shape_without_names(table, across, found.values or found.others)
    if options.campaign and not across:
        return "sites"
    has_one_row_each = found.names and len(table.labels(found.names[0]).names) == len(table)
    return "time in columns" if across or (has_one_row_each and not found.values) else "long"


def _in_columns(table: Table, noun: str, role: str, found: Layout, across: list[int]) -> Layout:
    """The layout of a table with the time in columns."""
    _, names, times, _, rest = found
    before = [at for at in table.free_columns() if at < min(across, default=1) and at not in times]
    if not names and not times and not table.source.options.grid_km:
        # Bare numbers after any other word may be a row of data, where the header is missing.
        corner = table.headings[before[0]] if before else ""
        is_corner = heading_word(corner) in _NAMELESS or re.search(r"[/\\]", corner)
        if len(before) != 1 or not (is_corner or (across and tells_time(table.headings[across[0]]))):
            raise table.which(noun, before or rest)
        names = before
    # Other numbers after the names are values too, though their heading may be a typo or a total's.
    numeric = [at for at in _numeric(table, rest) if at > max(names, default=-1)]
    numeric = [at for at in numeric if at not in before or table.texts(at).names[1:]]
    if not (values := table.declared(role) or sorted({*across, *numeric})):
        raise table.which("interval", rest)
    if names and len(table.labels(names[0]).names) == len(table) and not table.declared("interval"):
        times = [at for at in times if not table.texts(at).names[1:]]  # The others describe the zones.
    return Layout("time in columns", names, times, values, sorted(set(rest) - {*names, *values}))


def _in_rows(table: Table, noun: str, role: str, found: Layout) -> Layout:
    """The layout of a table with the time in rows, whose other columns of numbers are the series."""
    _, names, times, values, rest = found
    rest = sorted([*rest, *names])
    if table.declared(noun):
        raise table.source.error(f"columns.{noun} has no place with the time in rows.", {"layout": "long"})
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
    return Layout("time in rows", [], times, values, sorted(set(rest) - set(values)))


def _shape_without_names(table: Table, across: list[int], series: list[int]) -> str:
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

    Of several that tell the same rows apart, the noun itself wins, and then one with words. Others are asked
    about.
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
    return word in NOTES or (
        (word in (*_NAMELESS, "no") or bool(_ID.search(table.headings[column])))
        and counts_rows(table, column)
    )


def _numeric(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold numbers, or no value at all."""
    return [at for at, has_words in zip(columns, have_words(table, columns), strict=True) if not has_words]


def _times_across(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns whose headings are times, or else bare numbers."""
    headings = table.headings
    told = [at for at in columns if tells_time(headings[at])]
    numbered = [at for at in columns if _NUMBER.fullmatch(headings[at])]
    words = set(_numeric(table, columns[1:])) - {*told, *numbered, *table.headed("interval")}
    foreign = [headings[at] for at in sorted(words)]
    may_be_times = len(foreign) in (5, 7, 12) or all(re.search(r"\d{4}", heading) for heading in foreign)
    if may_be_times and any(found.kind != "counted" for found in moments_of(foreign)[:1]):
        return sorted({*told, *words})  # They are weekdays, months or dates in another language.
    # One zone may be called 7, or May, among others that are not.
    return max(told, numbered, key=len) if len(told + numbered) > len(words) else []


def _times_by_content(table: Table, columns: list[int], headed: list[int], names: list[int]) -> list[int]:
    """The column that can only be a time though its heading does not say so, as a list of one or none.

    Beside `headed` times it has no heading at all. Without `names` it comes first, or after the rows'
    numbers.
    """
    is_nameless = {at: heading_word(table.headings[at]) in (*_NAMELESS, "t") for at in columns}
    candidates = columns if names else columns[: 1 + any(is_aside(table, at) for at in columns[:1])]
    candidates = [at for at in columns if is_nameless[at]] if headed else candidates
    found = [at for at in candidates if tells_time(table.cells.column(at)[0].as_py())]
    if found or headed or names:
        return [] if found[1:] else found
    return [at for at in _numeric(table, columns[:1]) if is_nameless[at]]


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
