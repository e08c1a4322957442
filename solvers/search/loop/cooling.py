"""Temperature schedules, and the temperatures that suit a scenario."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.model import Floats, Scenario
from solvers.jit.compiling import inline
from solvers.jit.records import Record
from solvers.jit.references import by_reference
from solvers.model.footprints import mean_footprint
from solvers.model.problem import problem_of
from solvers.model.rules import rules_of

_START_SHARE = 0.2  # Of a typical cell's worth. Losing one is then accepted about once in 150 tries.
_END_SHARE = 0.012  # Then it is never accepted.
# Those shares suit the paper's horizon. On a longer one they grow with these powers of the ratio, since stays
# lengthen more slowly than the horizon, and the smallest useful edits more slowly still.
_PAPERS_HORIZON = 12
_START_GROWTH = 0.8
_END_GROWTH = 0.25
_LONGEST_SPAN = 60  # Stays grow little past a month of hours.
_TABLE_STEPS = 1024  # Calling a user's schedule so often takes as long as 2,000 iterations or so.
_NO_TABLE = np.empty(0)


class Temperature(Record):
    """The temperature now, and how each iteration changes it."""

    value: float
    factor: float  # A built-in schedule multiplies the value by this,
    shift: float  # and then adds this.
    place: float  # For a user's schedule: how far along its table the chain is,
    stride: float  # and how far an iteration takes it.


@by_reference
class Cooling(NamedTuple):
    """A schedule under way: its present temperature, and for a user's schedule the table of all."""

    temperature: Temperature
    table: Floats  # A user's schedule at even steps of progress, from 0 to 1. Empty for a built-in one.


@inline
def cool(cooling: Cooling) -> None:
    """Go on to the next iteration's temperature."""
    temperature = cooling.temperature
    if len(cooling.table):
        temperature.place += temperature.stride
        temperature.value = _looked_up(cooling.table, temperature.place)
    else:
        temperature.value = max(0.0, temperature.value * temperature.factor + temperature.shift)


@inline
def _looked_up(table: Floats, place: float) -> float:
    """The table's value at a fractional index, by linear interpolation. Past the end it is the last."""
    before = min(int(place), len(table) - 2)
    return float(table[before] + (table[before + 1] - table[before]) * min(place - before, 1.0))


def affine_cooling(value: float, factor: float = 1.0, shift: float = 0.0) -> Cooling:
    """The schedule T(k + 1) = T(k) * factor + shift, which every built-in one is."""
    return Cooling(Temperature.new(value=value, factor=factor, shift=shift), _NO_TABLE)


def paper_cooling(beta_start: float, beta_final: float, heating_rate: float) -> Cooling:
    """The paper's schedule. Step 3 is beta(k + 1) = beta(k) / alpha, where alpha is the `heating_rate`.

    The temperature in equation (25) is T = beta_final - beta, which falls as beta rises. Step 3 is therefore
    T(k + 1) = T(k) / alpha + beta_final * (1 - 1 / alpha).
    """
    return affine_cooling(beta_final - beta_start, 1 / heating_rate, beta_final * (1 - 1 / heating_rate))


def paper_iterations(beta_start: float, beta_final: float, heating_rate: float) -> int:
    """The iterations after which beta has reached beta_final, where step 3 stops."""
    return max(1, math.ceil((math.log(beta_start) - math.log(beta_final)) / math.log(heating_rate) - 1e-9))


def steady_cooling(
    schedule: str | Floats, start: float, end: float, progress: float, iterations: int | None
) -> Cooling:
    """Geometric or linear cooling, or a user's `tabulated` one, at a progress from 0 to 1.

    The whole schedule takes `iterations`. Without them the temperature stands still.
    """
    step = 1 / iterations if iterations else 0.0
    if isinstance(schedule, np.ndarray):
        place = progress * (len(schedule) - 1)
        value = _looked_up.py_func(schedule, place)  # type: ignore[attr-defined]
        return Cooling(Temperature.new(value=value, place=place, stride=step * (len(schedule) - 1)), schedule)
    if schedule == "geometric":
        return affine_cooling(start * (end / start) ** progress, factor=(end / start) ** step)
    return affine_cooling(start + (end - start) * progress, shift=(end - start) * step)


def tabulated(schedule: Callable[..., float], start: float, end: float, iterations: int | None) -> Floats:
    """A user's schedule as a table of temperatures, at even steps of progress from 0 to 1.

    There is a step for each iteration, if those are few. Raises `InputError` for a temperature that is not a
    finite number from 0.
    """
    steps = min(iterations or _TABLE_STEPS, _TABLE_STEPS)
    table = []
    for step in range(steps + 1):
        value = schedule(step / steps, start, end)
        if not isinstance(value, float | Real) or not 0 <= value < math.inf:
            raise InputError(
                f"the schedule gave {value!r:.60} at progress {step / steps:g}; "
                "a temperature should be a finite number, from 0"
            )
        table.append(value)
    return np.array(table, float)


def temperatures(scenario: Scenario, start: float | None, end: float | None) -> tuple[float, float]:
    """The first and the last temperature. Those not given are shares of a typical cell's worth.

    Under field rules they are higher on a long horizon, where a move changes more cells. Without them they
    are not, so that stored runs replay unchanged.
    """
    typical = typical_worth(scenario)
    span = 1.0
    if scenario.field_rules:
        span = min(max(scenario.horizon / _PAPERS_HORIZON, 1.0), _LONGEST_SPAN)
    if scenario.has_ranges:  # Neighbouring sites overlap, and so differ by only a part of their worth.
        typical /= math.sqrt(max(1.0, mean_footprint(rules_of(scenario).footprints)))
    start = start or max(_START_SHARE * typical * span**_START_GROWTH, end or 0.0)
    return start, end or min(_END_SHARE * typical * span**_END_GROWTH, start)


def typical_worth(scenario: Scenario) -> float:
    """What a well-placed sensor covers in an interval, or 1 if nothing can be covered.

    It is the mean of the positive weights among each interval's heaviest cells, one for each sensor, times
    the mean reliability.
    """
    problem = problem_of(scenario)
    heaviest = problem.ranking[:, : scenario.sensors]
    weights = problem.weights[[[interval] for interval in range(scenario.horizon)], heaviest]
    typical = float(weights[weights > 0].mean() * scenario.reliability.mean()) if weights.any() else 0.0
    return typical or 1.0
