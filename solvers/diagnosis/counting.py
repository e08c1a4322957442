"""Proofs by counting that a scenario has no plan. They take no search, so every method gets them."""

from collections.abc import Iterator

import numpy as np

from scenarios.errors import counted
from scenarios.masks import open_cells
from scenarios.model import NONE, Scenario
from solvers.model.mask import sensor_kinds
from solvers.model.problem import problem_of


def counting_proof(scenario: Scenario) -> str | None:
    """A sentence that gives the count, or None if these counts leave room for a plan."""
    if "min_intervals" not in scenario.field_rules:
        return None
    return next((proof for count in (_each_zone, _intervals, _stays) for proof in count(scenario)), None)


def _each_zone(scenario: Scenario) -> Iterator[str]:
    is_open = np.zeros(scenario.weights.shape, bool)
    for sensor in sensor_kinds(scenario, [scenario.allowed, scenario.forbidden])[1]:
        is_open |= open_cells(scenario, sensor)
    least, most, shortest = scenario.min_intervals, scenario.max_intervals, scenario.min_stay.min()
    available = is_open.sum(axis=1)
    for zone in np.flatnonzero((least > 0) & (np.maximum(least, shortest) > np.minimum(most, available))):
        need = f"The target of {scenario.zone_names[zone]} needs {counted(least[zone], 'interval')}"
        if shortest > least[zone]:
            need += f", which is a stay of at least {shortest} (min_stay)"
        if most[zone] < available[zone]:
            yield f"{need}, and its max_intervals is {most[zone]}."
        elif available[zone] < scenario.horizon:
            yield f"{need}, and allowed and forbidden leave it {available[zone]}."
        else:
            yield f"{need}, and the horizon has {scenario.horizon}."


def _intervals(scenario: Scenario) -> Iterator[str]:
    fleet, least = problem_of(scenario).fleet, scenario.min_intervals
    needed = int(np.maximum(least[least > 0], scenario.min_stay.min()).sum())
    lasts = np.full(scenario.sensors, float(scenario.horizon))
    np.divide(
        fleet["lifespan"] * (1 + 1e-12), fleet["active_cost"], out=lasts, where=fleet["active_cost"] > 0
    )
    if needed > (available := int(np.minimum(lasts, scenario.horizon).astype(int).sum())):
        limit = "the horizon allows" if available == scenario.reliability.size else "the lifespans allow"
        yield (
            f"The targets need {counted(needed, 'interval')} on, and with "
            f"{counted(scenario.sensors, 'sensor')} {limit} {available:,}."
        )


def _stays(scenario: Scenario) -> Iterator[str]:
    """Each zone with a target needs a stay, and all but a sensor's first take a move."""
    fleet, is_wanted = problem_of(scenario).fleet, scenario.min_intervals > 0
    installed = np.unique(scenario.start_zone[scenario.start_zone != NONE])
    free = np.count_nonzero(scenario.start_zone == NONE) + np.count_nonzero(is_wanted[installed])
    for limit, moves in (
        ("min_stay and move_time allow", fleet["most_moves"].sum()),
        ("max_moves allows", fleet["max_moves"].sum()),
        ("the crew allows", np.minimum(scenario.crew, scenario.sensors).sum()),
    ):
        if is_wanted.sum() > free + moves:
            yield (
                f"The targets need {counted(int(is_wanted.sum()), 'stay')}, and {limit} {free + moves:,}: "
                f"{counted(moves, 'move')}, and {free:,} where the sensors start."
            )
