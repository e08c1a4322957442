"""The neighbourhood under the field rules: moves on whole stays, with arrivals in the crew's shifts.

Each edits the working plan at once, and leaves `move_time`, `min_stay` and the limits to the repair.
"""

from scenarios.model import NONE, OFF
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Records
from solvers.jit.rng import Stream, another, below, uniform
from solvers.model.footprints import footprint, has_ranges
from solvers.model.mask import is_permitted
from solvers.model.problem import Problem
from solvers.model.rules import has_crew, has_general_rows
from solvers.search.neighbourhood.moves import apply, exchange, likely_zone, random_block
from solvers.search.plan.stay_repair import absorb, list_stays, write
from solvers.search.plan.tallies import Stay, Tallies, next_change, shortfall_at
from solvers.search.plan.working_plan import NOBODY, WorkingPlan, begin_edit, put

# Where each move's share of the draws ends. They are about even, since each kind of campaign needs another.
_RELOCATE = 0.2  # Send a stay to another zone.
_SWAP_ZONES = 0.3  # Swap the zones of two stays.
_SHIFT_ARRIVAL = 0.48  # Start a stay, or a few in a row, earlier or later.
_SHIFT_END = 0.56  # End a stay earlier or later.
_INSERT = 0.7  # Add a stay.
_REMOVE = 0.75  # Remove a stay.
_REINSERT = 0.86  # Remove a stay, and add one in its zone for any sensor.
_EXCHANGE = 0.95  # Exchange a run of stays with another sensor.
_PAUSE = 0.98  # Switch off for a while. The remaining draws start the sensor over.

_SHIFTS_TRIED = 12  # A working day. A later one would make another move of it.
_TRIES_FOR_A_ZONE = 8  # If half the zones are closed, all of them fail once in 250 times.


@helper
def edit_stays(
    problem: Problem, working: WorkingPlan, tallies: Tallies, rng: Stream, sensor: int, interval: int
) -> None:
    """Make one random move on the sensor's stays, favouring the stay around `interval`."""
    sensors, horizon = working.cells.shape
    stays = list_stays(working.cells[sensor], tallies.stays)
    # In a single interval only the zones matter, unless a row, such as the budget, keeps some sensors off.
    only_relocates = horizon == 1 and not has_general_rows(tallies.rules.rows)
    kind = uniform(rng) * _RELOCATE * 1.02 if only_relocates else uniform(rng)
    if not len(stays) or kind >= (_RELOCATE if only_relocates else _PAUSE):
        _restart(problem, working, tallies, rng, sensor, interval)
        return
    index = _choose_stay(rng, stays, interval)
    zone = stays[index].zone
    start = stays[index].start
    stop = stays[index].stop
    if kind < _RELOCATE:
        _relocate(problem, working, tallies, rng, sensor, stays, index)
    elif kind < _SWAP_ZONES:
        other = below(rng, sensors)
        stays = list_stays(working.cells[other], tallies.stays)
        if len(stays):
            theirs = stays[_choose_stay(rng, stays, below(rng, horizon))]
            place(problem, working, tallies, sensor, theirs.zone, start, stop, True)
            place(problem, working, tallies, other, zone, theirs.start, theirs.stop, True)
    elif kind < _SHIFT_ARRIVAL:
        offset = _offset(rng, horizon)
        in_a_row = 1 + below(rng, 3) // 2 * below(rng, 4)
        for count in range(min(in_a_row, len(stays) - index)):
            _shift_arrival(problem, working, tallies, rng, sensor, stays, index + count, offset)
    elif kind < _SHIFT_END:
        end = min(max(stop + _offset(rng, horizon), start), horizon)
        filling = zone if end > stop else OFF
        place(problem, working, tallies, sensor, filling, min(stop, end), max(stop, end), False)
    elif kind < _INSERT:
        wakes = working.cells[sensor, interval] == OFF and uniform(rng) < 0.5
        if not wakes:
            zone = _choose_zone(problem, working, tallies, rng, sensor, interval, zone)
        at = start if uniform(rng) < 0.25 else interval
        _insert(problem, working, tallies, rng, sensor, zone, at)
    elif kind < _REINSERT:
        _remove(problem, working, tallies, rng, sensor, stays, index)
        if kind >= _REMOVE:
            at = start if uniform(rng) < 0.2 else below(rng, horizon)
            _insert(problem, working, tallies, rng, below(rng, sensors), zone, at)
    elif kind < _EXCHANGE:
        last = index + 1 + below(rng, 2 * (len(stays) - index))
        start = stays[index - 1].stop if index else 0
        stop = stays[last].start if last < len(stays) else horizon
        apply(problem, working, exchange(working, sensor, another(rng, sensors, sensor), start, stop))
    else:
        place(problem, working, tallies, sensor, OFF, interval, interval + abs(_offset(rng, horizon)), False)


