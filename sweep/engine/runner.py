"""Do one run of a sweep."""

import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from threading import Event
from typing import Any

import scenarios
from scenarios.fleet import FleetChanges, change_fleet
from scenarios.model import Scenario
from solvers.registry import solver_for
from solvers.result import Outcome, Progress, Result
from solvers.solving import judge
from solvers.watch import Watch
from sweep.spec.grid import SolverPoint
from sweep.user_solvers import UserCode, UserSolver, is_user_method


def make_scenario(source: Scenario | None, params: str, seed: int) -> Scenario:
    settings = json.loads(params)
    if source is None:
        return scenarios.generate(seed=seed, **settings)
    return change_fleet(source, FleetChanges.parse(settings))


class Runner:
    def __init__(self, user_code: Mapping[str, UserCode]) -> None:
        self._user_solvers = {method: UserSolver(method, code) for method, code in user_code.items()}

    def run(
        self,
        scenario: Scenario,
        point: SolverPoint,
        seed: int,
        on_progress: Callable[[Progress], None] | None = None,
        stop: Event | None = None,
    ) -> Result:
        if is_user_method(point.method):
            watch = Watch()
            outcome = Outcome(self._user_solvers[point.method](scenario, seed, json.loads(point.params)))
        else:
            solver, settings = prepared(point)
            watch = Watch(settings.time_limit, on_progress, stop)
            outcome = solver.run(scenario, settings, seed, watch)
        return judge(scenario, outcome, watch.seconds)


@lru_cache(maxsize=4096)
def prepared(point: SolverPoint) -> tuple[Any, Any]:
    """A built-in solver with its kernels loaded, and the point's settings."""
    solver = solver_for(point.method)
    settings = solver.Settings.parse(json.loads(point.params))
    solver.warm_up(settings)
    return solver, settings


def load_kernels(points: list[SolverPoint]) -> None:
    """Load, or the first time compile, every kernel that these points need."""
    kinds = {(point.method, '"greedy"' in point.params): point for point in points}
    for point in kinds.values():
        if not is_user_method(point.method):
            prepared(point)
