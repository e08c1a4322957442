"""Good schedules where a graph that counts every limit would be too large.

Multipliers price a battery badly when weights are periodic: a sensor can afford three days or four, and no
price makes it want three and a half. So two small dynamic programmes take turns, each exact in what it
changes: the zones for given times on, and the times for a given order of zones.
"""

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import Ints, Record, helper, inline, vectorised, view
from solvers.model.limits import within_limits
from solvers.pricing.dynamic_programme import argmax, fill_arrivals, fill_on_node, larger
from solvers.pricing.pricer import FORBIDDEN, IMPOSSIBLE, Pricer
from solvers.pricing.profits import schedule_profit
from solvers.pricing.sizing import NODE_CELLS
from solvers.model.problem import Problem
from solvers.model.routes import move_energy

_MOST_TURNS = 3  # A fourth seldom gains.


@helper
def alternate(
    problem: Problem, pricer: Pricer, sensor: int, per_energy: float, known: float, best: Ints
) -> float:
    """Improve on `best`, whose profit is `known`. Returns its profit.

    It starts from `pricer.relaxed`, which may overrun the limits, and if that leads nowhere from `best`.
    """
    limits, schedule, given = problem.fleet[sensor], pricer.relaxed, known
    for _ in range(2):
        reached = FORBIDDEN
        for _ in range(_MOST_TURNS):
            if not _choose_zones(problem, pricer, sensor, per_energy, schedule):
                break
            _choose_times(problem, pricer, sensor, schedule)
            before, reached = reached, schedule_profit(pricer, limits, schedule)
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
    """Keep the times on and the limit on moves, and price the moves' energy. False if it is never on."""
    limits, table, (horizon, zones) = problem.fleet[sensor], pricer.table, pricer.profit.shape
    levels, at = limits.max_moves + 1, _fill_zone_values(problem, pricer, sensor, per_energy, schedule)
    if at < levels:
        return False
    zone = argmax(_row(table, at, zones))
    for interval in range(horizon):
        if schedule[interval] == OFF:
            continue
        schedule[interval], at = zone, at - levels
        if at % levels and interval + 1 < horizon and schedule[interval + 1] != OFF:
            there, origin = _row(table, at - 1, zones), zone
            best = table[at * zones + zone] - pricer.arrival_profit[interval + 1]
            for other in range(zones):
                if there[other] > best and other != origin:
                    energy = move_energy(pricer.routes, limits, sensor, origin, other, interval)
                    if there[other] - per_energy * energy > best:
                        best, zone = there[other] - per_energy * energy, other
            at -= zone != origin
    return True


@inline
def _fill_zone_values(
    problem: Problem, pricer: Pricer, sensor: int, per_energy: float, schedule: Ints
) -> int:
    """A row of the table for each interval on, the last first, and each count of moves left.

    Returns the last row, which is where a schedule starts.
    """
    limits, table, (horizon, zones) = problem.fleet[sensor], pricer.table, pricer.profit.shape
    levels, at = limits.max_moves + 1, limits.max_moves
    for index in range(levels * zones):
        table[index] = 0.0
    for interval in range(horizon - 1, -1, -1):
        arrival = interval + 1
        for moves in range(0 if schedule[interval] == OFF else levels):
            at += 1
            keep = by_route = _row(table, at - levels, zones)
            top, charge = FORBIDDEN, 0.0
            if moves and arrival < horizon and schedule[arrival] != OFF:
                there = _row(table, at - levels - 1, zones)
                top, charge = float(there[argmax(there)]), -pricer.arrival_profit[arrival]
                if not pricer.graphs[sensor].is_flat:
                    fill_arrivals(problem, pricer, sensor, there, top, arrival, per_energy, charge, keep)
                    by_route, top = pricer.arrivals, FORBIDDEN
            moved = top - charge - per_energy * limits.cheapest_move
            fill_on_node(_row(table, at, zones), keep, by_route, charge, moved, pricer.profit[interval], 0.0)
    pricer.work.cells += 2 * at * (NODE_CELLS + zones)
    return int(at)


