"""Make edited schedules feasible again."""

from scenarios.model import OFF
from solvers.search.stay_repair import repair_stays
from solvers.search.tallies import Tallies
from solvers.search.working_plan import NOBODY, WorkingPlan, put
from solvers.jit.compiling import Record, helper, inline
from solvers.model.limits import energy_used, within_limits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy


@helper
def repair(problem: Problem, working: WorkingPlan) -> None:
    for index in range(working.score.edited):
        _repair_schedule(problem, working, working.tallies, working.edited[index])


@inline
def _repair_schedule(problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int) -> None:
    """Without field rules it is cut down to its most valuable feasible window, which never adds coverage."""
    if tallies is not None:
        repair_stays(problem, working, tallies, sensor)
    else:
        while not _fill_totals(problem, working, sensor):
            first, last = _best_window(problem, working, sensor)
            if first > last or not _keep_window(problem, working, sensor, first, last):
                _keep_window(problem, working, sensor, len(working.totals), len(working.totals))


@helper
def cancel_illegal_moves(problem: Problem, working: WorkingPlan, tallies: Tallies | None) -> None:
    """Keep an edited sensor where it is, if that zone is free, wherever it may not move.

    Crossover scatters a schedule. Done before `repair`, this saves what that would cut off.
    """
    if tallies is not None:
        return
    for index in range(working.score.edited):
        sensor = working.edited[index]
        moves_left = problem.fleet[sensor].max_moves
        parked = before = OFF
        for interval in range(working.cells.shape[1]):
            zone = working.cells[sensor, interval]
            if zone != OFF and parked != OFF and zone != parked:
                if (before == OFF or moves_left <= 0) and working.occupant[interval, parked] == NOBODY:
                    zone = parked
                    put(problem, working, sensor, interval, zone)
                else:
                    moves_left -= 1
            parked = parked if zone == OFF else zone
            before = zone


@inline
def _fill_totals(problem: Problem, working: WorkingPlan, sensor: int) -> bool:
    """Write the sensor's running totals and its slack, and say whether its schedule is feasible."""
    intervals_on = moves = switches = earliest_start = 0
    coverage = spent_moving = 0.0
    parked = before = working.cells[sensor, 0]
    for interval in range(working.cells.shape[1]):
        zone = working.cells[sensor, interval]
        switches += (zone == OFF) != (before == OFF)
        if zone != OFF:
            if zone != parked and before != OFF:
                moves += 1
                spent_moving += move_energy(
                    problem.routes, problem.fleet[sensor], sensor, before, zone, interval - 1
                )
            elif zone != parked and parked != OFF:
                earliest_start = interval  # It moved while off, so no window may span that.
            parked = zone
            intervals_on += 1
            entry = working.totals[interval]
            entry.worth = problem.weights[interval, zone] * problem.reliability[sensor, interval]
            coverage += entry.worth
            entry.coverage, entry.move_energy, entry.earliest_start = coverage, spent_moving, earliest_start
            entry.intervals_on, entry.moves, entry.switches = intervals_on, moves, switches
        before = zone
    limits, slack = problem.fleet[sensor], working.slack[sensor]
    slack.moves, slack.switches = limits.max_moves - moves, limits.max_switches - switches
    slack.energy = limits.lifespan - energy_used(limits, intervals_on, spent_moving, switches)
    return earliest_start == 0 and within_limits(limits, intervals_on, moves, spent_moving, switches)


@inline
def _best_window(problem: Problem, working: WorkingPlan, sensor: int) -> tuple[int, int]:
    """The first and last interval of the window; first > last if none is feasible."""
    schedule, totals = working.cells[sensor], working.totals
    horizon = len(schedule)
    best, best_first, best_last = -1.0, 1, 0
    first = 0
    for last in range(horizon):
        if schedule[last] == OFF:
            continue
        if last == horizon - 1:
            first = 0  # Being on to the end saves a switch, so earlier starts may fit again.
        first = max(first, totals[last].earliest_start)
        while first <= last and (
            schedule[first] == OFF or not _fits(problem.fleet[sensor], totals, first, last)
        ):
            first += 1
        if first <= last:
            coverage = totals[last].coverage - totals[first].coverage + totals[first].worth
            if coverage > best:
                best, best_first, best_last = coverage, first, last
    return best_first, best_last


@inline
def _fits(limits: Record, totals: Record, first: int, last: int) -> bool:
    start, end = totals[first], totals[last]
    switches = end.switches - start.switches + (first > 0) + (last < len(totals) - 1)
    intervals_on, moves = end.intervals_on - start.intervals_on + 1, end.moves - start.moves
    return within_limits(limits, intervals_on, moves, end.move_energy - start.move_energy, switches)


@inline
def _keep_window(problem: Problem, working: WorkingPlan, sensor: int, first: int, last: int) -> bool:
    """Switch off outside the window. False if nothing was on there, which only rounding can bring about."""
    changed = False
    for interval in range(working.cells.shape[1]):
        if working.cells[sensor, interval] != OFF and not first <= interval <= last:
            put(problem, working, sensor, interval, OFF)
            changed = True
    return changed
