"""A plan in the terms of the field rules: stays, and the moves between them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from scenarios.model import NONE, OFF


class Stay(NamedTuple):
    """A longest run of intervals on in one zone."""

    zone: int
    start: int
    stop: int  # The first interval after it.


class Move(NamedTuple):
    """A sensor's change of zone from one stay to its next."""

    origin: int
    destination: int
    departure: int  # The first interval after the stay in the origin.
    arrival: int  # The first interval of the stay in the destination.


def stays_of(schedule: Sequence[int]) -> list[Stay]:
    """The stays in one sensor's row of a plan, in order."""
    stays = []
    start = 0
    for zone, run in groupby(schedule):
        stop = start + len(list(run))
        if zone != OFF:
            stays.append(Stay(zone, start, stop))
        start = stop
    return stays


def crew_arrivals(schedule: Sequence[int], start_zone: int, is_attended: bool) -> tuple[list[int], list[int]]:
    """The intervals in which a sensor takes the crew's time, as (its moves' arrivals, its first placement).

    The second list is empty unless the sensor is attended, has no start zone and is used.
    """
    stays = stays_of(schedule)
    placed = stays[:1] if is_attended and start_zone == NONE else []
    return [move.arrival for move in moves_of(stays, start_zone)], [stay.start for stay in placed]


def moves_of(stays: Iterable[Stay], start_zone: int) -> Iterator[Move]:
    """The moves between a sensor's stays, in order. With no start zone, the first placement is not one."""
    origin = start_zone
    departure = 0
    for zone, start, stop in stays:
        if origin not in (NONE, zone):
            yield Move(origin, zone, departure, start)
        origin = zone
        departure = stop
