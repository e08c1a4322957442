"""Best responses: each sensor in turn takes its best schedule, given those of the others (Gauss-Seidel)."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Floats, Plan
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import helper, inline, kernel, view
from solvers.jit.records import Ints, Records
from solvers.jit.references import by_reference
from solvers.jit.rng import Stream, below, stream
from solvers.model.footprints import has_ranges
from solvers.model.limits import origin_for_crew
from solvers.model.problem import Problem, prohibitive_price
from solvers.model.rules import (
    ANY_LENGTH,
    Entry,
    Rows,
    applies_to,
    fill_entries,
    has_general_rows,
    has_targets,
    is_lower_limit,
    terms_of,
    usage_of,
)
from solvers.pricing.pricer import Multipliers, Pricer, slices
from solvers.pricing.profits import NO_DECISIONS, Decision, apply_decisions, fill_profits, last_interval_on
from solvers.pricing.schedule import best_schedule

_LEEWAY = 2  # Intervals by which a stay may shift at its full price. With 4, short stays are paid twice.


@by_reference
class PenalisedPlan(NamedTuple):
    """Schedules that are each feasible, but may overuse rows at a penalty."""

    schedules: Plan
    multipliers: Records[Multipliers]  # per sensor, as are the next two
    profits: Floats  # Of its schedule, when it was last priced.
    bounds: Floats  # On that of any.
    usage: Floats  # per row, as are the rest
    duals: Floats
    penalties: Floats
    prices: Floats  # What one more unit costs.
    rng: Stream  # For the windows of `_price_targets`.


def empty_penalised_plan(problem: Problem, rows: Rows) -> PenalisedPlan:
    """A penalised plan in which every sensor is off.

    Its penalties are so high that no sensor uses a full row if it has a choice. The rows of the lower targets
    have no penalty.
    """
    schedules = np.full(problem.reliability.shape, OFF, np.int32)
    usage, duals, penalties, prices = np.zeros((4, len(rows.limits)))
    penalties[:] = prohibitive_price(problem) * 2
    penalties[rows.visits : rows.most] = 0
    penalties[rows.limits < 0] = 0
    multipliers = Multipliers.zeros(len(schedules))
    profits, bounds = np.zeros((2, len(schedules)))
    return PenalisedPlan(schedules, multipliers, profits, bounds, usage, duals, penalties, prices, stream(0))


def best_responses(
    problem: Problem, pricer: Pricer, plan: PenalisedPlan, order: Ints, passes: int, deadline: Deadline
) -> bool:
    """Give each sensor of `order` in turn its best response, in `plan`. Returns False if time ran out."""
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
    decisions: Records[Decision],
    passes: int,
    keeps_limits: bool,
    responds: bool,
) -> None:
    """Give each of the sensors its best schedule in `plan`, with that schedule's profit and a bound.

    The prices are `plan.prices`, or with `responds` those that the other sensors' schedules leave it; the
    plan's usage and prices are then kept up to date. One kernel does both, since compiling the pricing again
    would take a third longer. `passes` and `keeps_limits` are as in `best_schedule`.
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
        if responds and has_targets(pricer.rules.rows):
            _price_targets(pricer, plan, sensor)
        plan.profits[sensor], plan.bounds[sensor] = best_schedule(
            problem, pricer, sensor, plan.multipliers[sensor], passes, keeps_limits, plan.schedules[sensor]
        )
        if has_general_rows(pricer.rules.rows):
            if not keeps_limits:  # Such a schedule may earn more than the bound, which is what it is worth.
                plan.profits[sensor] = plan.bounds[sensor]
            _charge_for_use(pricer, plan, sensor, decisions, responds)
        if responds:
            _add_usage(problem, pricer, plan, sensor, 1)


@helper
def _charge_for_use(
    pricer: Pricer, plan: PenalisedPlan, sensor: int, decisions: Records[Decision], responds: bool
) -> None:
    """Take what being used costs off the sensor's profit and bound. If that pays better, it stays unused."""
    rows = pricer.rules.rows
    fee = 0.0
    for term in terms_of(rows, rows.crew):
        if applies_to(term, sensor) and responds:  # The penalty goes by the excess that it leaves.
            excess = plan.usage[term.row] - rows.limits[term.row] + term.amount
            fee += term.amount * max(0.0, plan.duals[term.row] + plan.penalties[term.row] * excess / 2)
        elif applies_to(term, sensor):
            fee += term.amount * plan.prices[term.row]
    may_stay_unused = last_interval_on(pricer) < 0
    for decision in decisions:
        may_stay_unused &= not (decision.sensor == sensor and decision.is_required)
    plan.profits[sensor] -= fee
    plan.bounds[sensor] -= fee
    if may_stay_unused and plan.profits[sensor] < 0:
        plan.profits[sensor] = 0.0
        plan.bounds[sensor] = max(plan.bounds[sensor], 0.0)
        for interval in range(plan.schedules.shape[1]):
            plan.schedules[sensor, interval] = OFF


