"""The intervals of a table in order, from the columns and headings that hold their parts."""

import graphlib
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from scenarios.files.source.source import Source, listed
from scenarios.files.table.headings import TIME_PARTS
from scenarios.files.table.labels import Indices, Labels, first_seen
from scenarios.files.times.calendar import Timeline, on_calendar
from scenarios.files.times.moments import DAY
from scenarios.files.times.parts import Part, read_part, reformatted

_CYCLES = {"clock": DAY, "weekday": 7 * DAY, "month": 12}


def timeline(
    columns: list[Labels], units: list[str], series: Indices, source: Source
) -> tuple[Timeline, Indices]:
    """The intervals in order, and the index of each record's.

    `columns` have a part of each record's time, and `units` say which by its heading. Records that share a
    number in `series`, those of one zone, show what follows what. Two spellings of one time are one interval.
    """
    options = source.options
    names = [column.names for column in columns]
    names = reformatted(names, options.time_format, source) if options.time_format else names
    parts = [read_part(*given, source) for given in zip(names, units, strict=True)]
    if not options.columns.get("interval") or len(columns) > len(options.columns["interval"]):
        order = sorted(range(len(parts)), key=lambda at: _fineness(parts[at], is_last=at == len(parts) - 1))
        columns = [columns[at] for at in order]
        parts = [parts[at] for at in order]
    time_of = columns[0].of_row
    picks = [np.arange(len(parts[0].names))]
    if columns[1:]:
        first, time_of = first_seen(*(column.of_row for column in columns))
        picks = [column.of_row[first] for column in columns]

    def steps_of(at: int) -> Indices:
        """The steps between the labels of one part, where the zone and the other parts stay the same."""
        others = (column.of_row for column in columns if column is not columns[at])
        return _steps(columns[at].of_row, first_seen(series, *others)[1])

    cycles = [0.0] * len(parts)
    if not options.keeps_order:
        ranked = [_ranks(part, partial(steps_of, at), source) for at, part in enumerate(parts)]
        keys = np.column_stack([ranks[pick] for (ranks, _), pick in zip(ranked, picks, strict=True)])
        _, kept, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        picks = [pick[kept] for pick in picks]
        time_of = place.ravel()[time_of]
        cycles = [cycle for _, cycle in ranked]
    # A year or a month that never changes places the intervals, but is not in their labels.
    shown = [
        at for at, part in enumerate(parts) if part.names[1:] or part.kind == "date" or at == len(parts) - 1
    ]
    words = (map(_without_zero(parts[at], source).__getitem__, picks[at].tolist()) for at in shown)
    return on_calendar(
        list(map(" ".join, zip(*words, strict=True))), parts, picks, cycles[shown[0]], source
    ), time_of


def _fineness(part: Part, is_last: bool) -> int:
    """A part's place from coarse to fine. The last column stays last unless its unit is known."""
    return len(TIME_PARTS) if is_last and part.unit == "interval" else list(TIME_PARTS).index(part.unit)


def _without_zero(part: Part, source: Source) -> list[str]:
    """A part's labels. A column of floats writes the intervals 0, 1, 2 as 0.0, 1.0, 2.0."""
    is_floats = not source.options.verbatim and all(re.fullmatch(r"\d+\.0", name) for name in part.names)
    return [name.removesuffix(".0") for name in part.names] if is_floats else part.names


def _steps(times: Indices, series: Indices) -> Indices:
    """The distinct pairs of times that follow each other within a series, as two rows: earlier and later."""
    order = np.argsort(series, kind="stable")
    pairs = np.stack([times[order[:-1]], times[order[1:]]])
    pairs = pairs[:, (np.diff(series[order]) == 0) & (pairs[0] != pairs[1])]
    return pairs[:, first_seen(*pairs)[0]]


def _ranks(part: Part, steps_of: Callable[[], Indices], source: Source) -> tuple[Indices, float]:
    """The rank in time of each label, and the length of their cycle if they run round its end."""
    if not part.moments:
        return _ranks_of_names(part.names, steps_of(), source), 0
    values, ranks = np.unique([found.value for found in part.moments], return_inverse=True)
    cycle = _CYCLES.get(part.kind, 0)
    if part.kind in ("number", "counted") and values[0] >= 0:
        cycle = {"month": 12, "week": max(52, values[-1])}.get(part.unit, 24 * (18 <= values[-1] <= 24))
    if not cycle or len(values) < 2:
        return ranks, 0
    # The labels start where they leave the most of their cycle out, if the rows run forward from there.
    gaps = np.diff(values, prepend=values[-1] - cycle)
    earlier, later = ranks[steps_of()]
    starts = (
        np.flatnonzero(gaps >= max(gaps[0], 1e-9)) if part.names != sorted(part.names) else [gaps.argmax()]
    )
    for start in (0, *starts[:2000]):
        if ((earlier - start) % len(values) < (later - start) % len(values)).all():
            return (ranks - start) % len(values), cycle if start else 0
    if part.kind == "clock" and gaps.max() > max(gaps[0], DAY / 2) and not (earlier > later).all():
        raise source.error(
            f"the times {listed(part.names)} may run past midnight. Sort the rows.", {"order": "file"}
        )
    return ranks, 0


def _ranks_of_names(names: list[str], steps: Indices, source: Source) -> Indices:
    """The ranks of labels that are no times: the file's order, also where the first zone lacks some."""
    if (steps[0] < steps[1]).all():
        return np.arange(len(names))
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(dict.fromkeys(range(len(names)), ()))
    for earlier, later in steps.T.tolist():
        sorter.add(later, earlier)
    try:
        return np.argsort(list(sorter.static_order()))
    except graphlib.CycleError:
        raise source.error(f"the rows disagree on the order of {listed(names)}.", {"order": "file"}) from None
