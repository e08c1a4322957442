"""One column of times, or of a part of them such as the hour: what its labels mean."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from scenarios.files.cells.sheet import cell_text, has_times
from scenarios.files.source.source import RefusalError, Source
from scenarios.files.table.headings import TIME_PARTS
from scenarios.files.times.languages import moments_of
from scenarios.files.times.moments import DAY, Moment, compact_date, moment, serial_date, tells_time
from scenarios.model import Floats

_DAY_AND_MONTH = re.compile(r"\D*\d\d?[-/.\s]+\d")
_SHORT_DATE = re.compile(r"\d\d[-/.]\d\d[-/.]\d\d\b")
_LIKE_A_DATE = re.compile(r"\b(19|20)\d\d\b.*\d|\d.*\b(19|20)\d\d\b|\d[-/.]\d\d?[-/.]\d")
_FEWEST_DAYS = 5  # Fewer can be evenly spaced by chance.
_LONG_WEEKEND = 4  # The most steps between two days of a series that leaves some out.


class Part(NamedTuple):
    """The distinct labels of a column of times, or the headings of a wide table."""

    unit: str  # One of `TIME_PARTS`.
    names: list[str]
    moments: list[Moment]  # None if the labels are mere names.
    is_sure: bool = True  # False if day and month could be the other way round.

    @property
    def kind(self) -> str:
        """The kind of `Moment` that its labels are, or "" if they are mere names."""
        return self.moments[0].kind if self.moments else ""


def read_part(names: list[str], unit: str, source: Source) -> Part:
    """What a column's labels say as times. What they say of their unit outranks the heading's `unit`.

    Dates whose order is in doubt are refused, and so are labels of which only some are times.
    """
    part = _settled(names, unit, source)
    if not part.moments and not source.options.keeps_order:
        strays = [name for name in names if not (moment(name) or moment(name, day_first=False))]
        if any(map(_LIKE_A_DATE.search, strays)) or (strays and any(map(tells_time, names))) or not strays:
            problem = (
                f"{(strays or names)[0]!r:.120} is not a time like the others, or its format is unknown."
            )
            advice = 'Mend it, or give a time_format such as "%Y%j", or keep the order of the file.'
            raise source.error(f"{problem} {advice}", {"order": "file"})
    if part.kind == "number":
        has_fractions = unit == "hour" and any(found.value % 1 for found in part.moments)
        for reading in (compact_date, *([serial_date] if unit == "date" or has_fractions else [])):
            if reading(names[0]) and all(dates := list(map(reading, names))):
                return Part("date", names, list(filter(None, dates)))
    word = part.moments[0].word if part.moments else ""
    said = "hour" if part.kind == "clock" or word in ("h", "hr") else word or part.kind
    return part._replace(unit=said if said in TIME_PARTS else unit)


def _settled(names: list[str], unit: str, source: Source) -> Part:
    """The labels as moments, with the order of day, month and year that the options or the labels show."""
    said = source.options.dates
    orders = ["day first", "month first"] if any(map(_DAY_AND_MONTH.match, names)) else ["day first"]
    orders += ["year first"] * all(map(_SHORT_DATE.match, names))
    readings: dict[str, Part] = {}
    for order in [said] if said and said in orders and orders[1:] else orders:
        labels = (
            [("19" if name >= "69" else "20") + name for name in names] if order == "year first" else names
        )
        part = Part(unit, labels, moments_of(labels, order == "day first"))
        if part.moments and part not in readings.values():
            readings[order] = part
    times = {order: np.array([found.value for found in part.moments]) for order, part in readings.items()}
    fitting = [order for order in readings if readings.keys() - {order} and _is_series(times[order])]
    fitting = fitting or list(readings)
    if len(fitting) == 1:
        if readings[fitting[0]].kind == "date" and orders[1:]:
            source.note(f"dates have the {fitting[0]}.", dates=fitting[0])
        return readings[fitting[0]]
    if not fitting:
        return Part(unit, names, [])
    # Where the order is the same either way, only what needs a calendar has to know more.
    closest = min(fitting, key=lambda order: np.ptp(times[order]))
    is_same = all((times[order].argsort() == times[closest].argsort()).all() for order in fitting)
    if not source.options.keeps_order and (not is_same or closest == "year first"):
        raise unsettled_dates(names[-1], source, [closest, *(order for order in fitting if order != closest)])
    return readings[closest]._replace(names=names, is_sure=False)


def _is_series(times: Floats) -> bool:
    """Whether the days of these times follow each other at about even steps."""
    steps = np.diff(np.unique(times // DAY))
    return bool(len(steps) + 1 >= _FEWEST_DAYS and steps.max() <= _LONG_WEEKEND * steps.min())


def unsettled_dates(example: str, source: Source, orders: list[str] | None = None) -> RefusalError:
    """The refusal for dates that fit several orders of day, month and year. It offers each."""
    orders = orders or ["day first", "month first"]
    sentence = f"dates such as {example!r} could be {' or '.join(orders)}; 2024-01-31 leaves no doubt."
    return source.error(sentence, *({"dates": order} for order in orders))


def reformatted(columns: list[list[str]], time_format: str, source: Source) -> list[list[str]]:
    """The columns' labels, with the first column that `time_format` fits written like 2024-01-31 08:00."""
    problems = []
    for at, names in enumerate(columns):
        try:
            times = [dt.datetime.strptime(name, time_format) for name in names]
        except (ValueError, re.error) as error:
            problems.append(f"{error!s:.200}")
            continue
        is_clock = all(time.date() == dt.date(1900, 1, 1) for time in times)
        with_time = has_times(times)
        labels = [cell_text(time.time() if is_clock else time, with_time) for time in times]
        return [*columns[:at], labels, *columns[at + 1 :]]
    raise source.error(f"time_format does not fit: {problems[0]}.")
