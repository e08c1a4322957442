"""A plan as a crew's jobs, in order of time."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from scenarios.model import NONE, Plan, Scenario
from scenarios.plans.stays import stays_of


class Job(NamedTuple):
    """One thing that the crew does to one sensor."""

    interval: int  # The job is due at its start. The collection comes at the horizon, after the last.
    action: Literal["take down", "carry", "set up", "switch off", "switch on", "service", "collect"]
    sensor: int
    zone: int
    destination: int = NONE  # Of a carry.
    km: float | None = None  # Of a carry, in a straight line, if the zones have positions.
    arrival: int = NONE  # Of a carry: the interval in which the sensor is set up.


def jobs_of(scenario: Scenario, plan: Plan) -> list[Job]:
    """A plan's jobs in order of time, ending with the collection.

    Within an interval, a sensor that is on its way is set up before the next is taken down.
    """
    visits = (visit for sensor in range(scenario.sensors) for visit in _visits(scenario, plan, sensor))
    jobs = [job for visit in sorted(visits, key=lambda visit: visit[0].interval) for job in visit]
    return sorted(jobs, key=lambda job: job.interval)


def _visits(scenario: Scenario, plan: Plan, sensor: int) -> Iterator[list[Job]]:
    """The jobs of one sensor in order, in groups: the three jobs of a move together, and others alone."""
    place = scenario.start_zone.item(sensor)
    departure = 0
    serviced = 0  # One that starts in a zone counts as set up then.
    every = scenario.service_every.item(sensor)
    for zone, start, stop in stays_of(plan[sensor].tolist()):
        is_move = place not in (NONE, zone)
        fetched = start
        if is_move and scenario.attended[sensor]:  # The crew is there to switch it off, and takes it along.
            fetched = departure
        elif is_move:  # The crew's hours go by the arrival, so a sensor that went off earlier waits.
            fetched = max(departure, start - max(scenario.move_time.item(sensor), 0))
        if place != NONE and departure < fetched:
            yield [Job(departure, "switch off", sensor, place)]
        if is_move:
            km = None if scenario.positions is None else scenario.distance(place, zone)
            yield [
                Job(fetched, "take down", sensor, place),
                Job(fetched, "carry", sensor, place, zone, km, start),
                Job(start, "set up", sensor, zone),
            ]
        elif place == NONE or departure < start:
            yield [Job(start, "set up" if place == NONE else "switch on", sensor, zone)]
        serviced = serviced if place == zone else start
        while (due := max(serviced + every, start)) < stop:  # Each as late as can be, which makes the fewest.
            serviced = next(at for at in range(due, -1, -1) if scenario.crew[at] or not at)
            yield [Job(serviced, "service", sensor, zone)]
        place = zone
        departure = stop
    if place != NONE and departure < scenario.horizon:
        yield [Job(departure, "switch off", sensor, place)]
    if place != NONE:
        yield [Job(scenario.horizon, "collect", sensor, place)]
