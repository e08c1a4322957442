"""The neighbourhood without field rules. A move gives one sensor new zones in a span of intervals.

A stay is the time that a sensor spends in one zone, on or off. Proposals write the new zones to
`working.proposed` and change nothing else, so that most can be turned down by `gain` alone.
"""

from typing import NamedTuple

from scenarios.model import OFF
from solvers.jit.compiling import inline
from solvers.jit.records import Ints
from solvers.jit.rng import Stream, another, below, uniform
from solvers.model.limits import Limits
from solvers.model.problem import Problem
from solvers.search.plan.repair import loss_in_repair
from solvers.search.plan.working_plan import NOBODY, WorkingPlan, begin_edit, commit, put

# Shares of the one-sensor moves; the rest are restarts. Zones matter more than times.
_RELOCATE = 0.55
_RETIME = 0.3
_SWAP = 0.06  # Of all moves. Seldom accepted, but only it hands a schedule to a better sensor.


class Move(NamedTuple):
    """The sensor takes the zones of `working.proposed`, in the intervals from `start` up to `stop`."""

    sensor: int
    start: int
    stop: int
    swaps: bool  # Whether a displaced sensor gets the zone that this one leaves, or goes off.
    partner: int  # Who gets the cells in which this sensor goes off.


@inline
def random_move(problem: Problem, working: WorkingPlan, rng: Stream) -> Move:
    """Draw a move to a random neighbour of the working plan. Its zones go to `working.proposed`."""
    sensors, horizon = working.cells.shape
    sensor = below(rng, sensors)
    interval = below(rng, horizon)
    if uniform(rng) < _SWAP:
        return _swap_schedules(working, rng, sensor, interval)
    return redraw(problem, working, rng, sensor, interval)


@inline
def redraw(problem: Problem, working: WorkingPlan, rng: Stream, sensor: int, interval: int) -> Move:
    """Propose a move that draws one cell anew. It may take along its stay, or seldom its whole schedule."""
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
    """The move's change in coverage before repair, which can only lower it."""
    total = 0.0
    for interval in range(move.start, move.stop):
        old = working.cells[move.sensor, interval]
        new = working.proposed[interval]
        if old != new:
            weights = problem.weights[interval]
            reliability = problem.reliability[:, interval]
            total += reliability[move.sensor] * (weights[new] - weights[old])
            other = move.partner if new == OFF else working.occupant[interval, new]
            if other != NOBODY:
                total += reliability[other] * (weights[old] * move.swaps - weights[new])
    return total


@inline
def repaired_gain(problem: Problem, working: WorkingPlan, move: Move) -> float:
    """The move's change in coverage after repair, found without making it. There must be no edits.

    The new schedules are drafted where `begin_edit` keeps its copies, and `commit` then forgets them.
    """
    drafts = working.schedules_before
    total = 0.0
    begin_edit(working, move.sensor)
    for interval in range(move.start, move.stop):
        old = working.cells[move.sensor, interval]
        new = working.proposed[interval]
        weights = problem.weights[interval]
        drafts[move.sensor, interval] = new
        total += problem.reliability[move.sensor, interval] * (weights[new] - weights[old])
        occupant = working.occupant[interval, new]
        other = move.partner if new == OFF else occupant
        if (other != NOBODY) & (old != new):
            begin_edit(working, other)
            drafts[other, interval] = old if move.swaps else OFF
            total += problem.reliability[other, interval] * (weights[old] * move.swaps - weights[new])
    for index in range(working.score.edited):
        sensor = working.edited[index]
        total -= loss_in_repair(problem, sensor, drafts[sensor], working.totals)
    commit(working)
    return total


@inline
def apply(problem: Problem, working: WorkingPlan, move: Move) -> None:
    """Make the move, and leave the schedules unrepaired."""
    for interval in range(move.start, move.stop):
        old = working.cells[move.sensor, interval]
        new = working.proposed[interval]
        if old != new:
            other = move.partner if new == OFF else working.occupant[interval, new]
            begin_edit(working, move.sensor)
            put(problem, working, move.sensor, interval, new)
            if other != NOBODY:
                begin_edit(working, other)
                put(problem, working, other, interval, old if move.swaps else OFF)


@inline
def exchange(working: WorkingPlan, sensor: int, partner: int, start: int, stop: int) -> Move:
    """The move in which two sensors swap their cells from `start` up to `stop`.

    Its zones are written to `working.proposed`, so it is valid only until the next move is made.
    """
    for interval in range(start, stop):
        working.proposed[interval] = working.cells[partner, interval]
    return Move(sensor, start, stop, True, partner)


@inline
def to_zone(working: WorkingPlan, sensor: int, start: int, stop: int, zone: int) -> Move:
    """The move that puts a sensor in one zone, or off, from `start` up to `stop`.

    Its zones are written to `working.proposed`, so it is valid only until the next move is made.
    """
    for interval in range(start, stop):
        working.proposed[interval] = zone
    return Move(sensor, start, stop, True, NOBODY)


@inline
def random_block(limits: Limits, rng: Stream, horizon: int, interval: int) -> tuple[int, int]:
    """The start and stop of a random run of intervals, as long as the lifespan lets the sensor be on.

    It lies around `interval`, or at the nearer end of the horizon if the sensor has fewer than two switches.
    """
    length = horizon
    if limits.active_cost * horizon > limits.lifespan:
        energy = limits.lifespan - limits.switch_cost * min(limits.max_switches, 2)
        length = int(max(1.0, energy / limits.active_cost))
    start = min(max(interval - below(rng, length), 0), horizon - length)
    if limits.max_switches < 2:
        start = 0 if 2 * interval < horizon else horizon - length
    return start, start + length


