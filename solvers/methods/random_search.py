"""Random search, the baseline: the best of some random feasible plans."""

from __future__ import annotations

from functools import cache
from typing import Self

from pydantic import Field

from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Kernels, Method, Task
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, SolverSettings
from solvers.jit.compiling import kernel
from solvers.jit.rng import stream
from solvers.model.problem import warm_up_scenario
from solvers.search.loop.bursts import run_in_bursts
from solvers.search.loop.history import Stopping, end_iteration, is_finished
from solvers.search.loop.operations import LocalSearch, accept, new_search, save_best
from solvers.search.loop.start import Start, start_cells, start_from, start_kernels, start_of


@kernel
def _draw(search: LocalSearch, start: Start, steps: int) -> bool:
    """Draw up to `steps` random plans and keep the best, and say whether the search has finished."""
    counters = search.history.counters
    for _ in range(steps):
        start_from(search.problem, search.working, search.rng, start)
        accept(search)
        save_best(search)
        counters.evaluations += 1
        end_iteration(search.history, search.working.score.coverage)
        if is_finished(counters):
            return True
    return False


def run(task: Task, settings: Settings) -> Outcome:
    """Draw random plans until a limit is reached, and return the best."""
    scenario = task.scenario
    deadline = task.monitor.deadline
    search = new_search(scenario, stream(task.seed), Stopping(settings.iterations, settings.evaluations))
    search.history.counters.iteration = 0  # There is no start: the first plan is iteration 1.
    start = start_of(scenario, "random", deadline)

    def advance(steps: int) -> bool:
        """Draw up to `steps` plans, and say whether the search has finished."""
        return _draw(search, start, steps)

    return run_in_bursts(advance, search, Incumbent(task.monitor), deadline, start_cells(scenario))


class Settings(SolverSettings):
    """The settings of `random`."""

    iterations: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Plans to draw. 1 if there is no other limit."
    )
    evaluations: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="The same, for a block that it shares with `sa` or `ga`."
    )

    def resolved(self) -> Self:
        """These settings, with `iterations` set to 1 if there is no limit at all."""
        is_unlimited = self.time_limit is None and _uses_all_its_time(self)
        return self.model_copy(update={"iterations": 1}) if is_unlimited else self


def _uses_all_its_time(settings: Settings) -> bool:
    """Whether nothing but the clock would end the run."""
    return settings.iterations is None and settings.evaluations is None


@cache
def _load(has_field_rules: bool) -> None:
    """Compile or load the kernel of random search, by drawing one plan for a tiny scenario."""
    run(Task(warm_up_scenario(has_field_rules), 0, Monitor()), Settings(iterations=1))


def _kernels(settings: Settings, has_field_rules: bool) -> list[Kernels]:
    """The kernels that a run needs."""
    return [Kernels(_load, "evolution"), *start_kernels("random", has_field_rules)]


METHOD = Method(
    "The baseline: the best of some random feasible plans.",
    Settings,
    run,
    _kernels,
    uses_all_its_time=_uses_all_its_time,
)
