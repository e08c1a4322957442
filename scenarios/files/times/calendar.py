"""Adding up the parts of a time, such as year, month, day and hour, to its place on a calendar."""

from typing import NamedTuple

import numpy as np

from scenarios.files.cells.labels import Indices
from scenarios.files.source.log import Source
from scenarios.files.times.moments import DAY
from scenarios.files.times.order import Ranked
from scenarios.model import Floats

DAY_OF_1970 = 719_163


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


class Part(NamedTuple):
    """A column of times, or the headings, with the unit in which it counts."""

    unit: str  # One of `TIME_PARTS`.
    ranked: Ranked

    @property
    def kind(self) -> str:
        """The kind of `Moment` that its labels are, or "" if they are mere names."""
        return self.ranked.moments[0].kind if self.ranked.moments else ""

    def values(self, pick: Indices, run_on: bool = False) -> Floats:
        """The values of the labels that `pick` indexes, by the clock as written; zeros for mere names.

        With `run_on`, a night that starts at 22:00 goes on to 25:00.
        """
        if not self.kind:
            return np.zeros(len(pick))
        values = np.array([found.value + found.offset for found in self.ranked.moments], dtype=np.float64)[
            pick
        ]
        return np.where(run_on & (values < values[0]), values + self.ranked.cycle, values)


def on_calendar(names: list[str], parts: list[Part], picks: list[Indices], source: Source) -> Timeline:
    """The time line of the intervals `names`, with each one's place added up from the parts of its time.

    `picks` say which of each part's labels each interval has. The coarsest part comes first, and alone gives
    the place if the parts do not add up. Times that run up to 24:00 are taken for the ends of their intervals
    and moved back by one step, which is noted.
    """
    zeros = offsets = np.zeros(len(names))
    by_unit: dict[str, Floats] = {}
    is_exact = True
    is_sure = all(part.ranked.is_sure for part in parts)
    for part, pick in zip(parts, picks, strict=True):
        values = part.values(pick, run_on=part is parts[0] and (part.unit == "weekday" or not parts[1:]))
        if part.unit == "hour" and part.kind in ("number", "counted"):
            values = _hours_in_seconds(values)
        # Weekday 1 may be a Sunday or a Monday, and a date that is a mere number may be anything.
        is_placed = part.kind == part.unit if part.unit in ("date", "weekday") else part.unit != "interval"
        if not (part.kind and is_placed) or np.isnan(values).any():
            is_exact &= not pick.any()
        # The first of two starts an interval and the second ends it, but a time stamp improves on a date.
        elif part.unit not in by_unit or (
            part.unit == "date" and _has_time(values) > _has_time(by_unit["date"])
        ):
            by_unit[part.unit] = values
            if part.unit == "date":
                offsets = np.array([found.offset for found in part.ranked.moments], dtype=np.float64)[pick]

    kind, days = _days(by_unit, zeros)
    if not kind or (kind != "date" and not is_exact):
        return Timeline(names, parts[0].kind, parts[0].values(picks[0], True), zeros, not parts[1:], is_sure)
    time = zeros if _has_time(days) else by_unit.get("hour", zeros)  # A time stamp has its own hour.
    if not ((days + time) % 3600).any():
        time = time + 60 * by_unit.get("minute", zeros)
    ends_day = any(found.ends_day for part in parts if part.kind == "date" for found in part.ranked.moments)
    if (ends_day or (time.min() > 0 and time.max() == DAY and not parts[0].ranked.cycle)) and names[1:]:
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