@inline
def _relocate(problem: Problem, working: WorkingPlan, rng: Stream, sensor: int, interval: int) -> Move:
    """Propose sending the stay at `interval`, its head, its tail or that one cell to another zone.

    The zone is a random one, or that of the stay before or after. Intervals that are off stay off.
    """
    schedule = working.cells[sensor]
    horizon = len(schedule)
    here = schedule[interval]
    start = interval
    stop = interval + 1
    while start > 0 and (schedule[start - 1] == here or schedule[start - 1] == OFF):
        start -= 1
    while stop < horizon and (schedule[stop] == here or schedule[stop] == OFF):
        stop += 1

    zone = likely_zone(problem, rng, interval)
    spare_moves = working.slack[sensor].moves
    shape = below(rng, 16)
    if shape < 2 and start > 0:  # The head joins the stay before.
        zone = schedule[start - 1]
        stop = interval + 1
    elif 2 <= shape < 4 and stop < horizon:  # The tail joins the stay after.
        zone = schedule[stop]
        start = interval
    elif 4 <= shape < 7 and spare_moves > 0:  # The head.
        stop = interval + 1
    elif 7 <= shape < 10 and spare_moves > 0:  # The tail.
        start = interval
    elif shape == 10 and spare_moves > 1:  # One cell.
        start = interval
        stop = interval + 1
    for cell in range(start, stop):
        working.proposed[cell] = OFF if schedule[cell] == OFF else zone
    return Move(sensor, start, stop, True, NOBODY)


@inline
def _retime(problem: Problem, working: WorkingPlan, rng: Stream, sensor: int, interval: int) -> Move:
    """Propose a move that shortens, stretches or shifts the sensor's time on by one interval."""
    schedule = working.cells[sensor]
    slack = working.slack[sensor]
    horizon = len(schedule)
    flipped = _edge(schedule, rng, interval, slack.switches)
    if schedule[flipped] != OFF:
        working.proposed[flipped] = OFF
        return Move(sensor, flipped, flipped + 1, False, NOBODY)

    dropped = flipped
    if slack.energy < problem.fleet[sensor].active_cost:
        dropped = _edge(schedule, rng, _nearest_on(schedule, below(rng, horizon)), slack.switches)
    start = min(flipped, dropped)
    stop = max(flipped, dropped) + 1
    for cell in range(start, stop):
        working.proposed[cell] = schedule[cell]
    working.proposed[dropped] = OFF
    working.proposed[flipped] = schedule[_nearest_on(schedule, flipped)]
    if slack.moves > 0 and uniform(rng) < 0.3:
        working.proposed[flipped] = likely_zone(problem, rng, flipped)
    return Move(sensor, start, stop, False, NOBODY)


@inline
def _restart(problem: Problem, working: WorkingPlan, rng: Stream, sensor: int, interval: int) -> Move:
    """Propose a move that replaces the sensor's whole schedule with one random stay."""
    horizon = working.cells.shape[1]
    start, stop = random_block(problem.fleet[sensor], rng, horizon, interval)
    zone = likely_zone(problem, rng, interval)
    for cell in range(horizon):
        working.proposed[cell] = zone if start <= cell < stop else OFF
    return Move(sensor, 0, horizon, True, NOBODY)


@inline
def _swap_schedules(working: WorkingPlan, rng: Stream, sensor: int, interval: int) -> Move:
    """Propose that the sensor and a random other swap schedules: whole, from `interval` on, or up to it."""
    sensors, horizon = working.cells.shape
    shape = below(rng, 3)
    start = interval if shape == 0 else 0
    stop = interval + 1 if shape == 1 else horizon
    return exchange(working, sensor, another(rng, sensors, sensor), start, stop)


@inline
def likely_zone(problem: Problem, rng: Stream, interval: int) -> int:
    """A random zone: one time in nine any, and else one heavy enough for a fleet of this size to want."""
    zones = problem.ranking.shape[1]
    heavy_zones = min(zones, 4 + 2 * len(problem.fleet))
    draw = uniform(rng) * 1.125
    rank = int(draw * draw * heavy_zones) if draw < 1 else int((draw - 1) * 8 * zones)
    return int(problem.ranking[interval, min(rank, zones - 1)])


@inline
def _nearest_on(schedule: Ints, interval: int) -> int:
    """The nearest interval in which the sensor is on, or -1 if it is unused."""
    for distance in range(len(schedule)):
        if interval >= distance and schedule[interval - distance] != OFF:
            return interval - distance
        if interval + distance < len(schedule) and schedule[interval + distance] != OFF:
            return interval + distance
    return -1


@inline
def _edge(schedule: Ints, rng: Stream, interval: int, spare_switches: int) -> int:
    """A random end of the run of on, or of off, around `interval`: a change there needs no further switch.

    With two switches to spare, half the time it is `interval` itself.
    """
    draw = below(rng, 4)
    if draw < 2 and spare_switches > 1:
        return interval
    step = 1 if draw & 1 else -1
    is_off = schedule[interval] == OFF
    while 0 <= interval + step < len(schedule) and (schedule[interval + step] == OFF) == is_off:
        interval += step
    return interval
