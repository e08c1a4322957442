"""The neighbourhood without field rules. A move gives one sensor new zones in a span of intervals.

A stay is the time that a sensor spends in one zone, on or off. Proposals write the new zones to
`working.proposed` and change nothing else, so that most can be turned down by `gain` alone.
"""

from typing import NamedTuple

from scenarios.model import OFF
from solvers.search.working_plan import NOBODY, WorkingPlan, begin_edit, put
from solvers.jit.compiling import Ints, Record, inline
from solvers.model.problem import Problem
from solvers.jit.rng import another, below, uniform

# Shares of the one-sensor moves; the rest are restarts. Zones matter more than times.
_RELOCATE, _RETIME = 0.55, 0.3
_SWAP = 0.06  # Of all moves. Seldom accepted, but only it hands a schedule to a better sensor.


class Move(NamedTuple):
    sensor: int
    start: int
    stop: int
    swaps: bool  # Whether a displaced sensor gets the zone that this one leaves, or goes off.
    partner: int  # Who gets the cells in which this sensor goes off.


@inline
def propose(problem: Problem, working: WorkingPlan, rng: Record) -> Move:
    sensors, horizon = working.cells.shape
    sensor, interval = below(rng, sensors), below(rng, horizon)
    if uniform(rng) < _SWAP:
        return _swap_schedules(working, rng, sensor, interval)
    return redraw(problem, working, rng, sensor, interval)


@inline
def redraw(problem: Problem, working: WorkingPlan, rng: Record, sensor: int, interval: int) -> Move:
    """Draw one cell anew. It may take its stay, or seldom its whole schedule, with it."""
    kind = uniform(rng)
    if kind < _RELOCATE + _RETIME:
        on = _nearest_on(working.cells[sensor], interval)
        if on >= 0 and kind < _RELOCATE:
            return _relocate(problem, working, rng, sensor, on)
        if on >= 0:
            return _retime(problem, working, rng, sensor, interval)
    return _restart(problem, working, rng, sensor, interval)


@inline
def gain(problem: Problem, working: WorkingPlan, move: Move) -> float:
    """The change in coverage before repair, which can only lower it."""
    total = 0.0
    for interval in range(move.start, move.stop):
        old, new = working.cells[move.sensor, interval], working.proposed[interval]
        if old != new:
            weights, reliability = problem.weights[interval], problem.reliability[:, interval]
            total += reliability[move.sensor] * (weights[new] - weights[old])
            other = move.partner if new == OFF else working.occupant[interval, new]
            if other != NOBODY:
                total += reliability[other] * (weights[old] * move.swaps - weights[new])
    return total


@inline
def apply(problem: Problem, working: WorkingPlan, move: Move) -> None:
    for interval in range(move.start, move.stop):
        old, new = working.cells[move.sensor, interval], working.proposed[interval]
        if old != new:
            other = move.partner if new == OFF else working.occupant[interval, new]
            begin_edit(working, move.sensor)
            put(problem, working, move.sensor, interval, new)
            if other != NOBODY:
                begin_edit(working, other)
                put(problem, working, other, interval, old if move.swaps else OFF)


@inline
def exchange(working: WorkingPlan, sensor: int, partner: int, start: int, stop: int) -> Move:
    for interval in range(start, stop):
        working.proposed[interval] = working.cells[partner, interval]
    return Move(sensor, start, stop, True, partner)


@inline
def random_block(limits: Record, rng: Record, horizon: int, interval: int) -> tuple[int, int]:
    """The longest time on that the lifespan allows, around `interval` if the switches allow that."""
    length = horizon
    if limits.active_cost * horizon > limits.lifespan:
        energy = limits.lifespan - limits.switch_cost * min(limits.max_switches, 2)
        length = int(max(1.0, energy / limits.active_cost))
    start = min(max(interval - below(rng, length), 0), horizon - length)
    if limits.max_switches < 2:
        start = 0 if 2 * interval < horizon else horizon - length
    return start, start + length


