"""The recipe's keys on time: `start`, `end`, `every` and `fold`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import counted
from scenarios.files.source.source import Source
from scenarios.files.table.labels import Indices, Mask
from scenarios.files.times.calendar import Timeline
from scenarios.files.times.moments import DAY, DAY_OF_1970, MONTHS, compact_date, has_offset, moment, written
from scenarios.files.times.parts import unsettled_dates
from scenarios.model import Floats

_WEEK = 7 * DAY
YEAR = 365 * DAY  # In a typical year, 29 February is one more 28 February.
_FOLDS = {None: 0, "day": DAY, "week": _WEEK, "year": YEAR}
_MONTH_STARTS = DAY * np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_MOST_BINS = 20_000_000  # That a typical year is folded from.
_CYCLES = {"date": 0, "weekday": _WEEK, "clock": DAY}


class Intervals(NamedTuple):
    """The intervals that a recipe makes of a time line."""

    names: list[str]
    bin_of_time: Indices  # The values of a zone in one bin are combined,
    of_time: Indices  # and the bins of one interval are averaged.
    repeats: Indices  # The number of bins in each interval.
    repeat_of_time: Indices  # The whole cycles since the first bin.
    cycle: int  # The seconds of the typical day, week or year that the intervals make up, or 0.
    starts: Floats  # Of each interval, in seconds from the cycle's start, or else by the clock.
    is_on_clock: bool = True  # False if `starts` says nothing.

    @property
    def seasons(self) -> list[Indices]:
        """Two groupings of the intervals, by time of day and by day, as a group number for each interval.

        The list is empty unless there are several of both.
        """
        groups = [np.unique(part, return_inverse=True)[1] for part in np.divmod(self.starts, DAY)]
        return groups[::-1] if self.is_on_clock and all(group.any() for group in groups) else []


def within(line: Timeline, source: Source) -> Mask:
    """Marks the times from the option `start` up to, and not including, `end`. To keep none is refused."""
    if not line.kind:  # Labels that are no times are known by their order.
        line = line._replace(clock=np.arange(len(line.names), dtype=float))
    kept = (line.clock >= _limit("start", line, source)) & (line.clock < _limit("end", line, source))
    if not kept.any():
        raise source.error(f"no time lies between start and end; they run {_span(line)}.")
    if not kept.all():
        source.note(f"`start` and `end` kept {int(kept.sum()):,} of {counted(len(kept), 'time')}.")
    return kept


def _limit(key: str, line: Timeline, source: Source) -> float | Floats:
    """The option `start` or `end` on the time line's clock, or -inf or inf if it is not set.

    With an offset from UTC it may be one value for each time, and among mere labels it is an index. A text
    that does not fit the times, or whose day and month are unsettled, is refused.
    """
    if (given := getattr(source.options, key)) is None:
        return -np.inf if key == "start" else np.inf
    text = str(given)
    dates = source.options.dates
    if not line.kind:
        labels = [name.casefold() for name in line.names]
        if text.casefold() not in labels:
            raise source.error(f"{key} = {text!r} should be one of the labels, which run {_span(line)}.")
        return labels.index(text.casefold())
    text += ":00" if line.kind == "clock" and text.isdigit() else ""
    orders = [dates == "day first"] if dates else [True, False]
    readings = {
        compact_date(text) if line.kind == "date" else None,
        *(moment(text, order) for order in orders),
    }
    fitting = [found for found in readings if found and found.kind == line.kind]
    if not fitting or (line.kind == "date" and not line.is_exact and fitting[0].value % DAY):
        example = 'a date such as "2024-01-31"' if line.kind == "date" else "a time of the same kind"
        raise source.error(f"{key} = {given!r} should be {example}; the times run {_span(line)}.")
    if fitting[1:] or not line.is_sure:
        raise unsettled_dates(text if fitting[1:] else line.names[-1], source)
    value = fitting[0].value
    cycle = _CYCLES.get(line.kind, 0)
    if has_offset(text):
        return value + (line.offsets if has_offset(line.names[0]) else np.array(fitting[0].offset))
    is_next_day = value < line.clock.min() and line.clock.max() >= cycle  # In a night, 01:00 follows 23:00.
    return value + cycle if is_next_day else value


def _span(line: Timeline) -> str:
    """The first and last labels for a message, such as "from 'Mon' to 'Sun'"."""
    return f"from {line.names[0]!r} to {line.names[-1]!r}"


def find_intervals(line: Timeline, source: Source, check_horizon: Callable[[int], None]) -> Intervals:
    """The intervals that `every` and `fold` make of the times, or one for each time without them.

    Times that do not suit those keys are refused. `check_horizon` is called before anything that long is
    made.
    """
    step = source.options.bin_seconds
    period = _FOLDS[source.options.fold]
    if not step and not period:
        check_horizon(len(line.names))
        return _as_they_are(line)
    _check_clock(line, step, period, source)
    if period == YEAR:
        return _typical_year(line, step, check_horizon)
    monday = DAY if line.kind == "date" else 0  # Day 1 of the calendar was one.
    kind = {0: line.kind, DAY: "clock", _WEEK: "weekday"}[period]
    if not step:  # Each time is its own bin.
        times = np.round(line.clock - monday).astype(np.intp)
        starts, of_time = np.unique(times % period, return_inverse=True)
        check_horizon(len(starts))
        step = int(np.gcd.reduce(starts, initial=DAY))
        names = [written(kind, start, step) for start in starts.tolist()]
        repeat_of = (times - times.min()) // period
        own = np.arange(len(times))
        return Intervals(names, own, of_time, np.bincount(of_time), repeat_of, period, starts.astype(float))

    whole = _WEEK if period == _WEEK or not step % _WEEK else DAY
    origin = (line.clock.min() - monday) // whole * whole + monday
    bins = ((line.clock - origin) // step).astype(np.intp)
    first = int(bins.min())
    count = int(np.ptp(bins)) + 1
    # Bins are counted, never listed: years of minutes may fold into one day.
    length = period // step if period else first + count
    check_horizon(min(count, length))
    slots, since_first = np.unique((first + np.arange(min(count, length))) % length, return_index=True)
    clock = slots * float(step) + (0 if period else origin)
    names = [written(kind, start, step) for start in clock.tolist()]
    of_time = np.searchsorted(slots, bins % length)
    repeats = (count - 1 - since_first) // length + 1
    cycle = _CYCLES[kind]
    places = clock % cycle if cycle else clock
    return Intervals(names, bins, of_time, repeats, (bins - first) // length, cycle, places)


def _as_they_are(line: Timeline) -> Intervals:
    """Each time as an interval. Times of day, weekdays and months are a typical day, week or year already."""
    own = np.arange(len(line.names))
    cycle = _CYCLES.get(line.kind, 0) * line.is_exact
    starts = line.clock % cycle if cycle else line.clock
    if line.kind == "month" and line.is_exact:
        cycle = YEAR
        starts = _MONTH_STARTS[(line.clock.astype(np.intp) - 1) % 12].astype(float)
    is_on_clock = line.kind in _CYCLES and line.is_exact
    return Intervals(line.names, own, own, np.ones_like(own), np.zeros_like(own), cycle, starts, is_on_clock)


def _typical_year(line: Timeline, step: int, check_horizon: Callable[[int], None]) -> Intervals:
    """The intervals of `fold = "year"`, which goes by the date and not by the weekday.

    `step` is a bin's seconds, or 0 if each time is its own bin.
    """
    bins = np.arange(len(line.names))
    bin_starts = np.round(line.clock)
    if step:
        first = line.clock.min() // step
        bins = (line.clock // step - first).astype(np.intp)
        count = int(bins.max()) + 1
        check_horizon(count if count > _MOST_BINS else min(count, YEAR // step))
        bin_starts = (first + np.arange(count)) * step
    places = place_in_cycle(bin_starts, YEAR)
    starts, of_bin, repeats = np.unique(places, return_inverse=True, return_counts=True)
    check_horizon(len(starts))
    grain = int(np.gcd.reduce(starts.astype(np.intp), initial=DAY))
    names = []
    for start in starts.tolist():
        month = int(np.searchsorted(_MONTH_STARTS, start, "right")) - 1
        date = f"{MONTHS[month][:3].title()} {(start - _MONTH_STARTS[month]) // DAY + 1:02.0f}"
        names.append(date if grain == DAY else f"{date} {written('clock', start % DAY, grain)}")
    years = _dates(bin_starts).astype("datetime64[Y]").astype(np.intp)
    earliest = bin_starts.argmin()
    repeat_of = years - years[earliest] - (places < places[earliest])
    return Intervals(names, bins, of_bin[bins], repeats, repeat_of[bins], YEAR, starts)


def place_in_cycle(times: Floats, cycle: int) -> Floats:
    """For dates with their times, the seconds since the start of the day, of Monday or of the year.

    `cycle` is the seconds of a day, a week or a `YEAR`. 29 February counts as the 28th.
    """
    if cycle != YEAR:
        return (times - DAY) % cycle  # Day 1 of the calendar was a Monday.
    dates = _dates(times)
    months = dates.astype("datetime64[M]")
    month = months.astype(np.intp) % 12
    day = np.minimum((dates - months).astype(np.intp), np.where(month == 1, 27, 30))
    return np.asarray(_MONTH_STARTS[month] + day * DAY + times % DAY)


def _dates(times: Floats) -> NDArray[np.datetime64]:
    """The day of each time, from seconds by the clock to a NumPy date."""
    return (times // DAY - DAY_OF_1970).astype(np.int64).astype("datetime64[D]")


def _check_clock(line: Timeline, step: int, period: int, source: Source) -> None:
    """Refuse an `every` of `step` seconds, or a `fold` of `period` seconds, that the times cannot take.

    The labels must be exact enough times, with a cycle no shorter than either, and with day and month
    settled. `every` must divide the fold, and in a typical year a day.
    """
    key = "every" if step else "fold"
    if line.kind not in _CYCLES or (not line.is_exact and (not step or step % DAY)):
        raise source.error(
            f"{key} needs dates or times of day, but the intervals run {_span(line)}. Name all the columns "
            "that make up the time, the year too, as columns.interval, or give their time_format."
        )
    if 0 < _CYCLES[line.kind] < max(step, period):
        raise source.error(f"{key} needs dates, but the intervals run {_span(line)}.")
    if step and period == YEAR and DAY % step:
        sentence = f"every = {source.options.every!r} does not divide a day, as it must in a typical year."
        raise source.error(f"{sentence} [campaign] may have a longer `every`.", {"every": "1d"})
    if step and period % step:
        raise source.error(f"every = {source.options.every!r} does not divide a {source.options.fold}.")
    if not line.is_sure:
        raise unsettled_dates(line.names[-1], source)
