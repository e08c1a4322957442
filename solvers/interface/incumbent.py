"""The recorder of a run's progress: its best plan, its best bound, and the trace of how the plan rose."""

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from scenarios.model import Plan
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.trace import WHOLE_TRACE, Trace, kept_on_log_axes


class _Point(NamedTuple):
    """When a better plan was reported, and its coverage."""

    iteration: int
    evaluations: int
    seconds: float
    coverage: float


class Incumbent:
    """The best plan and the best bound so far. Each method records its progress in one."""

    def __init__(self, monitor: Monitor, bound: float = math.inf) -> None:
        self.plan: Plan | None = None
        self.nearest: Plan | None = None  # Until there is a plan, one that breaks few rules.
        self.coverage = -math.inf
        self.bound = bound
        self._monitor = monitor
        self._samples: Trace | None = None
        self._points: list[_Point] = []
        self._most_points = WHOLE_TRACE

    def update(self, plan: Plan, coverage: float) -> bool:
        """Keep a copy of a feasible plan if it beats the best so far, and return whether it does."""
        if coverage <= self.coverage:
            return False
        self.plan = plan.copy()
        self.coverage = coverage
        return True

    def tighten(self, bound: float) -> None:
        """Keep a proven bound if it is the lowest."""
        self.bound = min(self.bound, bound)

    def announce(self) -> None:
        """Pass the best plan and bound to the run's monitor, if there is a plan yet."""
        if self.plan is not None:
            self._monitor.report(self.plan, self.coverage, self._proven_bound)

    def report(self, iteration: int, evaluations: int, seconds: float | None = None) -> None:
        """Announce the best plan, and if it has risen give the trace a point: at `seconds`, or else now."""
        if self.plan is not None and (not self._points or self.coverage > self._points[-1].coverage):
            self._points.append(self._point(iteration, evaluations, seconds))
            if len(self._points) >= self._most_points:
                self._thin_points()
        self.announce()

    def add_samples(self, samples: Trace) -> None:
        """Begin the trace with the points of a compiled search, which cannot report each as it passes."""
        self._samples = samples

    def outcome(self, iterations: int, evaluations: int) -> Outcome:
        """What the method hands in if it ends now: the best plan and bound, these counts and the trace."""
        trace = self._trace(self._point(iterations, evaluations))
        nearest = self.nearest if self.plan is None else None
        return Outcome(self.plan, self._proven_bound, iterations, evaluations, trace, nearest)

    @property
    def _proven_bound(self) -> float | None:
        """The bound, or None while it is still infinite."""
        return None if self.bound == math.inf else self.bound

    def _point(self, iteration: int, evaluations: int, seconds: float | None = None) -> _Point:
        """A point of the trace for the best coverage so far: at `seconds`, or else now."""
        seconds = self._monitor.deadline.elapsed if seconds is None else seconds
        return _Point(iteration, evaluations, seconds, self.coverage)

    def _thin_points(self) -> None:
        """Drop the points that log axes cannot tell apart, and set the number at which to do so again."""
        iteration, evaluations, seconds, _ = np.array(self._points).T
        self._points = list(compress(self._points, kept_on_log_axes([iteration, evaluations, seconds])))
        self._most_points = max(WHOLE_TRACE, 2 * len(self._points))

    def _trace(self, end: _Point) -> Trace | None:
        """The trace: the samples, the reported points and `end`.

        If no point was reported it is the samples alone, or None without those.
        """
        if not self._points:
            return self._samples
        iteration, evaluations, seconds, best = map(np.array, zip(*self._points, end, strict=True))
        columns = [iteration, seconds, best, best, evaluations]
        if self._samples is not None:
            earlier: list[Any] = list(self._samples)
            columns = [np.append(*pair) for pair in zip(earlier, columns, strict=True)]
        return Trace(*columns)
