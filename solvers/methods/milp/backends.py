"""Hand a model to a back end through PuLP, 3.3 or 4."""

import inspect
import math
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pulp

from scenarios.errors import InputError
from solvers.interface.result import OPTIMAL_GAP
from solvers.methods.milp.job import Job, Update
from solvers.methods.milp.model import Model

_GAP = OPTIMAL_GAP / 2  # Leaves room for the checker's sum to differ from the back end's.
_LOG_PRECISION = 1e-4  # Of a bound that PuLP read from a back end's log.


@cache
def find_backend(name: str) -> str:
    """PuLP's own name for an installed solver, given in any case or as "cbc". Raises `InputError` if none."""
    wanted = ("pulp_cbc_cmd", "coin_cmd") if name.lower() == "cbc" else (name.lower(),)
    for known in pulp.listSolvers():
        if known.lower() in wanted and pulp.getSolver(known, msg=False).available():
            return str(known)
    available = ", ".join(pulp.listSolvers(onlyAvailable=True))
    raise InputError(f"backend = '{name}': PuLP finds no such solver here. It finds: {available}")


def solve_model(model: Model, job: Job, send: Callable[[Update], None]) -> None:
    """Solve the model with the job's back end, and `send` each plan and bound that it finds."""
    start = {
        variable.name: float(job.start[sensor, interval] == zone)
        for (sensor, zone, interval), variable in model.x.items()
        if job.start is not None
    }
    if job.backend == "HiGHS":
        _solve_with_highs(model, job, start, send)
    else:
        _solve_with_other(model, job, start, send)


def _solve_with_highs(
    model: Model, job: Job, start: dict[str, float], send: Callable[[Update], None]
) -> None:
    """Solve the model with HiGHS, from the values in `start`, and `send` each better plan and bound.

    They are passed on as they come, since HiGHS may overrun its time and be killed.
    """

    class WithCallbacks(pulp.HiGHS):  # type: ignore[misc]
        """PuLP's HiGHS solver, changed to send its plans and bounds while it runs."""

        def callSolver(self, lp: Any, **_: Any) -> None:  # noqa: N802
            """Run HiGHS until the job's deadline, and send its plans, its bounds and a last update."""
            highs = lp.solverModel
            best_bound = math.inf
            column = {variable.name: index for index, variable in enumerate(lp.variables())}

            def send_plan(values: Any) -> None:
                """Send the plan that these values of HiGHS's columns stand for."""
                send(Update(model.plan_from(lambda variable: values[column[variable.name]])))

            def send_bound(dual_bound: float, nodes: int) -> None:
                """Send HiGHS's bound, scaled back to coverage, if it is finite and the lowest so far."""
                nonlocal best_bound
                if math.isfinite(dual_bound) and dual_bound * model.scale < best_bound:
                    best_bound = dual_bound * model.scale
                    send(Update(bound=best_bound, nodes=nodes))

            if start:
                highs.setSolution(
                    len(start),
                    np.array([column[name] for name in start], np.int32),
                    np.array([*start.values()]),
                )
            highs.cbMipImprovingSolution.subscribe(
                lambda event: send_plan(np.array(event.data_out.mip_solution))
            )
            highs.cbMipInterrupt.subscribe(
                lambda event: send_bound(event.data_out.mip_dual_bound, event.data_out.mip_node_count)
            )
            highs.setOptionValue("time_limit", max(job.deadline - time.monotonic(), 0.01))
            if job.networks:  # The flow model is so degenerate that simplex takes several times as long.
                highs.setOptionValue("mip_lp_solver", "ipm")
            highs.run()
            if (solution := highs.getSolution()).value_valid:
                send_plan(solution.col_value)
            if (
                highs.getModelStatus().name in ("kOptimal", "kTimeLimit")
                and highs.getInfo().mip_node_count >= 0
            ):
                send_bound(highs.getInfo().mip_dual_bound, highs.getInfo().mip_node_count)
            is_infeasible = highs.getModelStatus().name in ("kInfeasible", "kUnboundedOrInfeasible")
            send(Update(bound=-math.inf if is_infeasible else None, is_last=True))

    model.problem.solve(WithCallbacks(msg=False, gapRel=_GAP, gapAbs=0.0, threads=1))


def _solve_with_other(
    model: Model, job: Job, start: dict[str, float], send: Callable[[Update], None]
) -> None:
    """Solve the model with a back end other than HiGHS, and `send` one last update with its plan and bound.

    The bound is None if there is none to trust, and minus infinity if the model is proven to have no
    solution.
    """
    for variable in model.x.values() if start else ():
        variable.setInitialValue(start[variable.name])
    seconds = max(1, int(0.9 * (job.deadline - time.monotonic())))  # Some back ends take whole seconds only.
    options = {"msg": False, "timeLimit": seconds, "gapRel": _GAP, "warmStart": bool(start)}
    accepted = inspect.signature(type(pulp.getSolver(job.backend, msg=False))).parameters
    began = time.monotonic()
    answer = model.problem.solve(
        pulp.getSolver(job.backend, **{key: options[key] for key in options if key in accepted})
    )
    is_in_time = time.monotonic() - began < 0.95 * seconds
    if isinstance(answer, int):
        is_proven = model.problem.sol_status == pulp.LpSolutionOptimal
        logged_bound = None
        is_infeasible = model.problem.status == pulp.LpStatusInfeasible
    else:
        is_proven = answer.status.name in ("Optimal", "GapLimit")
        logged_bound = answer.best_bound
        is_infeasible = answer.status.name == "Infeasible"
    bound = None if logged_bound is None else logged_bound * model.scale * (1 + _LOG_PRECISION)
    # PuLP can say "Optimal" after a time-out, so the word counts only if the back end came back early.
    if is_proven and is_in_time:
        bound = (pulp.value(model.problem.objective) or 0.0) * model.scale * (1 + _GAP)
    if is_infeasible:
        bound = -math.inf if is_in_time else None
    send(Update(model.plan_from(lambda variable: variable.varValue), bound, is_last=True))
