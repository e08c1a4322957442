"""The crew's jobs as they are written out: with their days, names and coordinates."""

from datetime import datetime, timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scenarios.errors import counted
from scenarios.files.times.moments import DAY, WEEKDAYS, written
from scenarios.files.times.spans import Calendar, calendars_of
from scenarios.model import NONE, Plan, Scenario
from scenarios.plans.jobs import Job, jobs_of

END = "end"  # In place of an interval's label, for the collection after the last one.
_FASTEST_KM_PER_HOUR = 130  # In a straight line, which no van keeps up.


class ListedJob(NamedTuple):
    """A job in the scenario's own words. What a scenario cannot tell is None."""

    interval: str
    job: str
    sensor: str
    zone: str
    to: str | None
    km: float | None
    weekday: str | None
    position: tuple[float, float] | None
    to_position: tuple[float, float] | None
    day: str | None  # A heading, such as "Monday 2027-06-07".
    time: str  # Within that day, or else the interval's label.


class Day(NamedTuple):
    """One day's jobs."""

    heading: str | None
    jobs: list[ListedJob]
    km: float | None  # For which sensors are carried.


class JobList:
    """A plan's `jobs` in order of time, which it can put into the scenario's own words."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario = scenario
        self.jobs = jobs_of(scenario, plan)

    def listed(self, job: Job) -> ListedJob:
        """The job with labels in place of indices, and with its day, time and coordinates."""
        scenario = self._scenario
        weekday, day, time = self._when(job.interval)
        is_carry = job.destination != NONE
        return ListedJob(
            interval=(*scenario.interval_names[job.interval : job.interval + 1], END)[0],
            job=job.action,
            sensor=scenario.sensor_names[job.sensor],
            zone=scenario.zone_names[job.zone],
            to=scenario.zone_names[job.destination] if is_carry else None,
            km=None if job.km is None else round(job.km, 3),
            weekday=weekday,
            position=self._position(job.zone),
            to_position=self._position(job.destination) if is_carry else None,
            day=day,
            time=time,
        )

    def days(self, jobs: list[Job]) -> list[Day]:
        """These jobs day by day. A carry stands for its take-down too, at the same time and place."""
        listed = (self.listed(job) for job in jobs if job.action != "take down")
        days = [(day, list(own)) for day, own in groupby(listed, lambda job: job.day)]
        has_positions = self._scenario.positions is not None
        return [
            Day(day, own, sum(job.km or 0.0 for job in own) if has_positions else None) for day, own in days
        ]

    def span(self, start: int, stop: int) -> tuple[object, object]:
        """When the intervals from `start` up to `stop` begin and end: as dates, or else as labels.

        With times the end is the moment after the last, and with whole days it is the last day.
        """
        names = self._scenario.interval_names
        if self._calendar is None or self._calendar.kind != "date" or len(names) < 2:
            return names[start], names[stop - 1]
        starts = self._calendar.starts
        end = starts[stop] if stop < len(starts) else starts[-1] + np.median(np.diff(starts))
        begins, ends = (
            datetime.min + timedelta(seconds=float(moment) - DAY) for moment in (starts[start], end)
        )
        return (begins, ends) if self._has_times else (begins.date(), ends.date() - timedelta(days=1))

    def speed_warning(self) -> str | None:
        """A warning's text on the moves that would need more than 130 km/h.

        It is None if there are none, or if the scenario lacks positions or times. A move has the time from
        its take down to its set up, and at least one interval.
        """
        if self._scenario.positions is None or self._calendar is None or self._scenario.horizon < 2:
            return None
        starts = self._calendar.starts
        step = np.median(np.diff(starts))
        speeds = []
        for job in self.jobs:
            if job.km:
                hours = max(starts[job.arrival] - starts[job.interval], step) / 3600
                speeds.append((job.km / hours if hours > 0 else 0.0, job))
        too_fast = [(speed, job) for speed, job in speeds if speed > _FASTEST_KM_PER_HOUR]
        if not too_fast:
            return None
        speed, job = max(too_fast)
        fastest = self.listed(job)
        return (
            f"{counted(len(too_fast), 'move')} would need more than {_FASTEST_KM_PER_HOUR} km/h. In interval "
            f"{fastest.interval}, {fastest.sensor} goes {job.km:,.1f} km from {fastest.zone} "
            f"to {fastest.to}, at {speed:,.0f} km/h. Raise its move_time, or give it an allowed table."
        )

    @cached_property
    def _calendar(self) -> Calendar | None:
        """When the intervals start, or None unless their labels give that in exactly one way."""
        first, *others = calendars_of(self._scenario.interval_names, None)
        return first if first.kind and all((other.starts == first.starts).all() for other in others) else None

    def _when(self, interval: int) -> tuple[str | None, str | None, str]:
        """An interval's weekday, the heading of its day, and its time of day, which is "" for whole days.

        Where the labels give no days, it is (None, None, label). The index after the last interval, which the
        collection has, gets only a heading.
        """
        names = self._scenario.interval_names
        if interval == len(names):
            return None, f"After the last interval, {names[-1]}", ""
        calendar = self._calendar
        if calendar is None or calendar.kind == "clock":
            return None, None, names[interval]
        start = float(calendar.starts[interval])
        weekday = WEEKDAYS[int(start // DAY - 1) % 7].title()  # Day 1 of the calendar was a Monday.
        day = f"{weekday} {written('date', start, DAY)}" if calendar.kind == "date" else weekday
        return weekday, day, written("clock", start % DAY, start) if self._has_times else ""

    @cached_property
    def _has_times(self) -> bool:
        """Whether the intervals are on a calendar, and any starts at another time than midnight."""
        return self._calendar is not None and bool((self._calendar.starts % DAY).any())

    def _position(self, zone: int) -> tuple[float, float] | None:
        """The zone's latitude and longitude, or its x and y in km. None without positions."""
        positions = self._scenario.positions
        return None if positions is None else (positions.item(zone, 0), positions.item(zone, 1))
