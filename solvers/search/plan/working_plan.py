"""A plan that is edited in place, with undo. No two sensors share a cell (10), and its score is current."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Int32, Ints, Record, Records
from solvers.jit.references import by_reference
from solvers.model.footprints import has_ranges
from solvers.model.limits import origin_for_crew
from solvers.model.problem import Problem, problem_of, prohibitive_price
from solvers.search.plan.tallies import (
    PLAIN,
    Tallies,
    Variant,
    count_arrivals,
    count_cell,
    count_charge,
    count_cover,
    empty_tallies,
    violation_of_empty_plan,
)

NOBODY = -1
NO_PLAN = -2.0  # The coverage that counts for a plan that breaks a rule.


class Score(Record):
    """A working plan's value now, and as it was at the last commit."""

    coverage: float
    coverage_before: float
    violation: int  # Of the fleet's rules; see `tallies`.
    violation_before: int
    penalty: float  # For each unit of violation.
    least_penalty: float
    most_penalty: float
    edited: int  # How many sensors have changed since the last commit.


class Slack(Record):
    """What a sensor's limits leave, as of its last repair."""

    energy: float
    moves: Int32
    switches: Int32
    is_edited: bool


class Totals(Record):
    """A schedule's running totals, up to and including an interval."""

    worth: float  # Of this interval alone.
    coverage: float
    move_energy: float
    intervals_on: Int32
    moves: Int32
    switches: Int32
    earliest_start: Int32  # Of a feasible window that ends here.


@by_reference
class WorkingPlan(NamedTuple):
    """A plan, who is where in it, its score, and what it takes to undo the edits since the last commit."""

    cells: Plan
    occupant: Ints  # horizon x (zones + 1): who is on there. Writes for OFF land in the spare column.
    score: Score
    slack: Records[Slack]  # per sensor
    edited: Ints  # the sensors changed since the last commit
    schedules_before: Plan
    slack_before: Records[Slack]
    proposed: Ints  # per interval: the zones of the move being proposed
    totals: Records[Totals]  # per interval, for the sensor being repaired
    # None without field rules. Numba then drops the code for them, wherever a function gets it as an
    # argument.
    tallies: Tallies | None


def empty_working_plan(scenario: Scenario, variant: Variant = PLAIN) -> WorkingPlan:
    """The working plan in which every sensor is off.

    Under field rules its penalty is so high that no gain in coverage makes up for a violation.
    """
    sensors = scenario.sensors
    horizon = scenario.horizon
    score = Score.new()
    tallies = None
    if scenario.field_rules:
        score.violation = score.violation_before = violation_of_empty_plan(scenario)
        score.penalty = score.least_penalty = score.most_penalty = prohibitive_price(problem_of(scenario))
        tallies = empty_tallies(scenario, variant)
    return WorkingPlan(
        cells=np.full((sensors, horizon), OFF, np.int32),
        occupant=np.full((horizon, scenario.zones + 1), NOBODY, np.int32),
        score=score,
        slack=Slack.zeros(sensors),
        edited=np.empty(sensors, np.int32),
        schedules_before=np.empty((sensors, horizon), np.int32),
        slack_before=Slack.zeros(sensors),
        proposed=np.empty(horizon, np.int32),
        totals=Totals.zeros(horizon),
        tallies=tallies,
    )


@inline
def begin_edit(working: WorkingPlan, sensor: int) -> None:
    """Save a sensor's schedule and slack for `undo`, once per commit. Call it before changing its cells."""
    if not working.slack[sensor].is_edited:
        working.slack_before[sensor] = working.slack[sensor]
        working.slack[sensor].is_edited = True
        working.edited[working.score.edited] = sensor
        working.score.edited += 1
        for interval in range(working.cells.shape[1]):
            working.schedules_before[sensor, interval] = working.cells[sensor, interval]


@inline
def put(problem: Problem, working: WorkingPlan, sensor: int, interval: int, zone: int) -> None:
    """Put the sensor in a zone, or OFF, for one interval, and update the score.

    A sensor that was on there must be put elsewhere next.
    """
    working.score.coverage += _occupy(problem, working, working.tallies, sensor, interval, zone)


