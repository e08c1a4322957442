"""The decomposition's plans: from the duals, and under field rules by annealing from there."""

from collections.abc import Iterator

import numpy as np

from scenarios.model import Plan, Scenario
from solvers.interface.settings import MOST_ITERATIONS
from solvers.methods.decomposition.augmented_lagrangian import plan_from_duals
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import with_its_work
from solvers.methods.sa import Annealer
from solvers.search.cooling import affine_cooling, steady_cooling, temperatures
from solvers.search.history import NOISE, Stopping, has_plan
from solvers.search.neighbours import move_cells
from solvers.search.start import Start

_FEWEST_ROUNDS = 12  # So that the first plan comes quickly.
_MOST_ROUNDS = 2000  # Past this, a slower rise of the penalty finds no better plan.
_GROWTH = 1.5  # Of the rounds, from one plan to the next.
_COOLED = 0.8  # The share of a cooling that is skipped, so as not to forget the plan from the duals.
_FIRST_MOVES = 200  # That the first chain tries, for each sensor and target.
_LONGER_CHAIN = 2  # Tight rotations need far longer chains, so they grow whenever a plan gains nothing.
_BURST_WORK = 20_000_000  # 10 ms.
_MOVE_WORK = 1500  # What a step of annealing costs besides its cells.
_DESCENT_MOVES = 1_000_000  # As many as `greedy` makes.
_POLISH_MOVES = 100  # For each cell of the plan.
_POLISH_CELLS = 50_000_000  # In all: about 0.2 s.


def find_plans(state: SearchState, delay: float) -> Iterator[float]:
    """Offer the state plans for ever, and yield each step's work. The duals are not used for so much work.

    Until there is a plan, the greedy plan's descent goes on meanwhile, and after that gets half of the work.
    So where `greedy` finds a plan, this does too.
    """
    from_duals = _plans_from_duals(state)
    if state.incumbent.plan is None:
        for work in _anneal(state, state.schedules, _DESCENT_MOVES, None):
            yield work
            delay -= work
            while delay < 0 and state.incumbent.plan is None:
                delay += (work := next(from_duals))
                yield work
            if state.incumbent.plan is not None:
                break
    yield max(delay, 0)
    yield from from_duals


def _plans_from_duals(state: SearchState) -> Iterator[float]:
    """Offer the state plans, each made with more work than the last, and yield each step's work."""
    scenario = state.scenario
    rounds = _FEWEST_ROUNDS
    iterations = _FIRST_MOVES * (scenario.sensors + int(np.count_nonzero(scenario.min_intervals)))
    while True:
        before = state.incumbent.coverage
        plan, work = yield from with_its_work(plan_from_duals(state, rounds))
        if scenario.field_rules:
            moves = max(iterations, int(work / _move_work(scenario)))  # As much work as the duals had.
            yield from _anneal(state, plan, moves, _COOLED)
            if state.incumbent.coverage <= before:
                iterations = min(iterations * _LONGER_CHAIN, MOST_ITERATIONS)
        rounds = min(int(rounds * _GROWTH), _MOST_ROUNDS)


def polish(state: SearchState) -> None:
    """Improve the incumbent by a short descent. A chain stopped while hot leaves pauses that gain nothing."""
    scenario = state.scenario
    moves = min(_POLISH_MOVES * scenario.reliability.size, _POLISH_CELLS // move_cells(scenario))
    for _ in _anneal(state, state.schedules, moves, None):
        if state.deadline.expired:
            break


def _move_work(scenario: Scenario) -> int:
    """What a step of annealing costs, in pricing cells."""
    return _MOVE_WORK + 10 * move_cells(scenario)


def _anneal(state: SearchState, plan: Plan, iterations: int, share_done: float | None) -> Iterator[float]:
    """Anneal from a plan, offer the state each better one, and yield the work of each burst.

    It skips `share_done` of a cooling of so many `iterations`. With None, it does them all and accepts no
    worse plan. While the incumbent has no plan, the chain's last becomes its `nearest`.
    """
    move_work = _move_work(state.scenario)
    cooling = affine_cooling(0.0)
    if share_done is not None:
        ends = temperatures(state.scenario, None, None)
        cooling = steady_cooling("geometric", *ends, share_done, iterations)
        iterations = int(iterations * (1 - share_done))
    chain = Annealer(state.scenario, Start(plan, False), cooling, Stopping(iterations), state.rng)
    history = chain.search.history
    counters = history.counters
    is_finished = False
    while not is_finished:
        before = int(counters.iteration)
        is_finished = chain.advance(max(1, _BURST_WORK // move_work))
        if has_plan(history) and counters.best > state.incumbent.coverage * (1 + NOISE):
            state.offer(history.best_plan)
        yield (int(counters.iteration) - before) * move_work
    if state.incumbent.plan is None:
        state.incumbent.nearest = chain.search.working.cells
