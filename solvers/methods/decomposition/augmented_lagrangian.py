"""The augmented Lagrangian of the fleet's rows, minimised by best responses, as in ADMM.

Sensors may share a cell at a penalty, and after each round the duals of shared cells rise and those of idle
cells fall. With a rising penalty all but one give way in the end, which makes a plan. With a falling one the
duals converge, also where ties would send a subgradient's sensors all to the same cells.
"""

from collections.abc import Generator, Iterator

import numpy as np

from scenarios.model import Floats, Plan
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.scaling import dual_scales
from solvers.methods.decomposition.state import SearchState
from solvers.pricing.best_response import PenalisedPlan, best_responses, empty_penalised_plan
from solvers.pricing.pricer import take_work, with_beam

# First and last penalty, as shares of a row's scale, and the share of the penalty by which a dual moves.
_RISING = (0.005, 0.3, 0.35)
_FALLING = (0.3, 0.003, 1.0)
_BEAM = 8  # A sensor starts from its last schedule and gets many tries, so a narrow beam does.
_ROUNDS_PER_BOUND = 10  # A bound costs about as much as a round, and the mean duals change slowly.


def plan_from_duals(state: SearchState, relaxed: PenalisedPlan, rounds: int) -> Generator[float, None, Plan]:
    """Offers plans to the incumbent as the penalty rises, and returns the last."""
    for done, work in enumerate(_rounds(state, relaxed, state.duals, rounds, *_RISING)):
        yield work
        slack = state.rows.limits - relaxed.usage
        if slack.min() >= 0 and not relaxed.duals[slack > 0].any():
            break
        if done > rounds // 4 and done % max(5, rounds // 20) == 0:
            yield state.repair(relaxed.schedules, state.shuffled_sensors())[1]
    plan, work = state.repair(relaxed.schedules, state.shuffled_sensors())
    plan = plan.copy()
    yield work
    return plan


def method_of_multipliers(
    state: SearchState, start: Floats, rounds: int, relaxation: LagrangianRelaxation | None
) -> Generator[float, None, Floats]:
    """Returns the mean of the last duals. With a relaxation, it lowers the bound as it goes."""
    relaxed, mean_duals = empty_penalised_plan(state.problem, state.rows), start
    for done, work in enumerate(_rounds(state, relaxed, start, rounds, *_FALLING), 1):
        mean_duals = mean_duals + (relaxed.duals - mean_duals) * max(1 / done, 10 / rounds)
        if relaxation and done % _ROUNDS_PER_BOUND == 0:
            solution = relaxation.solve(mean_duals)
            state.update_bound(solution.bound, mean_duals)
            work += solution.work
        if done > rounds // 2 and done % max(1, rounds // 100) == 0 and state.incumbent.plan is not None:
            state.new_columns.append(relaxed.schedules.copy())
        yield work
    yield state.repair(relaxed.schedules, state.shuffled_sensors())[1]
    return mean_duals


def _rounds(
    state: SearchState,
    relaxed: PenalisedPlan,
    duals: Floats,
    rounds: int,
    first: float,
    last: float,
    dual_step: float,
) -> Iterator[float]:
    problem, pricer = state.problem, with_beam(state.core.pricer, _BEAM)
    scales = dual_scales(state) * problem.reliability.max()
    # One stay changes these by many units.
    scales[state.rows.least : state.rows.cover] /= state.scenario.horizon
    relaxed.schedules[:], relaxed.duals[:] = state.schedules, duals
    relaxed.multipliers["value"] = state.multipliers * pricer.graphs["is_relaxed"]
    for done, penalty in enumerate(np.geomspace(first, last, rounds)):
        np.multiply(scales, penalty, out=relaxed.penalties)
        best_responses(problem, pricer, relaxed, state.shuffled_sensors(), 1 if done else 3, state.deadline)
        excess = relaxed.usage - state.rows.limits
        relaxed.duals[:] = np.maximum(relaxed.duals + dual_step * relaxed.penalties * excess, 0)
        state.evaluations += state.scenario.sensors
        yield take_work(pricer) + 10 * len(scales)
