"""Our repair, in place of section 4.1's feasibility check: make edited schedules keep their limits."""

from scenarios.model import OFF
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Ints, Records
from solvers.model.limits import Limits, energy_used, within_limits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.search.plan.stay_repair import repair_stays
from solvers.search.plan.tallies import Tallies
from solvers.search.plan.working_plan import NOBODY, Totals, WorkingPlan, put


@helper
def repair(problem: Problem, working: WorkingPlan) -> None:
    """Repair the schedule of each sensor that has been edited since the last commit."""
    for index in range(working.score.edited):
        _repair_schedule(problem, working, working.tallies, working.edited[index])


@inline
def _repair_schedule(problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int) -> None:
    """Make one sensor's schedule keep its own rules.

    Without field rules just its best feasible window stays on, so coverage never rises, and its `slack` is
    brought up to date. With them, `repair_stays` does the work.
    """
    if tallies is not None:
        repair_stays(problem, working, tallies, sensor)
    else:
        limits = problem.fleet[sensor]
        schedule = working.cells[sensor]
        while not _fill_totals(problem, sensor, schedule, working.totals):
            first, last, _ = _best_window(limits, schedule, working.totals)
            if first > last or not _keep_window(problem, working, sensor, first, last):
                _keep_window(problem, working, sensor, len(schedule), len(schedule))
        whole = working.totals[len(schedule) - 1]
        slack = working.slack[sensor]
        slack.moves = limits.max_moves - whole.moves
        slack.switches = limits.max_switches - whole.switches
        slack.energy = limits.lifespan - energy_used(
            limits, whole.intervals_on, whole.move_energy, whole.switches
        )


@inline
def loss_in_repair(problem: Problem, sensor: int, schedule: Ints, totals: Records[Totals]) -> float:
    """The coverage that repair would take from a schedule, without field rules. It may overwrite `totals`."""
    limits = problem.fleet[sensor]
    if _is_plainly_feasible(limits, schedule) or _fill_totals(problem, sensor, schedule, totals):
        return 0.0
    kept = _best_window(limits, schedule, totals)[2]
    return totals[len(schedule) - 1].coverage - max(kept, 0.0)


@inline
def _is_plainly_feasible(limits: Limits, schedule: Ints) -> bool:
    """Whether a quick test shows that the schedule keeps its limits. False leaves the question open.

    It costs half as much as `_fill_totals`, and can pass only if all moves cost the same.
    """
    if limits.move_cost_per_km != 0 or limits.has_listed_costs:
        return False
    intervals_on = moves = switches = changes_of_zone = 0
    parked = before = schedule[0]
    for interval in range(len(schedule)):
        zone = schedule[interval]
        # OFF is the only negative value, so the signs say which cells are on.
        intervals_on += zone >= 0
        switches += (zone ^ before) < 0
        moves += ((zone | before) >= 0) & (zone != before)
        changes_of_zone += ((zone | parked) >= 0) & (zone != parked)
        parked = zone if zone >= 0 else parked
        before = zone
    moves_only_while_on = changes_of_zone == moves
    return moves_only_while_on & within_limits(
        limits, intervals_on, moves, moves * limits.move_cost, switches
    )


@helper
def cancel_illegal_moves(problem: Problem, working: WorkingPlan, tallies: Tallies | None) -> None:
    """Cancel the edited sensors' moves that come while off or past `max_moves`, where the old zone is free.

    Crossover scatters a schedule. Done before `repair`, this saves what that would cut off. It does nothing
    under field rules.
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
def _fill_totals(problem: Problem, sensor: int, schedule: Ints, totals: Records[Totals]) -> bool:
    """Write a schedule's running totals to `totals`, and say whether it is feasible.

    It counts without branching, since the processor cannot predict a random schedule.
    """
    limits = problem.fleet[sensor]
    is_flat = limits.move_cost_per_km == 0 and not limits.has_listed_costs
    intervals_on = moves = switches = 0
    coverage = spent_moving = 0.0
    earliest_start = 0
    parked = before = schedule[0]
    for interval in range(len(schedule)):
        zone = schedule[interval]
        is_on = zone != OFF
        was_on = before != OFF
        is_elsewhere = is_on & (zone != parked) & (parked != OFF)
        is_move = is_elsewhere & was_on
        intervals_on += is_on
        moves += is_move
        switches += is_on != was_on
        if is_flat:
            spent_moving += limits.move_cost * is_move
        elif is_move:
            spent_moving += move_energy(problem.routes, limits, sensor, before, zone, interval - 1)
        # If it has moved while off, no window may span that.
        earliest_start = max(earliest_start, interval * (is_elsewhere ^ is_move))
        entry = totals[interval]
        entry.worth = problem.weights[interval, zone] * problem.reliability[sensor, interval]
        coverage += entry.worth
        entry.coverage = coverage
        entry.move_energy = spent_moving
        entry.earliest_start = earliest_start
        entry.intervals_on = intervals_on
        entry.moves = moves
        entry.switches = switches
        parked = zone if is_on else parked
        before = zone
    return earliest_start == 0 and within_limits(limits, intervals_on, moves, spent_moving, switches)


@inline
def _best_window(limits: Limits, schedule: Ints, totals: Records[Totals]) -> tuple[int, int, float]:
    """The feasible window that covers most: its first and last interval, and its coverage.

    If there is none, first > last.
    """
    horizon = len(schedule)
    best = (1, 0, -1.0)
    first = 0
    for last in range(horizon):
        if schedule[last] == OFF:
            continue
        if last == horizon - 1:
            first = 0  # Being on to the end saves a switch, so earlier starts may fit again.
        first = max(first, totals[last].earliest_start)
        while first <= last and not ((schedule[first] != OFF) & _fits(limits, totals, first, last)):
            first += 1
        if first <= last:
            coverage = totals[last].coverage - totals[first].coverage + totals[first].worth
            if coverage > best[2]:
                best = (first, last, coverage)
    return best


@inline
def _fits(limits: Limits, totals: Records[Totals], first: int, last: int) -> bool:
    """Whether being on only from `first` to `last` keeps the limits."""
    start = totals[first]
    end = totals[last]
    switches = end.switches - start.switches + (first > 0) + (last < len(totals) - 1)
    intervals_on = end.intervals_on - start.intervals_on + 1
    moves = end.moves - start.moves
    return within_limits(limits, intervals_on, moves, end.move_energy - start.move_energy, switches)


@inline
def _keep_window(problem: Problem, working: WorkingPlan, sensor: int, first: int, last: int) -> bool:
    """Switch the sensor off outside the intervals `first` to `last`, and say whether that changed a cell.

    Only rounding can bring about that it changes none.
    """
    changed = False
    for interval in range(working.cells.shape[1]):
        if working.cells[sensor, interval] != OFF and not first <= interval <= last:
            put(problem, working, sensor, interval, OFF)
            changed = True
    return changed
