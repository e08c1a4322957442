"""Make an edited schedule keep its sensor's field rules, stay by stay."""

from scenarios.model import NONE, OFF
from solvers.search.tallies import Tallies
from solvers.search.working_plan import NOBODY, WorkingPlan, begin_edit, put, recount_moves
from solvers.jit.compiling import Ints, Record, helper, inline, view
from solvers.model.limits import energy_used, within_limits
from solvers.model.mask import FREE, fixed_cell, is_permitted
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.model.rules import has_crew

_PRICELESS = 1e200  # What a fixed cell is worth, so that it is the last to be given up.


@helper
def repair_stays(problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int) -> None:
    limits, schedule, mask = problem.fleet[sensor], working.cells[sensor], tallies.rules.mask
    for interval in range(len(schedule) if len(mask.kind) else 0):
        if schedule[interval] != OFF and not is_permitted(mask, sensor, interval, schedule[interval]):
            write(problem, working, sensor, OFF, interval, interval + 1)
    while True:
        stays = tallies.stays[: _keep_move_time_and_min_stay(problem, working, tallies, sensor)]
        intervals_on, moves, spent_moving, switches = _totals(problem, sensor, stays, len(schedule))
        if within_limits(limits, intervals_on, moves, spent_moving, switches):
            break
        if moves > limits.max_moves or switches > limits.max_switches:
            absorb(problem, working, tallies, sensor, stays, _least_valuable(problem, tallies, sensor, stays))
            continue
        excess = energy_used(limits, intervals_on, spent_moving, switches) - limits.lifespan
        if not _trim(problem, working, tallies, sensor, stays, excess, limits.max_switches - switches):
            stay = stays[_least_valuable(problem, tallies, sensor, stays)]
            write(problem, working, sensor, OFF, stay.start, stay.stop)
    recount_moves(problem, working, tallies, sensor)


@helper
def write(problem: Problem, working: WorkingPlan, sensor: int, zone: int, start: int, stop: int) -> None:
    begin_edit(working, sensor)
    for interval in range(start, stop):
        put(problem, working, sensor, interval, zone)


@view
def list_stays(schedule: Ints, room: Record) -> Record:
    return room[: _fill_stays(schedule, room)]


@helper
def _fill_stays(schedule: Ints, stays: Record) -> int:
    count, before = 0, OFF
    for interval in range(len(schedule)):
        zone = schedule[interval]
        if zone != before:
            if before != OFF:
                stays[count - 1].stop = interval
            if zone != OFF:
                stays[count].zone, stays[count].start, stays[count].stop = zone, interval, len(schedule)
                count += 1
            before = zone
    return count


@helper
def absorb(
    problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int, stays: Record, index: int
) -> None:
    """Remove a stay. The one before it goes on instead, for as long as it may."""
    stay, end = stays[index], stays[index - 1].stop if index else 0
    zone = stays[index - 1].zone if index else problem.fleet[sensor].start_zone
    start, stop = end, stays[index + 1].start if index + 1 < len(stays) else stay.stop
    while zone != NONE and zone != stay.zone and end < stop:
        if working.occupant[end, zone] != NOBODY or not is_permitted(tallies.rules.mask, sensor, end, zone):
            break
        end += 1
    if index == 0 and end < stop:  # Half a stay in the start zone would be one stay for another.
        end = start
    write(problem, working, sensor, zone, start, end)
    write(problem, working, sensor, OFF, max(end, stay.start), stay.stop)


@inline
def _keep_move_time_and_min_stay(
    problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int
) -> int:
    """List and count the stays that are left. A move's time comes off the stay before, so its date holds."""
    limits, stays = problem.fleet[sensor], list_stays(working.cells[sensor], tallies.stays)
    place, departure, spare, kept = limits.start_zone, 0, 0, 0
    for index in range(len(stays)):
        zone, start, stop = stays[index].zone, stays[index].start, stays[index].stop
        is_move = place != NONE and zone != place
        lacking = max(0, limits.move_time - (start - departure)) if is_move else 0
        arrival = start + max(0, lacking - spare)
        if stop - arrival < limits.min_stay or (is_move and limits.move_time == NONE and start > departure):
            write(problem, working, sensor, OFF, start, stop)
            continue
        if lacking:
            write(problem, working, sensor, OFF, departure - min(lacking, spare), arrival)
            if kept:
                stays[kept - 1].stop -= min(lacking, spare)
        stays[kept].zone, stays[kept].start, stays[kept].stop = zone, arrival, stop
        place, departure, spare, kept = zone, stop, stop - arrival - limits.min_stay, kept + 1
    return kept


