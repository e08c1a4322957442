"""Good schedules where a graph that counts every limit would be too large.

Multipliers price a battery badly when weights are periodic: a sensor can afford three days or four, and no
price makes it want three and a half. So two small dynamic programmes take turns, each exact in what it
changes: the zones for given times on, and the times for a given order of zones.
"""

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import helper, inline, vectorised, view
from solvers.jit.records import Ints
from solvers.model.limits import Limits, within_limits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.pricing.dynamic_programme import argmax, fill_arrivals, fill_on_node, larger
from solvers.pricing.pricer import FORBIDDEN, IMPOSSIBLE, Pricer
from solvers.pricing.profits import schedule_profit
from solvers.pricing.sizing import NODE_CELLS

_MOST_TURNS = 3  # A fourth seldom gains.


@helper
def alternate(
    problem: Problem, pricer: Pricer, sensor: int, per_energy: float, known: float, best: Ints
) -> float:
    """Improve the schedule `best`, whose profit is `known`, in place, and return its new profit.

    It starts from `pricer.relaxed`, which may overrun the limits and is overwritten, and if that leads
    nowhere from `best`.
    """
    limits = problem.fleet[sensor]
    schedule = pricer.relaxed
    given = known
    for _ in range(2):
        reached = FORBIDDEN
        for _ in range(_MOST_TURNS):
            if not _choose_zones(problem, pricer, sensor, per_energy, schedule):
                break
            _choose_times(problem, pricer, sensor, schedule)
            before = reached
            reached = schedule_profit(pricer, limits, schedule)
            if reached <= before or reached == known or not _keeps_limits(problem, pricer, sensor, schedule):
                break
            if reached > known:
                known = reached
                _copy(schedule, best)
        if known > given or known < IMPOSSIBLE:
            break
        _copy(best, schedule)
    return known


@inline
def _copy(source: Ints, target: Ints) -> None:
    for interval in range(len(source)):
        target[interval] = source[interval]


@inline
def _choose_zones(problem: Problem, pricer: Pricer, sensor: int, per_energy: float, schedule: Ints) -> bool:
    """Give the schedule the best zones for its times on, in place. Returns False if it is never on.

    The limit on moves is kept, and their energy is priced at `per_energy`.
    """
    limits = problem.fleet[sensor]
    table = pricer.table
    horizon, zones = pricer.profit.shape
    levels = limits.max_moves + 1
    at = _fill_zone_values(problem, pricer, sensor, per_energy, schedule)
    if at < levels:
        return False
    zone = argmax(_row(table, at, zones))
    for interval in range(horizon):
        if schedule[interval] == OFF:
            continue
        schedule[interval] = zone
        at -= levels
        if at % levels and interval + 1 < horizon and schedule[interval + 1] != OFF:
            there = _row(table, at - 1, zones)
            origin = zone
            best = table[at * zones + zone] - pricer.arrival_profit[interval + 1]
            for other in range(zones):
                if there[other] > best and other != origin:
                    energy = move_energy(pricer.routes, limits, sensor, origin, other, interval)
                    if there[other] - per_energy * energy > best:
                        best = there[other] - per_energy * energy
                        zone = other
            at -= zone != origin  # A move leaves one fewer.
    return True


@inline
def _fill_zone_values(
    problem: Problem, pricer: Pricer, sensor: int, per_energy: float, schedule: Ints
) -> int:
    """Fill `pricer.table` with each zone's best profit from there on, for the schedule's times on.

    There is a row for each interval on, the last first, and each count of moves left. Returns the index of
    the last row, which is where a schedule starts.
    """
    limits = problem.fleet[sensor]
    table = pricer.table
    horizon, zones = pricer.profit.shape
    levels = limits.max_moves + 1
    at = limits.max_moves  # The last row filled. The first rows stand for the end of the horizon.
    for index in range(levels * zones):
        table[index] = 0.0
    for interval in range(horizon - 1, -1, -1):
        arrival = interval + 1
        for moves in range(0 if schedule[interval] == OFF else levels):
            at += 1
            keep = _row(table, at - levels, zones)
            by_route = keep
            top = FORBIDDEN
            charge = 0.0
            if moves and arrival < horizon and schedule[arrival] != OFF:
                there = _row(table, at - levels - 1, zones)
                top = float(there[argmax(there)])
                charge = -pricer.arrival_profit[arrival]
                if not pricer.graphs[sensor].is_flat:
                    fill_arrivals(problem, pricer, sensor, there, top, arrival, per_energy, charge, keep)
                    by_route = pricer.arrivals
                    top = FORBIDDEN
            moved = top - charge - per_energy * limits.cheapest_move
            fill_on_node(_row(table, at, zones), keep, by_route, charge, moved, pricer.profit[interval], 0.0)
    pricer.work.cells += 2 * at * (NODE_CELLS + zones)
    return int(at)


