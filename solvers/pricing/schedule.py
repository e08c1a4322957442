"""A sensor's best schedule, by Lagrangian relaxation of the limits that its graph does not enforce."""

from scenarios.model import OFF, Floats
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Ints
from solvers.model.problem import Problem
from solvers.pricing.alternation import alternate
from solvers.pricing.dynamic_programme import argmax, fill_values, trace_best_path
from solvers.pricing.labels import search_labels
from solvers.pricing.pool import recall, remember
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, Multipliers, Pricer
from solvers.pricing.profits import (
    fill_spanning_profits,
    last_interval_on,
    schedule_profit,
    to_own_numbers,
)
from solvers.pricing.sizing import SensorGraph

COLD_PASSES = 20  # Enough to find the multipliers from zero.
_SMALLEST_STEP = 2e-4  # Of a multiplier's scale. A step that shrank further could not follow the prices.
# The margin within which a limit counts as just used up.
_MARGIN_UNITS = 3  # The labels make up for a few units.
_LEAST_MARGIN = 0.002  # As a share of the limit, which may run to thousands.
_MOST_MARGIN = 0.03  # Likewise, for a small limit.


@helper
def best_schedule(
    problem: Problem,
    pricer: Pricer,
    sensor: int,
    multipliers: Multipliers,
    passes: int,
    keeps_limits: bool,
    schedule: Ints,
) -> tuple[float, float]:
    """Improve `schedule` in place at the pricer's profits.

    Returns its profit, and an upper bound on that of any feasible schedule.

    With `keeps_limits`, the schedule must be feasible and stays so. Otherwise it may overrun relaxed limits.
    Only the mask is excepted: a schedule that breaks it is left as it is if no other is found. If every
    schedule is forbidden, both numbers are FORBIDDEN.

    It makes up to `passes` at improving the multipliers, in place, and with 0 takes them as they are.
    """
    limits = problem.fleet[sensor]
    is_exact = pricer.graphs[sensor].is_exact
    best = pricer.schedule
    fill_spanning_profits(pricer, limits)
    to_own_numbers(pricer, schedule, best)
    known = schedule_profit(pricer, limits, best)
    bound = -FORBIDDEN
    if known < 0 and last_interval_on(pricer) < 0:
        known = 0.0
        for interval in range(len(schedule)):
            best[interval] = OFF
    for attempt in range(1 if is_exact else max(passes, 1)):
        if attempt:
            _adjust_multipliers(problem, pricer, sensor, multipliers)
        value = fill_values(problem, pricer, sensor, multipliers.value)
        if value < IMPOSSIBLE:
            return FORBIDDEN, FORBIDDEN
        trace_best_path(problem, pricer, sensor, multipliers.value, multipliers.use)
        if is_exact or not keeps_limits or _is_feasible(pricer, sensor, multipliers.use):
            profit = value if is_exact else schedule_profit(pricer, limits, pricer.relaxed)
            if _is_above(profit, known) or not keeps_limits:
                known = profit
                for interval in range(len(schedule)):
                    best[interval] = pricer.relaxed[interval]
        is_best = value <= bound
        if is_best:
            bound = value
            for resource in range(3):
                multipliers.best_value[resource] = multipliers.value[resource]
            if _is_near_optimal(pricer.graphs[sensor], multipliers):
                break
    alternates = keeps_limits and pricer.graphs[sensor].table_cells > 0
    if alternates and _is_above(bound, known):
        known = recall(pricer, sensor, limits, known, best)
        known = alternate(problem, pricer, sensor, multipliers.best_value[ENERGY], known, best)
    needs_labels = pricer.graphs[sensor].has_labels or (alternates and known < IMPOSSIBLE)
    if keeps_limits and needs_labels and _is_above(bound, known):
        if not is_best:
            fill_values(problem, pricer, sensor, multipliers.best_value)
        known, label_bound = search_labels(problem, pricer, sensor, multipliers.best_value, known, best)
        bound = min(bound, label_bound)
    if passes and not is_exact:
        _adjust_multipliers(problem, pricer, sensor, multipliers)
    for interval in range(len(schedule) if known > IMPOSSIBLE else 0):
        schedule[interval] = OFF if best[interval] == OFF else pricer.zones[best[interval]]
    if alternates and known > IMPOSSIBLE:
        remember(pricer, sensor, schedule)
    return known, bound


@inline
def _is_above(profit: float, other: float) -> bool:
    """Whether `profit` is above `other` by more than rounding."""
    return profit > other + abs(other) * 1e-12


@inline
def _is_feasible(pricer: Pricer, sensor: int, use: Floats) -> bool:
    """Whether the relaxed schedule, which spends `use`, keeps the sensor's limits."""
    graph = pricer.graphs[sensor]
    is_feasible = True
    for resource in range(3):
        is_feasible &= use[resource] <= graph.allowance[resource]
    return bool(is_feasible)


@inline
def _is_near_optimal(graph: SensorGraph, multipliers: Multipliers) -> bool:
    """Whether complementary slackness nearly holds: each limit paid for is used up, and none is overrun."""
    is_near = True
    for resource in range(3):
        allowance = graph.allowance[resource]
        excess = multipliers.use[resource] - allowance
        margin = min(max(_MARGIN_UNITS, _LEAST_MARGIN * allowance), _MOST_MARGIN * allowance)
        is_near &= excess <= margin and (multipliers.value[resource] == 0 or excess >= -margin)
    return is_near


@helper
def _adjust_multipliers(problem: Problem, pricer: Pricer, sensor: int, multipliers: Multipliers) -> None:
    """Take one step: raise the multipliers of the relaxed limits that are overrun, and lower the others.

    A step halves when its direction turns, and grows otherwise (Rprop).
    """
    graph = pricer.graphs[sensor]
    limits = problem.fleet[sensor]
    horizon = len(pricer.profit)
    typical = 0.0
    for interval in range(horizon):
        typical += max(0.0, pricer.profit[interval, argmax(pricer.profit[interval])]) / horizon
    for resource in range(3):
        if not graph.is_relaxed[resource]:
            continue
        scale = typical
        if resource == ENERGY:
            scale = typical / max(limits.active_cost, limits.lifespan / horizon)
        direction = 1.0 if multipliers.use[resource] > graph.allowance[resource] else -1.0
        step = multipliers.step[resource] or scale / 2
        if direction > 0 or multipliers.value[resource] > 0:
            step *= 0.5 if direction * multipliers.direction[resource] < 0 else 1.3
        multipliers.step[resource] = min(max(step, scale * _SMALLEST_STEP), scale * horizon)
        multipliers.direction[resource] = direction
        stepped = multipliers.value[resource] + direction * multipliers.step[resource]
        multipliers.value[resource] = max(0.0, min(stepped, scale * horizon))
