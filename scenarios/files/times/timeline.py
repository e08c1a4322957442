"""The intervals of a table in order, from the columns and headings that hold their parts."""

from collections.abc import Sequence

import numpy as np

from scenarios.files.cells.labels import Indices, Labels, combined, first_seen, joined
from scenarios.files.source.log import Source
from scenarios.files.table.words import TIME_PARTS
from scenarios.files.times.calendar import Part, Timeline, on_calendar
from scenarios.files.times.moments import compact_date, serial_date
from scenarios.files.times.order import Ranked

_UNITS = list(TIME_PARTS)


def part_of(ranked: Ranked, unit_by_heading: str) -> Part:
    """A column of times with its unit. What the labels say of their unit outranks the heading.

    Numbers such as 20240304, and a spreadsheet's day numbers where the heading fits, become dates.
    """
    kind, word = (ranked.moments[0].kind, ranked.moments[0].word) if ranked.moments else ("", "")
    if kind == "number":
        # Under "time", whole numbers may be seconds.
        has_fractions = unit_by_heading == "hour" and any(found.value % 1 for found in ranked.moments)
        for reading in (compact_date, *([serial_date] if unit_by_heading == "date" or has_fractions else [])):
            if reading(ranked.labels.names[0]):
                dates = [date for name in ranked.labels.names if (date := reading(name))]
                if len(dates) == len(ranked.moments):
                    return Part("date", ranked._replace(moments=dates))
    said = "hour" if kind == "clock" or word in ("h", "hr") else word or kind
    return Part(said if said in _UNITS else unit_by_heading, ranked)


def unit_across(headings: Ranked, down: Sequence[Part]) -> str:
    """The unit of headings that are bare numbers, by their range and by the times beside them."""
    values = [found.value for found in headings.moments] or [-1]
    units = {part.unit for part in down}
    if min(values) >= 1900 and max(values) <= 2100 and any(value % 100 for value in values):
        return "year"
    if "hour" in units:
        return "minute" if min(values) == 0 and 30 <= max(values) < 60 else "interval"
    if units & {"date", "day", "weekday"} or not units:
        return "hour" if 18 <= max(values) <= 24 or 1800 <= max(values) <= 2400 else "interval"
    return "day" if "month" in units else "month" if units == {"year"} and max(values) == 12 else "interval"


def timeline(
    down: list[Part], across: Part | None, constants: list[Part], source: Source
) -> tuple[Timeline, Indices]:
    """The intervals in order, and each row's index among them, as rows x 1 or with `across` rows x columns.

    `down` are the columns of times, and `across` the headings, if they are times. `constants` are columns,
    such as a year, that place the intervals but are not in their labels.
    """
    of_rows = [part.ranked.labels.of_row for part in down]
    first, of_cell = first_seen(combined(*of_rows) if down else np.zeros(1, dtype=np.intp))
    parts = list(down)
    picks = [of_row[first] for of_row in of_rows]
    of_cell = of_cell[:, None]
    if across:
        width = len(across.ranked.ranks)
        at = _place(across, down, source)
        of_cell = of_cell * width + across.ranked.labels.of_row
        picks = [np.repeat(pick, width) for pick in picks]
        parts.insert(at, across)
        picks.insert(at, np.tile(np.arange(width), len(first)))
    if not source.options.keeps_order:
        order = np.lexsort([part.ranked.ranks[pick] for part, pick in zip(parts, picks, strict=True)][::-1])
        if (np.diff(order) < 0).any():
            source.note("the intervals were put in order of time, which is not their order in the file.")
        picks = [pick[order] for pick in picks]
        of_cell = np.argsort(order)[of_cell]
    labels = joined([Labels(part.ranked.labels.names, pick) for part, pick in zip(parts, picks, strict=True)])
    names = [labels.names[at] for at in labels.of_row.tolist()]
    picks += [np.zeros(len(names), dtype=np.intp)] * len(constants)
    return on_calendar(names, [*parts, *constants], picks, source), of_cell


def _place(across: Part, down: list[Part], source: Source) -> int:
    """The index at which the headings' part of the time goes among the columns', from coarse to fine.

    With weekdays across and hours down, the day comes first.
    """
    if source.options.keeps_order or len(across.ranked.ranks) == 1 or across.unit == "interval":
        return len(down)
    finer = (_UNITS.index(part.unit) > _UNITS.index(across.unit) and part.ranked.ranks.any() for part in down)
    return next((at for at, is_finer in enumerate(finer) if is_finer), len(down))
