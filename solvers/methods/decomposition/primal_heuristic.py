"""The decomposition's plans: from the duals, by ruin and recreate, and under field rules by annealing."""

from collections.abc import Iterator

import numpy as np

from scenarios.model import Plan
from solvers.methods.decomposition.augmented_lagrangian import plan_from_duals
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import up_to, with_its_work
from solvers.methods.sa import Annealer
from solvers.search.cooling import Cooling, steady_cooling, temperatures
from solvers.search.ruin_and_recreate import Recreator
from solvers.search.history import NOISE, has_plan, step_cells
from solvers.search.start import Start
from solvers.interface.settings import MOST_ITERATIONS
from solvers.pricing.best_response import empty_penalised_plan
from solvers.pricing.pricer import take_work

# The first plan comes quickly. Past the other two, a slower rise of the penalty finds no better one.
_FEWEST_ROUNDS, _MOST_ROUNDS, _MOST_ROUNDS_PER_SENSOR = 12, 2000, 40
_RUIN_SHARE = 0.3  # Ruin and recreate gets this share of that work. New plans from the duals gain more.
_BURST_WORK = 20_000_000  # 10 ms.
_RUIN_WORK, _MOVE_WORK = 60_000, 1500  # What a step of each search costs besides its cells.
# The first chain tries so many moves for each sensor and target. Tight rotations need far longer ones, so
# they treble whenever a round gains nothing.
_FIRST_MOVES, _LONGER_CHAIN = 200, 3
_POLISH_MOVES, _POLISH_CELLS = 100, 50_000_000  # For each cell of the plan; and in all, about 0.2 s.
_COOLED = 0.7  # The share of the cooling that a chain from the duals' plan skips, so as not to forget it.


def find_plans(state: SearchState) -> Iterator[float]:
    """For ever, each round more slowly than the last. Each search gets at least the work of the first."""
    scenario, rounds = state.scenario, _FEWEST_ROUNDS
    relaxed = empty_penalised_plan(state.problem, state.rows)
    targets, move_work = int(np.count_nonzero(scenario.min_intervals)), _MOVE_WORK + 10 * step_cells(scenario)
    iterations = _FIRST_MOVES * (scenario.sensors + targets)
    while True:
        before = state.incumbent.coverage
        plan, work = yield from with_its_work(plan_from_duals(state, relaxed, rounds))
        if state.incumbent.plan is not None and not targets:
            yield from up_to(work * _RUIN_SHARE, _ruin_and_recreate(state))
        if scenario.field_rules:
            moves = max(iterations, int(work / move_work))
            # Best responses give up the targets that cost most, which a chain wins back only at a loss.
            start = relaxed.schedules.copy() if targets else plan
            yield from _anneal(state, start, moves, _COOLED, move_work)
            if state.incumbent.coverage <= before:  # While the duals' plans gain, they get the work.
                yield from _anneal(state, state.schedules, moves, 0.0, move_work)
                iterations = min(iterations * _LONGER_CHAIN, MOST_ITERATIONS)
        rounds = min(int(rounds * 1.5), _MOST_ROUNDS, _MOST_ROUNDS_PER_SENSOR * scenario.sensors)


def polish(state: SearchState) -> None:
    """A run that reaches its target gap may stop a chain while it is hot, with pauses that gain nothing."""
    scenario = state.scenario
    moves = min(_POLISH_MOVES * scenario.reliability.size, _POLISH_CELLS // step_cells(scenario))
    for _ in _anneal(state, state.schedules, moves, None, _MOVE_WORK + 10 * step_cells(scenario)):
        if state.deadline.expired:
            break


def _ruin_and_recreate(state: SearchState) -> Iterator[float]:
    recreator = Recreator(state.scenario, state.rng, state.deadline, state.core.pricer)
    for plan, coverage in recreator.search(state.schedules, state.incumbent.coverage):
        if coverage > state.incumbent.coverage:
            state.offer(plan)
        yield take_work(recreator.pricer) + _RUIN_WORK + 10 * plan.size


def _anneal(
    state: SearchState, plan: Plan, iterations: int, share_done: float | None, move_work: int
) -> Iterator[float]:
    """The chain skips `share_done` of the cooling. With None it accepts no worse plan."""
    cooling = Cooling(0.0)
    if share_done is not None:
        ends = temperatures(state.scenario, None, None)
        cooling = steady_cooling("geometric", *ends, share_done, iterations)
        iterations = int(iterations * (1 - share_done))
    chain = Annealer(state.scenario, Start(plan, False), cooling, iterations, state.rng)
    counters, is_finished = chain.history.counters, False
    while not is_finished:
        before = int(counters["iteration"])
        is_finished = chain.advance(max(1, _BURST_WORK // move_work))
        if has_plan(chain.history) and counters["best"] > state.incumbent.coverage * (1 + NOISE):
            state.offer(chain.history.best_plan)
        yield (int(counters["iteration"]) - before) * move_work
    if state.incumbent.plan is None:
        state.incumbent.nearest = chain.working.cells
