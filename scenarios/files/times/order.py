"""Putting intervals in their real order."""

import graphlib
import heapq
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.files.cells.labels import Indices, Labels, combined, distinct
from scenarios.files.source.log import RefusalError, Source, listed
from scenarios.files.times.languages import disputed_month, moments_of
from scenarios.files.times.moments import DAY, Moment, stray_label
from scenarios.model import Floats

# The last hour, month or week, after which bare numbers start again.
_LAST_NUMBERS = (12, 23, 24, 52, 53)
_DAY_AND_MONTH = re.compile(r"\D*\d\d?[-/.\s]+\d")


class Ranked(NamedTuple):
    """A column of times, or of a part of them such as the hour."""

    labels: Labels
    ranks: Indices  # Of each name, in order of time.
    moments: Sequence[Moment] = ()  # Of each name, if all are times of one kind.
    cycle: float = 0  # After which the values start again, if they do so within the table.
    is_sure: bool = True  # False if day and month could be the other way round.


def ranked(parts: Sequence[Labels], series: Indices, source: Source) -> list[Ranked]:
    """Put the labels of each part of a time, say date and hour, in order. The coarsest part comes first.

    Rows that share a number in `series`, those of one zone, are evidence of what follows what. A guess at the
    order is logged as a doubt.
    """
    options = source.options
    if options.keeps_order and not (options.every or options.fold or {options.start, options.end} - {None}):
        return [Ranked(part, np.arange(len(part.names))) for part in parts]
    if parts and (np.diff(combined(*(part.of_row for part in parts))) >= 0).all():
        series = np.zeros_like(series)  # Grouped by interval, so the whole file is one series.
    result = []
    for part in parts:
        result.append(_rank(part, series, source))
        series = combined(series, part.of_row) if part is not parts[-1] else series
    return result


def _steps(labels: Indices, series: Indices) -> Indices:
    """The distinct pairs of labels that follow each other within a series, as two rows: earlier and later."""
    order = np.argsort(series.astype(np.min_scalar_type(series.max())), kind="stable")  # Radix, if small.
    labels = labels[order]
    series = series[order]
    step = (series[1:] == series[:-1]) & (labels[1:] != labels[:-1])
    base = int(labels.max()) + 1
    return np.stack(np.divmod(np.unique(labels[:-1][step] * base + labels[1:][step]), base))


def _follows(values: Floats | Indices, steps: Indices) -> bool:
    """Whether the labels' values rise in every step from an earlier label to a later one."""
    return bool((values[steps[0]] < values[steps[1]]).all())


def _rank(part: Labels, series: Indices, source: Source) -> Ranked:
    """Put one column's labels in order: by time if they are times, and else as the file has them.

    Two spellings of one date become one label. Guesses are logged as doubts.
    """
    moments, is_sure = _moments(part, series, source)
    if moments and moments[0].kind == "date" and (dispute := disputed_month(part.names)):
        source.doubt("months", f"{dispute} The weekdays depend on that; write the months as numbers.")
    if source.options.keeps_order:
        return Ranked(part, np.arange(len(part.names)), moments, 0, is_sure)
    if not moments:
        if (stray := stray_label(part.names)) is not None:
            sentence = (
                f"{stray!r} is not a time like the others, so the intervals are in the file's order. "
                "It is one of them; if it has no weights, delete it or add its row to `header_row`."
            )
            source.doubt("order", sentence, order="file")
        return Ranked(part, _ranks_of_names(part.names, _steps(part.of_row, series), source))
    if moments[0].kind != "date":
        ranks, cycle = _ranks_of_cycle(part.names, moments, _steps(part.of_row, series), source)
        return Ranked(part, ranks, moments, cycle)
    first: dict[float, int] = {}
    spellings = [part.names[first.setdefault(found.value, at)] for at, found in enumerate(moments)]
    if len(first) < len(moments):
        twin = next(at for at, name in enumerate(spellings) if name != part.names[at])
        source.note(f"{listed([spellings[twin], part.names[twin]])} and the like were read as one time.")
    ranks = np.argsort(np.argsort(list(first)))
    return Ranked(distinct(spellings, part.of_row), ranks, [moments[at] for at in first.values()], 0, is_sure)


