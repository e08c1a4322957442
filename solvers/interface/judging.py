"""Have the checker score what a solver hands in. No solver reports on itself."""

import math
from collections.abc import Sequence

import numpy as np

from scenarios.model import Plan, Scenario
from scenarios.plans.checker import Violation, as_plan, check_cells
from solvers.interface.result import OPTIMAL_GAP, Outcome, Result, WrongResultError
from solvers.interface.trace import Trace


def judge(scenario: Scenario, outcome: Outcome, seconds: float, cpu_seconds: float | None = None) -> Result:
    """Check and score the outcome of a run that took so many seconds, and return its result.

    A plan that breaks a rule, or a bound below the plan's coverage, raises `WrongResultError`. A plan that
    does not fit the scenario raises `InputError`.
    """
    plan = objective = None
    is_infeasible = outcome.plan is None and outcome.bound == -math.inf
    bound = None if is_infeasible else outcome.bound
    if outcome.plan is not None:
        plan = as_plan(scenario, outcome.plan)
        objective = coverage_if_feasible(scenario, plan)
        if bound is not None:
            if bound < objective * (1 - OPTIMAL_GAP):
                raise WrongResultError(f"the bound {bound} is below the plan's coverage {objective}")
            bound = max(float(bound), objective)
    return Result(
        plan=plan,
        objective=objective,
        bound=bound,
        iterations=outcome.iterations,
        evaluations=outcome.evaluations,
        seconds=seconds,
        trace=outcome.trace or _one_point(outcome, seconds, math.nan if objective is None else objective),
        reason=None if plan is not None else _why_no_plan(scenario, outcome),
        is_infeasible=is_infeasible,
        metrics=outcome.metrics,
        cpu_seconds=cpu_seconds,
        chosen=outcome.chosen,
    )


def coverage_if_feasible(scenario: Scenario, plan: Plan) -> float:
    """The plan's coverage by the checker. If it breaks a rule, `WrongResultError` is raised."""
    verdict = check_cells(scenario, plan)
    if not verdict.feasible:
        raise WrongResultError(f"infeasible plan: {first_of(verdict.violations)}")
    return verdict.objective


def first_of(violations: Sequence[Violation]) -> str:
    """The first violation's message, and the number of the others."""
    first, *others = violations
    return first.message + (f" (and {len(others)} more)" if others else "")


def _why_no_plan(scenario: Scenario, outcome: Outcome) -> str:
    """A result's reason: that no plan exists, or that none was found and what the nearest one breaks."""
    if outcome.bound == -math.inf:
        return "No plan keeps all the rules."
    reason = "No plan was found, though there may be one."
    broken = () if outcome.nearest is None else check_cells(scenario, outcome.nearest).violations
    return f"{reason} In the nearest, {first_of(broken)}." if broken else reason


def _one_point(outcome: Outcome, seconds: float, coverage: float) -> Trace:
    """A trace with only the run's end, for a solver that kept none."""
    best = np.array([coverage])
    return Trace(
        np.array([outcome.iterations]), np.array([seconds]), best, best, np.array([outcome.evaluations])
    )