@inline
def _choose_times(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> None:
    """Give the schedule the best times for its moves and switches, in place.

    It keeps the order of the zones, and takes the moves' energy to stay as it is.
    """
    limits = problem.fleet[sensor]
    table = pricer.table
    horizon = len(schedule)
    stays, spent = _list_route(problem, pricer, sensor, schedule)
    width = _most_on(limits, horizon, spent) + 2
    size = (limits.max_switches + 2) * width
    _fill_time_values(pricer, stays, width, size)
    state = 0  # Twice the index of the stay, plus 1 if the sensor is on.
    left = width + 1  # The place in a row for the switches and the intervals on that are left.
    for switches in range(limits.max_switches + 1):
        most_on = _most_on(limits, horizon, spent + switches * limits.switch_cost)
        allowed = (switches + 1) * width + most_on + 1
        for first in range(2 * stays):
            if table[first * size + allowed] > table[state * size + left]:
                state = first
                left = allowed
    for interval in range(horizon):
        stay = state // 2
        is_on = state % 2
        later = table[2 * (interval + 1) * stays * size :]
        schedule[interval] = pricer.route[stay] if is_on else OFF
        left = max(left - is_on, width)
        kept = later[state * size + left]
        flipped = later[(state ^ 1) * size + left - width]
        moved = FORBIDDEN
        if is_on and stay + 1 < stays and interval + 1 < horizon:
            moved = later[(state + 2) * size + left] + pricer.arrival_profit[interval + 1]
        if moved > max(kept, flipped, IMPOSSIBLE):
            state += 2
        elif flipped > max(kept, IMPOSSIBLE):
            state ^= 1
            left -= width


@helper
def _fill_time_values(pricer: Pricer, stays: int, width: int, size: int) -> None:
    """Fill `pricer.table` with a row of values for each interval and each stay of the route, off and on.

    A row has `width` values for each count of switches left, one for each count of intervals on that are
    left. Both counts start at -1, which is forbidden, so that one loop without tests fills it.
    """
    table = pricer.table
    horizon = len(pricer.profit)
    pricer.work.cells += horizon * stays * (NODE_CELLS + size)
    for index in range(2 * stays * size):
        is_allowed = index % size >= width and index % width > 0
        table[2 * stays * size * horizon + index] = 0.0 if is_allowed else FORBIDDEN
    for interval in range(horizon - 1, -1, -1):
        for stay in range(stays):
            here = 2 * (interval * stays + stay)
            later = 2 * ((interval + 1) * stays + stay)
            off = _row(table, here, size)
            on = _row(table, here + 1, size)
            later_off = _row(table, later, size)
            later_on = _row(table, later + 1, size)
            may_move = stay + 1 < stays and interval + 1 < horizon
            next_stay = _row(table, later + 1 + 2 * may_move, size)
            arrival = pricer.arrival_profit[interval + 1] if may_move else FORBIDDEN
            profit = pricer.profit[interval, pricer.route[stay]]
            _fill_off(off[width:], later_off[width:], later_on, pricer.off_profit[interval])
            _fill_on(on[width + 1 :], later_on[width:], later_off, next_stay[width:], arrival, profit)
            for index in range(width):
                off[index] = FORBIDDEN
                on[index] = FORBIDDEN
            for index in range(width, size, width):
                on[index] = FORBIDDEN


@inline
def _most_on(limits: Limits, horizon: int, spent: float) -> int:
    """The most intervals that the sensor can be on, with `spent` of its energy gone on other things."""
    energy = max(limits.lifespan - spent, 0.0)
    return horizon if energy >= horizon * limits.active_cost else int(energy / limits.active_cost)


@vectorised
def _fill_off(row: Floats, keep: Floats, flip: Floats, profit: float) -> None:
    """Fill the values of a state that is off, which may stay so or switch on."""
    for index in range(len(row)):
        row[index] = profit + larger(keep[index], flip[index])


@vectorised
def _fill_on(row: Floats, keep: Floats, flip: Floats, move: Floats, arrival: float, profit: float) -> None:
    """Fill the values of a state that is on, which may stay so, switch off or move on to the next stay."""
    for index in range(len(row)):
        row[index] = profit + larger(larger(keep[index], flip[index]), move[index] + arrival)


@view
def _row(table: Floats, index: int, length: int) -> Floats:
    """A view of one row of a flat table whose rows have this length."""
    return table[index * length : (index + 1) * length]


@helper
def _list_route(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> tuple[int, float]:
    """Write the schedule's zones in order to `pricer.route`. Returns their number, and the moves' energy."""
    stays = 0
    spent = 0.0
    place = NONE
    for interval, zone in enumerate(schedule):
        if zone != OFF and zone != place:
            if stays:
                spent += move_energy(pricer.routes, problem.fleet[sensor], sensor, place, zone, interval - 1)
            pricer.route[stays] = zone
            stays += 1
            place = zone
    return stays, spent


@inline
def _keeps_limits(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> bool:
    """Whether the schedule keeps the sensor's limits. It overwrites `pricer.route`.

    The check is needed since a move that was shifted in time may cost more.
    """
    stays, spent = _list_route(problem, pricer, sensor, schedule)
    intervals_on = 0
    switches = 0
    for interval in range(len(schedule)):
        intervals_on += schedule[interval] != OFF
        switches += interval > 0 and (schedule[interval] == OFF) != (schedule[interval - 1] == OFF)
    return within_limits(problem.fleet[sensor], intervals_on, max(stays - 1, 0), spent, switches)
