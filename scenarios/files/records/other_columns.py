"""Columns that could change a reading, and so need a word in the recipe."""

import re

import numpy as np
import pyarrow.compute as pc

from scenarios.files.records.layout import Layout
from scenarios.files.source.source import Setting, listed
from scenarios.files.table.headings import heading_word, unit_of
from scenarios.files.table.labels import first_seen
from scenarios.files.table.numbers import have_words, read_numbers
from scenarios.files.table.table import Table
from scenarios.files.times.moments import tells_time
from scenarios.model import LARGEST_VALUE

# These only raise or spare a question. No reading rests on them.
_KIND = re.compile(r"parameter|pollutant|variable|^units?$|valid|flag|quality|status")
_REPEAT = ("instrument", "poc", "monitor", "device", "sensor", "replicate")
_QUANTITY = re.compile(
    r"(?i)\b(temp|temperature|precipitation|rain|rainfall|snow|wind|humidity|population|no2|o3|so2|pm10|pm2.?5)\b"
)
_MEASURE = re.compile(r"[°º%]|/[hs]$|^(mm|hpa)$")
_MOST_WORDS = 100  # A column with more describes its rows, and does not sort them into kinds.
_MOST_CODES = 20  # Likewise for numbers, which are then measurements.
_FEWEST_ROWS = 10  # In which a real series would not count up by 1.


def check_other_columns(table: Table, layout: Layout, noun: str) -> None:
    """Ask about the unused columns that sort the rows into kinds, such as a flag or a pollutant."""
    are_events = layout.names and not layout.values and not table.declared(noun)
    if are_events and len(table.labels(layout.names[0]).names) == len(table) >= _FEWEST_ROWS:
        raise table.which(noun, [*layout.others, *layout.names])  # That column names the events themselves.
    unclear = [at for at in layout.others if _sorts_rows(table, layout, at)]
    if not unclear:
        return
    title = table.title(unclear[0])
    labels = table.labels(unclear[0])
    common = [labels.names[at] for at in np.argsort(-np.bincount(labels.of_row), kind="stable").tolist()]
    titles = list(map(table.title, unclear))
    offers: list[Setting] = [{"where": {title: value}} for value in common[:4]]
    offers *= layout.shape != "time in columns"  # There a row has many values, and a flag only one of them.
    offers[:0] = [] if layout.names or table.source.options.grid_km else [{"columns": {noun: title}}]
    is_plain = not any(_KIND.search(heading_word(title)) for title in titles)
    offers.insert(
        0 if is_plain and table.source.options.combine != "refuse" else len(offers), {"ignore": titles}
    )
    also = f" So may {listed(titles[1:])}." if titles[1:] else ""
    problem = (
        f"the column {title!r} has {listed(common)}, so it may flag values or tell different things apart."
    )
    # Whoever counts events means all of them, whatever else is known of each.
    raise table.source.error(
        f"{problem}{also} Which rows count?", *offers, usual=is_plain and not layout.values
    )


def _sorts_rows(table: Table, layout: Layout, column: int) -> bool:
    """Whether a column has a few values that are not simply facts about the zone, or more times."""
    word = heading_word(table.headings[column])
    count = pc.count_distinct(table.cells.column(column)).as_py()
    if not 1 < count <= _MOST_WORDS or (word in _REPEAT and table.source.options.combine in ("mean", "max")):
        return False
    labels = table.labels(column)
    if _KIND.search(word) or (not layout.names and have_words(table, [column])[0]):
        return len(labels.names) > 1
    is_few = count <= max(2, min(_MOST_CODES, len(table) / 3)) or have_words(table, [column])[0]
    if not is_few or all(map(tells_time, filter(None, labels.names))):
        return False
    if layout.shape == "time in columns" and column > layout.values[0]:
        return True
    zones = table.labels(layout.names[0]).of_row if layout.names else np.zeros(len(table), np.intp)
    repeats = count < len(table) or (layout.values and table.source.options.combine != "refuse")
    return bool(repeats and len(first_seen(zones, labels.of_row)[0]) > zones.max() + 1)


def check_series(table: Table, columns: list[int]) -> None:
    """Ask about the columns of a wide table that may be no zones: the weather, ids and the rows' numbers."""
    headings = [table.headings[at] for at in columns]
    is_odd = np.array(
        [bool(_QUANTITY.search(title) or _MEASURE.search(unit_of(title))) for title in headings]
    )
    if len(table) > 2 and not is_odd.any():
        values = read_numbers(table, columns, "weight", least=-LARGEST_VALUE)
        steps = np.diff(values, axis=0)
        is_constant = (steps == 0).all(axis=0)
        is_id = is_constant & (values[0] > 10 * np.nanmax(values[:, ~is_constant], initial=100))
        is_odd |= is_id | ((steps == 1).all(axis=0) & (values[0] <= 1) & (len(table) >= _FEWEST_ROWS))
    if is_odd.any() and columns[1:]:
        odd = [title for title, is_so in zip(headings, is_odd, strict=True) if is_so]
        offers: list[Setting] = [{"columns": {"weight": title}} for title in odd[:4]]
        offers = offers if odd == headings else [{"ignore": odd}]
        problem = (
            f"is {listed(odd)} a zone like the other columns, or something else, such as an id or a measure?"
        )
        raise table.source.error(problem, *offers, {"columns": {"weight": headings}})
