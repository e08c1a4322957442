"""Columns that could change a reading, and so need a word in the recipe."""

import re

import numpy as np
import pyarrow.compute as pc

from scenarios.files.records.layout import Layout
from scenarios.files.source.source import Setting, listed
from scenarios.files.table.headings import heading_word, unit_of
from scenarios.files.table.labels import first_seen
from scenarios.files.table.numbers import have_words
from scenarios.files.table.table import Table
from scenarios.files.times.moments import tells_time
from scenarios.model import Floats

# These only raise or spare a question. No reading rests on them.
_KIND = re.compile(r"parameter|pollutant|variable|^units?$|valid|flag|quality|status")
_REPEAT = ("instrument", "poc", "monitor", "device", "sensor", "replicate")
_WEATHER = re.compile(r"(?i)\b(temp|temperature|precipitation|rain|rainfall|snow|wind|humidity|population)\b")
_MEASURE = re.compile(r"[°º%]|/[hs]$|^(mm|hpa)$")
_MOST_WORDS = 100  # A column with more describes its rows, and does not sort them into kinds.
_MOST_CODES = 20  # Likewise for numbers, which are then measurements.
_FEWEST_ROWS = 10  # In which a real series would not count up by 1, or stay far above all others.


def check_other_columns(table: Table, layout: Layout, noun: str) -> None:
    """Ask about the unused columns that sort the rows into kinds, such as a flag or a pollutant."""
    unclear = [at for at in layout.others if _sorts_rows(table, layout, at)]
    if not unclear:
        return
    title = table.title(unclear[0])
    labels = table.labels(unclear[0])
    common = [labels.names[at] for at in np.argsort(-np.bincount(labels.of_row), kind="stable").tolist()]
    titles = list(map(table.title, unclear))
    offers: list[Setting] = [{"where": {title: value}} for value in common[:4]]
    offers[:0] = [] if layout.names or table.source.options.grid_km else [{"columns": {noun: title}}]
    # Whoever counts events means all of them, whatever else is known of each.
    is_usual = not layout.values and not any(_KIND.search(heading_word(title)) for title in titles)
    offers.insert(0 if is_usual else len(offers), {"ignore": titles})
    also = f" So may {listed(titles[1:])}." if titles[1:] else ""
    problem = (
        f"the column {title!r} has {listed(common)}, so it may flag values or tell different things apart."
    )
    raise table.source.error(f"{problem}{also} Which rows count?", *offers, usual=is_usual)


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
    return count < len(table) and len(first_seen(zones, labels.of_row)[0]) > zones.max() + 1


def check_series(table: Table, columns: list[int], values: Floats) -> None:
    """Ask about the columns of a wide table that may be no zones: the weather, ids and the rows' numbers."""
    headings = [table.headings[at] for at in columns]
    is_odd = np.array([bool(_WEATHER.search(title) or _MEASURE.search(unit_of(title))) for title in headings])
    if len(table) >= _FEWEST_ROWS:
        steps = np.diff(values, axis=0)
        is_constant = (steps == 0).all(axis=0)
        is_id = is_constant & (values[0] > 10 * np.nanmax(values[:, ~is_constant], initial=100))
        is_odd |= is_id | ((steps == 1).all(axis=0) & (values[0] <= 1))
    if is_odd.any() and not is_odd.all():
        odd = [title for title, is_so in zip(headings, is_odd, strict=True) if is_so]
        problem = f"is {listed(odd)} a zone like the other columns, or something else, such as an id or the weather?"
        raise table.source.error(problem, {"ignore": odd}, {"columns": {"weight": headings}})
