"""Adding up the parts of a time, such as year, month, day and hour, to its place on a calendar."""

from typing import NamedTuple

import numpy as np

from scenarios.files.source.source import Source
from scenarios.files.table.labels import Indices
from scenarios.files.times.moments import DAY, DAY_OF_1970
from scenarios.files.times.parts import Part
from scenarios.model import Floats


class Timeline(NamedTuple):
    """A table's distinct times in order, each with its label and its place on the clock."""

    names: list[str]
    kind: str  # That of a `Moment`, or "" for mere names.
    clock: Floats  # As written. For a date, a weekday or a time of day, it is in seconds.
    offsets: Floats  # From UTC.
    is_exact: bool = True  # False if a part of the labels, such as "morning", is not in `clock`.
    is_sure: bool = True  # False if day and month could be the other way round.

    def of(self, times: Indices) -> "Timeline":
        """The time line of just the times with these indices."""
        names = [self.names[at] for at in times.tolist()]
        return self._replace(names=names, clock=self.clock[times], offsets=self.offsets[times])


def _values(part: Part, pick: Indices, cycle: float) -> Floats:
    """The values of the labels that `pick` indexes, by the clock as written; zeros for mere names.

    With a `cycle`, a night that starts at 22:00 goes on to 25:00.
    """
    values = np.array([found.value + found.offset for found in part.moments] or [0.0] * len(part.names))[pick]
    return np.where(values < values[0], values + cycle, values)


def on_calendar(
    names: list[str], parts: list[Part], picks: list[Indices], cycle: float, source: Source
) -> Timeline:
    """The time line of the intervals `names`, with each one's place added up from the parts of its time.

    `picks` say which of each part's labels each interval has. The coarsest part that changes runs round the
    end of its `cycle`, unless that is 0, and alone gives the place if the parts do not add up. Times that run
    up to 24:00 are the ends of their intervals, and are moved back by one step.
    """
    zeros = offsets = np.zeros(len(names))
    by_unit: dict[str, Floats] = {}
    is_exact = True
    is_sure = all(part.is_sure for part in parts)
    first = next((at for at, part in enumerate(parts) if part.names[1:] or part.kind == "date"), -1)
    for part, pick in zip(parts, picks, strict=True):
        values = _values(part, pick, cycle if part is parts[first] and part.unit != "month" else 0)
        if part.unit == "hour" and part.kind in ("number", "counted"):
            values = _hours_in_seconds(values)
        # Weekday 1 may be a Sunday or a Monday, and a date that is a mere number may be anything.
        is_placed = part.kind == part.unit if part.unit in ("date", "weekday") else part.unit != "interval"
        if not (part.kind and is_placed) or np.isnan(values).any():
            is_exact &= not pick.any()
        elif part.unit not in by_unit:
            by_unit[part.unit] = values
            if part.unit == "date":
                offsets = np.array([found.offset for found in part.moments], dtype=np.float64)[pick]

    kind, days = _days(by_unit, zeros)
    if not kind or (kind != "date" and not is_exact):
        clock = _values(parts[first], picks[first], cycle)
        return Timeline(names, parts[first].kind, clock, zeros, parts[first] is parts[-1], is_sure)
    time = zeros if _has_time(days) else by_unit.get("hour", zeros)  # A time stamp has its own hour.
    if not ((days + time) % 3600).any():
        time = time + 60 * by_unit.get("minute", zeros)
    ends_day = any(found.ends_day for part in parts if part.kind == "date" for found in part.moments)
    if (ends_day or (time.min() > 0 and time.max() == DAY and not cycle)) and names[1:]:
        source.note("the times run up to 24:00, so each was taken for the end of its interval.")
        time = time - np.diff(np.unique(days + time)).min(initial=DAY)
    return Timeline(names, kind, days + time, offsets, is_exact, is_sure)


def _has_time(dates: Floats) -> bool:
    """Whether any of these dates, in seconds, is not at midnight."""
    return bool((dates % DAY).any())


def _days(by_unit: dict[str, Floats], zeros: Floats) -> tuple[str, Floats]:
    """The kind of the time line, or "" if it has none; and the start of each interval's day, in seconds."""
    units = by_unit.keys() - {"hour", "minute"}
    if "date" in units:
        return "date", by_unit["date"]
    if units >= {"year", "month", "day"} or by_unit.keys() == {"year", "month"}:
        year = by_unit["year"]
        month = by_unit["month"]
        day = by_unit.get("day", zeros + 1)
        if all(
            values.min() >= 1 and values.max() <= most
            for values, most in ((year, 9999), (month, 12), (day, 31))
        ):
            months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
            return "date", (months.astype("datetime64[D]").astype(np.int64) + DAY_OF_1970 + day - 1) * DAY
    # A year or a month that never changes does not count.
    varying = {unit for unit in units if unit == "weekday" or np.ptp(by_unit[unit])}
    if varying == {"weekday"}:
        return "weekday", by_unit["weekday"]
    return "clock" if "hour" in by_unit and not varying else "", zeros


def _hours_in_seconds(values: Floats) -> Floats:
    """Bare numbers as seconds from midnight: hours from 0 to 24 and on into the night, or 0000 to 2400.

    All are NaN if they fit neither.
    """
    if values.min() >= 0 and values.max() < 48:
        return values * 3600
    is_military = values.min() >= 0 and 600 <= values.max() <= 2400 and not (values % 100 >= 60).any()
    return values // 100 * 3600 + values % 100 * 60 if is_military else values * np.nan


def usual_step(times: Floats) -> float:
    """The median time from one interval to the next, or 1 for a single time.

    It is 0 where there is no usual step, as in a list of events.
    """
    steps = np.sort(np.diff(np.unique(times)))
    if not len(steps):
        return 1
    usual = float(steps[(len(steps) - 1) // 2])
    is_common = np.isclose(steps, usual, rtol=0.11).mean() >= 0.5  # Months differ in length by up to 11%.
    # A camera's bursts are a second apart, yet fill far less of the time than a month in each year does.
    return usual if is_common and steps.mean() < 100 * usual else 0
