"""Proofs by counting that a scenario has no plan. They take no search, so every method gets them."""

from collections.abc import Iterator

import numpy as np

from scenarios.errors import counted
from scenarios.model import NONE, Scenario
from scenarios.model.masks import open_cells
from solvers.model.bounds import targets_without_a_move
from solvers.model.mask import sensor_kinds
from solvers.model.problem import problem_of


def counting_proof(scenario: Scenario) -> str | None:
    """A sentence that proves by a count that there is no plan, or None if the counts leave room for one."""
    if "min_intervals" not in scenario.field_rules:
        return None
    return next((proof for count in (_each_zone, _intervals, _stays) for proof in count(scenario)), None)


def _each_zone(scenario: Scenario) -> Iterator[str]:
    """Yield a proof for each zone whose target needs more intervals than the zone can have."""
    is_open = np.zeros(scenario.weights.shape, bool)
    for sensor in sensor_kinds(scenario, [scenario.allowed, scenario.forbidden])[1]:
        is_open |= open_cells(scenario, sensor)
    least = scenario.min_intervals
    most = scenario.max_intervals
    shortest = scenario.min_stay.min()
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
    """Yield a proof if the targets need more intervals on than the fleet has."""
    fleet = problem_of(scenario).fleet
    least = scenario.min_intervals
    needed = int(np.maximum(least[least > 0], scenario.min_stay.min()).sum())
    lasts = np.full(scenario.sensors, float(scenario.horizon))
    np.divide(
        fleet["lifespan"] * (1 + 1e-12), fleet["active_cost"], out=lasts, where=fleet["active_cost"] > 0
    )
    available = int(np.minimum(lasts, scenario.horizon).astype(int).sum())
    if needed > available:
        limit = "the horizon allows" if available == scenario.reliability.size else "the lifespans allow"
        yield (
            f"The targets need {counted(needed, 'interval')} on, and with "
            f"{counted(scenario.sensors, 'sensor')} {limit} {available:,}."
        )


def _stays(scenario: Scenario) -> Iterator[str]:
    """Yield a proof for each limit that allows fewer stays than the targets need.

    Each zone with a target needs a stay, and all but a sensor's first take a move.
    """
    fleet = problem_of(scenario).fleet
    wanted = int(np.count_nonzero(scenario.min_intervals))
    free = targets_without_a_move(scenario)
    placed_by_crew = np.count_nonzero(fleet["is_attended"] & (scenario.start_zone == NONE))
    by_crew = np.minimum(scenario.crew, scenario.sensors).sum()
    for limit, count, noun, starts in (
        ("min_stay and move_time allow", fleet["most_moves"].sum(), "move", free),
        ("max_moves allows", fleet["max_moves"].sum(), "move", free),
        ("the crew allows", by_crew, "arrival" if placed_by_crew else "move", free - placed_by_crew),
    ):
        if wanted > starts + count:
            yield (
                f"The targets need {counted(wanted, 'stay')}, and {limit} {starts + count:,}: "
                f"{counted(count, noun)}, and {starts:,} where the sensors start."
            )
