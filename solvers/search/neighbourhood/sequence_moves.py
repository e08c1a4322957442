"""Moves on the order and the lengths of a sensor's stays, in which the stays between shift to make room.

The moves of `stay_moves` overwrite what is in their way. Where targets take most of the fleet's time, that
nearly always costs a zone its target, and these are the only way on.
"""

from scenarios.model import OFF
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Records
from solvers.jit.rng import Stream, another, below, uniform
from solvers.model.problem import Problem
from solvers.search.neighbourhood.stay_moves import place
from solvers.search.plan.tallies import Leg, Tallies, shortfall
from solvers.search.plan.working_plan import WorkingPlan

# Where each move's share of the draws ends.
_REORDER = 0.3  # Put a stay at another place in its sensor's order.
_TRANSFER = 0.55  # Give some of a stay's time to another.
_HAND_OVER = 0.8  # Give a stay to another sensor. The remaining draws trade it for one of that sensor's.


@helper
def edit_sequence(problem: Problem, working: WorkingPlan, tallies: Tallies, rng: Stream, sensor: int) -> None:
    """Make one random move on the sequence of the sensor's stays."""
    legs = tallies.legs[0]
    count = _list_legs(working, sensor, legs)
    if count < 2:
        return
    kind = uniform(rng)
    index = 1 + below(rng, count - 1)
    zone = legs[index].zone
    length = legs[index].length
    if kind < _REORDER:
        pause = legs[index].pause
        _remove(legs, count, index)
        _insert(legs, count - 1, 1 + below(rng, count - 1), zone, length, pause)
    elif kind < _TRANSFER:
        spare = min(length - problem.fleet[sensor].min_stay, -shortfall(tallies, zone))
        given = spare if spare > 0 and uniform(rng) < 0.5 else 1 + below(rng, max(spare, 1))
        legs[index].length -= given
        legs[another(rng, count, index)].length += given
    else:
        other = below(rng, len(working.cells))
        theirs = tallies.legs[1]
        their_count = _list_legs(working, other, theirs)
        if other == sensor or their_count < 2:
            return
        at = 1 + below(rng, their_count - 1)
        if kind < _HAND_OVER:
            _insert(
                theirs, their_count, at + below(rng, 2), zone, length, max(problem.fleet[other].move_time, 0)
            )
            _remove(legs, count, index)
            their_count += 1
            count -= 1
        else:
            legs[index].zone = theirs[at].zone
            legs[index].length = theirs[at].length
            theirs[at].zone = zone
            theirs[at].length = length
        _lay_out(problem, working, tallies, rng, other, theirs[:their_count])
    _lay_out(problem, working, tallies, rng, sensor, legs[:count])


@helper
def _list_legs(working: WorkingPlan, sensor: int, legs: Records[Leg]) -> int:
    """Write the sensor's legs to `legs`, and return their number. The first is its time off at the start."""
    legs[0].zone = OFF
    legs[0].length = 0
    legs[0].pause = 0
    count = 1
    before = OFF
    for zone in working.cells[sensor]:
        if zone != OFF and zone != before:
            legs[count].zone = zone
            legs[count].length = 0
            legs[count].pause = 0
            count += 1
        legs[count - 1].length += zone != OFF or count == 1
        legs[count - 1].pause += zone == OFF and count > 1
        before = zone
    return count


@inline
def _remove(legs: Records[Leg], count: int, index: int) -> None:
    """Take one out of the first `count` legs."""
    for later in range(index + 1, count):
        legs[later - 1] = legs[later]


@inline
def _insert(legs: Records[Leg], count: int, index: int, zone: int, length: int, pause: int) -> None:
    """Put a new one among the first `count` legs."""
    for later in range(count, index, -1):
        legs[later] = legs[later - 1]
    legs[index].zone = zone
    legs[index].length = length
    legs[index].pause = pause


@helper
def _lay_out(
    problem: Problem, working: WorkingPlan, tallies: Tallies, rng: Stream, sensor: int, legs: Records[Leg]
) -> None:
    """Make the legs the sensor's schedule. A random one, mostly a long one, is fitted to the time left."""
    spare = working.cells.shape[1]
    longest = 0
    for index in range(len(legs)):
        spare -= legs[index].length + legs[index].pause
        longest = index if legs[index].length > legs[longest].length else longest
    legs[longest if uniform(rng) < 0.6 else below(rng, len(legs))].length += spare
    start = 0
    for leg in legs:
        stop = start + max(leg.length, 0)
        place(problem, working, tallies, sensor, leg.zone, start, stop, True)
        place(problem, working, tallies, sensor, OFF, stop, stop + leg.pause, False)
        start = stop + leg.pause