def _ranks_of_cycle(
    names: list[str], moments: list[Moment], steps: Indices, source: Source
) -> tuple[Indices, float]:
    """The ranks of hours, weekdays, months or numbers, which may start anywhere in their cycle.

    It also gives the cycle's length if they run round its end, as a night does, and else 0. Two labels of one
    value are refused, and a start that had to be guessed is logged as a doubt.
    """
    values = np.array([found.value for found in moments], dtype=np.float64)
    order = np.argsort(values, kind="stable")
    gaps = np.diff(values[order])
    if (gaps == 0).any():
        twins = [names[at] for at in order[gaps.argmin() :][:2]]
        sentence = f"the intervals {listed(twins)} start at the same time; spell each one way."
        raise source.error(sentence).offering({"order": "file"})

    ranks = np.argsort(order)
    cycle = _cycle(moments[0].kind, values)
    start = _start_of_cycle(ranks, steps)
    earliest = names[order[0]]
    sorted_as_text = names == sorted(names)
    if not cycle:
        if start and len(ranks) > 2 and not sorted_as_text:
            sentence = f"the intervals were sorted to start at {earliest!r}, unlike the file."
            source.doubt("order", sentence, order="file")
        return ranks, 0
    # 10:00, 11:00, 9:00 was sorted as text; 22:00, 23:00, 3:00 is a night.
    if start and sorted_as_text and cycle - np.ptp(values) > gaps[start - 1]:
        if moments[0].kind == "clock" and DAY / 2 <= values.max() < DAY * 13 / 24:
            sentence = f"the times were sorted to start at {earliest!r}, as on a 24-hour clock."
            source.doubt("order", sentence, order="file")
        return ranks, 0
    if not start and not _follows(ranks, steps) and gaps.max() > cycle - np.ptp(values):
        sentence = f"the intervals are in no order, and were taken to start at {earliest!r}."
        source.doubt("order", f"{sentence} If they run past midnight, sort the rows.")
    return (ranks - start) % len(ranks), cycle if start else 0


def _cycle(kind: str, values: Floats) -> float:
    """The period after which labels of this kind start again, in the units of their values, or 0.

    For plain numbers it is guessed from their range: hours, months, weeks, or clock times such as 2300.
    """
    if kind in ("number", "counted"):
        if 0 <= values.min() <= 6 and 18 <= values.max() < 23:
            return 24
        if values.min() in (0, 1) and values.max() in _LAST_NUMBERS:
            return float(np.ptp(values) + 1)
        return (
            2400 if values.min() <= 100 and 2300 <= values.max() <= 2400 and (values % 100 < 60).all() else 0
        )
    return {"clock": DAY, "weekday": 7 * DAY, "month": 12}.get(kind, 0)


def _start_of_cycle(ranks: Indices, steps: Indices) -> int:
    """The rank from which every series runs forward, round the end of the cycle; 0 if there is none."""
    earlier = ranks[steps[0]]
    later = ranks[steps[1]]
    back = earlier > later
    # A step forward rules out the starts that it passes, and a step back all those that it does not.
    against = np.zeros(len(ranks) + 1, dtype=np.intp)
    np.add.at(against, earlier + 1, 1)
    np.add.at(against, later + 1, -1)
    possible = np.flatnonzero(np.cumsum(against)[:-1] + back.sum() == 0)
    return int(possible[0]) if len(possible) else 0


def _moments(part: Labels, series: Indices, source: Source) -> tuple[list[Moment], bool]:
    """The labels as times of one kind, or none if they are not; and whether day and month are settled.

    Dates are refused if their order depends on which comes first, and the rows do not show it.
    """
    names = part.names
    said = source.options.dates
    readings = {said or "day first": moments_of(names, said != "month first")}
    if not said and any(map(_DAY_AND_MONTH.match, names)):
        readings["month first"] = moments_of(names, day_first=False)
    readings = {reading: moments for reading, moments in readings.items() if moments}
    if len(readings) == 2 and readings["day first"] == readings["month first"]:
        return readings["day first"], True
    if len(readings) == 2:
        values = {key: np.array([found.value for found in moments]) for key, moments in readings.items()}
        by_day, by_month = map(np.argsort, values.values())
        if (by_day == by_month).all() or source.options.keeps_order:  # Then the order is the same either way.
            return readings[min(values, key=lambda key: np.ptp(values[key]))], False
        steps = _steps(part.of_row, series)
        fitting = [key for key, days in values.items() if _follows(days, steps) or _follows(-days, steps)]
        if len(fitting) != 1:
            raise unsettled_dates(names[by_day[np.argmax(by_day != by_month)]], source)
        readings = {fitting[0]: readings[fitting[0]]}
    for reading, moments in readings.items():
        if moments[0].kind == "date" and not names[0][:4].isdigit():
            source.note(f"dates were read {reading}.")
        return moments, True
    return [], True


def unsettled_dates(example: str, source: Source) -> RefusalError:
    """The refusal for dates that could be day first or month first. It offers both readings."""
    sentence = f"dates such as {example!r} could be day first or month first; 2024-01-31 leaves no doubt."
    return source.error(sentence).offering({"dates": "day first"}, {"dates": "month first"})


def _ranks_of_names(names: list[str], steps: Indices, source: Source) -> Indices:
    """The ranks of labels that are no times: the file's order, also where the first zone lacks some.

    If the rows disagree, the order of first appearance holds, and that is logged as a doubt.
    """
    as_written = np.arange(len(names))
    if _follows(as_written, steps):
        return as_written
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(dict.fromkeys(range(len(names)), ()))
    for earlier, later in steps.T.tolist():
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        sentence = f"the rows disagree on the order of the intervals; it was taken as {listed(names)}."
        source.doubt("order", sentence, order="file")
        return as_written
    ready: list[int] = []
    order = []
    while sorter.is_active():
        for label in sorter.get_ready():
            heapq.heappush(ready, label)
        order.append(heapq.heappop(ready))
        sorter.done(order[-1])
    return np.argsort(order)
