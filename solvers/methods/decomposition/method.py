"""Plans with a proven gap.

Only the rows of `kernels.rules` tie the sensors together. With a dual price on each, a sensor's best schedule
is a dynamic programme, and the duals plus the sensors' best profits bound the coverage. Subgradient steps and
then branch and price lower that bound, while a primal heuristic turns the duals into plans.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from pydantic import Field

from scenarios.model import Scenario
from solvers.methods.decomposition.dual_search import tighten_bound
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.master import RestrictedMaster
from solvers.methods.decomposition.primal_heuristic import find_plans, polish
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.subgradient import subgradient_steps
from solvers.methods import greedy
from solvers.search.ruin_and_recreate import warm_up_recreator
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.pricing.pricer import pass_work
from solvers.model.problem import warm_up_scenario

_HEAD_START = 60  # Passes of the bound's search before its duals are good enough to make plans from.
_LEAST_HEAD_START = 40_000_000  # 20 ms, in which most small scenarios are solved by the tree alone.
# Work between exchanges: a share of that done so far, from 1 ms up to about 0.1 s.
_EPOCH_SHARE, _SHORTEST_EPOCH, _LONGEST_EPOCH = 0.1, 2_000_000, 200_000_000
_WORTH_A_THREAD = 4_000_000  # 2 ms. Handing over less costs more than it gains.


class Settings(SolverSettings):
    time_limit: float = Field(60.0, gt=0, description="Seconds after which the best plan is returned.")
    target_gap: float = Field(0.0, ge=0, lt=1, description="Stop at this proven gap; 0.01 is 1%.")
    threads: int | None = Field(
        None, ge=1, le=1024, description="In a sweep 1 unless given, and else every core. It uses up to 2."
    )


class _Search:
    """Its steps yield their work, which is counted and not timed."""

    def __init__(self, state: SearchState, steps: Iterator[float], work: float = 0.0) -> None:
        self.state, self.work, self.steps_done = state, work, 0
        self._steps = steps

    def advance_to(self, work: float) -> None:
        while self.work < work and not self.state.is_solved and not self.state.deadline.expired:
            self.work += next(self._steps, math.inf)
            self.steps_done += 1


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    """The two searches do equal work between exchanges, so the result is the same in one thread or in two."""
    state = SearchState(scenario, settings.target_gap, monitor, seed)
    fork, quickest_pass = state.fork(), pass_work(state.quick_pricer)
    head_start = max(_HEAD_START * quickest_pass, _LEAST_HEAD_START)
    dual = _Search(state, tighten_bound(state))
    primal = _Search(fork, find_plans(fork), head_start)
    state.incumbent.report(0)
    with ThreadPoolExecutor(1) as second_thread:
        while not state.is_solved and not state.deadline.expired:
            done = min(dual.work, primal.work)
            epoch = min(max(_EPOCH_SHARE * done, _SHORTEST_EPOCH), _LONGEST_EPOCH)
            if (settings.threads or 1) > 1 and epoch >= _WORTH_A_THREAD:
                planning = second_thread.submit(primal.advance_to, done + epoch)
                dual.advance_to(done + epoch)
                planning.result()
            else:
                dual.advance_to(done + epoch)
                primal.advance_to(done + epoch)
            state.exchange(fork)
            state.incumbent.report(dual.steps_done + primal.steps_done)
    if scenario.field_rules and settings.target_gap and state.incumbent.plan is not None:
        polish(state)
    return state.incumbent.outcome(dual.steps_done + primal.steps_done + 1, state.evaluations)


def warm_up(settings: Settings, has_field_rules: bool) -> None:
    greedy.warm_up(settings, has_field_rules)
    warm_up_recreator(has_field_rules)
    _load_kernels()


@cache
def _load_kernels() -> None:
    state = SearchState(warm_up_scenario(False), 0.0, Monitor())
    relaxation = LagrangianRelaxation(state, state.pricer, keeps_limits=True)
    schedules, sensors = relaxation.solve(state.duals).schedules, relaxation.root.leaders
    list(subgradient_steps(state, relaxation, state.duals, 1, (1, 1)))
    state.shuffled_sensors()
    relaxation.profits_at(state.duals, sensors, schedules)
    RestrictedMaster(state).add(sensors, schedules[sensors])
