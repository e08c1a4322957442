"""Make an edited schedule keep its sensor's field rules, stay by stay."""

from scenarios.model import NONE, OFF
from solvers.jit.compiling import helper, inline, view
from solvers.jit.records import Ints, Records
from solvers.model.limits import Limits, energy_used, within_limits
from solvers.model.mask import FREE, fixed_cell, is_permitted
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.model.rules import has_crew
from solvers.search.plan.tallies import Stay, Tallies, last_change, next_change
from solvers.search.plan.working_plan import NOBODY, WorkingPlan, begin_edit, put, recount_moves

_PRICELESS = 1e200  # What a fixed cell is worth, so that it is the last to be given up.


@helper
def repair_stays(problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int) -> None:
    """Make the sensor's schedule keep the mask, the rules on stays and its limits, and recount its moves.

    The least valuable stays, or their ends, are given up first.
    """
    limits = problem.fleet[sensor]
    schedule = working.cells[sensor]
    mask = tallies.rules.mask
    for interval in range(len(schedule) if len(mask.kind) else 0):
        if schedule[interval] != OFF and not is_permitted(mask, sensor, interval, schedule[interval]):
            write(problem, working, sensor, OFF, interval, interval + 1)
    while True:
        stays = tallies.stays[: _keep_rules_on_stays(problem, working, tallies, sensor)]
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
    """Put the sensor in `zone`, which may be OFF, from `start` up to `stop`. Nobody else may be on there."""
    begin_edit(working, sensor)
    for interval in range(start, stop):
        put(problem, working, sensor, interval, zone)


@view
def list_stays(schedule: Ints, room: Records[Stay]) -> Records[Stay]:
    """The schedule's stays in order of time. They are written to `room`, of which a part is returned."""
    return room[: _fill_stays(schedule, room)]


@helper
def _fill_stays(schedule: Ints, stays: Records[Stay]) -> int:
    """Write the schedule's stays to `stays`, and return their number."""
    count = 0
    before = OFF
    for interval in range(len(schedule)):
        zone = schedule[interval]
        if zone != before:
            if before != OFF:
                stays[count - 1].stop = interval
            if zone != OFF:
                stays[count].zone = zone
                stays[count].start = interval
                stays[count].stop = len(schedule)
                count += 1
            before = zone
    return count


@helper
def absorb(
    problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int, stays: Records[Stay], index: int
) -> None:
    """Remove the stay at `index`. The one before it goes on instead, while its zone is free and permitted."""
    stay = stays[index]
    end = stays[index - 1].stop if index else 0
    zone = stays[index - 1].zone if index else problem.fleet[sensor].start_zone
    start = end
    stop = stays[index + 1].start if index + 1 < len(stays) else stay.stop
    while zone != NONE and zone != stay.zone and end < stop:
        if working.occupant[end, zone] != NOBODY or not is_permitted(tallies.rules.mask, sensor, end, zone):
            break
        end += 1
    if index == 0 and end < stop:  # Half a stay in the start zone would be one stay for another.
        end = start
    write(problem, working, sensor, zone, start, end)
    write(problem, working, sensor, OFF, max(end, stay.start), stay.stop)


@inline
def _keep_rules_on_stays(problem: Problem, working: WorkingPlan, tallies: Tallies, sensor: int) -> int:
    """Shorten or drop the stays that break `move_time`, `min_stay` or `attended`, and count the rest.

    It writes the rest to `tallies.stays`. A move's time comes off the stay before it, as far as that can
    spare it, so that the date of arrival holds.
    """
    limits = problem.fleet[sensor]
    stays = list_stays(working.cells[sensor], tallies.stays)
    place = limits.start_zone
    departure = 0
    earliest_departure = 0
    kept = 0
    for index in range(len(stays)):
        zone = stays[index].zone
        start = stays[index].start
        stop = stays[index].stop
        is_move = place != NONE and zone != place
        arrival = max(start, earliest_departure + limits.move_time) if is_move else start
        if start > 0 or zone != limits.start_zone:
            arrival = next_change(tallies, limits, arrival)
        end = last_change(tallies, limits, stop)
        moves_while_off = is_move and limits.move_time == NONE and arrival > departure
        if end - arrival < limits.min_stay or moves_while_off:
            write(problem, working, sensor, OFF, start, stop)
            continue
        if is_move and arrival - departure < limits.move_time:
            cut = last_change(tallies, limits, arrival - limits.move_time)
            write(problem, working, sensor, OFF, cut, departure)
            if kept:
                stays[kept - 1].stop = cut
        if arrival > start or end < stop:
            write(problem, working, sensor, OFF, start, arrival)
            write(problem, working, sensor, OFF, end, stop)
        stays[kept].zone = zone
        stays[kept].start = arrival
        stays[kept].stop = end
        place = zone
        departure = end
        earliest_departure = next_change(tallies, limits, arrival + limits.min_stay)
        kept += 1
    return kept


