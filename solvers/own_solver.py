"""A user's own solver: a function that takes a scenario, and returns a plan."""

import inspect
import math
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.inputs.settings import plain_number
from solvers.interface.method import Task
from solvers.interface.metrics import split_metrics
from solvers.interface.monitor import Deadline
from solvers.interface.readiness import timed_by
from solvers.interface.reports import Reports
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings


class OwnSolver:
    """A user's function as a solver. Its signature declares its settings.

    It may also name `seed`, `on_progress` and `start`, which the run supplies.
    """

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self._function = function
        self._name = name
        self.parameters: Mapping[str, inspect.Parameter] = inspect.signature(function).parameters
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in self.parameters.values())

    def takes(self, key: str) -> bool:
        """Whether the function can be given an argument of this name."""
        return key in self.parameters or self._takes_any

    def settings(self, given: Mapping[str, Any], has_start: bool = False) -> dict[str, Any]:
        """The given settings, plus those of the function's defaults that are text, bools or finite numbers.

        It refuses `seed`, a key that the function does not take, a missing key that it needs, and an unusable
        `time_limit`. That key may be given whether or not the function takes it.
        """
        supplied = {*given, "on_progress", *["start"] * has_start}
        defaults = {
            name: parameter.default
            for name, parameter in list(self.parameters.items())[1:]
            if name != "seed" and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        }
        for key in given:
            if key == "seed":
                raise InputError(
                    "each run gets a seed of its own; set 'seed' and 'repeats' at the top of the spec"
                )
            if key not in defaults and key != "time_limit" and not self._takes_any:
                raise InputError(
                    f"unknown key '{key}' for {self._name}. {suggest(key, [*defaults, 'time_limit'])}"
                )
        for name, default in defaults.items():
            if default is inspect.Parameter.empty and name not in supplied:
                raise InputError(f"the key '{name}' is missing: {self._name} needs it")
        settings = {name: plain_number(default) for name, default in defaults.items() if _is_plain(default)}
        settings |= given
        if settings.get("time_limit", 0) is None and defaults.get("time_limit") is None:
            del settings["time_limit"]  # No limit is the same run as none given.
        if settings.get("time_limit") is not None:
            settings |= SolverSettings.parse({"time_limit": settings["time_limit"]}).given()
        return settings

    def warm_up(self, has_field_rules: bool) -> None:
        """Load the kernels of `Search`, if the function or its module mentions it."""
        source = " ".join(getattr(getattr(self._function, "__code__", None), "co_names", ()))
        with suppress(OSError, TypeError):  # A notebook's cell has no file.
            source += inspect.getsource(inspect.getmodule(self._function) or self._function)
        if mentions_search(source.encode()):
            from solvers.search.own.toolkit import TOOLKIT

            for kernels in TOOLKIT:
                kernels.load(has_field_rules)

    def arguments(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """What `settings` has returned, as keyword arguments in the types that the function asks for."""
        return {
            key: self._as_declared(key, value)
            for key, value in settings.items()
            if key != "time_limit" or key in self.parameters
        }

    def run(self, task: Task, arguments: dict[str, Any]) -> Outcome:
        """Call the function on the task, and return its plan, metrics and reported progress as an outcome.

        The run's own are added to the `arguments`. Its clock stands still while Numba compiles or our methods
        load, and stops when the function returns.
        """
        if self.takes("seed"):
            arguments["seed"] = task.seed
        if task.start is not None and "start" in self.parameters:
            arguments["start"] = task.start.copy()
        reports = Reports(task) if "on_progress" in self.parameters else None
        if reports:
            arguments.setdefault("on_progress", reports.on_progress)
        with timed_by(task.monitor.deadline), _compiling_off_the_clock(task.monitor.deadline):
            returned = self._function(task.scenario, **arguments)
        task.monitor.deadline.pause()
        plan, metrics = split_metrics(returned)
        if plan is None and not task.scenario.field_rules:  # Under those, a search may find no plan.
            raise InputError("a plan must hold whole numbers, not None")
        outcome = reports.outcome(plan) if reports else Outcome(plan)
        return outcome._replace(metrics=metrics) if metrics else outcome

    def _as_declared(self, key: str, value: Any) -> Any:
        """The value in the type that the function asks for. Settings spell 1.0 as 1, for the run's id."""
        parameter = self.parameters.get(key)
        if parameter is None:
            return value
        default = parameter.default
        is_alike = (
            _is_plain(default) and _is_plain(value) and isinstance(default, bool) == isinstance(value, bool)
        )
        if is_alike and default == value:
            return default
        wants_float = isinstance(default, float) or parameter.annotation in (float, "float")
        return float(value) if wants_float and type(value) is int else value


def mentions_search(source: bytes) -> bool:
    """Whether code may make a `Search`, whose kernels are then loaded before it starts a stopwatch."""
    return re.search(rb"\bSearch\b", source) is not None


def _compiling_off_the_clock(deadline: Deadline) -> AbstractContextManager[None]:
    """A context in which the deadline is paused whenever Numba compiles or loads a function."""
    if "numba" not in sys.modules:  # A solver that does without Numba need not wait for its import.
        return nullcontext()
    from solvers.jit.events import around_compiling

    return around_compiling(deadline.pause, deadline.resume)


def _is_plain(value: Any) -> bool:
    """Whether the value is text, a bool or a finite number, and so can be part of a run's id."""
    return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