@inline
def _relocate(problem: Problem, working: WorkingPlan, rng: Record, sensor: int, interval: int) -> Move:
    """Send a stay, its head, its tail or one cell to another zone, or hand it to the next stay."""
    schedule = working.cells[sensor]
    horizon, here = len(schedule), schedule[interval]
    start, stop = interval, interval + 1
    while start > 0 and (schedule[start - 1] == here or schedule[start - 1] == OFF):
        start -= 1
    while stop < horizon and (schedule[stop] == here or schedule[stop] == OFF):
        stop += 1

    zone = likely_zone(problem, rng, interval)
    spare_moves = working.slack[sensor].moves
    shape = below(rng, 16)
    if shape < 2 and start > 0:
        zone, stop = schedule[start - 1], interval + 1
    elif 2 <= shape < 4 and stop < horizon:
        zone, start = schedule[stop], interval
    elif 4 <= shape < 7 and spare_moves > 0:
        stop = interval + 1
    elif 7 <= shape < 10 and spare_moves > 0:
        start = interval
    elif shape == 10 and spare_moves > 1:
        start, stop = interval, interval + 1
    for cell in range(start, stop):
        working.proposed[cell] = OFF if schedule[cell] == OFF else zone
    return Move(sensor, start, stop, True, NOBODY)


@inline
def _retime(problem: Problem, working: WorkingPlan, rng: Record, sensor: int, interval: int) -> Move:
    """Shorten, stretch or shift the time on."""
    schedule, slack = working.cells[sensor], working.slack[sensor]
    horizon = len(schedule)
    flipped = _edge(schedule, rng, interval, slack.switches)
    if schedule[flipped] != OFF:
        working.proposed[flipped] = OFF
        return Move(sensor, flipped, flipped + 1, False, NOBODY)

    dropped = flipped
    if slack.energy < problem.fleet[sensor].active_cost:
        dropped = _edge(schedule, rng, _nearest_on(schedule, below(rng, horizon)), slack.switches)
    start, stop = min(flipped, dropped), max(flipped, dropped) + 1
    for cell in range(start, stop):
        working.proposed[cell] = schedule[cell]
    working.proposed[dropped] = OFF
    working.proposed[flipped] = schedule[_nearest_on(schedule, flipped)]
    if slack.moves > 0 and uniform(rng) < 0.3:
        working.proposed[flipped] = likely_zone(problem, rng, flipped)
    return Move(sensor, start, stop, False, NOBODY)


@inline
def _restart(problem: Problem, working: WorkingPlan, rng: Record, sensor: int, interval: int) -> Move:
    """Start the sensor over, as one stay."""
    horizon = working.cells.shape[1]
    start, stop = random_block(problem.fleet[sensor], rng, horizon, interval)
    zone = likely_zone(problem, rng, interval)
    for cell in range(horizon):
        working.proposed[cell] = zone if start <= cell < stop else OFF
    return Move(sensor, 0, horizon, True, NOBODY)


@inline
def _swap_schedules(working: WorkingPlan, rng: Record, sensor: int, interval: int) -> Move:
    """Two sensors swap their schedules: all, the start or the end."""
    sensors, horizon = working.cells.shape
    shape = below(rng, 3)
    start, stop = (interval if shape == 0 else 0), (interval + 1 if shape == 1 else horizon)
    return exchange(working, sensor, another(rng, sensors, sensor), start, stop)


@inline
def likely_zone(problem: Problem, rng: Record, interval: int) -> int:
    """Any zone, but mostly one heavy enough for a fleet of this size to want."""
    zones, draw = problem.ranking.shape[1], uniform(rng) * 1.125
    rank = (
        int(draw * draw * min(zones, 4 + 2 * len(problem.fleet))) if draw < 1 else int((draw - 1) * 8 * zones)
    )
    return int(problem.ranking[interval, min(rank, zones - 1)])


@inline
def _nearest_on(schedule: Ints, interval: int) -> int:
    """-1 if the sensor is unused."""
    for distance in range(len(schedule)):
        if interval >= distance and schedule[interval - distance] != OFF:
            return interval - distance
        if interval + distance < len(schedule) and schedule[interval + distance] != OFF:
            return interval + distance
    return -1


@inline
def _edge(schedule: Ints, rng: Record, interval: int, spare_switches: int) -> int:
    """An end of the run of on, or of off, around `interval`: a change there needs no further switch."""
    draw = below(rng, 4)
    if draw < 2 and spare_switches > 1:
        return interval
    step = 1 if draw & 1 else -1
    is_off = schedule[interval] == OFF
    while 0 <= interval + step < len(schedule) and (schedule[interval + step] == OFF) == is_off:
        interval += step
    return interval
