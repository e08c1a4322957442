"""The decomposition's plans: from the duals, and under field rules by annealing from there."""

from collections.abc import Iterator

import numpy as np

from solvers.interface.settings import MOST_ITERATIONS
from solvers.methods.decomposition.annealing import anneal, move_work
from solvers.methods.decomposition.augmented_lagrangian import plan_from_duals
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import with_its_work

_FEWEST_ROUNDS = 12  # So that the first plan comes quickly.
_MOST_ROUNDS = 2000  # Past this, a slower rise of the penalty finds no better plan.
_GROWTH = 1.5  # Of the rounds, from one plan to the next.
_COOLED = 0.9  # The share of a cooling that is skipped, so as not to forget the plan from the duals.
_FIRST_MOVES = 200  # That the first chain tries, for each sensor and target.
_LONGER_CHAIN = 2  # Tight rotations need far longer chains, so they grow whenever a plan gains nothing.
_DESCENT_MOVES = 1_000_000  # As many as `greedy` makes.


def find_plans(state: SearchState, delay: float) -> Iterator[float]:
    """Offer the state plans for ever, and yield each step's work. The duals are not used for so much work.

    Until there is a plan, the greedy plan's descent goes on meanwhile, and after that gets half of the work.
    So where `greedy` finds a plan, this does too.
    """
    from_duals = _plans_from_duals(state)
    if state.incumbent.plan is None:
        for work in anneal(state, state.schedules, _DESCENT_MOVES, None):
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
    iterations = _FIRST_MOVES * (scenario.sensors + int(np.count_nonzero(scenario.needs_a_visit)))
    while True:
        before = state.incumbent.coverage
        plan, work = yield from with_its_work(plan_from_duals(state, rounds))
        if scenario.field_rules:
            moves = max(iterations, int(work / move_work(scenario)))  # As much work as the duals had.
            yield from anneal(state, plan, moves, _COOLED)
            if state.incumbent.coverage <= before:
                iterations = min(iterations * _LONGER_CHAIN, MOST_ITERATIONS)
        rounds = min(int(rounds * _GROWTH), _MOST_ROUNDS)
