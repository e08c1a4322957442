"""The operations of a local search. `sa`, `ga` and `random` are written with them, and `Search` offers them.

An edit changes the working plan and repairs it, and returns the change in fitness since the last `accept` or
`reject`. Fitness is coverage, less a penalty while a rule of the fleet is broken.
"""

import math
from typing import NamedTuple

from scenarios.model import Plan, Scenario
from solvers.jit.compiling import helper, inline
from solvers.jit.references import by_reference
from solvers.jit.rng import Stream
from solvers.model.problem import Problem, problem_of
from solvers.search.loop.cooling import typical_worth
from solvers.search.loop.history import History, Stopping, end_iteration, improves, new_history
from solvers.search.loop.start import Start, make_first_plan
from solvers.search.neighbourhood.literal import LiteralOperators
from solvers.search.neighbourhood.moves import apply, to_zone
from solvers.search.neighbourhood.neighbours import make_neighbour
from solvers.search.plan.repair import cancel_illegal_moves, repair
from solvers.search.plan.tallies import PLAIN, Tallies, Variant
from solvers.search.plan.working_plan import (
    Score,
    WorkingPlan,
    change_in_fitness,
    commit,
    copy_committed_plan,
    edit_into_any,
    empty_working_plan,
    feasible_coverage,
    undo,
)

NO_NEIGHBOUR = -math.inf
_PENALTY_STEP = 2e-4  # It doubles in 3,500 iterations, time enough to try most repairs of a violation.
_LEAST_PENALTY = 0.01  # Of a typical cell. From lower down it would take too long to rise again.


@by_reference
class LocalSearch(NamedTuple):
    """All that the operations work on: the problem, the working plan, the history and the random numbers."""

    problem: Problem
    working: WorkingPlan
    history: History
    rng: Stream


def new_search(scenario: Scenario, rng: Stream, stopping: Stopping, variant: Variant = PLAIN) -> LocalSearch:
    """A search that has yet to `begin`. No gain in coverage makes up for breaking a rule of the fleet."""
    problem = problem_of(scenario)._replace(move_price=variant.move_price)
    working = empty_working_plan(scenario, variant)
    working.score.coverage = variant.move_price.credit
    return LocalSearch(problem, working, new_history(scenario, stopping), rng)


def let_penalty_adapt(search: LocalSearch, scenario: Scenario) -> None:
    """Under field rules, start the penalty at a typical cell's and move's worth, and let it move."""
    if scenario.field_rules:
        score = search.working.score
        score.penalty = typical_worth(scenario) + search.problem.move_price.per_move
        score.least_penalty = score.penalty * _LEAST_PENALTY
        score.most_penalty = max(score.most_penalty, score.penalty)


@inline
def begin(search: LocalSearch, start: Start, literal: LiteralOperators | None) -> None:
    """Make the first plan, which is iteration 0 and the first evaluation."""
    make_first_plan(search.problem, search.working, literal, search.rng, start)
    search.history.counters.evaluations = 1
    _keep_edits(search)
    end_iteration(search.history, search.working.score.coverage)


@inline
def propose(search: LocalSearch, threshold: float) -> float:
    """Edit the plan into a random neighbour, and return the change in fitness.

    It returns `NO_NEIGHBOUR`, and edits nothing, if the neighbour is the plan itself or is seen at once not
    to reach `threshold`.
    """
    working = search.working
    if make_neighbour(search.problem, working, working.tallies, search.rng, threshold):
        return _unless_too_high(change_in_fitness(working.score), working.tallies)
    return NO_NEIGHBOUR


@inline
def _unless_too_high(change: float, tallies: Tallies | None) -> float:
    """The change in fitness, or `NO_NEIGHBOUR` if it is above the variant's `most_gain`."""
    if tallies is not None:  # noqa: SIM102 (Numba drops a branch only if it tests nothing else)
        if change > tallies.variant.most_gain:
            return NO_NEIGHBOUR
    return change


@inline
def assign(search: LocalSearch, sensor: int, first: int, stop: int, zone: int) -> float:
    """Put the sensor in the zone from `first` up to `stop`, repair, and return the change in fitness.

    Whoever was there gets the zone that it leaves.
    """
    apply(search.problem, search.working, to_zone(search.working, sensor, first, stop, zone))
    repair(search.problem, search.working)
    return change_in_fitness(search.working.score)


@inline
def load(search: LocalSearch, plan: Plan) -> float:
    """Edit the plan into another, which may break any rule, repair it, and return the change in fitness."""
    edit_into_any(search.problem, search.working, plan)
    return repair_scattered(search)


@inline
def repair_scattered(search: LocalSearch) -> float:
    """Repair edits that may have scattered a schedule over many zones, and return the change in fitness.

    A crossover makes such edits.
    """
    cancel_illegal_moves(search.problem, search.working, search.working.tallies)
    repair(search.problem, search.working)
    return change_in_fitness(search.working.score)


@inline
def accept(search: LocalSearch) -> None:
    """Keep the edits, and adapt the penalty. A plan that keeps every rule and covers most is the best."""
    _keep_edits(search)
    _adapt_penalty(search.working.score, search.working.tallies)


@inline
def reject(search: LocalSearch) -> None:
    """Undo the edits, and adapt the penalty."""
    undo(search.problem, search.working)
    _adapt_penalty(search.working.score, search.working.tallies)


@helper
def save_best(search: LocalSearch) -> None:
    """Bring `history.best_plan` up to date. Call it before reading that, and before a bare `commit`."""
    if search.history.counters.best_is_unsaved:
        copy_committed_plan(search.working, search.history.best_plan)
        search.history.counters.best_is_unsaved = False


@inline
def _keep_edits(search: LocalSearch) -> None:
    """Commit the edits, and note whether the plan is the best so far.

    A climbing search finds a new best at each step, so the best plan is copied only as the search leaves it.
    """
    counters = search.history.counters
    if improves(counters, feasible_coverage(search.working.score)):
        counters.best_is_unsaved = True
    elif counters.best_is_unsaved:
        save_best(search)
    commit(search.working)


@inline
def _adapt_penalty(score: Score, tallies: Tallies | None) -> None:
    """Under field rules, raise the penalty a step if a rule is broken and else lower it, within its range.

    This is strategic oscillation (Glover 1989).
    """
    if tallies is not None:
        penalty = score.penalty * (1 + _PENALTY_STEP if score.violation else 1 - _PENALTY_STEP)
        score.penalty = min(max(penalty, score.least_penalty), score.most_penalty)
