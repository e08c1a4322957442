"""A plan that is edited in place, with undo. No two sensors share a cell (10), and its score is current."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.search.tallies import (
    Tallies,
    count_cell,
    count_cover,
    count_moves,
    empty_tallies,
    violation_of_empty_plan,
)
from solvers.jit.compiling import Ints, Record, fields, helper, inline, record
from solvers.model.footprints import has_ranges
from solvers.model.problem import Problem, problem_of, prohibitive_price
from solvers.jit.references import by_reference

NOBODY = -1
NO_PLAN = -2.0  # The coverage that counts for a plan that breaks a rule.

_SCORE = fields(
    coverage=np.float64,
    coverage_before=np.float64,
    violation=np.int64,
    violation_before=np.int64,
    penalty=np.float64,  # Per unit of violation.
    edited=np.int64,
)
_SLACK = fields(energy=np.float64, moves=np.int32, switches=np.int32, is_edited=np.bool_)
_TOTALS = fields(
    worth=np.float64,
    coverage=np.float64,
    move_energy=np.float64,
    intervals_on=np.int32,
    moves=np.int32,
    switches=np.int32,
    earliest_start=np.int32,
)


@by_reference
class WorkingPlan(NamedTuple):
    cells: Plan
    occupant: Ints  # horizon x (zones + 1): who is on there. Writes for OFF land in the spare column.
    score: Record
    slack: Record  # per sensor: what its limits leave, as of its last repair
    edited: Ints  # the sensors changed since the last commit
    schedules_before: Plan
    slack_before: Record
    proposed: Ints  # per interval: the zones of the move being proposed
    totals: Record  # per interval: running totals of the sensor being repaired
    # None without field rules. Numba then drops the code for them, wherever a function gets it as an
    # argument.
    tallies: Tallies | None


def empty_working_plan(scenario: Scenario) -> WorkingPlan:
    sensors, horizon = scenario.sensors, scenario.horizon
    score, tallies = record(_SCORE), None
    if scenario.field_rules:
        score["violation"] = score["violation_before"] = violation_of_empty_plan(scenario)
        score["penalty"], tallies = prohibitive_price(problem_of(scenario)), empty_tallies(scenario)
    return WorkingPlan(
        np.full((sensors, horizon), OFF, np.int32),
        np.full((horizon, scenario.zones + 1), NOBODY, np.int32),
        score,
        np.zeros(sensors, _SLACK),
        np.empty(sensors, np.int32),
        np.empty((sensors, horizon), np.int32),
        np.empty(sensors, _SLACK),
        np.empty(horizon, np.int32),
        np.empty(horizon, _TOTALS),
        tallies,
    )


@inline
def begin_edit(working: WorkingPlan, sensor: int) -> None:
    """Remember a sensor as it was. Call this before changing any of its cells."""
    if not working.slack[sensor].is_edited:
        working.slack_before[sensor] = working.slack[sensor]
        working.slack[sensor].is_edited = True
        working.edited[working.score.edited] = sensor
        working.score.edited += 1
        for interval in range(working.cells.shape[1]):
            working.schedules_before[sensor, interval] = working.cells[sensor, interval]


@inline
def put(problem: Problem, working: WorkingPlan, sensor: int, interval: int, zone: int) -> None:
    """Change one cell. A sensor that was on there must be put elsewhere next."""
    working.score.coverage += _occupy(problem, working, working.tallies, sensor, interval, zone)


@inline
def _occupy(
    problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int, interval: int, zone: int
) -> float:
    """Returns the change in coverage."""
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
    return float((weights[zone] - weights[left]) * problem.reliability[sensor, interval])


@inline
def recount_moves(problem: Problem, working: WorkingPlan, tallies: Tallies | None, sensor: int) -> None:
    if tallies is not None:
        start_zone = problem.fleet[sensor].start_zone
        working.score.violation += count_moves(tallies, sensor, start_zone, working.cells[sensor])


@inline
def fitness_of(score: Record) -> float:
    return float(score.coverage - score.penalty * score.violation)


@inline
def change_in_fitness(score: Record) -> float:
    """Since the last commit."""
    more_violation = score.violation - score.violation_before
    return float(score.coverage - score.coverage_before - score.penalty * more_violation)


@inline
def feasible_coverage(score: Record) -> float:
    return NO_PLAN if score.violation else max(float(score.coverage), 0.0)


@inline
def commit(working: WorkingPlan) -> None:
    score = working.score
    for index in range(score.edited):
        working.slack[working.edited[index]].is_edited = False
    score.edited, score.coverage_before, score.violation_before = 0, score.coverage, score.violation


@inline
def undo(problem: Problem, working: WorkingPlan) -> None:
    for index in range(working.score.edited):
        sensor = working.edited[index]
        working.slack[sensor] = working.slack_before[sensor]
        for interval in range(working.cells.shape[1]):
            _occupy(
                problem,
                working,
                working.tallies,
                sensor,
                interval,
                working.schedules_before[sensor, interval],
            )
        recount_moves(problem, working, working.tallies, sensor)
    working.score.edited = 0
    working.score.coverage = working.score.coverage_before


@helper
def edit_into(problem: Problem, working: WorkingPlan, plan: Plan) -> None:
    """Edit the working plan into `plan`, touching only the sensors that differ."""
    sensors, horizon = plan.shape
    for sensor in range(sensors):
        differs = 0
        for interval in range(horizon):
            differs |= plan[sensor, interval] ^ working.cells[sensor, interval]
        if differs:
            begin_edit(working, sensor)
            for interval in range(horizon):
                put(problem, working, sensor, interval, plan[sensor, interval])


@helper
def copy_plan(source: Plan, target: Plan) -> None:
    for sensor in range(source.shape[0]):
        for interval in range(source.shape[1]):
            target[sensor, interval] = source[sensor, interval]
