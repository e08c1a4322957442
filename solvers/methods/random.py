"""The baseline: the best of some random feasible plans."""

from functools import cache
from typing import Self

from pydantic import Field

from scenarios.model import Scenario
from solvers.search.history import (
    History,
    end_iteration,
    improves,
    is_finished,
    new_history,
    run_in_bursts,
)
from solvers.search.start import Start, start_cells, start_from, start_of, warm_up_start
from solvers.search.working_plan import (
    WorkingPlan,
    copy_plan,
    empty_working_plan,
    feasible_coverage,
)
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, SolverSettings
from solvers.jit.compiling import Record, kernel
from solvers.model.problem import Problem, problem_of, warm_up_scenario
from solvers.jit.rng import stream


class Settings(SolverSettings):
    iterations: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Plans to draw. 1 if there is no `time_limit`."
    )

    def resolved(self) -> Self:
        unlimited = self.iterations is None and self.time_limit is None
        return self.model_copy(update={"iterations": 1}) if unlimited else self


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    problem, working, rng = problem_of(scenario), empty_working_plan(scenario), stream(seed)
    start, history = (
        start_of(scenario, "random", monitor.deadline),
        new_history(scenario, settings.iterations, None),
    )
    history.counters["iteration"] = 1  # There is no iteration 0: the first draw counts.

    def advance(steps: int) -> bool:
        return _draw(problem, working, history, start, rng, steps)

    return run_in_bursts(advance, history, working, monitor, start_cells(scenario))


def warm_up(settings: Settings, has_field_rules: bool) -> None:
    _load_kernel(has_field_rules)
    warm_up_start("random", has_field_rules)


@cache
def _load_kernel(has_field_rules: bool) -> None:
    run(warm_up_scenario(has_field_rules), Settings(iterations=1), 0, Monitor())


@kernel
def _draw(
    problem: Problem,
    working: WorkingPlan,
    history: History,
    start: Start,
    rng: Record,
    steps: int,
) -> bool:
    for _ in range(steps):
        start_from(problem, working, rng, start)
        history.counters.evaluations += 1
        if improves(history.counters, feasible_coverage(working.score)):
            copy_plan(working.cells, history.best_plan)
        end_iteration(history, working.score.coverage)
        if is_finished(history.counters):
            return True
    return False
