"""The decomposition: plans with a proven gap.

Only the rows of `model.rules` tie the sensors together. With a dual price on each, a sensor's best schedule
is a dynamic programme, and the duals plus the sensors' best profits bound the coverage. Subgradient steps and
then branch and price lower that bound, while a primal heuristic turns the duals into plans.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from pydantic import Field

from scenarios.model import ANY, Scenario
from solvers.interface.method import Kernels, Method, Task
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.methods import greedy
from solvers.methods.decomposition.dual_search import tighten_bound
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.master import RestrictedMaster
from solvers.methods.decomposition.primal_heuristic import find_plans, polish
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.subgradient import subgradient_steps
from solvers.methods.decomposition.threads import Threads
from solvers.methods.fewer_moves.relabelling import load_assignment
from solvers.methods.fewer_moves.saving import seconds_to_leave, with_fewer_moves
from solvers.model.problem import warm_up_scenario
from solvers.pricing.pricer import pass_work
from solvers.search.scoring import scoring_kernels

_HEAD_START = 60  # Passes of the bound's search before its duals are good enough to make plans from.
_LEAST_HEAD_START = 40_000_000  # 20 ms, in which most small scenarios are solved by the tree alone.
_EPOCH_SHARE = 0.1  # The work between two exchanges is this share of that done so far,
_SHORTEST_EPOCH = 2_000_000  # from 1 ms
_LONGEST_EPOCH = 200_000_000  # up to about 0.1 s.
_WORTH_A_THREAD = 4_000_000  # 2 ms. Handing over less costs more than it gains.


def run(task: Task, settings: Settings) -> Outcome:
    """Search for a plan and its bound, and then take out the plan's needless moves."""
    outcome = search(task, settings, seconds_to_leave(task, settings.slack))
    return with_fewer_moves(task, outcome, settings.slack)


def search(task: Task, settings: Settings, seconds_left: float = 0.0) -> Outcome:
    """Search for a bound and for plans side by side, until the gap is reached or only `seconds_left` remain.

    The two searches exchange after counted work, so the threads do not change the result.
    """
    with Threads(settings.threads or 1) as threads:
        state = SearchState(_presolved(task.scenario), settings.target_gap, task.monitor, task.seed, threads)
        state.deadline = state.deadline.within(state.deadline.remaining - seconds_left)
        if task.start is not None:
            state.offer(task.start)
        fork = state.fork()
        head_start = max(_HEAD_START * pass_work(state.quick_pricer), _LEAST_HEAD_START)
        searches = [_Search(state, tighten_bound(state)), _Search(fork, find_plans(fork, head_start))]
        state.incumbent.report(0, state.evaluations)
        while not state.is_solved and not state.deadline.expired:
            _advance(searches, threads)
            state.exchange(fork)
            state.incumbent.report(sum(each.steps_done for each in searches), state.evaluations)
    if task.scenario.field_rules and settings.target_gap and state.incumbent.plan is not None:
        polish(state)
    return state.incumbent.outcome(sum(each.steps_done for each in searches) + 1, state.evaluations)


def _presolved(scenario: Scenario) -> Scenario:
    """The same problem, with the zones forbidden whose upper target allows no stay.

    Such a zone may be far heavier than all the others, and would then set the scale of every dual.
    """
    closed = [(ANY, zone, ANY) for zone in np.flatnonzero(scenario.max_intervals < scenario.min_stay.min())]
    return scenario.replace(forbidden=[*scenario.forbidden, *closed]) if closed else scenario


class _Search:
    """The search for the bound, or that for plans. Its steps yield their work, counted and not timed."""

    def __init__(self, state: SearchState, steps: Iterator[float]) -> None:
        self.work = 0.0
        self.steps_done = 0
        self._state = state
        self._steps = steps

    def advance_to(self, turn: float) -> None:
        """Take steps until its work reaches `turn`, the gap is reached, or time is up."""
        while self.work < turn and not self._state.is_solved and not self._state.deadline.expired:
            self.work += next(self._steps, math.inf)
            self.steps_done += 1


def _advance(searches: list[_Search], threads: Threads) -> None:
    """Let both searches work up to the end of the next epoch, in threads if it is long enough for that."""
    done = min(search.work for search in searches)
    epoch = min(max(_EPOCH_SHARE * done, _SHORTEST_EPOCH), _LONGEST_EPOCH)
    jobs = [partial(search.advance_to, done + epoch) for search in searches if search.work < done + epoch]
    if len(jobs) > 1 and epoch >= _WORTH_A_THREAD:
        threads.run(jobs)
    else:
        for job in jobs:
            job()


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
    """Compile or load the decomposition's kernels on a tiny scenario, and under field rules import SciPy."""
    if has_field_rules:
        load_assignment()
    state = SearchState(warm_up_scenario(False), 0.0, Monitor())
    relaxation = LagrangianRelaxation(state, state.pricer, keeps_limits=True)
    schedules = relaxation.solve(state.duals).schedules
    sensors = relaxation.root.leaders
    list(subgradient_steps(state, relaxation, state.duals, 1, (1, 1)))
    state.shuffled_sensors()
    relaxation.profits_at(state.duals, sensors, schedules)
    RestrictedMaster(state).add(sensors, schedules[sensors])


def _kernels(settings: Settings, has_field_rules: bool) -> Iterator[Kernels]:
    """The kernels that a run needs."""
    yield from greedy.kernels(settings, has_field_rules)
    yield from scoring_kernels(has_field_rules)
    yield Kernels(_load, "pricing")


METHOD = Method("Plans with a proven gap.", Settings, run, _kernels, version="2")
