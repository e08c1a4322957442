"""The paper's operators, read literally. They are blind to the weights, and know no field rule.

Each writes a whole new plan, `literal.plan`, which `repair_and_load` then makes the working plan.
"""

from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.model import OFF, Plan, Scenario, rule_names
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Ints
from solvers.jit.references import by_reference
from solvers.jit.rng import Stream, another, below, uniform
from solvers.model.limits import within_limits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.search.plan.working_plan import WorkingPlan, copy_plan, edit_into


@by_reference
class LiteralOperators(NamedTuple):
    """The mutation rate of the paper's operators, and their buffers."""

    rate: float  # Of mutation. For SA, 0 asks for a random share each time.
    plan: Plan
    is_taken: Ints  # horizon x (zones + 1). Writes for OFF land in the spare column.


def literal_operators(scenario: Scenario, operators: str, rate: float | None) -> LiteralOperators | None:
    """Set up the paper's operators, or return None if others are asked for.

    With None, Numba drops the code for these operators wherever it is an argument. Raises `InputError` if the
    paper's are asked for under field rules.
    """
    if operators != "literal":
        return None
    if scenario.field_rules:
        raise InputError(
            f"the paper's operators know no {' or '.join(rule_names(scenario))}. "
            "Leave out operators = 'literal'"
        )
    return LiteralOperators(
        float(rate or 0),
        np.empty((scenario.sensors, scenario.horizon), np.int32),
        np.zeros((scenario.horizon, scenario.zones + 1), np.int32),
    )


@helper
def redraw_share(
    problem: Problem, working: WorkingPlan, literal: LiteralOperators, rng: Stream, share: float
) -> None:
    """Redraw a share of the working plan's cells, and repair it: SA's neighbour, or with 1 a random plan."""
    copy_plan(working.cells, literal.plan)
    redraw_cells(literal.plan, problem.ranking.shape[1], rng, share)
    repair_and_load(problem, working, literal)


@helper
def mutate_bits(problem: Problem, working: WorkingPlan, literal: LiteralOperators, rng: Stream) -> None:
    """Write the GA's mutation (Figure 5) of the working plan to `literal.plan`, unrepaired."""
    copy_plan(working.cells, literal.plan)
    flip_bits(literal.plan, problem.ranking.shape[1], rng, literal.rate)


@helper
def repair_and_load(problem: Problem, working: WorkingPlan, literal: LiteralOperators) -> None:
    """Pass `literal.plan` through the feasibility routine, and edit the working plan into it."""
    make_feasible(problem, literal)
    edit_into(problem, working, literal.plan)


@inline
def redraw_cells(plan: Plan, zones: int, rng: Stream, share: float) -> None:
    """Redraw one cell of `plan`, and each other with the chance `share`, uniformly over the zones and off."""
    certain = below(rng, plan.size)
    for sensor, schedule in enumerate(plan):
        for interval in range(len(schedule)):
            if uniform(rng) < share or sensor * len(schedule) + interval == certain:
                schedule[interval] = OFF + below(rng, zones + 1)


@inline
def flip_bits(plan: Plan, zones: int, rng: Stream, rate: float) -> None:
    """Mutate a plan in place, as if it were stored in bits.

    A cell has a bit for each zone, and each flips at this rate. Of several set, a random one is kept.

    The outcome is drawn without the bits. A set bit that does not flip is kept with the chance 1 / (1 + k)
    if k others flip, and `keeps` is the mean of that over the binomial k.
    """
    no_other_flips = (1 - rate) ** (zones - 1)
    none_flips = no_other_flips * (1 - rate)
    clears = no_other_flips * rate
    keeps = (1 - rate) * (1 - none_flips) / (zones * rate) if none_flips < 1 else 1.0
    for schedule in plan:
        for interval in range(len(schedule)):
            zone = schedule[interval]
            draw = uniform(rng)
            if zone == OFF:
                schedule[interval] = OFF if draw < none_flips else below(rng, zones)
            elif draw >= keeps:
                schedule[interval] = OFF if draw < keeps + clears else another(rng, zones, zone)


@helper
def make_feasible(problem: Problem, literal: LiteralOperators) -> None:
    """Apply the paper's feasibility routine to `literal.plan`.

    Sensor by sensor and in order of time, a cell that breaks a rule goes off.
    """
    plan = literal.plan
    is_taken = literal.is_taken
    for sensor in range(len(plan)):
        if not _follow_schedule(problem, literal, sensor, False):
            _follow_schedule(problem, literal, sensor, True)
        for interval in range(plan.shape[1]):
            is_taken[interval, plan[sensor, interval]] = True
    for schedule in plan:
        for interval in range(len(schedule)):
            is_taken[interval, schedule[interval]] = False


@helper
def _follow_schedule(problem: Problem, literal: LiteralOperators, sensor: int, mends: bool) -> bool:
    """Whether the sensor's schedule in `literal.plan` keeps its rules, and avoids the cells that are taken.

    With `mends`, the cells that break a rule go off instead, and the answer is True. While a schedule is
    mended, a cell must leave room for going off after it.
    """
    schedule = literal.plan[sensor]
    limits = problem.fleet[sensor]
    intervals_on = 0
    moves = 0
    switches = 0
    spent_moving = 0.0
    parked = OFF
    last = len(schedule) - 1
    for interval in range(len(schedule)):
        zone = schedule[interval]
        was_on = interval > 0 and schedule[interval - 1] != OFF
        if zone == OFF:
            switches += was_on
            continue
        is_move = parked != OFF and zone != parked
        wakes = interval > 0 and not was_on
        energy = move_energy(problem.routes, limits, sensor, parked, zone, interval - 1) if is_move else 0.0
        goes_off = interval < last and (mends or schedule[interval + 1] == OFF)
        fits = within_limits(
            limits, intervals_on + 1, moves + is_move, spent_moving + energy, switches + wakes + goes_off
        )
        if fits and not literal.is_taken[interval, zone] and not (is_move and wakes):
            intervals_on += 1
            moves += is_move
            switches += wakes
            spent_moving += energy
            parked = zone
        elif mends:
            schedule[interval] = OFF
            switches += was_on
        else:
            return False
    return True
