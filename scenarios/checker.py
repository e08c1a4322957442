"""The one judge of plans. Numbers in brackets are the paper's equations."""

import math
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
    violations: list[Violation] = []
    usage: list[Usage] = []
    covered: list[float] = []
    watcher: dict[tuple[int, int], int] = {}
    weight = scenario.weights.item
    for sensor, schedule in enumerate(as_plan(scenario, plan).tolist()):
        reliability = scenario.reliability[sensor].tolist()
        for interval, zone in enumerate(schedule):
            if zone == OFF:
                continue
            covered.append(weight(zone, interval) * reliability[interval])  # (1)
            first = watcher.setdefault((zone, interval), sensor)
            if first != sensor:  # (10)
                message = (
                    f"{scenario.sensor_names[first]} and {scenario.sensor_names[sensor]} are both on in "
                    f"{scenario.zone_names[zone]} in interval {scenario.interval_names[interval]}"
                )
                violations.append(Violation("shared_zone", message))
        usage.append(_follow_sensor(scenario, sensor, schedule, violations))
    return Verdict(math.fsum(covered), tuple(violations), tuple(usage))


def _follow_sensor(
    scenario: Scenario, sensor: int, schedule: list[int], violations: list[Violation]
) -> Usage:
    def broken(rule: str, message: str) -> None:
        violations.append(Violation(rule, f"{scenario.sensor_names[sensor]} {message}"))

    move_energies = []
    switches = 0
    parked = schedule[0]
    for interval in range(1, scenario.horizon):
        before, zone = schedule[interval - 1], schedule[interval]
        switches += (before == OFF) != (zone == OFF)  # (15) to (20)
        if zone in (OFF, parked):
            continue
        if before != OFF:  # (11) to (13)
            move_energies.append(scenario.move_energy(sensor, before, zone, interval - 1))
        elif parked != OFF:  # (4) to (7) with (9)
            broken(
                "moved_while_off",
                f"went off in {scenario.zone_names[parked]} but wakes in {scenario.zone_names[zone]} in "
                f"interval {scenario.interval_names[interval]}; a sensor moves only while it is on",
            )
        parked = zone

    moves = len(move_energies)
    intervals_on = scenario.horizon - schedule.count(OFF)
    energy = (
        intervals_on * scenario.active_cost.item(sensor)
        + math.fsum(move_energies)
        + switches * scenario.switch_cost.item(sensor)
    )
    if moves > (limit := scenario.max_moves.item(sensor)):  # (14)
        broken("max_moves", f"makes {moves} moves; its max_moves is {limit}")
    if switches > (limit := scenario.max_switches.item(sensor)):  # (21)
        broken("max_switches", f"makes {switches} switches; its max_switches is {limit}")
    if energy > (lifespan := scenario.lifespan.item(sensor)) + ENERGY_TOLERANCE:  # (22)
        broken("lifespan", f"uses {energy:.12g} energy; its lifespan is {lifespan:.12g}")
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
    if cells.shape not in (shape, (math.prod(shape),)):
        raise InputError(f"a plan must be sensors x horizon, {shape}, not {cells.shape}")
    if cells.min() < OFF or cells.max() >= scenario.zones:
        wrong = cells.min() if cells.min() < OFF else cells.max()
        raise InputError(f"a plan's cells must be from -1 to {scenario.zones - 1}; one is {wrong}")
    return cells.astype(np.int32).reshape(shape)
