"""The operations as C functions, which `Search` calls by address. They trust the indices that they get.

Each gives NaN, and does nothing, while another thread has the search.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Plan, Scenario
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import c_function, helper, inline
from solvers.jit.native import address_of
from solvers.jit.ownership import claim, release
from solvers.jit.records import Ints, Record, Records
from solvers.jit.references import by_reference
from solvers.model.problem import problem_of
from solvers.pricing.best_response import PenalisedPlan, empty_penalised_plan, price_sensors
from solvers.pricing.pricer import Pricer, build_pricer
from solvers.pricing.profits import NO_DECISIONS, Decision
from solvers.pricing.schedule import COLD_PASSES
from solvers.pricing.sizing import Purpose
from solvers.search.loop.operations import (
    LocalSearch,
    accept,
    assign,
    begin,
    load,
    propose,
    reject,
    save_best,
)
from solvers.search.loop.start import Start
from solvers.search.neighbourhood.moves import Move, apply, random_move, repaired_gain
from solvers.search.plan.repair import repair
from solvers.search.plan.tallies import Tallies
from solvers.search.plan.working_plan import change_in_fitness, copy_plan


class DeferredMove(Record):
    """A neighbour's `Move` that has been scored, and is made only if it is accepted or looked at.

    Most are rejected, and so cost neither edits nor an undo. That nearly doubles a user's annealing.
    """

    has_edits: bool  # Whether this or any other edit has yet to be accepted or rejected.
    is_waiting: bool
    sensor: int
    start: int
    stop: int
    swaps: bool
    partner: int


@by_reference
class Arguments(NamedTuple):
    """What every entry point is given."""

    search: LocalSearch
    start: Start
    loaded: Plan  # Where the caller puts the plan for `load`.
    deferred: DeferredMove
    owner: NDArray[np.int64]  # The thread that is between an edit and its end, or is reading. Else 0.


class EntryPoints(NamedTuple):
    """The address of each operation but `replan`."""

    begin: int
    propose: int
    assign: int
    load: int
    accept: int
    reject: int
    save_best: int
    catch_up: int
    end_reading: int


@by_reference
class Replanner(NamedTuple):
    """What pricing needs to find one sensor's best schedule."""

    pricer: Pricer
    priced: PenalisedPlan
    sensors: Ints  # Just that one.
    # The same for every call. As constants in the call, they would make Numba compile the pricing again.
    decisions: Records[Decision] = NO_DECISIONS
    how: tuple[int, bool, bool] = (COLD_PASSES, True, True)  # `passes`, `keeps_limits` and `responds`


_entry_points: dict[bool, EntryPoints] = {}  # By whether there are field rules.


def entry_points(arguments: Arguments) -> EntryPoints:
    """The operations' addresses. They are compiled or loaded once with field rules, and once without."""
    has_field_rules = arguments.search.working.tallies is not None
    if has_field_rules not in _entry_points:
        _entry_points[has_field_rules] = EntryPoints(
            begin=address_of(_begin, arguments),
            propose=address_of(_propose, arguments),
            assign=address_of(_assign, arguments, 0, 0, 0, 0),
            load=address_of(_load, arguments),
            accept=address_of(_accept, arguments),
            reject=address_of(_reject, arguments),
            save_best=address_of(_save_best, arguments),
            catch_up=address_of(_catch_up, arguments),
            end_reading=address_of(_end_reading, arguments),
        )
    return _entry_points[has_field_rules]


def new_replanner(scenario: Scenario) -> Replanner:
    """Build what `replan` needs: a pricer with the sensors' graphs, and its buffers."""
    pricer = build_pricer(scenario, Deadline(), Purpose.SEARCH)
    priced = empty_penalised_plan(problem_of(scenario), pricer.rules.rows)
    return Replanner(pricer, priced, np.zeros(1, np.int32))


def replanning_entry_point(arguments: Arguments, replanner: Replanner) -> int:
    """Compile or load `replan` for this kind of scenario, and return its address."""
    return address_of(_replan, arguments, replanner, 0)


@c_function
def _begin(arguments: Arguments) -> float:
    """Make the search's first plan. It returns 0, since a C function here must return a float."""
    begin(arguments.search, arguments.start, None)
    return 0.0


@c_function
def _propose(arguments: Arguments) -> float:
    """Propose a random neighbour, and return the change in fitness."""
    if not _begin_edit(arguments):
        return math.nan
    return _propose_or_defer(arguments.search, arguments.deferred, arguments.search.working.tallies)