@helper
def place(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    sensor: int,
    zone: int,
    start: int,
    stop: int,
    swaps: bool,
) -> None:
    """Put the sensor in the zone from `start` up to `stop`, wherever the mask permits.

    A sensor that was there goes off, or with `swaps` takes the zone that this one leaves.
    For an attended sensor, both ends wait for the crew.
    """
    limits = problem.fleet[sensor]
    start = next_change(tallies, limits, start) if start else 0
    stop = next_change(tallies, limits, stop) if stop else 0
    for interval in range(start, min(stop, working.cells.shape[1])):
        left = working.cells[sensor, interval]
        if left != zone and is_permitted(tallies.rules.mask, sensor, interval, zone):
            displaced = NOBODY if zone == OFF else working.occupant[interval, zone]
            begin_edit(working, sensor)
            put(problem, working, sensor, interval, zone)
            if displaced != NOBODY:
                write(problem, working, displaced, left if swaps else OFF, interval, interval + 1)


@inline
def _relocate(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    rng: Stream,
    sensor: int,
    stays: Records[Stay],
    index: int,
) -> None:
    """Send a stay to a random other zone, perhaps with the stays around it that are in the same one."""
    first = index
    last = index
    if problem.fleet[sensor].move_time == NONE or uniform(rng) < 0.5:
        while first > 0 and stays[first - 1].zone == stays[index].zone:
            first -= 1
        while last + 1 < len(stays) and stays[last + 1].zone == stays[index].zone:
            last += 1
    interval = stays[index].start + below(rng, stays[index].stop - stays[index].start)
    zone = _choose_zone(problem, working, tallies, rng, sensor, interval, stays[index].zone)
    for stay in stays[first : last + 1]:
        place(problem, working, tallies, sensor, zone, stay.start, stay.stop, True)


@inline
def _shift_arrival(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    rng: Stream,
    sensor: int,
    stays: Records[Stay],
    index: int,
    offset: int,
) -> None:
    """Start a stay about `offset` intervals later, or if that is negative earlier.

    If the stay takes a move, it starts in a shift of the crew. If the stay before it ends as late as it can,
    that end follows.
    """
    limits = problem.fleet[sensor]
    stay = stays[index]
    origin = stays[index - 1].zone if index else limits.start_zone
    departure = stays[index - 1].stop if index else 0
    arrival = min(max(stay.start + offset, 0), working.cells.shape[1])
    if origin != NONE and origin != stay.zone:
        arrival = _next_free_shift(tallies, rng, arrival) if offset > 0 else tallies.last_shift[arrival]
    if arrival < stay.start:
        place(problem, working, tallies, sensor, stay.zone, arrival, stay.start, True)
    else:
        follows = stay.start - departure <= max(limits.move_time, 0)
        place(problem, working, tallies, sensor, origin if follows else OFF, departure, arrival, True)


@helper
def _insert(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    rng: Stream,
    sensor: int,
    zone: int,
    interval: int,
) -> None:
    """Add a stay in the zone, mostly from the first shift at or after `interval` in which the crew has time.

    At random it is as short as will do, of any length, or lasts up to the next stay.
    """
    limits = problem.fleet[sensor]
    schedule = working.cells[sensor]
    horizon = len(schedule)
    start = interval if interval == 0 or uniform(rng) < 0.05 else _next_free_shift(tallies, rng, interval)
    stop = start + max(limits.min_stay, shortfall_at(tallies, sensor, start, zone))
    shape = below(rng, 3)
    if shape == 1:
        stop = start + limits.min_stay + abs(_offset(rng, horizon)) - 1
    while shape == 2 and stop < horizon and (schedule[stop] == schedule[stop - 1] or schedule[stop] == OFF):
        stop += 1
    if shape < 2 and stop < horizon and schedule[stop] != OFF:  # It moves back, or on.
        stop = _next_free_shift(tallies, rng, min(stop + max(limits.move_time, 0), horizon))
    place(problem, working, tallies, sensor, zone, start, stop, uniform(rng) < 0.5)


