"""The greedy construction: the sensors one by one, each on its best schedule through what is still free."""

from functools import cache

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from scenarios.plans.checker import check_cells
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import kernel
from solvers.jit.records import Ints, Records
from solvers.model.limits import Limits, within_limits
from solvers.model.mask import fixed_on_counts
from solvers.model.problem import Problem, coverage_of, problem_of, warm_up_scenario
from solvers.pricing.best_response import best_responses, empty_penalised_plan
from solvers.pricing.pricer import Pricer, quick_pricer
from solvers.pricing.schedule import COLD_PASSES


def construct(
    scenario: Scenario, deadline: Deadline, pricer: Pricer | None = None, only_fixed: bool = False
) -> Plan:
    """Build a plan greedily. Sensors with fixed cells go first, and then the most reliable.

    Under a budget it also tries first those that are most reliable for their price, and takes the better
    plan. With `only_fixed`, the other sensors stay off. The construction takes no heed of lower targets.
    """
    pricer = pricer or quick_pricer(scenario, deadline)
    is_fixed = fixed_on_counts(pricer.rules.mask, scenario.sensors) > 0
    reliability = scenario.reliability.mean(axis=1)
    plans = []
    for prices in (0, scenario.price) if "budget" in scenario.field_rules else (0,):
        order = np.lexsort((-reliability, prices / (reliability + 1e-9), ~is_fixed)).astype(np.int32)
        order = order[is_fixed[order]] if only_fixed else order
        plans.append(_in_order(problem_of(scenario), pricer, order, deadline, bool(is_fixed.any())))
    return plans[0] if len(plans) == 1 else max(plans, key=lambda plan: check_cells(scenario, plan).objective)


def _in_order(problem: Problem, pricer: Pricer, order: Ints, deadline: Deadline, has_fixed: bool) -> Plan:
    """The plan in which the sensors of `order` have each taken their best schedule in turn.

    If time runs out it has those that are planned by then, or is a stationary plan if that covers more and no
    cell is fixed.
    """
    relaxed = empty_penalised_plan(problem, pricer.rules.rows)
    if has_fixed or not deadline.expired:
        has_finished = best_responses(problem, pricer, relaxed, order, COLD_PASSES, deadline)
        if has_finished or has_fixed:
            return relaxed.schedules
    plans = (relaxed.schedules, stationary_plan(problem, order))
    return max(plans, key=lambda plan: coverage_of(problem, plan))


def stationary_plan(problem: Problem, order: Ints) -> Plan:
    """A plan with each sensor in a zone of its own, on from the start for as long as it can be.

    The sensors of `order` take the heaviest free zone in turn, and all others stay off. It takes no heed of
    the field rules.
    """
    horizon, zones = problem.ranking.shape
    plan = np.full(problem.reliability.shape, OFF, np.int32)
    totals = problem.weights[:, :-1].cumsum(axis=0)
    is_free = np.ones(zones, bool)
    for sensor in order[:zones].tolist():
        length = _longest_first_stay(problem.fleet, sensor, horizon)
        if length:
            zone = np.where(is_free, totals[length - 1], -1).argmax()
            plan[sensor, :length] = zone
            is_free[zone] = False
    return plan


@kernel
def _longest_first_stay(fleet: Records[Limits], sensor: int, horizon: int) -> int:
    """The most intervals that the sensor's limits let it be on from the start, without a move."""
    length = horizon
    while length and not within_limits(fleet[sensor], length, 0, 0.0, int(length < horizon)):
        length -= 1
    return length


@cache
def warm_up_construction() -> None:
    """Compile or load the construction's kernels."""
    scenario = warm_up_scenario(False)
    construct(scenario, Deadline())
    stationary_plan(problem_of(scenario), np.zeros(1, np.int32))