@helper
def _price_targets(pricer: Pricer, plan: PenalisedPlan, sensor: int) -> None:
    """Set the pricer's profits from lower targets: in full within one window, elsewhere as for a second stay.

    The dynamic programme cannot remember where it has been. If a zone that lacks its visit paid at any time,
    the best schedule would go back and forth between the two that pay most. The window lies around the
    sensor's present stay in the zone, or at random if it has none.
    """
    rows = pricer.rules.rows
    schedule = plan.schedules[sensor]
    horizon = len(schedule)
    pricer.work.cells += 4 * pricer.profit.size
    for index, zone in enumerate(pricer.zones):
        visits = rows.visits + zone
        least = rows.least + zone
        target = -rows.limits[least]
        lacking = plan.usage[least] + target
        length = lacking if lacking > 0 else target
        if rows.visit_cap[zone] != ANY_LENGTH:
            pricer.visit_cap[index] = length
        if target == 0:
            continue
        # The mean price over the intervals of such a stay.
        per_interval = plan.duals[least] + plan.penalties[least] * (lacking - length / 2)
        per_visit = plan.duals[visits] + plan.penalties[visits] * (
            plan.usage[visits] - rows.limits[visits] - 0.5
        )
        start, stop = _window(schedule, zone, int(target), plan.rng)
        for interval in range(horizon):
            stays_before = 0.0 if start - _LEEWAY <= interval < stop + _LEEWAY else 1.0
            pricer.visit_profit[interval, index] = max(0.0, per_visit - stays_before * plan.penalties[visits])
            fall = stays_before * length * plan.penalties[least]
            pricer.target_profit[interval, index] = max(0.0, per_interval - fall)


@inline
def _window(schedule: Ints, zone: int, length: int, rng: Stream) -> tuple[int, int]:
    """The start and the stop of the schedule's longest stay in the zone.

    If it has none there, they are those of a random span of `length`, which may overhang the horizon.
    """
    start = below(rng, len(schedule) + length - 1) - length + 1
    stop = start + length
    longest = 0
    age = 0
    for interval in range(len(schedule)):
        age = age + 1 if schedule[interval] == zone else 0
        if age > longest:
            longest = age
            start = interval + 1 - age
            stop = interval + 1
    return start, stop


@inline
def _count_usage(problem: Problem, pricer: Pricer, plan: PenalisedPlan) -> None:
    """Work out every row's usage and price afresh from the schedules."""
    for row in range(len(plan.usage)):
        plan.usage[row] = 0
        plan.prices[row] = _price(pricer.rules.rows, plan, row)
    for sensor in range(len(plan.schedules)):
        _add_usage(problem, pricer, plan, sensor, 1)
    pricer.work.cells += 6 * len(plan.usage)


@view
def entries_of(problem: Problem, pricer: Pricer, sensor: int, schedule: Ints) -> Records[Entry]:
    """The schedule's coefficients, in a buffer that the next call overwrites."""
    zones = problem.ranking.shape[1]
    origin = origin_for_crew(problem.fleet[sensor])
    reliability = problem.reliability[sensor]
    count = fill_entries(pricer.rules, zones, sensor, origin, reliability, schedule, pricer.entries)
    pricer.work.cells += 12 * count + 2 * len(schedule)
    return pricer.entries[:count]


@helper
def _add_usage(problem: Problem, pricer: Pricer, plan: PenalisedPlan, sensor: int, sign: int) -> None:
    """Add the sensor's schedule to the rows' usage, or with a `sign` of -1 take it out, and reprice them."""
    for entry in entries_of(problem, pricer, sensor, plan.schedules[sensor]):
        plan.usage[entry.row] += sign * usage_of(pricer.rules.rows, entry, plan.duals)
        plan.prices[entry.row] = _price(pricer.rules.rows, plan, entry.row)


@helper
def _cap_cover_prices(problem: Problem, pricer: Pricer, plan: PenalisedPlan, sensor: int) -> None:
    """Cap each cover row's price at its dual, or at what another sensor earns there if that is more.

    A stronger sensor gains the difference from a cell that another covers, whatever the penalty.
    """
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
    """The row's price: what one more unit of usage adds to the augmented Lagrangian, and at least 0.

    For a lower target a unit counts as -1.
    """
    half_unit = -0.5 if is_lower_limit(rows, row) else 0.5
    excess = plan.usage[row] - rows.limits[row] + half_unit
    return float(max(0.0, plan.duals[row] + plan.penalties[row] * excess))
