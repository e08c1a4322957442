"""The one judge of plans. Numbers in brackets are the paper's equations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.model import OFF, Plan, Scenario

ENERGY_TOLERANCE = 1e-9


class Violation(NamedTuple):
    rule: str  # "shared_zone", "moved_while_off", "max_moves", "max_switches" or "lifespan"
    message: str


class Usage(NamedTuple):
    """What one sensor spends."""

    intervals_on: int
    moves: int
    switches: int
    energy: float


@dataclass(frozen=True)
class Verdict:
    objective: float
    violations: tuple[Violation, ...]
    usage: tuple[Usage, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(scenario: Scenario, plan: ArrayLike) -> Verdict:
    """Score a plan (sensors x horizon; a zone's index, or -1 while off) and list each rule that it breaks."""
    return check_cells(scenario, as_plan(scenario, plan))


def check_cells(scenario: Scenario, plan: Plan) -> Verdict:
    """`check`, for what `as_plan` returned."""
    on = sensors, intervals = (plan != OFF).nonzero()
    zones = plan[on]
    coverage = math.fsum((scenario.weights[zones, intervals] * scenario.reliability[on]).tolist())  # (1)
    cells = list(zip(zones.tolist(), intervals.tolist(), strict=True))
    is_shared = len(set(cells)) < len(cells)  # (10)
    violations = list(_shared_zones(scenario, sensors.tolist(), cells)) if is_shared else []
    usage = [_follow_sensor(scenario, *schedule, violations) for schedule in enumerate(plan.tolist())]
    return Verdict(coverage, tuple(violations), tuple(usage))


def _shared_zones(
    scenario: Scenario, sensors: list[int], cells: list[tuple[int, int]]
) -> Iterator[Violation]:
    watcher: dict[tuple[int, int], int] = {}
    for sensor, (zone, interval) in zip(sensors, cells, strict=True):
        if (first := watcher.setdefault((zone, interval), sensor)) != sensor:
            yield Violation(
                "shared_zone",
                f"{scenario.sensor_names[first]} and {scenario.sensor_names[sensor]} are both on in "
                f"{scenario.zone_names[zone]} in interval {scenario.interval_names[interval]}",
            )


def _follow_sensor(
    scenario: Scenario, sensor: int, schedule: list[int], violations: list[Violation]
) -> Usage:
    name = scenario.sensor_names[sensor]
    move_energies = []
    switches = 0
    parked = before = schedule[0]
    for interval, zone in enumerate(schedule):
        if zone == before:
            continue
        if OFF not in (before, zone):  # (11) to (13)
            move_energies.append(scenario.move_energy(sensor, before, zone, interval - 1))
        else:  # (15) to (20)
            switches += 1
            if zone not in (OFF, parked) and parked != OFF:  # (4) to (7) with (9)
                message = (
                    f"{name} went off in {scenario.zone_names[parked]} but wakes in "
                    f"{scenario.zone_names[zone]} in interval {scenario.interval_names[interval]}; "
                    "a sensor moves only while it is on"
                )
                violations.append(Violation("moved_while_off", message))
        parked, before = parked if zone == OFF else zone, zone

    moves = len(move_energies)
    intervals_on = scenario.horizon - schedule.count(OFF)
    energy = (
        intervals_on * scenario.active_cost.item(sensor)
        + math.fsum(move_energies)
        + switches * scenario.switch_cost.item(sensor)
    )
    if moves > (limit := scenario.max_moves.item(sensor)):  # (14)
        violations.append(Violation("max_moves", f"{name} makes {moves} moves; its max_moves is {limit}"))
    if switches > (limit := scenario.max_switches.item(sensor)):  # (21)
        message = f"{name} makes {switches} switches; its max_switches is {limit}"
        violations.append(Violation("max_switches", message))
    if energy > (lifespan := scenario.lifespan.item(sensor)) + ENERGY_TOLERANCE:  # (22)
        message = f"{name} uses {energy:.12g} energy; its lifespan is {lifespan:.12g}"
        violations.append(Violation("lifespan", message))
    return Usage(intervals_on, moves, switches, energy)


def as_plan(scenario: Scenario, plan: ArrayLike) -> Plan:
    """The plan as an array of sensors x horizon. A flat list, as stored in results, is accepted too."""
    shape = (scenario.sensors, scenario.horizon)
    try:
        cells = np.asarray(plan)
    except ValueError:
        raise InputError(f"a plan must be sensors x horizon, {shape}; its rows differ in length") from None
    whole = cells.dtype.kind in "iu" or (cells.dtype.kind == "f" and (cells == np.floor(cells)).all())
    if not whole:
        raise InputError(f"a plan must hold whole numbers, not {plan!r:.60}")
    if cells.shape != shape and cells.shape != (math.prod(shape),):
        raise InputError(f"a plan must be sensors x horizon, {shape}, not {cells.shape}")
    lowest, highest = cells.item(cells.argmin()), cells.item(cells.argmax())  # Quicker than min and max.
    if lowest < OFF or highest >= scenario.zones:
        wrong = lowest if lowest < OFF else highest
        raise InputError(f"a plan's cells must be from -1 to {scenario.zones - 1}; one is {wrong}")
    return cells.astype(np.int32).reshape(shape)
