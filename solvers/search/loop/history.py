"""What compiled code counts as it searches: iterations, evaluations, the best plan and the trace."""

from typing import NamedTuple

import numpy as np

from scenarios.model import Plan, Scenario
from solvers.interface.settings import MOST_ITERATIONS
from solvers.interface.trace import TRACE_STEP, WHOLE_TRACE
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Record, Records
from solvers.jit.references import by_reference

NOISE = 1e-11  # Running sums drift by rounding, so a smaller share than this is no improvement.
_MOST_EVALUATIONS = np.iinfo(np.int64).max
_MOST_SAMPLES = WHOLE_TRACE + int(np.log(MOST_ITERATIONS / WHOLE_TRACE) / np.log(TRACE_STEP)) + 3


class Stopping(NamedTuple):
    """When a search ends, besides its deadline. None is no limit."""

    iterations: int | None = None
    evaluations: int | None = None
    stall: int | None = None  # Iterations with no new best.


class Counters(Record):
    """How far a search has got, and how far it may go."""

    iteration: int  # The last that has ended. Making the start is iteration 0, and before that it is -1.
    evaluations: int
    improved_at: int  # The iteration that found the best plan.
    iteration_limit: int
    evaluation_limit: int
    stall_limit: int
    current: float  # The coverage of the chain's plan, or the population's mean.
    best: float  # The coverage of the best plan; below 0 until there is one.
    best_is_unsaved: bool  # Whether the best plan is still only the working plan, as last committed.
    samples: int
    next_sample: int  # The iteration at whose end it is due.


class Sample(Record):
    """A point of the trace, without its time."""

    iteration: int
    evaluations: int
    current: float
    best: float


@by_reference
class History(NamedTuple):
    """A search's counters, its samples so far, and its best plan."""

    counters: Counters
    samples: Records[Sample]
    best_plan: Plan


def new_history(scenario: Scenario, stopping: Stopping) -> History:
    """The history of a search that has yet to start."""
    iterations = MOST_ITERATIONS if stopping.iterations is None else stopping.iterations
    counters = Counters.new(
        iteration=-1,
        iteration_limit=iterations,
        evaluation_limit=stopping.evaluations or _MOST_EVALUATIONS,
        stall_limit=stopping.stall or MOST_ITERATIONS,
        best=-1.0,
    )
    samples = Sample.zeros(min(iterations + 2, _MOST_SAMPLES))
    return History(counters, samples, np.empty((scenario.sensors, scenario.horizon), np.int32))


def has_plan(history: History) -> bool:
    """Whether the search has met a plan that keeps every rule."""
    return bool(history.counters.best >= 0)


@inline
def is_finished(counters: Counters) -> bool:
    """Whether a stopping rule holds: so many iterations, so many evaluations, or so long with no new best."""
    return bool(
        counters.iteration >= counters.iteration_limit
        or counters.evaluations >= counters.evaluation_limit
        or counters.iteration - counters.improved_at >= counters.stall_limit
    )


@inline
def improves(counters: Counters, coverage: float) -> bool:
    """Whether this coverage is the best so far, by more than rounding. If so, `counters` notes it."""
    if coverage <= counters.best * (1 + NOISE):
        return False
    counters.best = coverage
    counters.improved_at = counters.iteration + 1
    return True


@inline
def end_iteration(history: History, current: float) -> None:
    """Count an iteration, note its `current` coverage, and add a sample to the trace if one is due."""
    counters = history.counters
    counters.iteration += 1
    counters.current = current
    if counters.iteration >= counters.next_sample:
        _take_sample(counters, history.samples)


@helper
def _take_sample(counters: Counters, samples: Records[Sample]) -> None:
    """Append the counters' present values to `samples`, and set when the next sample is due.

    Samples come at each iteration for as long as a trace is kept whole, and then at a constant factor.
    """
    sample = samples[counters.samples]
    sample.iteration = counters.iteration
    sample.evaluations = counters.evaluations
    sample.current = counters.current
    sample.best = counters.best
    counters.samples += 1
    counters.next_sample = counters.iteration + 1
    if counters.samples >= WHOLE_TRACE:
        counters.next_sample = int(counters.iteration * TRACE_STEP) + 1