@inline
def _totals(problem: Problem, sensor: int, stays: Records[Stay], horizon: int) -> tuple[int, int, float, int]:
    """The intervals on, the moves, their energy and the switches of a schedule with these stays."""
    intervals_on = 0
    moves = 0
    switches = 0
    departure = 0
    place = problem.fleet[sensor].start_zone
    spent_moving = 0.0
    for stay in stays:
        if place != NONE and stay.zone != place:
            moves += 1
            spent_moving += move_energy(
                problem.routes, problem.fleet[sensor], sensor, place, stay.zone, max(stay.start - 1, 0)
            )
        if stay.start > departure:
            switches += 1 + (departure > 0)
        intervals_on += stay.stop - stay.start
        place = stay.zone
        departure = stay.stop
    return intervals_on, moves, spent_moving, switches + (0 < departure < horizon)


@inline
def _worth(problem: Problem, tallies: Tallies, sensor: int, interval: int, zone: int) -> float:
    """What the sensor covers in a cell, overlaps of ranges aside, or `_PRICELESS` if it is fixed then."""
    if fixed_cell(tallies.rules.mask, sensor, interval) != FREE:
        return _PRICELESS
    return float(problem.weights[interval, zone] * problem.reliability[sensor, interval])


@helper
def _least_valuable(problem: Problem, tallies: Tallies, sensor: int, stays: Records[Stay]) -> int:
    """The index of the stay that is worth least."""
    least = 0
    lowest = 0.0
    for index in range(len(stays)):
        worth = 0.0
        for interval in range(stays[index].start, stays[index].stop):
            worth += _worth(problem, tallies, sensor, interval, stays[index].zone)
        if index == 0 or worth < lowest:
            least = index
            lowest = worth
    return least


@helper
def _trim(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    sensor: int,
    stays: Records[Stay],
    excess: float,
    spare_switches: int,
) -> bool:
    """Switch the sensor off at the cheapest ends of its stays, until `excess` energy is saved or none can go.

    It adds at most `spare_switches`, and keeps `stays` up to date. Returns whether it trimmed anything.
    """
    limits = problem.fleet[sensor]
    schedule = working.cells[sensor]
    has_trimmed = False
    while excess > 0 and limits.active_cost > 0:
        lowest = _PRICELESS
        chosen = -1
        chosen_side = 0
        switches = 0
        for index in range(len(stays)):
            stay = stays[index]
            for side in range(2):
                first, stop = _end_of(limits, tallies, stay, side)
                if stay.stop - stay.start - (stop - first) < limits.min_stay:
                    continue
                outside = stay.stop if side else stay.start - 1
                added = 1 if not 0 <= outside < len(schedule) else 2 * int(schedule[outside] != OFF)
                worth = 0.0
                for interval in range(first, stop):
                    worth += _worth(problem, tallies, sensor, interval, stay.zone) / (stop - first)
                if (
                    worth < lowest
                    and added <= spare_switches
                    and _may_trim(limits, tallies, stays, index, side)
                ):
                    lowest = worth
                    chosen = index
                    chosen_side = side
                    switches = added
        if chosen < 0:
            break
        first, stop = _end_of(limits, tallies, stays[chosen], chosen_side)
        write(problem, working, sensor, OFF, first, stop)
        if chosen_side:
            stays[chosen].stop = first
        else:
            stays[chosen].start = stop
        excess += switches * limits.switch_cost - (stop - first) * limits.active_cost
        spare_switches -= switches
        has_trimmed = True
    return has_trimmed


@inline
def _end_of(limits: Limits, tallies: Tallies, stay: Stay, at_the_end: int) -> tuple[int, int]:
    """The first and the stop of the fewest intervals that a stay can lose at its start, or `at_the_end`."""
    if at_the_end:
        return last_change(tallies, limits, stay.stop - 1), int(stay.stop)
    return int(stay.start), next_change(tallies, limits, stay.start + 1)


@inline
def _may_trim(limits: Limits, tallies: Tallies, stays: Records[Stay], index: int, at_the_end: int) -> bool:
    """Whether a stay may start later, or with `at_the_end` stop earlier.

    It may not if it borders a move that must be made while on, or if its arrival would leave the crew's
    shift.
    """
    stay = stays[index]
    if at_the_end:
        return bool(limits.move_time != NONE or index + 1 == len(stays) or stays[index + 1].zone == stay.zone)
    place = stays[index - 1].zone if index else limits.start_zone
    rows = tallies.rules.rows
    arrival = next_change(tallies, limits, stay.start + 1)
    has_room = not has_crew(rows) or tallies.arrivals[arrival] < rows.limits[rows.crew + arrival]
    return bool(place == NONE or place == stay.zone or (limits.move_time != NONE and has_room))
