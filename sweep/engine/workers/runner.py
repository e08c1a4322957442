"""Do one run of a sweep."""

import json
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import lru_cache
from threading import Event

from scenarios.errors import located
from scenarios.model import Plan, Scenario
from solvers.global_generators import seed_global_generators
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Progress, Result
from solvers.interface.settings import SolverSettings
from solvers.own_solver import OwnSolver
from solvers.registry import method_named
from solvers.solving import run_method, run_own_solver
from sweep.spec.grid import SolverPoint
from sweep.spec.user_code import UserCode, UserFunction

_POINTS_KEPT = 4096  # Parsing a point's settings takes as long as a tiny run.


class Runner:
    """Runs built-in methods and users' solvers, with the user's functions that it has imported."""

    def __init__(
        self, user_code: Mapping[str, UserCode], scratch: str | None = None, start: Plan | None = None
    ) -> None:
        """Import each of the user's functions, from a copy in `scratch` if need be. Runs begin at `start`."""
        self._functions: dict[str, UserFunction] = {}
        for name, code in user_code.items():
            with located(name):
                self._functions[name] = UserFunction(name, code, scratch)
        self._start = start
        self._deadline: Deadline | None = None  # Of the run in hand.
        self._prepared = lru_cache(_POINTS_KEPT)(self._prepare)

    @property
    def seconds_off_the_clock(self) -> float:
        """The seconds that the run in hand has spent on checking plans and compiling. Any thread may ask."""
        deadline = self._deadline
        return deadline.paused_seconds if deadline else 0.0

    def run(
        self,
        scenario: Scenario,
        point: SolverPoint,
        seed: int,
        on_progress: Callable[[Progress], None] | None = None,
        stop: Event | None = None,
    ) -> Result:
        """Do the run, and have its plan checked. If it calls user code, the global generators are seeded."""
        solver, functions = self._prepared(point, bool(scenario.field_rules))
        with _surroundings(functions):
            if functions:
                seed_global_generators(seed)
            self._deadline = _deadline_of(solver, stop)
            task = Task(scenario, seed, Monitor(self._deadline, on_progress), self._start)
            try:
                if isinstance(solver, OwnSolver):
                    return run_own_solver(solver, task, json.loads(point.params))
                return run_method(method_named(point.method), task, solver)
            finally:
                self._deadline = None

    def _prepare(
        self, point: SolverPoint, has_field_rules: bool
    ) -> tuple[OwnSolver | SolverSettings, list[UserFunction]]:
        """What runs this point, and the user's functions that it calls.

        The first is a user's solver, or the settings of a built-in method, which is warmed up here.
        """
        functions = [self._functions[name] for name in point.code_names if name in self._functions]
        if point.method in self._functions:
            return OwnSolver(functions[0].function, point.method), functions
        settings = point.parsed.with_functions(lambda name: self._functions[name].function)
        method_named(point.method).warm_up(settings, has_field_rules)
        return settings, functions


def _surroundings(functions: list[UserFunction]) -> AbstractContextManager[object]:
    """One context for the import paths and working folders that these user's functions are called in.

    A stack costs a tiny run a twentieth of its time, so most do without.
    """
    if len(functions) <= 1:
        return functions[0].surroundings() if functions else nullcontext()
    with ExitStack() as stack:
        for function in functions:
            stack.enter_context(function.surroundings())
        return stack.pop_all()


def _deadline_of(solver: OwnSolver | SolverSettings, stop: Event | None) -> Deadline:
    """A run's deadline, which starts now. A user's solver gets only `stop`: it keeps its own time limit."""
    if isinstance(solver, OwnSolver):
        return Deadline(None, stop)
    return Deadline(solver.time_limit, stop, solver.is_threaded)
