"""What a run gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from scenarios.model import Plan
from scenarios.model.display import html_table
from solvers.interface.trace import Trace

OPTIMAL_GAP = 1e-6  # As tight as the tolerances of a MILP back end can support.


class WrongResultError(RuntimeError):
    """A solver handed in a plan that breaks a rule, or a bound below its own plan."""


class Status(StrEnum):
    """How a run ended. Each member equals its text, which is what a sweep stores.

    Attributes:
        OPTIMAL: The plan reaches a proven bound.
        FEASIBLE: The plan keeps the rules, and a better one may exist.
        INFEASIBLE: It is proven that no plan keeps the rules.
        UNKNOWN: No plan was found, and no proof that there is none.
        FAILED: In a sweep, the solver raised an error, crashed or hung.

    Examples:
        >>> solvers.Status.OPTIMAL == "optimal"
        True
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    FAILED = "failed"


class Outcome(NamedTuple):
    """What a solver hands in. It has no objective: only the checker scores a plan."""

    plan: Plan | None
    bound: float | None = None  # Minus infinity is a proof that there is no plan.
    iterations: int = 1
    evaluations: int = 1
    trace: Trace | None = None
    nearest: Plan | None = None  # In place of a plan: one that breaks few rules, to say which.
    metrics: Mapping[str, float] | None = None
    chosen: Mapping[str, float] | None = None  # The values that it used for settings that were left to it.


class Progress(NamedTuple):
    """The best plan of a run that is still going, as `on_progress` receives it.

    Attributes:
        plan: The plan, as sensors x horizon.
        objective: Its coverage by the solver's own account, which is not yet checked.
        bound: The least proven bound so far, or None.
        seconds: The time since the run began.

    Examples:
        >>> seen = []
        >>> result = solvers.solve(scenarios.generate(10, 2, 12), on_progress=seen.append)
        >>> seen[-1].plan.shape
        (2, 12)
    """

    plan: Plan
    objective: float
    bound: float | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """A finished run, with its plan as the checker scored it.

    Attributes:
        plan: For each sensor and interval, the index of its zone, or -1 while it is off. None if no
            plan was found.
        objective: The plan's coverage, or None.
        bound: A coverage that no plan can exceed, if the method proves one.
        iterations: The steps that the method took.
        evaluations: The plans or schedules that it scored.
        seconds: The time that it ran, without compiling.
        trace: How it progressed.
        reason: What stands in the way, if there is no plan.
        is_infeasible: Whether it is proven that no plan keeps the rules.
        metrics: What a user's solver returned beside its plan.
        cpu_seconds: Its processor time, with that of its threads.
        chosen: The values of the settings that the method chose for itself.

    Examples:
        >>> result = solvers.solve(scenarios.Scenario([[5, 1], [2, 4]], sensors=1))
        >>> result.plan.tolist(), result.objective, str(result.status)
        ([[0, 1]], 9.0, 'optimal')
    """

    plan: Plan | None
    objective: float | None
    bound: float | None
    iterations: int
    evaluations: int
    seconds: float
    trace: Trace
    reason: str | None = None
    is_infeasible: bool = False
    metrics: Mapping[str, float] | None = None
    cpu_seconds: float | None = None
    chosen: Mapping[str, float] | None = None

    @property
    def gap(self) -> float | None:
        """The share of the bound that the plan lacks, or None without both."""
        if self.bound is None or self.objective is None:
            return None
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Status:
        """How the run ended. It is optimal only if its own bound proves that."""
        if self.plan is None:
            return Status.INFEASIBLE if self.is_infeasible else Status.UNKNOWN
        gap = self.gap
        return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE

    def __repr__(self) -> str:
        return (
            f"Result(status='{self.status}', objective={self.objective}, bound={self.bound}, "
            f"gap={self.gap}, seconds={self.seconds:.3g})"
        )

    def _repr_html_(self) -> str:
        """The result as an HTML table, for a notebook."""
        facts = {
            "status": self.status,
            "reason": self.reason,
            "coverage": None if self.objective is None else f"{self.objective:,.8g}",
            "proven bound": None if self.bound is None else f"{self.bound:,.8g}",
            "gap": None if self.gap is None else f"{self.gap:.3%}",
            "seconds": f"{self.seconds:.3g}",
            "evaluations": f"{self.evaluations:,}",
            **{f"metric {name}": f"{value:.6g}" for name, value in (self.metrics or {}).items()},
        }
        return html_table("Result", facts)


def relative_gap(objective: float, bound: float) -> float:
    """The share of the bound that a plan's coverage lacks. It is never negative, and 0 if the bound is."""
    return max(0.0, (bound - objective) / bound) if bound > 0 else 0.0