@inline
def _totals(problem: Problem, sensor: int, stays: Record, horizon: int) -> tuple[int, int, float, int]:
    """Intervals on, moves, their energy, and switches."""
    intervals_on = moves = switches = departure = 0
    place, spent_moving = problem.fleet[sensor].start_zone, 0.0
    for stay in stays:
        if place != NONE and stay.zone != place:
            moves += 1
            spent_moving += move_energy(
                problem.routes, problem.fleet[sensor], sensor, place, stay.zone, max(stay.start - 1, 0)
            )
        if stay.start > departure:
            switches += 1 + (departure > 0)
        intervals_on += stay.stop - stay.start
        place, departure = stay.zone, stay.stop
    return intervals_on, moves, spent_moving, switches + (0 < departure < horizon)


@inline
def _worth(problem: Problem, tallies: Tallies, sensor: int, interval: int, zone: int) -> float:
    if fixed_cell(tallies.rules.mask, sensor, interval) != FREE:
        return _PRICELESS
    return float(problem.weights[interval, zone] * problem.reliability[sensor, interval])


@helper
def _least_valuable(problem: Problem, tallies: Tallies, sensor: int, stays: Record) -> int:
    least, lowest = 0, 0.0
    for index in range(len(stays)):
        worth = 0.0
        for interval in range(stays[index].start, stays[index].stop):
            worth += _worth(problem, tallies, sensor, interval, stays[index].zone)
        if index == 0 or worth < lowest:
            least, lowest = index, worth
    return least


@helper
def _trim(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    sensor: int,
    stays: Record,
    excess: float,
    spare_switches: int,
) -> bool:
    """Save `excess` energy, an interval at a time, at the cheapest end of a stay. False if none can go."""
    limits, schedule, has_trimmed = problem.fleet[sensor], working.cells[sensor], False
    while excess > 0 and limits.active_cost > 0:
        lowest, chosen, cell, switches = _PRICELESS, 0, -1, 0
        for index in range(len(stays)):
            stay = stays[index]
            for side in range(2 if stay.stop - stay.start > limits.min_stay else 0):
                end, outside = (stay.stop - 1, stay.stop) if side else (stay.start, stay.start - 1)
                added = 1 if not 0 <= outside < len(schedule) else 2 * int(schedule[outside] != OFF)
                worth = _worth(problem, tallies, sensor, end, stay.zone)
                if (
                    worth < lowest
                    and added <= spare_switches
                    and _may_trim(limits, tallies, stays, index, side)
                ):
                    lowest, chosen, cell, switches = worth, index, end, added
        if cell < 0:
            break
        write(problem, working, sensor, OFF, cell, cell + 1)
        if cell == stays[chosen].start:
            stays[chosen].start += 1
        else:
            stays[chosen].stop -= 1
        excess += switches * limits.switch_cost - limits.active_cost
        spare_switches, has_trimmed = spare_switches - switches, True
    return has_trimmed


@inline
def _may_trim(limits: Record, tallies: Tallies, stays: Record, index: int, at_the_end: int) -> bool:
    """Not next to a move that must be made while on, nor so that an arrival slips out of the crew's shift."""
    stay = stays[index]
    if at_the_end:
        return bool(limits.move_time != NONE or index + 1 == len(stays) or stays[index + 1].zone == stay.zone)
    place, rows = stays[index - 1].zone if index else limits.start_zone, tallies.rules.rows
    has_room = (
        not has_crew(rows) or tallies.arrivals[stay.start + 1] < rows.limits[rows.crew + stay.start + 1]
    )
    return bool(place == NONE or place == stay.zone or (limits.move_time != NONE and has_room))
