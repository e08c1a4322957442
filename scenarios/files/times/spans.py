"""Times as a person writes them, such as `Mon-Fri 07:00-17:00`, on a line of dates, days or hours."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.files.table.labels import Mask
from scenarios.files.times.languages import moments_of
from scenarios.files.times.moments import DAY, DAY_OF_1970, clock_range, is_month_of_year, moment
from scenarios.model import Floats

_NAMED_DAYS = {
    **dict.fromkeys(("weekday", "weekdays", "workdays", "working days"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}
_EVERY_DAY = ("", "daily", "every day")
_RANGE = re.compile(r" (?:to|until|till|through) | ?(?:[-\u2013\u2014]|\.\.) ?", re.IGNORECASE)
_LIST = re.compile(r" ?[,&] ?| and ")
# A comma after a time and before a day starts a new span, as a semicolon does.
_SPANS = re.compile(r" ?; ?|(?:(?<=:\d\d)|(?<=[ap]m))(?:, ?| and )(?=[a-z])")
_TIME_OF_DAY = re.compile(r"\d[:h]\d\d|\d ?(?:am|pm|h)\b")


class SpanError(ValueError):
    """A time that was understood, but does not fit the intervals. The message continues the cell's text."""


class Calendar(NamedTuple):
    """When each of a scenario's intervals starts, so that a written time can be placed among them."""

    kind: str  # "date", "weekday", "clock", or "" where the labels are none of these.
    starts: Floats  # Of each interval, in seconds by the clock as written. Day 1 is a Monday.
    day_first: bool


class _Period(NamedTuple):
    """A day, a month or an instant."""

    kind: str  # "date", "weekday" or "month"
    start: float
    stop: float  # For an instant, its start.


def calendars_of(labels: Sequence[str], dates: str | None) -> list[Calendar]:
    """The intervals' calendars: one for each order of day and month that the labels and `dates` leave open.

    Labels that are no dates, weekdays or times of day get a single one, whose kind is "".
    """
    calendars = []
    for day_first in [dates == "day first"] if dates else [True, False]:
        moments = moments_of(labels, day_first)
        if moments and (kind := moments[0].kind) in ("date", "weekday", "clock"):
            starts = np.array([found.value + found.offset for found in moments], dtype=np.float64)
            ends_day = kind != "date" and _runs_to_24(labels)
            if labels[1:] and (ends_day or any(found.ends_day for found in moments)):
                starts -= np.diff(np.unique(starts)).min(initial=DAY)  # Each label is its interval's end.
            calendars.append(Calendar(kind, starts + DAY * (kind == "weekday"), day_first))
    # The clocks go back by an hour, but the days do not.
    in_order = [one for one in calendars if (np.diff(one.starts) >= -3600).all()]
    return in_order or calendars or [Calendar("", np.zeros(len(labels)), dates != "month first")]


def _runs_to_24(labels: Sequence[str]) -> bool:
    """Whether the labels have an hour 24 and no hour 0, so that each names the end of its interval."""
    hours = {found[1] for label in labels if (found := re.fullmatch(r"(?:\w+ )?0?(0|24)(:00)*", label))}
    return hours == {"24"}


def ends_of(text: str) -> Iterator[tuple[str, str]]:
    """Each way to split the text into the two ends of a range, at a dash or a word such as "to"."""
    return ((text[: found.start()], text[found.end() :]) for found in _RANGE.finditer(text))


def covered_by(text: str, calendar: Calendar) -> Mask | None:
    """Marks the intervals that start within the written time; None if the text is no such thing.

    It raises `SpanError` for a time that cannot fit these intervals, such as a date among times of day.
    """
    return _union([_span(part, calendar) for part in _SPANS.split(" ".join(text.lower().split()))])


def _union(masks: Sequence[Mask | None]) -> Mask | None:
    """The intervals that any of the masks marks; None if one of them is None."""
    known = [mask for mask in masks if mask is not None]
    return np.asarray(np.any(known, axis=0)) if len(known) == len(masks) else None


def _span(text: str, calendar: Calendar) -> Mask | None:
    """Marks the intervals in one span: from an instant on, whole days, or hours on some days; else None."""
    text = text.removeprefix("from ")
    for first, last in _ranges(text, calendar):
        # In `Mon-Fri 07:00` the time holds on each day; in `Fri 17:00 to Mon 07:00` it does not.
        if first.start == first.stop:
            return _between(first, last, calendar)
    if text and (days := _days(text, calendar)) is not None:
        return days
    for at in (0, *(found.end() for found in re.finditer(" ", text))):
        days_text = re.sub(r"\b(from|at) $", "", text[:at]).strip(" ,:")
        hours = [clock_range(part.replace("\u2014", "-")) for part in _LIST.split(text[at:])]
        if all(hours) and _days(days_text, calendar) is not None:
            return _union([_hours(days_text, *times, calendar) for times in hours if times])
    return None


