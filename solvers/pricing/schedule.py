"""A sensor's best schedule, by Lagrangian relaxation of the limits that its graph does not enforce."""

from scenarios.model import OFF, Floats
from solvers.jit.compiling import Ints, Record, helper, inline
from solvers.pricing.alternation import alternate
from solvers.pricing.dynamic_programme import argmax, fill_values, trace_best_path
from solvers.pricing.labels import search_labels
from solvers.pricing.pool import recall, remember
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, Pricer
from solvers.pricing.profits import (
    fill_spanning_profits,
    last_interval_on,
    schedule_profit,
    to_own_numbers,
)
from solvers.model.problem import Problem
from solvers.model.rules import has_targets

COLD_PASSES = 20  # Enough to find the multipliers from zero.
_SMALLEST_STEP = 2e-4  # Of a multiplier's scale. A step that shrank further could not follow the prices.
# Of a limit. The labels make up for a few units, but not for a share of a limit that runs to thousands.
_LEAST_MARGIN, _MOST_MARGIN, _MARGIN_UNITS = 0.002, 0.03, 3


@helper
def best_schedule(
    problem: Problem,
    pricer: Pricer,
    sensor: int,
    multipliers: Record,
    passes: int,
    keeps_limits: bool,
    schedule: Ints,
) -> tuple[float, float]:
    """Improve `schedule` at the pricer's profits. Returns its profit, and a bound on any feasible one's.

    With `keeps_limits`, the schedule must be feasible and stays so. Otherwise it may overrun relaxed limits.
    It makes up to `passes` at improving the multipliers, and with 0 takes them as they are.
    Only the mask is excepted: a schedule that breaks it is left as it is if no other is found.
    """
    limits, is_exact, best = problem.fleet[sensor], pricer.graphs[sensor].is_exact, pricer.schedule
    fill_spanning_profits(pricer, limits)
    to_own_numbers(pricer, schedule, best)
    known, bound = schedule_profit(pricer, limits, best), -FORBIDDEN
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
    """By more than rounding."""
    return profit > other + abs(other) * 1e-12


@inline
def _is_feasible(pricer: Pricer, sensor: int, use: Floats) -> bool:
    graph = pricer.graphs[sensor]
    is_feasible = graph.is_flat or not has_targets(pricer.rules.rows)  # Else its moves were undercharged.
    for resource in range(3):
        is_feasible &= use[resource] <= graph.allowance[resource]
    return bool(is_feasible)


@inline
def _is_near_optimal(graph: Record, multipliers: Record) -> bool:
    """Complementary slackness, nearly: every limit that is paid for is used up, and none is overrun."""
    is_near = True
    for resource in range(3):
        allowance = graph.allowance[resource]
        excess = multipliers.use[resource] - allowance
        margin = min(max(_MARGIN_UNITS, _LEAST_MARGIN * allowance), _MOST_MARGIN * allowance)
        is_near &= excess <= margin and (multipliers.value[resource] == 0 or excess >= -margin)
    return is_near


@helper
def _adjust_multipliers(problem: Problem, pricer: Pricer, sensor: int, multipliers: Record) -> None:
    """Raise those of overrun limits and lower the others, by steps that halve when they turn (Rprop)."""
    graph, limits = pricer.graphs[sensor], problem.fleet[sensor]
    horizon = len(pricer.profit)
    typical = 0.0
    for interval in range(horizon):
        typical += max(0.0, pricer.profit[interval, argmax(pricer.profit[interval])]) / horizon
    for resource in range(3):
        if not graph.is_relaxed[resource]:
            continue
        scale = (
            typical / max(limits.active_cost, limits.lifespan / horizon) if resource == ENERGY else typical
        )
        direction = 1.0 if multipliers.use[resource] > graph.allowance[resource] else -1.0
        step = multipliers.step[resource] or scale / 2
        if direction > 0 or multipliers.value[resource] > 0:
            step *= 0.5 if direction * multipliers.direction[resource] < 0 else 1.3
        multipliers.step[resource] = min(max(step, scale * _SMALLEST_STEP), scale * horizon)
        multipliers.direction[resource] = direction
        multipliers.value[resource] = max(
            0.0, min(multipliers.value[resource] + direction * multipliers.step[resource], scale * horizon)
        )
