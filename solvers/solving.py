"""One run of one method, from its settings to its checked result."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError, InputWarning, located
from scenarios.inputs.settings import whole_number
from scenarios.model import Plan, Scenario
from scenarios.plans.checker import as_plan, check_cells
from solvers.global_generators import global_generators_kept, seed_global_generators
from solvers.interface.cores import usable_cores
from solvers.interface.functions import import_function, is_function_name, name_of_function
from solvers.interface.judging import first_of, judge
from solvers.interface.method import Method, Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome, Progress, Result
from solvers.interface.settings import SolverSettings
from solvers.own_solver import OwnSolver
from solvers.registry import method_named

_SECONDS_TO_EXPLAIN = 20.0  # Of the time that is left. A proof mostly comes at once, and the user is waiting.


def solve(
    scenario: Scenario,
    method: str | Callable[..., Any] = "decomposition",
    seed: int = 0,
    *,
    start: ArrayLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
    **settings: Any,
) -> Result:
    """Plan a scenario with a built-in method, or with your own solver.

    If it is proven that there is no plan, some of the remaining time goes into saying why.

    Args:
        scenario: The problem to plan.
        method: A built-in method's name, such as "sa" or "ga", your own function, or its "module:function".
        seed: The same seed gives the same plan, unless the clock ends the run.
        start: A plan for a search to begin from. If it keeps the rules, the result is never worse.
        on_progress: It is called when the plan or the bound improves.
        stop: Setting this event ends a built-in method early, with its best plan.
        **settings: The method's settings, such as `time_limit`. `docs/settings.md` lists them.

    Returns:
        The checked result. It has no plan if none was found.

    Raises:
        InputError: The method or a setting is unknown or unusable, or `start` does not fit the scenario.

    Examples:
        >>> scenario = scenarios.generate(10, 2, 12)
        >>> annealed = solvers.solve(scenario, "sa", iterations=1000)
        >>> annealed.objective <= solvers.solve(scenario).bound
        True
    """
    seed = whole_number("seed", seed)
    first_plan = None if start is None else usable_start(scenario, start)
    if callable(method) or is_function_name(method):
        own = _own_solver(method)
        filled = own.settings(settings, has_start=start is not None)
        if settings.get("time_limit") is not None and "time_limit" not in own.parameters:
            raise InputError(
                "time_limit: your solver has no parameter of this name, so it could not keep one"
            )
        own.warm_up(bool(scenario.field_rules))
        with global_generators_kept():
            seed_global_generators(seed)
            task = Task(scenario, seed, Monitor(None, on_progress), first_plan)
            return judged(task, own.run(task, own.arguments(filled)))
    parsed = parse_settings(method, settings).with_functions()
    if getattr(parsed, "threads", 1) is None:
        parsed = parsed.model_copy(update={"threads": usable_cores()})
    built_in = method_named(method)
    built_in.warm_up(parsed, bool(scenario.field_rules))
    with ExitStack() as stack:
        if any(callable(getattr(parsed, key)) for key in parsed.function_keys()):
            stack.enter_context(global_generators_kept())
            seed_global_generators(seed)
        deadline = Deadline(parsed.time_limit, stop, is_threaded=parsed.is_threaded)
        result = run_method(
            built_in, Task(scenario, seed, Monitor(deadline, on_progress), first_plan), parsed
        )
    return _explained(scenario, result, deadline) if result.is_infeasible else result


def run_method(method: Method[Any], task: Task, settings: SolverSettings) -> Result:
    """Run a built-in method that has been warmed up, and return its checked result.

    If counting proves that there is no plan, the method is not run, and the proof is the result's reason.
    """
    if task.scenario.field_rules:
        from solvers.diagnosis.counting import counting_proof

        proof = counting_proof(task.scenario)
        if proof:
            return replace(judged(task, Outcome(None, -math.inf, 0, 0)), reason=proof)
    return judged(task, method.run(task, settings))


def parse_settings(method: str, given: Mapping[str, Any]) -> SolverSettings:
    """Check a built-in method's settings for a single run, and return them with their defaults.

    It refuses an unknown method or key, an unusable value, and a setting that would have no effect.
    """
    parsed: SolverSettings = method_named(method).settings.parse(given)
    for key, value in given.items():
        if value is not None and getattr(parsed, key) is None:
            raise InputError(f"'{key}' has no effect with the other settings of '{method}'")
    return parsed


def usable_start(scenario: Scenario, start: ArrayLike) -> Plan:
    """A user's plan as a task's start. One that breaks a rule is repaired, with a warning.

    One that does not fit the scenario's sensors, horizon or zones is refused.
    """
    with located("start"):
        plan = as_plan(scenario, start)
    violations = check_cells(scenario, plan).violations
    if not violations:
        return plan
    warnings.warn(f"the start breaks a rule, so it is repaired: {first_of(violations)}", InputWarning, 3)
    from solvers.search.loop.scoring import repaired

    return repaired(scenario, plan)


def _own_solver(method: str | Callable[..., Any]) -> OwnSolver:
    """The solver for a user's function, or for its `module:function`, which is then imported."""
    if callable(method):
        return OwnSolver(method, name_of_function(method))
    with located(f"method = '{method}'"):
        return OwnSolver(import_function(method), method)


def judged(task: Task, outcome: Outcome) -> Result:
    """The run's checked result, with the task's start as its plan if that is feasible and better."""
    seconds = task.monitor.deadline.elapsed
    cpu_seconds = task.monitor.deadline.cpu_seconds
    result = judge(task.scenario, outcome, seconds, cpu_seconds)
    if task.start is None:
        return result
    verdict = check_cells(task.scenario, task.start)
    if not verdict.feasible or (result.objective is not None and result.objective >= verdict.objective):
        return result
    trace = result.trace._replace(best=np.fmax(result.trace.best, verdict.objective))
    return judge(task.scenario, outcome._replace(plan=task.start, trace=trace), seconds, cpu_seconds)


def _explained(scenario: Scenario, result: Result, deadline: Deadline) -> Result:
    """The infeasible result, with the rules that clash and the changes that help added to its reason.

    The search for them takes what is left of the deadline, up to `_SECONDS_TO_EXPLAIN`.
    """
    from solvers.diagnosis.conflicts import explain_infeasibility

    seconds = min(deadline.remaining, _SECONDS_TO_EXPLAIN)
    explanation = explain_infeasibility(scenario, seconds, deadline.stop)
    return replace(result, reason=f"{result.reason} {explanation}".strip())