@inline
def _choose_times(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> None:
    """Keep the order of the zones, and with it the moves' energy, and place the moves and switches anew."""
    limits, table, horizon = problem.fleet[sensor], pricer.table, len(schedule)
    stays, spent = _list_route(problem, pricer, sensor, schedule)
    width = _most_on(limits, horizon, spent) + 2
    size = (limits.max_switches + 2) * width
    _fill_time_values(pricer, stays, width, size)
    state, left = 0, width + 1
    for switches in range(limits.max_switches + 1):
        most_on = _most_on(limits, horizon, spent + switches * limits.switch_cost)
        allowed = (switches + 1) * width + most_on + 1
        for first in range(2 * stays):
            if table[first * size + allowed] > table[state * size + left]:
                state, left = first, allowed
    for interval in range(horizon):
        stay, is_on, later = state // 2, state % 2, table[2 * (interval + 1) * stays * size :]
        schedule[interval], left = pricer.route[stay] if is_on else OFF, max(left - is_on, width)
        kept, flipped = later[state * size + left], later[(state ^ 1) * size + left - width]
        moved = FORBIDDEN
        if is_on and stay + 1 < stays and interval + 1 < horizon:
            moved = later[(state + 2) * size + left] + pricer.arrival_profit[interval + 1]
        if moved > max(kept, flipped, IMPOSSIBLE):
            state += 2
        elif flipped > max(kept, IMPOSSIBLE):
            state, left = state ^ 1, left - width


@helper
def _fill_time_values(pricer: Pricer, stays: int, width: int, size: int) -> None:
    """A row of the table for each interval and state: each stay of the route, off and then on.

    A row has `width` values for each count of switches left, one for each count of intervals on that are
    left. Both counts start at -1, which is forbidden, so that one loop without tests fills it.
    """
    table, horizon = pricer.table, len(pricer.profit)
    pricer.work.cells += horizon * stays * (NODE_CELLS + size)
    for index in range(2 * stays * size):
        is_allowed = index % size >= width and index % width > 0
        table[2 * stays * size * horizon + index] = 0.0 if is_allowed else FORBIDDEN
    for interval in range(horizon - 1, -1, -1):
        for stay in range(stays):
            here, later = 2 * (interval * stays + stay), 2 * ((interval + 1) * stays + stay)
            off, on = _row(table, here, size), _row(table, here + 1, size)
            later_off, later_on = _row(table, later, size), _row(table, later + 1, size)
            may_move = stay + 1 < stays and interval + 1 < horizon
            next_stay = _row(table, later + 1 + 2 * may_move, size)
            arrival = pricer.arrival_profit[interval + 1] if may_move else FORBIDDEN
            profit = pricer.profit[interval, pricer.route[stay]]
            _fill_off(off[width:], later_off[width:], later_on, pricer.off_profit[interval])
            _fill_on(on[width + 1 :], later_on[width:], later_off, next_stay[width:], arrival, profit)
            for index in range(width):
                off[index] = on[index] = FORBIDDEN
            for index in range(width, size, width):
                on[index] = FORBIDDEN


@inline
def _most_on(limits: Record, horizon: int, spent: float) -> int:
    energy = max(limits.lifespan - spent, 0.0)
    return horizon if energy >= horizon * limits.active_cost else int(energy / limits.active_cost)


@vectorised
def _fill_off(row: Floats, keep: Floats, flip: Floats, profit: float) -> None:
    for index in range(len(row)):
        row[index] = profit + larger(keep[index], flip[index])


@vectorised
def _fill_on(row: Floats, keep: Floats, flip: Floats, move: Floats, arrival: float, profit: float) -> None:
    for index in range(len(row)):
        row[index] = profit + larger(larger(keep[index], flip[index]), move[index] + arrival)


@view
def _row(table: Floats, index: int, length: int) -> Floats:
    return table[index * length : (index + 1) * length]


@helper
def _list_route(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> tuple[int, float]:
    """Write the zones in order to `pricer.route`. Returns their number, and the energy of the moves."""
    stays, spent, place = 0, 0.0, NONE
    for interval, zone in enumerate(schedule):
        if zone != OFF and zone != place:
            if stays:
                spent += move_energy(pricer.routes, problem.fleet[sensor], sensor, place, zone, interval - 1)
            pricer.route[stays], stays, place = zone, stays + 1, zone
    return stays, spent


@inline
def _keeps_limits(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> bool:
    """A move that was shifted in time may cost more."""
    (stays, spent), intervals_on, switches = _list_route(problem, pricer, sensor, schedule), 0, 0
    for interval in range(len(schedule)):
        intervals_on += schedule[interval] != OFF
        switches += interval > 0 and (schedule[interval] == OFF) != (schedule[interval - 1] == OFF)
    return within_limits(problem.fleet[sensor], intervals_on, max(stays - 1, 0), spent, switches)
