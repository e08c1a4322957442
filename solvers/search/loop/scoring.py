"""Repair and score a plan that was made outside a search."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.interface.method import Kernels
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import kernel
from solvers.jit.rng import Stream, stream
from solvers.model.problem import Problem, coverage_of, problem_of, warm_up_scenario
from solvers.search.loop.start import Start, start_from, start_of
from solvers.search.plan.working_plan import WorkingPlan, empty_working_plan


class Scored(NamedTuple):
    """A plan that keeps each sensor's rules, and its coverage: minus infinity if it breaks the fleet's."""

    plan: Plan
    coverage: float


def scored(scenario: Scenario, plan: Plan, rng: Stream, tries: int = 0) -> Scored:
    """The plan with its coverage. Without field rules it must be feasible.

    Under them it may be any plan. A copy is then repaired, with up to `tries` moves to meet the fleet's
    rules.
    """
    if not scenario.field_rules:
        return Scored(plan, coverage_of(problem_of(scenario), plan))
    return started(scenario, Start(plan, False, tries), rng)


def started(scenario: Scenario, start: Start, rng: Stream) -> Scored:
    """The first plan that a search would make from this start, with its coverage."""
    working = empty_working_plan(scenario)
    _start(problem_of(scenario), working, rng, start)
    coverage = -math.inf if working.score.violation else max(float(working.score.coverage), 0.0)
    return Scored(working.cells, coverage)


def repaired(scenario: Scenario, plan: Plan) -> Plan:
    """A copy of any plan, repaired to keep each sensor's rules, and the fleet's too if that is easy."""
    return started(scenario, start_of(scenario, "random", Deadline(), plan), stream(0)).plan


@kernel
def _start(problem: Problem, working: WorkingPlan, rng: Stream, start: Start) -> None:
    """Edit the working plan into the start: `start_from`, for Python."""
    start_from(problem, working, rng, start)


@cache
def _load(has_field_rules: bool) -> None:
    """Compile or load the kernel of `started`, by running it on a tiny scenario."""
    started(warm_up_scenario(has_field_rules), Start(np.full((2, 2), OFF, np.int32), False), stream(0))


STARTING = Kernels(_load, "starting")


def scoring_kernels(has_field_rules: bool) -> list[Kernels]:
    """The kernels that `scored` needs, which are none without field rules."""
    return [STARTING] if has_field_rules else []
