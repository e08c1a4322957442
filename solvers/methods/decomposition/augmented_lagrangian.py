"""Plans from the duals: the augmented Lagrangian of the fleet's rows, minimised by best responses as in ADMM.

Sensors may overuse a row at a penalty, and after each round the duals of overused rows rise and those of idle
rows fall. The penalty rises from round to round, so in the end all but one sensor give way in each cell.
"""

from collections.abc import Generator, Iterator

import numpy as np

from scenarios.model import Plan
from solvers.methods.decomposition.scaling import penalty_scales
from solvers.methods.decomposition.state import REPAIR_PASSES, SearchState
from solvers.pricing.best_response import PenalisedPlan, best_responses, empty_penalised_plan
from solvers.pricing.pricer import take_work, with_beam

_BEAM = 8  # A sensor starts from its last schedule and gets many tries, so a narrow beam does.
_ROW_WORK = 10  # What moving a row's dual costs, in pricing cells.
# As shares of a row's scale: from one that hardly changes a schedule to one that parts the sensors.
_FIRST_PENALTY = 0.005
_LAST_PENALTY = 0.3
_DUAL_STEP = 0.35  # The share of the penalty by which a dual moves.


def plan_from_duals(state: SearchState, rounds: int) -> Generator[float, None, Plan]:
    """Run up to so many rounds, offer the plans that they lead to, and yield the work of each step.

    Returns the last schedules, which may miss targets.
    """
    relaxed = empty_penalised_plan(state.problem, state.rows)._replace(rng=state.rng)
    can_repair = not state.scenario.needs_a_visit.any()  # A repair would give up the dearest targets.
    for done, work in enumerate(_rounds(state, relaxed, rounds)):
        yield work
        slack = state.rows.limits - relaxed.usage
        if slack.min() >= 0 and not relaxed.duals[slack > 0].any():
            break
        if can_repair and done > rounds // 4 and done % max(5, rounds // 20) == 0:
            yield state.repair(relaxed.schedules, state.shuffled_sensors())[1]
        elif not can_repair and slack[: state.rows.cover].min() >= 0:
            state.offer(relaxed.schedules)
    if not can_repair:
        state.offer(relaxed.schedules)
        return relaxed.schedules
    plan, work = state.repair(relaxed.schedules, state.shuffled_sensors())
    plan = plan.copy()
    yield work
    return plan


def _rounds(state: SearchState, relaxed: PenalisedPlan, rounds: int) -> Iterator[float]:
    """Run rounds of best responses, each followed by a step of the duals, and yield the work of each.

    They change `relaxed` in place, which starts from the state's schedules, duals and multipliers.
    """
    pricer = with_beam(state.core.pricer, _BEAM)
    scales = penalty_scales(state)
    relaxed.schedules[:] = state.schedules
    relaxed.duals[:] = state.duals
    relaxed.multipliers["value"] = state.multipliers * pricer.graphs["is_relaxed"]
    for done, penalty in enumerate(np.geomspace(_FIRST_PENALTY, _LAST_PENALTY, rounds)):
        np.multiply(scales, penalty, out=relaxed.penalties)
        passes = 1 if done else REPAIR_PASSES
        best_responses(state.problem, pricer, relaxed, state.shuffled_sensors(), passes, state.deadline)
        excess = relaxed.usage - state.rows.limits
        relaxed.duals[:] = np.maximum(relaxed.duals + _DUAL_STEP * relaxed.penalties * excess, 0)
        state.evaluations += state.scenario.sensors
        yield take_work(pricer) + _ROW_WORK * len(scales)
