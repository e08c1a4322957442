"""The last step of a run, which takes the needless moves out of its plan, and the time left for it."""

import math

import numpy as np

from scenarios.model import Scenario
from scenarios.plans.checker import check_cells
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline
from solvers.interface.result import Outcome
from solvers.methods.decomposition.move_saver import MoveSaver
from solvers.model.bounds import coverage_unit

# The time that a search leaves for this step.
_LEAST_SECONDS = 0.3
_SECONDS_PER_CELL = 2e-5  # A best response for each sensor, and a few checks.
_MOST_SHARE = 0.1
_LARGE_SHARE = 0.25  # With slack, or with steady weights.
_SECONDS_ONCE_STOPPED = 0.3  # Someone is waiting.
_LEAST_WORK = 400_000_000  # For each try: 0.2 s.
_SHARE_OF_SEARCH = 0.1  # Of the search's work, for each try.
_SHARE_PER_PRICE = 0.35  # Of the time that is left. A third price is seldom needed.
_CELLS_COMPARED = 100_000  # If none of so many weights repeats, few do.


def seconds_to_leave(task: Task, slack: float = 0.0) -> float:
    """The seconds of its time limit that a search should leave for `with_fewer_moves`."""
    scenario = task.scenario
    time_limit = task.monitor.deadline.time_limit
    weights = scenario.weights
    # Where weights are steady, a stay can be cut up in countless ways that all cover the same.
    steady = np.count_nonzero((weights[:, 1:] == weights[:, :-1]) & (weights[:, 1:] > 0)) / weights.size
    least = min(_LEAST_SECONDS + _SECONDS_PER_CELL * scenario.reliability.size, _MOST_SHARE * time_limit)
    share = _LARGE_SHARE * (1 if slack else steady)
    return max(share and share * time_limit, least if has_equal_plans(scenario) else 0.0)


def has_equal_plans(scenario: Scenario) -> bool:
    """Whether two different plans can cover the same, other than by a freak."""
    weights = np.append(scenario.weights.flat[:_CELLS_COMPARED], 0)
    reliability = np.sort(scenario.reliability, axis=0)
    is_repeated = len(np.unique(weights)) < len(weights) or not np.diff(reliability, axis=0, prepend=0).all()
    return bool(is_repeated or scenario.has_ranges or coverage_unit(scenario))


def with_fewer_moves(task: Task, outcome: Outcome, slack: float = 0.0, searched: float = 0.0) -> Outcome:
    """The outcome with needless moves and switches taken out of its plan, in what is left of the task's time.

    The plan may give up the share `slack` of its coverage, but never falls below the task's start.
    `searched` is the work that it took to find.
    """
    scenario = task.scenario
    deadline = task.monitor.deadline
    if outcome.plan is None or deadline.remaining <= 0 or not (slack or has_equal_plans(scenario)):
        return outcome
    if deadline.is_stopped:
        deadline = Deadline(min(deadline.remaining, _SECONDS_ONCE_STOPPED))
    saver = MoveSaver(scenario, outcome.plan, deadline, max(_SHARE_OF_SEARCH * searched, _LEAST_WORK))
    least = saver.best.coverage * (1 - slack)
    if task.start is not None and (start := check_cells(scenario, task.start)).feasible:
        least = max(least, start.objective)
    if saver.best.moves:
        saver.respond()
    saver.fill_pauses()
    least = max(least, saver.best.coverage * (1 - slack))
    moves = math.inf
    while saver.best.moves < moves and not deadline.expired:
        moves = saver.best.moves
        saver.save_among_equals()
        saver.buy(least, _SHARE_PER_PRICE)
    saver.fill_pauses()
    trace = outcome.trace
    if trace is not None:  # It ends at the plan that is returned.
        best = np.minimum(trace.best, saver.best.coverage)
        best[-1] = saver.best.coverage
        trace = trace._replace(current=best, best=best)
    return outcome._replace(plan=saver.best.plan, trace=trace)
