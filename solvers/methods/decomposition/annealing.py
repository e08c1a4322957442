"""Annealing as a part of the decomposition's search for plans. It needs field rules."""

import math
from collections.abc import Iterator

from scenarios.model import Plan, Scenario
from solvers.jit.rng import draw_uniform
from solvers.methods.decomposition.state import SearchState
from solvers.methods.sa import Annealer
from solvers.search.loop.cooling import affine_cooling, steady_cooling, temperatures
from solvers.search.loop.history import NOISE, Stopping, has_plan
from solvers.search.loop.start import Start
from solvers.search.neighbourhood.neighbours import move_cells
from solvers.search.plan.tallies import Variant

_BURST_WORK = 20_000_000  # 10 ms.
_MOVE_WORK = 1500  # What a step of annealing costs besides its cells.
_POLISH_MOVES = 100  # For each cell of the plan.
_POLISH_CELLS = 50_000_000  # In all: about 0.2 s.
# No one reheating suits every campaign, so each draws its own.
_COOLED = (0.25, 0.9)  # The share of a cooling that it skips.
_SHORTEST = 1500  # Its moves, for each sensor and each ten zones with a target,
_LONGEST = 40  # up to so many times that,
_OF_DONE = 0.5  # or up to this share of all the moves so far: tight rotations need long chains.
_SEQUENCE_SHARE = 0.5  # Under lower targets, a chain draws up to this share of `sequence_moves`.
_COLDER = 0.5  # Than where `sa` ends, since a chain must end above the incumbent to gain anything.
_BELOW_PRICE = 0.1  # With a price on moves, a chain ends at most at this share of it.


def reheatings(state: SearchState) -> Iterator[float]:
    """Anneal from the incumbent again and again, and yield the work of each burst."""
    scenario = state.scenario
    shortest = _SHORTEST * (scenario.sensors + scenario.needs_a_visit.sum() / 10)
    done = 0.0
    while True:
        cooled = _COOLED[0] + (_COOLED[1] - _COOLED[0]) * draw_uniform(state.rng)
        moves = shortest * max(_LONGEST, _OF_DONE * done / shortest) ** draw_uniform(state.rng)
        done += moves
        yield from anneal(state, state.schedules, int(moves), cooled)


def polish(state: SearchState) -> None:
    """Improve the incumbent by a short descent. A chain stopped while hot leaves pauses that gain nothing."""
    scenario = state.scenario
    moves = min(_POLISH_MOVES * scenario.reliability.size, _POLISH_CELLS // move_cells(scenario))
    for _ in anneal(state, state.schedules, moves, None):
        if state.deadline.expired:
            break


def move_work(scenario: Scenario) -> int:
    """What a step of annealing costs, in pricing cells."""
    return _MOVE_WORK + 10 * move_cells(scenario)


def anneal(state: SearchState, plan: Plan, iterations: int, share_done: float | None) -> Iterator[float]:
    """Anneal from a plan, offer the state each better one, and yield the work of each burst.

    Its `iterations` finish a cooling of which `share_done` is skipped. With None, it accepts no worse
    plan. While the incumbent has no plan, the chain's last becomes its `nearest`.
    """
    work = move_work(state.scenario)
    price = state.problem.move_price
    variant = Variant(price, _SEQUENCE_SHARE * draw_uniform(state.rng) * state.scenario.needs_a_visit.any())
    cooling = affine_cooling(0.0)
    if share_done is not None:
        hot, cold = temperatures(state.scenario, None, None)
        last = min(_COLDER * cold, _BELOW_PRICE * price.per_move or math.inf)
        cooling = steady_cooling("geometric", hot * (cold / hot) ** share_done, last, 0.0, iterations)
    chain = Annealer(
        state.scenario, Start(plan, False), cooling, Stopping(iterations), state.rng, variant=variant
    )
    history = chain.search.history
    counters = history.counters
    is_finished = False
    while not is_finished:
        before = int(counters.iteration)
        is_finished = chain.advance(max(1, _BURST_WORK // work))
        if has_plan(history) and counters.best > state.incumbent.coverage * (1 + NOISE):
            state.offer(history.best_plan)
        yield (int(counters.iteration) - before) * work
    if state.incumbent.plan is None:
        state.incumbent.nearest = chain.search.working.cells
