"""How the bound is lowered: from the cheapest pricing to the exact, and by branching where that gains."""

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from scenarios.model import OFF, Floats, Plan
from scenarios.ranges import strengths
from solvers.methods.decomposition.augmented_lagrangian import method_of_multipliers
from solvers.methods.decomposition.branch_and_price import branch_and_price
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation, RelaxedSolution
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import up_to, with_its_work
from solvers.methods.decomposition.subgradient import subgradient_steps
from solvers.pricing.pricer import pass_work, with_beam

_FIRST_DUALS = 0.7  # Share of the matching's duals, which are too high since they ignore the limits.
_COLD_STEPS, _COLD_LENGTHS = 100, (0.1, 0.003)  # From afar, these mostly get within 0.1% of the best duals.
# A small scenario's master soon does better than any more steps, and is the quicker way down.
_SMALL_PASS, _SMALL_STEPS, _SMALL_LENGTHS = 1_000_000, 15, (0.25, 0.02)
_FIRST_ROUND, _GROWTH = 30, 1.5  # Steps. Rounds lengthen, since each ends with a bound and starts afresh.
# A round's first step is in proportion to the gap, since longer ones undo good duals. Its last is a tenth.
_OF_THE_GAP, _SHORTEST, _LONGEST, _LAST_LENGTH = 0.4, 0.002, 0.1, 0.1
_SLOW_ROUND = 0.15  # One that closes less of the gap gives the tree a try.
_LEAST_TREE_SHARE = 0.25  # Of a round's work. It doubles whenever the tree gains more than the round did.
_LOOSE = 0.1  # Share of the gap that dropped labels may account for in a round's bound.
_BOUND_SHARE = 0.7  # Of the steps' work. After a bound that costs more, the beam waits for a longer round.
_STEP_BEAM = 12  # Steps need good schedules, but no proof.
_PATIENCE = 6  # A bound that costs more than so many times its share keeps its beam for a longer round.
_TUNING_STEPS, _TUNING_BEAM = 0.3, 16  # Of a round's steps. They start near their end, and cost more.
_DISTINCT = 0.8  # With fewer kinds of sensor than this share of the fleet, ties hold a subgradient up.
_PLANS_HANDED_ON = 20  # The last steps' schedules span the optimal face, and start the master well.


def tighten_bound(state: SearchState) -> Iterator[float]:
    exact, tree = LagrangianRelaxation(state, state.bound_pricer, keeps_limits=True), branch_and_price(state)
    is_small = state.pricer.graphs["is_exact"].all() and pass_work(state.pricer) < _SMALL_PASS
    if not state.problem.weights.any() or (is_small and not state.scenario.field_rules):
        yield from _descend(state, exact, _first_duals(state), _SMALL_STEPS, _SMALL_LENGTHS)
        yield from tree
        return
    rough = LagrangianRelaxation(state, state.quick_pricer, keeps_limits=False)
    yield from _descend(state, rough, _first_duals(state), _COLD_STEPS, _COLD_LENGTHS)
    state.multipliers = rough.best_multipliers
    steps, tree_share, duals = _FIRST_ROUND, 1.0, state.duals
    while True:
        before = state.incumbent.bound
        (duals, is_settled), work = yield from with_its_work(_round(state, exact, duals, steps))
        between, steps = state.incumbent.bound, int(steps * _GROWTH)
        if is_settled and before - between <= _SLOW_ROUND * state.gap_below(before):
            yield from up_to(work * tree_share, tree)
            gains_more = between - state.incumbent.bound >= (before - between) * tree_share
            tree_share = max(tree_share * (2 if gains_more else 0.5), _LEAST_TREE_SHARE)


def _first_duals(state: SearchState) -> Floats:
    duals, scenario = state.duals * _FIRST_DUALS, state.scenario
    if scenario.has_ranges:  # The matching's duals know nothing of overlaps. Half of each covered cell does.
        duals[:] = 0
        duals[state.rows.cover :] = (scenario.weights * strengths(scenario, state.schedules)).T.ravel() / 2
    return duals


def _round(
    state: SearchState, exact: LagrangianRelaxation, duals: Floats, steps: int
) -> Generator[float, None, tuple[Floats, bool]]:
    """Improve the duals on the core of zones with quick pricing, and then price in full for a bound.

    Returns them, and whether that pricing is as good as it will get.
    """
    # A subgradient sends sensors that are alike all one way, and follows a crew's or targets' rows slowly.
    is_exact = exact.pricer.graphs["is_exact"].all()
    if is_exact or state.scenario.field_rules or len(exact.root.leaders) < _DISTINCT * state.scenario.sensors:
        duals = yield from method_of_multipliers(state, duals, 2 * steps, exact if is_exact else None)
    core = LagrangianRelaxation(state, with_beam(state.core.pricer, _STEP_BEAM), keeps_limits=True)
    core.start_from(state.schedules if state.incumbent.plan is not None else None, state.multipliers)
    length = min(
        max(_OF_THE_GAP * state.gap_below(state.dual_bound) / (state.dual_bound or 1), _SHORTEST), _LONGEST
    )
    duals, solution = yield from _descend(state, core, duals, steps, (length, length * _LAST_LENGTH))
    state.multipliers, work = core.best_multipliers, steps * solution.work
    if core.proves_bounds and _is_tight(state, solution):
        return duals, True
    if len(exact.pricer.nodes) > len(state.pricer.nodes):  # Other graphs need other multipliers.
        pricer = with_beam(state.core.narrowed(exact.pricer), _TUNING_BEAM)
        core = LagrangianRelaxation(state, pricer, keeps_limits=True)
        core.start_from(solution.schedules, state.multipliers)
        lengths = (length / 2, length * _LAST_LENGTH)
        duals, solution = yield from _descend(state, core, duals, int(steps * _TUNING_STEPS), lengths)
    exact.start_from(solution.schedules, core.best_multipliers)
    return duals, (yield from _prove_bound(state, exact, duals, _BOUND_SHARE * work))


def _prove_bound(
    state: SearchState, exact: LagrangianRelaxation, duals: Floats, work: float
) -> Generator[float, None, bool]:
    """The beam widens while it is too narrow. Once a bound costs more than `work`, the next round uses it."""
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
    return solution.looseness <= _LOOSE * state.gap_below(solution.bound)


def _descend(
    state: SearchState,
    relaxation: LagrangianRelaxation,
    start: Floats,
    steps: int,
    lengths: tuple[float, float],
) -> Generator[float, None, tuple[Floats, RelaxedSolution]]:
    """Returns the last duals and their solution."""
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
