"""A search's counters, stopping rules, best plan and trace, and the loop that runs it against the clock."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenarios.model import Plan, Scenario
from solvers.search.working_plan import WorkingPlan
from solvers.interface.monitor import Monitor
from solvers.interface.result import TRACE_POINTS, Outcome, Trace
from solvers.interface.settings import MOST_ITERATIONS
from solvers.jit.compiling import Record, fields, helper, inline, record
from solvers.model.footprints import mean_footprint
from solvers.jit.references import by_reference
from solvers.model.rules import rules_of

# Running sums drift by rounding; a smaller rise than this is no improvement.
NOISE = 1e-11

# A trace that cannot stay whole ends with 64 to 129 points; more would be most of a sweep's overhead.
_THINNING = 8
_FIRST_BURST_CELLS = 200_000  # A few milliseconds; later bursts go by the measured speed.
_LONGEST_BURST_SECONDS = 0.02  # How late a run may end. Python's part of a burst is under 1% of it.

_COUNTERS = fields(
    iteration=np.int64,
    evaluations=np.int64,
    improved_at=np.int64,
    iteration_limit=np.int64,
    stall_limit=np.int64,
    points=np.int64,
    stride=np.int64,
    current=np.float64,
    best=np.float64,
)
_POINT = fields(iteration=np.int64, current=np.float64, best=np.float64)


@by_reference
class History(NamedTuple):
    counters: Record
    points: Record
    best_plan: Plan


def new_history(scenario: Scenario, iterations: int | None, stall: int | None) -> History:
    counters = record(_COUNTERS)
    counters["iteration_limit"] = MOST_ITERATIONS if iterations is None else iterations
    counters["stall_limit"] = stall or MOST_ITERATIONS
    counters["stride"], counters["best"] = 1, -1.0
    return History(
        counters, np.empty(TRACE_POINTS, _POINT), np.empty((scenario.sensors, scenario.horizon), np.int32)
    )


def has_plan(history: History) -> bool:
    return bool(history.counters["best"] >= 0)


@inline
def is_finished(counters: Record) -> bool:
    """False until the start, iteration 0, has been logged."""
    stalled = counters.iteration - counters.improved_at >= counters.stall_limit
    return bool(counters.points > 0 and (counters.iteration >= counters.iteration_limit or stalled))


@inline
def improves(counters: Record, coverage: float) -> bool:
    """Note a plan's coverage, and say whether it is the best so far."""
    if coverage <= counters.best * (1 + NOISE):
        return False
    counters.best = coverage
    counters.improved_at = counters.iteration + (counters.points > 0)
    return True


@inline
def end_iteration(history: History, current: float) -> None:
    counters = history.counters
    counters.iteration += counters.points > 0
    counters.current = current
    if counters.iteration & (counters.stride - 1) == 0:
        _log_point(counters, history.points)


@helper
def _log_point(counters: Record, points: Record) -> None:
    point = points[counters.points]
    point.iteration, point.current, point.best = counters.iteration, counters.current, counters.best
    counters.points += 1
    if counters.points == len(points):
        counters.points //= 2
        counters.stride *= 2
        for kept in range(counters.points):
            points[kept] = points[2 * kept]


def step_cells(scenario: Scenario) -> int:
    """Roughly what a move costs."""
    if not scenario.field_rules:
        return scenario.horizon
    return scenario.horizon * int(4 + 2 * mean_footprint(rules_of(scenario).footprints))


def run_in_bursts(
    advance: Callable[[int], bool],
    history: History,
    working: WorkingPlan,
    monitor: Monitor,
    cells_per_step: int,
) -> Outcome:
    """Call `advance(steps)` in short bursts until it says that it has finished, or time is up.

    The bursts' lengths depend on the clock, so a kernel's results must not depend on them.
    """
    counters = history.counters
    burst_seconds = min(_LONGEST_BURST_SECONDS, monitor.deadline.time_limit / 200)
    steps = max(1, int(_FIRST_BURST_CELLS * burst_seconds / _LONGEST_BURST_SECONDS) // cells_per_step)
    iterations, seconds = [-1], [monitor.deadline.elapsed]
    while True:
        finished = advance(steps)
        iterations.append(int(counters["iteration"]))
        seconds.append(monitor.deadline.elapsed)
        if finished or monitor.deadline.expired:
            break
        if has_plan(history):
            monitor.report(history.best_plan, float(counters["best"]))
        steps = max(1, int(steps * min(4.0, burst_seconds / max(seconds[-1] - seconds[-2], 1e-9))))

    evaluations = int(counters["evaluations"])
    if counters["points"] == 1 == evaluations and has_plan(history):  # The result makes its own single point.
        return Outcome(history.best_plan, None, iterations[-1])
    points = history.points[: counters["points"] : _THINNING if counters["stride"] > 1 else 1]
    logged, current, best = points["iteration"], points["current"], points["best"]
    if len(points) and logged[-1] == iterations[-1]:
        logged, current, best = logged.copy(), current.copy(), best.copy()
    else:
        logged, best = np.append(logged, iterations[-1]), np.append(best, counters["best"])
        current = np.append(current, counters["current" if len(points) else "best"])
    times = np.interp(logged, iterations, seconds)
    if best[0] < 0:
        best[best < 0] = np.nan  # There was no plan yet.
    trace = Trace(logged, times, current, best)
    if has_plan(history):
        return Outcome(history.best_plan, None, iterations[-1], evaluations, trace)
    return Outcome(None, None, iterations[-1], evaluations, trace, nearest=working.cells)
