"""The decomposition: plans with a proven gap.

Only the rows of `model.rules` tie the sensors together. With a dual price on each, a sensor's best schedule
is a dynamic programme, and the duals plus the sensors' best profits bound the coverage. Subgradient steps and
then branch and price lower that bound, while other searches turn the duals into plans and improve them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from pydantic import Field

from scenarios.model import ANY, Scenario
from solvers.interface.method import Kernels, Method, Task
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.methods import greedy
from solvers.methods.decomposition.annealing import polish
from solvers.methods.decomposition.fewer_moves import seconds_to_leave, with_fewer_moves
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.master import RestrictedMaster
from solvers.methods.decomposition.searching import run_searches
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.subgradient import subgradient_steps
from solvers.methods.decomposition.threads import Threads
from solvers.model.problem import warm_up_scenario
from solvers.search.loop.scoring import scoring_kernels


def run(task: Task, settings: Settings) -> Outcome:
    """Search for a plan and its bound, and then take out the plan's needless moves."""
    outcome, work = search(task, settings, seconds_to_leave(task, settings.slack))
    return with_fewer_moves(task, outcome, settings.slack, work)


def search(task: Task, settings: Settings, seconds_left: float = 0.0) -> tuple[Outcome, float]:
    """Search until the gap is reached or only `seconds_left` remain. Returns the outcome and the work."""
    with Threads(settings.threads or 1) as threads:
        state = SearchState(_presolved(task.scenario), settings.target_gap, task.monitor, task.seed, threads)
        state.deadline = state.deadline.within(state.deadline.remaining - seconds_left)
        if task.start is not None:
            state.offer(task.start)
        steps, work = run_searches(state)
    if task.scenario.field_rules and settings.target_gap and state.incumbent.plan is not None:
        polish(state)
    return state.incumbent.outcome(steps + 1, state.evaluations), work


def _presolved(scenario: Scenario) -> Scenario:
    """The same problem, with the zones forbidden whose upper target allows no stay.

    Such a zone may be far heavier than all the others, and would then set the scale of every dual.
    """
    closed = [(ANY, zone, ANY) for zone in np.flatnonzero(scenario.max_intervals < scenario.min_stay.min())]
    return scenario.replace(forbidden=[*scenario.forbidden, *closed]) if closed else scenario


class Settings(SolverSettings):
    """The settings of `decomposition`."""

    LEFT_OUT_OF_ID = {"slack": 0}  # noqa: RUF012

    time_limit: float = Field(60.0, gt=0, description="Seconds after which the best plan is returned.")
    target_gap: float = Field(0.0, ge=0, lt=1, description="Stop at this proven gap; 0.01 is 1%.")
    slack: float = Field(
        0.0, ge=0, lt=1, description="The share of its coverage that the plan may give up for fewer moves."
    )
    threads: int | None = Field(
        None, ge=1, le=1024, description="In a sweep 1 unless given, and else every core."
    )


@cache
def _load(has_field_rules: bool) -> None:
    """Compile or load the decomposition's kernels on a tiny scenario."""
    state = SearchState(warm_up_scenario(False), 0.0, Monitor())
    relaxation = LagrangianRelaxation(state, state.pricer, keeps_limits=True)
    schedules = relaxation.solve(state.duals).schedules
    sensors = relaxation.root.leaders
    list(subgradient_steps(state, relaxation, state.duals, 1, (1, 1)))
    state.shuffled_sensors()
    RestrictedMaster(state).add(sensors, schedules[sensors])


def kernels(settings: SolverSettings, has_field_rules: bool) -> Iterator[Kernels]:
    """The kernels that a run needs."""
    yield from greedy.kernels(settings, has_field_rules)
    yield from scoring_kernels(has_field_rules)
    yield Kernels(_load, "pricing")


METHOD = Method("Plans with a proven gap.", Settings, run, kernels, version="2")
