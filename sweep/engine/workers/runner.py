"""Do one run of a sweep."""

import json
import pickle
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import lru_cache
from threading import Event
from typing import NamedTuple

from scenarios.errors import located
from scenarios.model import Plan, Scenario
from solvers.global_generators import seed_global_generators
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Progress, Result
from solvers.own_solver import OwnSolver
from solvers.registry import method_named
from solvers.solving import judged, run_method
from sweep.spec.grid import SolverPoint
from sweep.spec.user_code import Surroundings, UserCode, UserFunction

_POINTS_KEPT = 4096  # Parsing a point's settings takes as long as a tiny run.


class _Prepared(NamedTuple):
    """A solver point that is ready for its runs."""

    run: Callable[[Task], Result]
    surroundings: Surroundings | None  # If it calls users' functions.
    time_limit: float | None = None  # A user's solver keeps its own.
    is_threaded: bool = True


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
        self.deadline: Deadline | None = None  # Of the run in hand.
        self._prepared = lru_cache(_POINTS_KEPT)(self._prepare)

    def run(
        self,
        scenario: Scenario,
        point: SolverPoint,
        seed: int,
        on_progress: Callable[[Progress], None] | None = None,
        stop: Event | None = None,
    ) -> Result:
        """Do the run, and have its plan checked. If it calls user code, the global generators are seeded."""
        run, surroundings, time_limit, is_threaded = self._prepared(point, bool(scenario.field_rules))
        if surroundings:
            seed_global_generators(seed)
        with surroundings or nullcontext():
            self.deadline = Deadline(time_limit, stop, is_threaded)
            try:
                return run(Task(scenario, seed, Monitor(self.deadline, on_progress), self._start))
            finally:
                self.deadline = None

    def _prepare(self, point: SolverPoint, has_field_rules: bool) -> _Prepared:
        """Do all that the point's runs have in common: parse its settings, and load its kernels."""
        functions = [self._functions[name] for name in point.code_names if name in self._functions]
        surroundings = Surroundings(functions) if functions else None
        if point.method in self._functions:
            own = OwnSolver(functions[0].function, point.method)
            # Each run gets a copy, since it may change a list.
            arguments = pickle.dumps(own.arguments(json.loads(point.params)))
            return _Prepared(lambda task: judged(task, own.run(task, pickle.loads(arguments))), surroundings)
        method = method_named(point.method)
        settings = point.parsed.with_functions(lambda name: self._functions[name].function)
        method.warm_up(settings, has_field_rules)
        return _Prepared(
            lambda task: run_method(method, task, settings),
            surroundings,
            settings.time_limit,
            settings.is_threaded,
        )
