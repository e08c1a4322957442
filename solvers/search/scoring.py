"""The coverage of a plan that was made outside a search."""

import math

from scenarios.model import Plan, Scenario
from solvers.search.start import Start, start_from
from solvers.search.working_plan import WorkingPlan, empty_working_plan
from solvers.jit.compiling import Record, kernel
from solvers.model.problem import Problem, coverage_of, problem_of


def scored(scenario: Scenario, plan: Plan, rng: Record, tries: int = 0) -> tuple[Plan, float]:
    """Without field rules the plan must be feasible. With them it is repaired first, in up to `tries` moves.

    The coverage is minus infinity if it still breaks a rule.
    """
    if not scenario.field_rules:
        return plan, coverage_of(problem_of(scenario), plan)
    return started(scenario, Start(plan, False, tries), rng)


def started(scenario: Scenario, start: Start, rng: Record) -> tuple[Plan, float]:
    working = empty_working_plan(scenario)
    _start(problem_of(scenario), working, rng, start)
    return working.cells, -math.inf if working.score["violation"] else max(
        float(working.score["coverage"]), 0.0
    )


@kernel
def _start(problem: Problem, working: WorkingPlan, rng: Record, start: Start) -> None:
    start_from(problem, working, rng, start)