@inline
def _occupy(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int, interval: int, zone: int
) -> float:
    """Put the sensor in the zone, update occupants and violation, and return the change in coverage."""
    left = working.cells[sensor, interval]
    if working.occupant[interval, left] == sensor:
        working.occupant[interval, left] = NOBODY
    working.occupant[interval, zone] = sensor
    working.cells[sensor, interval] = zone
    if tallies is not None:
        if left == zone:
            return 0.0
        working.score.violation += count_cell(tallies, sensor, interval, left, zone)
        if has_ranges(tallies.rules.footprints):
            return count_cover(problem, tallies, working.cells, sensor, interval, left)
    weights = problem.weights[interval]
    return float((weights[zone] - weights[left]) * problem.reliability[sensor, interval])  # w R, in (24)


@inline
def recount_moves(problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int) -> None:
    """Under field rules, recount the sensor's moves for the crew and for their price, and so the score."""
    if tallies is not None:
        limits = problem.fleet[sensor]
        schedule = working.cells[sensor]
        working.score.violation += count_arrivals(tallies, sensor, origin_for_crew(limits), schedule)
        if problem.move_price.per_move:
            working.score.coverage -= count_charge(problem, tallies, sensor, schedule)


@inline
def fitness_of(score: Score) -> float:
    """Equation (24), the coverage, less the penalty for breaking the fleet's rules."""
    return float(score.coverage - score.penalty * score.violation)


@inline
def change_in_fitness(score: Score) -> float:
    """The fitness that the edits since the last commit have gained, at the present penalty."""
    more_violation = score.violation - score.violation_before
    return float(score.coverage - score.coverage_before - score.penalty * more_violation)


@inline
def feasible_coverage(score: Score) -> float:
    """The coverage, or `NO_PLAN` if a rule is broken."""
    return NO_PLAN if score.violation else max(float(score.coverage), 0.0)


@inline
def commit(working: WorkingPlan) -> None:
    """Keep the edits, so that the next `undo` goes back to the plan as it is now."""
    score = working.score
    for index in range(score.edited):
        working.slack[working.edited[index]].is_edited = False
    score.edited = 0
    score.coverage_before = score.coverage
    score.violation_before = score.violation


@inline
def undo(problem: Problem, working: WorkingPlan) -> None:
    """Take back the edits since the last commit."""
    for index in range(working.score.edited):
        sensor = working.edited[index]
        working.slack[sensor] = working.slack_before[sensor]
        for interval in range(working.cells.shape[1]):
            zone = working.schedules_before[sensor, interval]
            _occupy(problem, working, working.tallies, sensor, interval, zone)
        recount_moves(problem, working, working.tallies, sensor)
    working.score.edited = 0
    working.score.coverage = working.score.coverage_before


@helper
def edit_into(problem: Problem, working: WorkingPlan, plan: Plan) -> None:
    """Edit the working plan into `plan`, in which no two sensors share a cell."""
    sensors, horizon = plan.shape
    for sensor in range(sensors):
        if _differs(working, plan, sensor):
            begin_edit(working, sensor)
            for interval in range(horizon):
                if working.cells[sensor, interval] != plan[sensor, interval]:
                    put(problem, working, sensor, interval, plan[sensor, interval])


@helper
def edit_into_any(problem: Problem, working: WorkingPlan, plan: Plan) -> None:
    """Edit the working plan into `plan`. Of sensors that share a cell there, all but the first go off."""
    sensors, horizon = plan.shape
    for sensor in range(sensors):
        if not _differs(working, plan, sensor):
            continue
        begin_edit(working, sensor)
        for interval in range(horizon):
            zone = plan[sensor, interval]
            occupant = NOBODY if zone == OFF else working.occupant[interval, zone]
            if occupant > sensor:
                begin_edit(working, occupant)
                put(problem, working, occupant, interval, OFF)
            put(problem, working, sensor, interval, OFF if NOBODY < occupant < sensor else zone)


@inline
def _differs(working: WorkingPlan, plan: Plan, sensor: int) -> bool:
    """Whether the sensor's schedule in `plan` differs from that in the working plan."""
    differing_bits = 0
    for interval in range(plan.shape[1]):
        differing_bits |= plan[sensor, interval] ^ working.cells[sensor, interval]
    return differing_bits != 0


@helper
def copy_plan(source: Plan, target: Plan) -> None:
    """`target[:] = source`, without allocating."""
    for sensor in range(source.shape[0]):
        for interval in range(source.shape[1]):
            target[sensor, interval] = source[sensor, interval]


@helper
def copy_committed_plan(working: WorkingPlan, target: Plan) -> None:
    """Copy the working plan to `target`, as it was at the last commit."""
    copy_plan(working.cells, target)
    for index in range(working.score.edited):
        sensor = working.edited[index]
        for interval in range(target.shape[1]):
            target[sensor, interval] = working.schedules_before[sensor, interval]
