"""The plans that a search starts from."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.interface.method import Kernels
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import helper, inline
from solvers.jit.references import by_reference
from solvers.jit.rng import Stream, below, uniform
from solvers.model.mask import is_permitted
from solvers.model.problem import Problem
from solvers.pricing.construction import construct, warm_up_construction
from solvers.search.neighbourhood.literal import LiteralOperators, redraw_share
from solvers.search.neighbourhood.moves import random_block
from solvers.search.neighbourhood.neighbours import move_cells, reduce_violation
from solvers.search.neighbourhood.stay_moves import place
from solvers.search.plan.repair import repair
from solvers.search.plan.tallies import Tallies
from solvers.search.plan.working_plan import NOBODY, WorkingPlan, begin_edit, commit, put

_TRIES_FOR_A_FREE_ZONE = 4  # In a half-full field, all of them fail once in 16 times.
_TRIES_FOR_AN_OPEN_ZONE = 100  # Often only a few sites in a hundred are allowed.
_REPAIR_CELLS = 10_000_000  # A start gets about 50 ms of moves to meet the fleet's rules.
_MOVE_OVERHEAD_CELLS = 50  # What a move costs besides its cells.
_NO_PLAN = np.empty((0, 0), np.int32)


@by_reference
class Start(NamedTuple):
    """How a search gets its first plan: from a given one, at random, or partly each way."""

    plan: Plan  # May be empty. Two of its sensors may share a cell, and then the later gives way.
    is_random: bool  # Whether the sensors that it leaves unused get random schedules.
    tries: int = 0  # Moves that it may take to meet the fleet's rules.


def start_of(scenario: Scenario, init: str, deadline: Deadline, given: Plan | None = None) -> Start:
    """The start from a `given` plan, or else the greedy plan if `init` is "greedy", or else a random one.

    A random start has constructed schedules for the sensors that are fixed in some cell.
    """
    tries = _REPAIR_CELLS // (_MOVE_OVERHEAD_CELLS + move_cells(scenario))
    if given is not None:
        return Start(given, False, tries)
    if init == "greedy":
        return Start(construct(scenario, deadline), False, tries)
    # Chance would seldom join up a sensor's fixed cells.
    if "fixed" in scenario.field_rules or (
        "attended" in scenario.field_rules and scenario.start_zone.max() >= 0
    ):
        return Start(construct(scenario, deadline, only_fixed=True), True, tries)
    return Start(_NO_PLAN, True, tries)


def start_cells(scenario: Scenario) -> int:
    """Roughly what a random start costs, in cells of a plan."""
    return 2 * scenario.reliability.size + _REPAIR_CELLS * bool(scenario.field_rules)


def start_kernels(init: str, has_field_rules: bool) -> list[Kernels]:
    """The kernels that `start_of` may need."""
    return [CONSTRUCTION] if init == "greedy" or has_field_rules else []


def _load_construction(has_field_rules: bool) -> None:
    """Compile or load the kernels of the greedy construction, which are the same with field rules."""
    warm_up_construction()


CONSTRUCTION = Kernels(_load_construction, "pricing")


@inline
def make_first_plan(
    problem: Problem, working: WorkingPlan, literal: LiteralOperators | None, rng: Stream, start: Start
) -> None:
    """Edit the working plan into the start, and commit it.

    It is `start_from`, except that with the literal operators a random start draws every cell uniformly.
    """
    if literal is not None:  # noqa: SIM102 (Numba drops a branch only if it tests nothing else)
        if start.is_random:
            redraw_share(problem, working, literal, rng, 1.0)
            commit(working)
            return
    start_from(problem, working, rng, start)


@helper
def start_from(problem: Problem, working: WorkingPlan, rng: Stream, start: Start) -> None:
    """Replace the working plan with the start, repair it and commit it.

    Its random part is blind to the weights. Up to `start.tries` moves then go into meeting the fleet's rules.
    """
    sensors, horizon = working.cells.shape
    for sensor in range(sensors):
        begin_edit(working, sensor)
        for interval in range(horizon):
            put(problem, working, sensor, interval, OFF)
    for sensor in range(len(start.plan)):
        for interval in range(horizon):
            if working.occupant[interval, start.plan[sensor, interval]] == NOBODY:
                put(problem, working, sensor, interval, start.plan[sensor, interval])
    if start.is_random:
        first = below(rng, sensors)
        for step in range(sensors):
            _draw_schedule(problem, working, working.tallies, rng, (first + step) % sensors)
    repair(problem, working)
    commit(working)
    reduce_violation(problem, working, working.tallies, rng, start.tries)


@inline
def _draw_schedule(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, rng: Stream, sensor: int
) -> None:
    """Give a sensor that is unused a random schedule through free cells, which may break its limits."""
    limits = problem.fleet[sensor]
    horizon, zones = problem.ranking.shape
    start, stop = random_block(limits, rng, horizon, below(rng, horizon))
    move_chance = uniform(rng) * limits.max_moves / (stop - start)
    zone = OFF
    if tallies is None:
        for interval in range(start, stop):
            if zone == OFF or working.occupant[interval, zone] != NOBODY or uniform(rng) < move_chance:
                zone = _free_zone(working, rng, interval)
            put(problem, working, sensor, interval, zone)
        return
    for interval in range(horizon):
        if working.cells[sensor, interval] != OFF:
            return
    while start < stop:
        length = limits.min_stay + max(limits.move_time, 0) + int(2 * uniform(rng) / max(move_chance, 1e-9))
        end = min(stop, int(tallies.next_shift[min(start + length, horizon)]))
        for _ in range(_TRIES_FOR_AN_OPEN_ZONE):
            zone = below(rng, zones)
            if working.occupant[start, zone] == NOBODY and is_permitted(
                tallies.rules.mask, sensor, start, zone
            ):
                place(problem, working, tallies, sensor, zone, start, end, False)
                break
        start = end


@helper
def _free_zone(working: WorkingPlan, rng: Stream, interval: int) -> int:
    """A random zone that nobody is on in, or OFF if a few tries find none."""
    for _ in range(_TRIES_FOR_A_FREE_ZONE):
        zone = below(rng, working.occupant.shape[1] - 1)
        if working.occupant[interval, zone] == NOBODY:
            return zone
    return OFF
