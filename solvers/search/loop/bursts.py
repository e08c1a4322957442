"""Run a compiled search against the clock, in short bursts, and hand its progress to the incumbent."""

from collections.abc import Callable

import numpy as np

from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Deadline
from solvers.interface.result import Outcome
from solvers.interface.trace import WHOLE_TRACE, Trace, kept_on_log_axes
from solvers.search.loop.history import History, Sample
from solvers.search.loop.operations import LocalSearch

_FIRST_BURST_CELLS = 200_000  # A few milliseconds; later bursts go by the measured speed.
_LONGEST_BURST_SECONDS = 0.02  # How late a run may end. Python's part of a burst is under 1% of it.
_FEWEST_BURSTS = 200  # In a time limit. A timed chain's temperature changes only between bursts.
_MOST_GROWTH = 4.0  # From one burst to the next, in case a short one was timed badly.


def run_in_bursts(
    advance: Callable[[int], bool],
    search: LocalSearch,
    incumbent: Incumbent,
    deadline: Deadline,
    work_per_step: int,
) -> Outcome:
    """Call `advance(steps)` until it says that the search has finished or time is up, and return the outcome.

    The incumbent is updated after each burst. `work_per_step`, in cells of a plan, sizes the first burst. The
    bursts' lengths depend on the clock, so a kernel's results must not depend on them.
    """
    history = search.history
    counters = history.counters
    burst_seconds = min(_LONGEST_BURST_SECONDS, deadline.time_limit / _FEWEST_BURSTS)
    steps = max(1, int(_FIRST_BURST_CELLS * burst_seconds / _LONGEST_BURST_SECONDS) // work_per_step)
    evaluations = [int(counters.evaluations)]
    seconds = [deadline.elapsed]
    while True:
        is_finished = advance(steps)
        evaluations.append(int(counters.evaluations))
        seconds.append(deadline.elapsed)
        best = float(counters.best)
        if best >= 0:
            incumbent.update(history.best_plan, best)
        if is_finished or deadline.expired:
            break
        incumbent.announce()
        speed_up = burst_seconds / max(seconds[-1] - seconds[-2], 1e-9)
        steps = max(1, int(steps * min(_MOST_GROWTH, speed_up)))
    incumbent.nearest = search.working.cells
    if evaluations[-1] > 1:  # Otherwise the result makes its own single point, which is quicker.
        incumbent.add_samples(_trace_of(history, evaluations, seconds))
    return incumbent.outcome(max(int(counters.iteration), 0), evaluations[-1])


def _trace_of(history: History, evaluations: list[int], seconds: list[float]) -> Trace:
    """The trace of the search's samples. Its end is first written to `history.samples`, if it is not there.

    The times are interpolated between the clock's readings, `seconds`, which came after so many
    `evaluations`.
    """
    counters = history.counters
    count = int(counters.samples)
    if not count or history.samples[count - 1].evaluations < evaluations[-1]:
        history.samples[count] = Sample.new(
            iteration=max(counters.iteration, 0),
            evaluations=evaluations[-1],
            current=counters.current if count else counters.best,
            best=counters.best,
        )
        count += 1
    samples = history.samples[:count]
    if count > WHOLE_TRACE:
        samples = samples[kept_on_log_axes([samples["iteration"], samples["evaluations"]])]
    best = samples["best"].copy()
    if best[0] < 0:
        best[best < 0] = np.nan  # There was no plan yet.
    evaluated = samples["evaluations"].copy()
    times = np.interp(evaluated, evaluations, seconds)
    return Trace(samples["iteration"].copy(), times, samples["current"].copy(), best, evaluated)
