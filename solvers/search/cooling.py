"""Temperature schedules. Each applies `temperature = temperature * factor + shift` once per iteration."""

import math
from typing import NamedTuple

from scenarios.model import Scenario
from solvers.model.footprints import mean_footprint
from solvers.model.problem import problem_of
from solvers.model.rules import rules_of

# Losing a typical cell is accepted about once in 150 tries at the start, and never at the end.
_START_SHARE, _END_SHARE = 0.2, 0.012
# They suit the paper's horizon. Stays grow more slowly than the horizon, and little past a month of hours.
_PAPERS_HORIZON, _LONGEST_SPAN, _START_GROWTH, _END_GROWTH = 12, 60, 0.8, 0.25


class Cooling(NamedTuple):
    temperature: float
    factor: float = 1.0
    shift: float = 0.0


def paper_cooling(beta_start: float, beta_final: float, heating_rate: float) -> Cooling:
    """Step 3 divides beta by the rate, and equation (25) uses beta_final - beta as the temperature."""
    return Cooling(beta_final - beta_start, 1 / heating_rate, beta_final * (1 - 1 / heating_rate))


def paper_iterations(beta_start: float, beta_final: float, heating_rate: float) -> int:
    return max(1, math.ceil((math.log(beta_start) - math.log(beta_final)) / math.log(heating_rate) - 1e-9))


def steady_cooling(
    schedule: str, start: float, end: float, share_done: float, iterations: int | None
) -> Cooling:
    """Geometric or linear cooling, `share_done` of the way along. Without `iterations` it stands still."""
    step = 1 / iterations if iterations else 0.0
    if schedule == "geometric":
        return Cooling(start * (end / start) ** share_done, factor=(end / start) ** step)
    if schedule == "linear":
        return Cooling(start + (end - start) * share_done, shift=(end - start) * step)
    raise ValueError(f"the schedule {schedule!r} has no formula")


def temperatures(
    scenario: Scenario, start: float | None, end: float | None, is_timed: bool = False
) -> tuple[float, float]:
    """Those not given are shares of a typical cell's worth, and higher where a move changes more cells.

    That applies only to timed runs and under field rules, so that stored runs replay unchanged.
    """
    typical, span = typical_worth(scenario), 1.0
    if is_timed or scenario.field_rules:
        span = min(max(scenario.horizon / _PAPERS_HORIZON, 1.0), _LONGEST_SPAN)
    if scenario.has_ranges:  # Neighbouring sites overlap, and so differ by only a part of their worth.
        typical /= math.sqrt(max(1.0, mean_footprint(rules_of(scenario).footprints)))
    start = start or max(_START_SHARE * typical * span**_START_GROWTH, end or 0.0)
    return start, end or min(_END_SHARE * typical * span**_END_GROWTH, start)


def typical_worth(scenario: Scenario) -> float:
    """What a well-placed sensor covers in an interval."""
    problem = problem_of(scenario)
    heaviest = problem.ranking[:, : scenario.sensors]
    weights = problem.weights[[[interval] for interval in range(scenario.horizon)], heaviest]
    typical = float(weights[weights > 0].mean() * scenario.reliability.mean()) if weights.any() else 0.0
    return typical or 1.0
