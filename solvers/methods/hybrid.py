"""Hybrid annealing, which is `sa` with `operators = "hybrid"`: a chain, and then ruin and recreate.

The chain settles which sensors go where, and pricing then fits their schedules together exactly.
"""

from collections.abc import Callable

from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline
from solvers.interface.result import Outcome
from solvers.jit.rng import stream
from solvers.search.ruin_and_recreate import Recreator

_CHAIN_SHARE = 0.35  # Of the time. From 0.25 to 0.5 it makes little difference.


def run(
    task: Task, most_evaluations: int | None, anneal: Callable[[Incumbent, Deadline], Outcome]
) -> Outcome:
    """Run the chain, `anneal`, for a share of the time, and then ruin and recreate from its best plan.

    It ends at the deadline, or after `most_evaluations`. Each plan that is tried after the chain is one more
    iteration and evaluation.
    """
    incumbent = Incumbent(task.monitor)
    deadline = task.monitor.deadline
    annealed = anneal(incumbent, deadline.within(deadline.remaining * _CHAIN_SHARE))
    start = annealed.nearest if annealed.plan is None else annealed.plan
    assert start is not None
    iterations = annealed.iterations
    evaluations = annealed.evaluations
    incumbent.report(iterations, evaluations)
    tries = Recreator(task.scenario, stream(task.seed + 1), deadline).search(start, incumbent.coverage)
    while not deadline.expired and evaluations != most_evaluations:
        iterations += 1
        evaluations += 1
        if incumbent.update(*next(tries)):
            incumbent.report(iterations, evaluations)
    return incumbent.outcome(iterations, evaluations)._replace(chosen=annealed.chosen)
