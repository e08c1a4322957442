"""Best responses: each sensor in turn takes its best schedule, given those of the others (Gauss-Seidel)."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Floats, Plan
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import Ints, Record, helper, inline, kernel, view
from solvers.model.footprints import has_ranges
from solvers.pricing.pricer import MULTIPLIERS, Pricer, slices
from solvers.pricing.profits import NO_DECISIONS, apply_decisions, fill_profits
from solvers.pricing.schedule import best_schedule
from solvers.model.problem import Problem, prohibitive_price
from solvers.jit.references import by_reference
from solvers.model.rules import Rows, fill_entries, usage_of


@by_reference
class PenalisedPlan(NamedTuple):
    """Schedules that are each feasible, but may overuse rows at a penalty."""

    schedules: Plan
    multipliers: Record  # per sensor, as are the next two
    profits: Floats  # Of its schedule, when it was last priced.
    bounds: Floats  # On that of any.
    usage: Floats  # per row, as are the rest
    duals: Floats
    penalties: Floats
    prices: Floats  # What one more unit costs.


def empty_penalised_plan(problem: Problem, rows: Rows) -> PenalisedPlan:
    """Its penalties are so high that no sensor uses a full row if it has a choice. Targets have none."""
    schedules = np.full(problem.reliability.shape, OFF, np.int32)
    usage, duals, penalties, prices = np.zeros((4, len(rows.limits)))
    penalties[:] = prohibitive_price(problem) * 2
    penalties[rows.visits : rows.most] = 0
    multipliers, (profits, bounds) = np.zeros(len(schedules), MULTIPLIERS), np.zeros((2, len(schedules)))
    return PenalisedPlan(schedules, multipliers, profits, bounds, usage, duals, penalties, prices)


def best_responses(
    problem: Problem, pricer: Pricer, plan: PenalisedPlan, order: Ints, passes: int, deadline: Deadline
) -> bool:
    """One for each sensor of `order`. False if time ran out first."""
    for index, sensors in enumerate(slices(pricer, order, passes)):
        if index and deadline.expired:
            return False
        price_sensors(problem, pricer, plan, sensors, NO_DECISIONS, passes, True, True)
    return True


@kernel
def price_sensors(
    problem: Problem,
    pricer: Pricer,
    plan: PenalisedPlan,
    sensors: Ints,
    decisions: Record,
    passes: int,
    keeps_limits: bool,
    responds: bool,
) -> None:
    """Give each its best schedule: at `plan.prices`, or if it `responds`, at those that the others leave it.

    One kernel does both, since compiling the pricing again would take a third longer.
    """
    if responds:
        _count_usage(problem, pricer, plan)
    for sensor in sensors:
        if responds:
            _add_usage(problem, pricer, plan, sensor, -1)
        if responds and has_ranges(pricer.rules.footprints):
            _cap_cover_prices(problem, pricer, plan, sensor)
        fill_profits(problem, pricer, sensor, plan.prices)
        apply_decisions(pricer, sensor, decisions)
        plan.profits[sensor], plan.bounds[sensor] = best_schedule(
            problem, pricer, sensor, plan.multipliers[sensor], passes, keeps_limits, plan.schedules[sensor]
        )
        if responds:
            _add_usage(problem, pricer, plan, sensor, 1)


@inline
def _count_usage(problem: Problem, pricer: Pricer, plan: PenalisedPlan) -> None:
    for row in range(len(plan.usage)):
        plan.usage[row] = 0
        plan.prices[row] = _price(pricer.rules.rows, plan, row)
    for sensor in range(len(plan.schedules)):
        _add_usage(problem, pricer, plan, sensor, 1)
    pricer.work.cells += 6 * len(plan.usage)


@view
def entries_of(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> Record:
    """The schedule's coefficients, which last until the next call."""
    zones, start_zone = problem.ranking.shape[1], problem.fleet[sensor].start_zone
    reliability = problem.reliability[sensor]
    count = fill_entries(pricer.rules, zones, sensor, start_zone, reliability, schedule, pricer.entries)
    pricer.work.cells += 12 * count + 2 * len(schedule)
    return pricer.entries[:count]


@helper
def _add_usage(problem: Problem, pricer: Pricer, plan: PenalisedPlan, sensor: int, sign: int) -> None:
    for entry in entries_of(problem, pricer, sensor, plan.schedules[sensor]):
        plan.usage[entry.row] += sign * usage_of(pricer.rules.rows, entry, plan.duals)
        plan.prices[entry.row] = _price(pricer.rules.rows, plan, entry.row)


@helper
def _cap_cover_prices(problem: Problem, pricer: Pricer, plan: PenalisedPlan, sensor: int) -> None:
    """A stronger sensor gains the difference from a cell that another covers, whatever the penalty."""
    rows = pricer.rules.rows
    pricer.work.cells += 4 * (len(plan.prices) - rows.cover)
    for row in range(rows.cover, len(plan.prices)):
        plan.prices[row] = min(_price(rows, plan, row), plan.duals[row])
    for other in range(len(plan.schedules)):
        if other != sensor:
            for entry in entries_of(problem, pricer, other, plan.schedules[other]):
                if entry.row >= rows.cover:
                    capped = min(_price(rows, plan, entry.row), entry.amount)
                    plan.prices[entry.row] = max(plan.prices[entry.row], capped)


@inline
def _price(rows: Rows, plan: PenalisedPlan, row: int) -> float:
    """What one more unit adds to the augmented Lagrangian. For a lower target a unit counts as -1."""
    half_unit = -0.5 if rows.visits <= row < rows.most else 0.5
    return float(
        max(0.0, plan.duals[row] + plan.penalties[row] * (plan.usage[row] - rows.limits[row] + half_unit))
    )
