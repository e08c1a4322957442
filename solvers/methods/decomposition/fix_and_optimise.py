"""Fix and optimise (Helber and Sahling 2010): plan a part of the incumbent anew, by branch and price."""

from collections.abc import Generator, Iterator
from itertools import chain, cycle

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import OFF, Plan
from solvers.interface.monitor import Monitor
from solvers.jit.rng import draw_uniform
from solvers.methods.decomposition.augmented_lagrangian import plan_from_duals
from solvers.methods.decomposition.branch_and_price import branch_and_price
from solvers.methods.decomposition.dual_search import first_steps
from solvers.methods.decomposition.parts import Part
from solvers.methods.decomposition.state import SearchState
from solvers.search.loop.history import NOISE

_PART_WORK = 150_000_000  # 75 ms. From a third of that to twice as much, it makes little difference.
_BUILDING_WORK = 6_000_000  # Of a part's scenario and graphs.
_ROUNDS = 12  # Of a plan from the duals, before the tree.
_GAP = 1e-5  # At which a part counts as solved.
_FIRST_SHARE = 0.4  # Of the plan's cells that a part frees.
_STEP = 1.1  # By which that share grows after a proof, and else shrinks. So half of the parts are proven.
# The share of the sensors is that share to this power: parts of a few sensors, of a short time, or of both.
_SHAPES = (1.0, 0.0, 0.5)


def fix_and_optimise(state: SearchState) -> Iterator[float]:
    """Solve random parts of the incumbent for ever, offer the state each gain, and yield each step's work."""
    scenario = state.scenario
    least = 1 / scenario.reliability.size
    shares = dict.fromkeys(_SHAPES, _FIRST_SHARE)
    for shape in cycle(_SHAPES):
        while state.incumbent.plan is None:
            yield _BUILDING_WORK
        share = shares[shape]
        length = min(max(round(scenario.horizon * share ** (1 - shape)), 2), scenario.horizon)
        start = int(draw_uniform(state.rng) * scenario.horizon) - length // 2
        start = min(max(start, 0), scenario.horizon - length)
        count = max(int(scenario.sensors * share**shape + draw_uniform(state.rng)), 1)
        sensors = _related_sensors(state, state.incumbent.plan[:, start : start + length])[:count]
        zones = state.core.zones if len(state.core.zones) else np.arange(scenario.zones, dtype=np.int32)
        part = Part(scenario, state.incumbent.plan, sensors, range(start, start + length), zones)
        is_proven = yield from _optimise(state, part)
        shares[shape] = min(max(share * (_STEP if is_proven else 1 / _STEP), least), 1)


def _related_sensors(state: SearchState, plan: Plan) -> Counts:
    """All the sensors: a random one, and then mostly those that use its zones in this plan."""
    order = state.shuffled_sensors()
    is_related = np.isin(plan[order], np.setdiff1d(plan[order[0]], OFF)).any(axis=1)
    return np.asarray(order[np.argsort(np.arange(len(order)) / np.where(is_related, 3, 1), kind="stable")])


def _optimise(state: SearchState, part: Part) -> Generator[float, None, bool]:
    """Solve the part, offer the state its best plan, and yield each step's work. Says if that is proven."""
    seed = int(draw_uniform(state.rng) * 2**53)
    own = SearchState(part.scenario, _GAP, Monitor(state.deadline), seed, first_plan=part.plan)
    before = own.incumbent.coverage
    work = 0.0
    for step in chain(
        [_BUILDING_WORK], first_steps(own), plan_from_duals(own, _ROUNDS), branch_and_price(own)
    ):
        work += step
        yield step
        if own.is_solved or work > _PART_WORK:
            break
    state.evaluations += own.evaluations
    if own.incumbent.plan is not None and own.incumbent.coverage > before * (1 + NOISE):
        state.offer(part.joined(own.incumbent.plan, state.schedules))
    return own.is_solved
