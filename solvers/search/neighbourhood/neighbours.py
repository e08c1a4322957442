"""A random neighbour, from whichever neighbourhood suits the scenario."""

from scenarios.model import Scenario
from solvers.jit.compiling import helper, inline
from solvers.jit.rng import Stream, below, uniform
from solvers.model.footprints import mean_footprint
from solvers.model.problem import Problem
from solvers.model.rules import rules_of
from solvers.search.neighbourhood.moves import apply, gain, random_move, redraw
from solvers.search.neighbourhood.sequence_moves import edit_sequence
from solvers.search.neighbourhood.stay_moves import edit_stays
from solvers.search.plan.repair import repair
from solvers.search.plan.tallies import Tallies
from solvers.search.plan.working_plan import WorkingPlan, commit, undo


def move_cells(scenario: Scenario) -> int:
    """Roughly what making a neighbour costs, in cells of a plan."""
    if not scenario.field_rules:
        return scenario.horizon
    return scenario.horizon * int(4 + 2 * mean_footprint(rules_of(scenario).footprints))


@inline
def make_neighbour(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, rng: Stream, threshold: float
) -> bool:
    """Edit the plan into a random neighbour and repair it, and say whether there are edits.

    Without field rules, a move whose gain cannot reach `threshold` is not made, and the answer is False.
    """
    if tallies is not None:
        sensors, horizon = working.cells.shape
        share = tallies.variant.sequence_share
        if share and uniform(rng) < share:
            edit_sequence(problem, working, tallies, rng, below(rng, sensors))
        else:
            edit_stays(problem, working, tallies, rng, below(rng, sensors), below(rng, horizon))
    else:
        move = random_move(problem, working, rng)
        if gain(problem, working, move) < threshold:
            return False
        apply(problem, working, move)
    if working.score.edited == 0:
        return False
    repair(problem, working)
    return True


@inline
def redraw_cell(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, rng: Stream, sensor: int, interval: int
) -> None:
    """Edit the working plan by one random move at this sensor and interval, and leave it unrepaired."""
    if tallies is not None:
        edit_stays(problem, working, tallies, rng, sensor, interval)
    else:
        apply(problem, working, redraw(problem, working, rng, sensor, interval))


@helper
def reduce_violation(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, rng: Stream, tries: int
) -> None:
    """Try up to `tries` neighbours, until the plan breaks none of the fleet's rules.

    Each is committed if it adds no violation, whatever it covers. Without field rules it does nothing.
    """
    if tallies is None:
        return
    for _ in range(tries):
        if working.score.violation == 0:
            return
        make_neighbour(problem, working, tallies, rng, 0.0)
        if working.score.violation <= working.score.violation_before:
            commit(working)
        else:
            undo(problem, working)