@inline
def _remove(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    rng: Stream,
    sensor: int,
    stays: Records[Stay],
    index: int,
) -> None:
    """Remove a stay. At random, its time goes to the stay before it, to the one after it, or to none."""
    heir = below(rng, 5)
    if heir < 2:
        absorb(problem, working, tallies, sensor, stays, index)
    elif heir < 4 and index + 1 < len(stays):
        after = stays[index + 1]
        place(problem, working, tallies, sensor, after.zone, stays[index].start, after.start, False)
    else:
        place(problem, working, tallies, sensor, OFF, stays[index].start, stays[index].stop, False)


@inline
def _restart(
    problem: Problem, working: WorkingPlan, tallies: Tallies, rng: Stream, sensor: int, interval: int
) -> None:
    """Replace the sensor's whole schedule with one random stay, if possible around `interval`."""
    limits = problem.fleet[sensor]
    horizon = working.cells.shape[1]
    start, stop = random_block(limits, rng, horizon, interval)
    zone = _choose_zone(problem, working, tallies, rng, sensor, interval, OFF)
    if limits.start_zone != NONE and uniform(rng) < 0.3:
        zone = limits.start_zone
    place(problem, working, tallies, sensor, OFF, 0, start, False)
    place(problem, working, tallies, sensor, zone, start, stop, True)
    place(problem, working, tallies, sensor, OFF, stop, horizon, False)


@inline
def _choose_stay(rng: Stream, stays: Records[Stay], interval: int) -> int:
    """The index of a random stay: any, or the one around `interval`, which favours the long ones."""
    if uniform(rng) < 0.5:
        return below(rng, len(stays))
    index = 0
    while index + 1 < len(stays) and stays[index + 1].start <= interval:
        index += 1
    return index


@helper
def _choose_zone(
    problem: Problem,
    working: WorkingPlan,
    tallies: Tallies,
    rng: Stream,
    sensor: int,
    interval: int,
    near: int,
) -> int:
    """A random zone for the sensor: one that is short of its target, one in range of `near`, or a heavy one.

    But for the first kind, it tries a few times for one that is not `near` and that the mask permits.
    """
    zones = problem.ranking.shape[1]
    footprints = tallies.rules.footprints
    zone = 0
    if working.score.violation and uniform(rng) < 0.5:
        first = below(rng, zones)
        for step in range(zones):
            zone = (first + step) % zones
            if shortfall_at(tallies, sensor, interval, zone) > 0:
                return int(zone)
    for _ in range(_TRIES_FOR_A_ZONE):
        draw = uniform(rng)
        zone = likely_zone(problem, rng, interval) if draw < 0.75 else below(rng, zones)
        if has_ranges(footprints) and near != OFF and draw < 0.5:
            start, stop = footprint(footprints, sensor, near)
            zone = footprints.zones[start + below(rng, stop - start)] if stop - start > 1 else zone
        if zone != near and is_permitted(tallies.rules.mask, sensor, interval, zone):
            break
    return int(zone)


@helper
def _next_free_shift(tallies: Tallies, rng: Stream, interval: int) -> int:
    """An interval from this one on in which the crew works, mostly the first with time for another move.

    It is the horizon if there is none.
    """
    rows = tallies.rules.rows
    shift = tallies.next_shift[interval]
    for _ in range(_SHIFTS_TRIED if has_crew(rows) and uniform(rng) < 0.8 else 0):
        if shift == len(tallies.arrivals) or tallies.arrivals[shift] < rows.limits[rows.crew + shift]:
            break
        shift = tallies.next_shift[shift + 1]
    return int(shift)


@inline
def _offset(rng: Stream, horizon: int) -> int:
    """A random shift in intervals, log-uniform from 1 to the horizon, in either direction."""
    size = int(float(horizon) ** uniform(rng))
    return size if uniform(rng) < 0.5 else -size
