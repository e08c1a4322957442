"""The `on_progress` that a user's solver is given."""

import math
from typing import Any, NamedTuple

from scenarios.errors import InputError, located
from scenarios.inputs.settings import whole_number
from scenarios.model import Plan
from scenarios.plans.checker import as_plan
from solvers.interface.incumbent import Incumbent
from solvers.interface.judging import coverage_if_feasible
from solvers.interface.method import Task
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome, WrongResultError
from solvers.interface.settings import MOST_ITERATIONS

# Checks are off the run's clock, but not off a solver's own stopwatch. So most wait until it has returned,
# and the others, which keep the incumbents fresh, get this share of the time and these seconds more.
_LIVE_SHARE = 0.01
_LIVE_SECONDS = 0.005
_MOST_WAITING_BYTES = 64_000_000


class _Report(NamedTuple):
    """A plan that has yet to be checked, and when it came."""

    plan: Plan
    iteration: int
    evaluations: int
    seconds: float


class Reports:
    """The plans that a solver hands to `on_progress`, checked and recorded.

    Its iterations are its calls of `on_progress`, or the evaluations that it reports if those are more.
    """

    def __init__(self, task: Task) -> None:
        self._scenario = task.scenario
        self._monitor = task.monitor
        self._incumbent = Incumbent(Monitor(task.monitor.deadline))
        self._calls = 0
        self._evaluations: int | None = None
        self._waiting: list[_Report] = []
        self._last_plan = b""
        self._unannounced: Plan | None = None
        self._announced = -math.inf
        self._live_seconds = 0.0

    def on_progress(self, plan: Any, evaluations: int | None = None) -> None:
        """Take the solver's best plan so far, or None, and the total of the plans that it has scored.

        The run's clock stands still meanwhile. A malformed plan or a count that falls is refused at once. A
        plan that breaks a rule raises when it is checked, which may be later.
        """
        deadline = self._monitor.deadline
        deadline.pause()
        try:
            with located("on_progress"):
                self._count(evaluations)
                if plan is not None:
                    self._receive(as_plan(self._scenario, plan))
            self._announce_if_due()
        finally:
            deadline.resume()

    def outcome(self, returned: Any) -> Outcome:
        """Check the queued plans, and return an outcome with the best of all reported and `returned`."""
        if not self._calls:
            return Outcome(returned)
        self._check_waiting()
        if returned is not None:
            plan = as_plan(self._scenario, returned)
            self._incumbent.update(plan, coverage_if_feasible(self._scenario, plan))
        outcome = self._incumbent.outcome(self._iteration, self._evaluations or 1)
        if outcome.trace is not None and self._evaluations is None:
            return outcome._replace(trace=outcome.trace._replace(evaluations=None))
        return outcome

    @property
    def _iteration(self) -> int:
        """The solver's calls of `on_progress` so far, or the evaluations that it has reported if more."""
        return max(self._calls, self._evaluations or 0)

    def _count(self, evaluations: int | None) -> None:
        """Count a call of `on_progress`, and note its total of evaluations if it gives one.

        A total that is no whole number, that falls, or that passes `MOST_ITERATIONS` is refused.
        """
        self._calls += 1
        if evaluations is not None:
            count = whole_number("evaluations", evaluations)
            so_far = self._evaluations or 0
            if not so_far <= count <= MOST_ITERATIONS:
                raise InputError(f"evaluations = {count}: it should be the total so far, from {so_far}")
            self._evaluations = count

    def _receive(self, plan: Plan) -> None:
        """Queue a plan for checking, unless it repeats the last. Too large a queue is checked now."""
        if plan.tobytes() == self._last_plan:
            return
        self._last_plan = plan.tobytes()
        seconds = self._monitor.deadline.elapsed
        self._waiting.append(_Report(plan, self._iteration, self._evaluations or 1, seconds))
        self._unannounced = plan
        if len(self._waiting) * plan.nbytes > _MOST_WAITING_BYTES:
            self._check_waiting()

    def _announce_if_due(self) -> None:
        """Check the latest plan, if there is time for that, and if it is the best show it to the follower."""
        plan = self._unannounced
        if plan is None or self._live_seconds > _LIVE_SECONDS + _LIVE_SHARE * self._monitor.deadline.elapsed:
            return
        self._unannounced = None
        before = self._monitor.deadline.paused_seconds
        coverage = self._checked(plan)
        self._live_seconds += self._monitor.deadline.paused_seconds - before
        if coverage > self._announced:
            self._announced = coverage
            self._monitor.report(plan, coverage)

    def _check_waiting(self) -> None:
        """Check the queued plans, give the trace a point for each that improves, and empty the queue."""
        for plan, iteration, evaluations, seconds in self._waiting:
            if self._incumbent.update(plan, self._checked(plan)):
                self._incumbent.report(iteration, evaluations, seconds)
        self._waiting = []

    def _checked(self, plan: Plan) -> float:
        """The coverage of a reported plan. If it breaks a rule, the error names `on_progress`."""
        try:
            return coverage_if_feasible(self._scenario, plan)
        except WrongResultError as error:
            raise WrongResultError(f"on_progress was given an {error}") from None