@c_function
def _assign(arguments: Arguments, sensor: int, first: int, stop: int, zone: int) -> float:
    """Put the sensor in the zone up to `stop`, and return the change in fitness."""
    if not _begin_edit(arguments):
        return math.nan
    return assign(arguments.search, sensor, first, stop, zone)


@c_function
def _load(arguments: Arguments) -> float:
    """Edit the plan into `arguments.loaded`, and return the change in fitness."""
    if not _begin_edit(arguments):
        return math.nan
    return load(arguments.search, arguments.loaded)


@c_function
def _replan(arguments: Arguments, replanner: Replanner, sensor: int) -> float:
    """Give the sensor its best response, and return the change in fitness."""
    if not _begin_edit(arguments):
        return math.nan
    search = arguments.search
    priced = replanner.priced
    copy_plan(search.working.cells, priced.schedules)
    replanner.sensors[0] = sensor
    price_sensors(
        search.problem, replanner.pricer, priced, replanner.sensors, replanner.decisions, *replanner.how
    )
    return load(search, priced.schedules)


@c_function
def _accept(arguments: Arguments) -> float:
    """Make the deferred move, if there is one, and keep the edits. Returns 0."""
    if not claim(arguments.owner):
        return math.nan
    _make_deferred_move(arguments)
    accept(arguments.search)
    return _end_edits(arguments)


@c_function
def _reject(arguments: Arguments) -> float:
    """Forget the deferred move if there is one, and else undo the edits. Returns 0."""
    if not claim(arguments.owner):
        return math.nan
    if arguments.deferred.is_waiting:
        arguments.deferred.is_waiting = False
    else:
        reject(arguments.search)
    return _end_edits(arguments)


@c_function
def _save_best(arguments: Arguments) -> float:
    """Bring `history.best_plan` up to date. Returns 0."""
    if not claim(arguments.owner):
        return math.nan
    save_best(arguments.search)
    return 0.0


@c_function
def _catch_up(arguments: Arguments) -> float:
    """Make the deferred move, if there is one, so that the plan and its score can be read. Returns 0."""
    if not claim(arguments.owner):
        return math.nan
    _make_deferred_move(arguments)
    return 0.0


@c_function
def _end_reading(arguments: Arguments) -> float:
    """Give the search up after `catch_up` or `save_best`, unless it has edits. Returns 0."""
    if not arguments.deferred.has_edits:
        release(arguments.owner)
    return 0.0


@inline
def _begin_edit(arguments: Arguments) -> bool:
    """Whether this thread may edit. Any deferred move is made, so that the next edit comes on top of it."""
    if not claim(arguments.owner):
        return False
    arguments.deferred.has_edits = True
    if arguments.deferred.is_waiting:
        _make_deferred_move(arguments)
    return True


@inline
def _end_edits(arguments: Arguments) -> float:
    """Count the edited plan as one evaluation, however many edits made it, and give the search up."""
    arguments.search.history.counters.evaluations += arguments.deferred.has_edits
    arguments.deferred.has_edits = False
    release(arguments.owner)
    return 0.0


@inline
def _propose_or_defer(search: LocalSearch, deferred: DeferredMove, tallies: Tallies | None) -> float:
    """Draw a random neighbour, and return its change in fitness.

    Its move is only scored, and left in `deferred`. But under field rules, or on top of other edits, a
    neighbour can be scored only by making it.
    """
    if tallies is None:  # noqa: SIM102 (Numba drops a branch only if it tests nothing else)
        if search.working.score.edited == 0:
            move = random_move(search.problem, search.working, search.rng)
            deferred.sensor, deferred.start, deferred.stop, deferred.swaps, deferred.partner = move
            deferred.is_waiting = True
            return repaired_gain(search.problem, search.working, move)
    return _make_neighbour(search)


@helper
def _make_neighbour(search: LocalSearch) -> float:
    """Edit the plan into a random neighbour, and return the change in fitness since the last commit."""
    propose(search, -math.inf)
    return change_in_fitness(search.working.score)


@helper
def _make_deferred_move(arguments: Arguments) -> None:
    """Make the move that is waiting, if there is one, and repair the plan."""
    search = arguments.search
    move = arguments.deferred
    if move.is_waiting:
        move.is_waiting = False
        apply(
            search.problem, search.working, Move(move.sensor, move.start, move.stop, move.swaps, move.partner)
        )
        repair(search.problem, search.working)
