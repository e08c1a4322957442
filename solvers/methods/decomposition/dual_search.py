"""How the bound is lowered: from the cheapest pricing to the exact, and by branching where that gains."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.model import OFF, Floats, Plan
from scenarios.plans.ranges import strengths
from solvers.methods.decomposition.branch_and_price import branch_and_price
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation, RelaxedSolution
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import up_to, with_its_work
from solvers.methods.decomposition.subgradient import subgradient_steps
from solvers.pricing.pricer import pass_work, with_beam

_FIRST_DUALS = 0.7  # Share of the matching's duals, which are too high since they ignore the limits.
_COLD_STEPS = 100  # From afar, these mostly get within 0.1% of the best duals.
_COLD_GROWTH = 3  # Each go starts afresh, so it must be far longer than the last to do better.
_SLOW_COLD_STEPS = 0.3  # A go that closes less of the gap is the last. Shorter steps then do better.
_EARLY_TREE_SHARE = 1  # Of the last go's work. More delays the duals of a large rotation by seconds.
_COLD_LENGTHS = (0.1, 0.001)  # Of the first and the last of them, as shares of the duals' scales.

# A small scenario's master soon does better than any more steps, and is the quicker way down.
_SMALL_PASS = 1_000_000  # A scenario is small if pricing every sensor takes fewer cells.
_SMALL_STEPS = 15  # In place of the cold steps.
_SMALL_LENGTHS = (0.25, 0.02)  # Of the first and the last of them.

_FIRST_ROUND = 30  # Steps.
_GROWTH = 1.5  # Rounds lengthen, since each ends with a bound and starts afresh.
_SLOW_ROUND = 0.15  # One that closes less of the gap gives the tree a try.
_LEAST_TREE_SHARE = 0.25  # Of a round's work. It doubles whenever the tree gains more than the round did.
_LOOSE = 0.1  # Share of the gap that dropped labels may account for in a round's bound.
_BOUND_SHARE = 0.7  # Of the steps' work. After a bound that costs more, the beam waits for a longer round.
_STEP_BEAM = 12  # Steps need good schedules, but no proof.
_PATIENCE = 6  # A bound that costs more than so many times its share keeps its beam for a longer round.
_PLANS_HANDED_ON = 20  # The last steps' schedules span the optimal face, and start the master well.


@dataclass(frozen=True)
class _StepLengths:
    """The lengths of a round's subgradient steps, as shares of the duals' scales."""

    per_gap: float = 0.4  # The first is in proportion to the relative gap, since longer ones undo good duals.
    shortest: float = 0.002  # The least that the first may be.
    longest: float = 0.1  # The most that it may be.
    last_share: float = 0.1  # The last step is this share of the first.


_LENGTHS = _StepLengths()


def tighten_bound(state: SearchState) -> Iterator[float]:
    """Lower the bound by rounds of subgradient steps and by branching, and yield the work of each step."""
    tree = branch_and_price(state)
    is_small = state.pricer.graphs["is_exact"].all() and pass_work(state.pricer) < _SMALL_PASS
    if not state.problem.weights.any() or (is_small and not state.scenario.field_rules):
        exact = LagrangianRelaxation(state, state.bound_pricer, keeps_limits=True)
        yield from _descend(state, exact, _first_duals(state), _SMALL_STEPS, _SMALL_LENGTHS)
        yield from tree
        return
    yield from _cold_steps(state, tree)
    exact = LagrangianRelaxation(state, state.bound_pricer, keeps_limits=True)
    steps = _FIRST_ROUND
    tree_share = 1.0
    duals = state.duals
    while True:
        before = state.incumbent.bound
        (duals, is_settled), work = yield from with_its_work(_round(state, exact, duals, steps))
        between = state.incumbent.bound
        steps = int(steps * _GROWTH)
        if is_settled and before - between <= _SLOW_ROUND * state.gap_below(before):
            yield from up_to(work * tree_share, tree)
            gains_more = between - state.incumbent.bound >= (before - between) * tree_share
            tree_share = max(tree_share * (2 if gains_more else 0.5), _LEAST_TREE_SHARE)


def _cold_steps(state: SearchState, tree: Iterator[float]) -> Iterator[float]:
    """Bring the state's duals near their best by subgradient steps with the quickest pricing.

    It yields the work of each step. A crew or targets take several goes, and before each the tree gets a
    turn. The state also gets the best multipliers.
    """
    rough = LagrangianRelaxation(state, state.quick_pricer, keeps_limits=False)
    steps = _COLD_STEPS
    _, work = yield from with_its_work(_descend(state, rough, _first_duals(state), steps, _COLD_LENGTHS))
    state.multipliers = rough.best_multipliers
    is_falling = state.rows.most > state.rows.crew or state.rows.cover > state.rows.general
    while is_falling:
        yield from up_to(_EARLY_TREE_SHARE * work, tree)
        before = state.dual_bound
        steps *= _COLD_GROWTH
        _, work = yield from with_its_work(_descend(state, rough, state.duals, steps, _COLD_LENGTHS))
        state.multipliers = rough.best_multipliers
        is_falling = before - state.dual_bound > _SLOW_COLD_STEPS * state.gap_below(before)


def _first_duals(state: SearchState) -> Floats:
    """The duals from which the first subgradient steps start."""
    duals = state.duals * _FIRST_DUALS
    scenario = state.scenario
    if scenario.has_ranges:  # The matching's duals know nothing of overlaps. Half of each covered cell does.
        duals[:] = 0
        duals[state.rows.cover :] = (scenario.weights * strengths(scenario, state.schedules)).T.ravel() / 2
    return duals


def _round(
    state: SearchState, exact: LagrangianRelaxation, duals: Floats, steps: int
) -> Generator[float, None, tuple[Floats, bool]]:
    """Improve the duals on the core of zones with quick pricing, and then price in full for a bound.

    It yields the work of each step, and updates the state's bound and multipliers. Returns the last duals,
    and whether the pricing for the bound is as good as it will get.
    """
    core = LagrangianRelaxation(state, with_beam(state.core.pricer, _STEP_BEAM), keeps_limits=True)
    core.start_from(state.schedules if state.incumbent.plan is not None else None, state.multipliers)
    length = _LENGTHS.per_gap * state.gap_below(state.dual_bound) / (state.dual_bound or 1)
    length = min(max(length, _LENGTHS.shortest), _LENGTHS.longest)
    duals, solution = yield from _descend(state, core, duals, steps, (length, length * _LENGTHS.last_share))
    state.multipliers = core.best_multipliers
    work = steps * solution.work
    if core.proves_bounds and _is_tight(state, solution):
        return duals, True
    exact.start_from(solution.schedules, core.best_multipliers)
    is_settled = yield from _prove_bound(state, exact, duals, _BOUND_SHARE * work)
    return duals, is_settled


def _prove_bound(
    state: SearchState, exact: LagrangianRelaxation, duals: Floats, work: float
) -> Generator[float, None, bool]:
    """Price all the zones to update the state's bound, and widen the beam while it is too narrow.

    It yields the work of each pricing, whose zones join the core. Once a bound costs more than `work`, the
    wider beam is left to the next round. Returns whether the pricing is as good as it will get.
    """
    while True:
        solution = exact.solve(duals, passes=0)
        state.update_bound(solution.bound, duals)
        state.core.add(solution.schedules)
        yield solution.work
        if _is_tight(state, solution):
            return True
        if solution.work > _PATIENCE * work:
            return False
        has_widened = exact.widen_beam()
        if not has_widened or solution.work > work:
            return not has_widened


def _is_tight(state: SearchState, solution: RelaxedSolution) -> bool:
    """Whether the labels that the beam dropped account for little of the gap."""
    return solution.looseness <= _LOOSE * state.gap_below(solution.bound)


def _descend(
    state: SearchState,
    relaxation: LagrangianRelaxation,
    start: Floats,
    steps: int,
    lengths: tuple[float, float],
) -> Generator[float, None, tuple[Floats, RelaxedSolution]]:
    """Take subgradient steps from `start`, yield the work of each, and return the last duals and solution.

    The zones that the later steps use join the core, and the last feasible schedules go to the master. If the
    relaxation proves bounds, each step updates the state's.
    """
    recent: deque[Plan] = deque(maxlen=_PLANS_HANDED_ON)
    is_used = np.zeros(state.scenario.zones + 1, bool)
    for step, (duals, solution) in enumerate(subgradient_steps(state, relaxation, start, steps, lengths)):
        if relaxation.proves_bounds:
            state.update_bound(solution.bound, duals)
        recent.append(solution.schedules)
        is_used[solution.schedules] |= step >= steps // 2
        yield solution.work
    state.core.add(np.flatnonzero(is_used[:OFF]).astype(np.int32), state.schedules)
    are_feasible = relaxation.keeps_limits or relaxation.pricer.graphs["is_exact"].all()
    if are_feasible and state.incumbent.plan is not None:
        state.new_columns = [*state.new_columns[-_PLANS_HANDED_ON:], *recent]
    return duals, solution