def _hours(days: str, start: float, stop: float, calendar: Calendar) -> Mask | None:
    """Marks the intervals from `start` up to `stop`, in seconds from midnight, on the days that `days` names.

    A night belongs to the day on which it begins. None if `days` is not understood; `SpanError` if the
    intervals have no times of day.
    """
    _require(calendar, "times of day", ("date", "weekday", "clock"))
    if calendar.kind != "clock" and not (calendar.starts % DAY).any() and (start, stop) != (0, DAY):
        raise SpanError("has times of day, but the intervals are whole days. Leave out the hours.")
    since_start = (calendar.starts - start) % DAY
    on_days = _days(days, calendar._replace(starts=calendar.starts - since_start))
    return None if on_days is None else on_days & (since_start < ((stop - start) % DAY or DAY))


def _days(text: str, calendar: Calendar) -> Mask | None:
    """Marks the intervals on some weekdays, dates or months, given singly, as a range or as a list.

    An empty text is every day. None if the text is not understood.
    """
    if text in _EVERY_DAY:
        return np.ones(len(calendar.starts), dtype=bool)
    text = _NAMED_DAYS.get(text := text.removeprefix("on ").removeprefix("every "), text)
    only = _period(text, calendar)
    for first, last in [*_ranges(text, calendar), *([(only, only)] if only else [])]:
        if first.start < first.stop and last.start < last.stop:
            return _between(first, last, calendar)
    parts = _LIST.split(text)
    return _union([_days(part, calendar) for part in parts]) if parts[1:] and all(parts) else None


def _ranges(text: str, calendar: Calendar) -> Iterator[tuple[_Period, _Period]]:
    """Each way to read the text as a range between two periods of one kind: (first, last)."""
    for ends in ends_of(text):
        first, last = (_period(end, calendar) for end in ends)
        if first and last and first.kind == last.kind:
            yield first, last


def _period(text: str, calendar: Calendar) -> _Period | None:
    """The day, month or instant that a text names; None if it is no date, weekday or month.

    Its ends are in seconds, but for a month without a year they are the numbers of months.
    """
    found = moment(re.sub(r"days$", "day", text), calendar.day_first)
    if not found or found.kind not in ("date", "weekday", "month"):
        return None
    start = found.value + found.offset
    if found.kind == "month":
        return _Period("month", start, start + 1)
    if is_month_of_year(text):
        next_month = _months(np.array(start)) + np.timedelta64(1, "M")
        following = next_month.astype("datetime64[D]").astype(np.int64)
        return _Period("date", start, float(following + DAY_OF_1970) * DAY)
    has_time = start % DAY or _TIME_OF_DAY.search(text) or (found.kind == "weekday" and " " in text)
    return _Period(found.kind, start, start if has_time else start + DAY)


def _between(first: _Period, last: _Period, calendar: Calendar) -> Mask:
    """Marks the intervals that start from the start of `first` up to the stop of `last`.

    Weekdays and months repeat, and may run round the end of the week or year. It raises `SpanError` if the
    intervals have no such periods, or if dates do not end after they start.
    """
    if first.kind == "weekday":
        _require(calendar, "days of the week", ("date", "weekday"))
        places = calendar.starts - DAY
        cycle = 7 * DAY
    elif first.kind == "month":
        _require(calendar, "months", ("date",))
        places = (_months(calendar.starts).astype(np.int64) + 1).astype(np.float64)
        cycle = 12
    else:
        _require(calendar, "dates", ("date",))
        if last.stop <= first.start:
            raise SpanError("does not end after it starts.")
        return (calendar.starts >= first.start) & (calendar.starts < last.stop)
    return np.asarray((places - first.start) % cycle < ((last.stop - first.start) % cycle or cycle))


def _months(seconds: Floats) -> NDArray[np.datetime64]:
    """The month of the calendar in which each date, given in seconds, lies."""
    days = np.asarray(seconds // DAY - DAY_OF_1970).astype(np.int64)
    return days.astype("datetime64[D]").astype("datetime64[M]")


def _require(calendar: Calendar, what: str, kinds: Sequence[str]) -> None:
    """Raise `SpanError` unless the calendar is one of the `kinds` that a time with `what` needs."""
    if calendar.kind not in kinds:
        lack = "are not on a calendar" if not calendar.kind else f"have no {what}"
        raise SpanError(f"speaks of {what}, but the intervals {lack}. Name them by their labels.")
