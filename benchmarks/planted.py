"""Ordinary campaigns of middling size. Each is built around a planted plan, so each has a plan.

Their targets and limits are read off that plan, and so are often tight.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import scenarios
from benchmarks.measuring import Size
from scenarios import Scenario
from scenarios.model import NONE, OFF, Floats, Plan

Whole = NDArray[np.int64]


def campaign(seed: int, size: Size | None = None) -> tuple[Scenario, Plan]:
    """A campaign and its planted plan. Its size, if not given, is from 10x2x12 to 60x12x96."""
    rng = np.random.default_rng([1, seed])
    zones = int(rng.integers(10, 61))
    sensors = min(int(rng.integers(2, 13)), zones - 2)
    horizon = int(rng.choice([12, 14, 24, 28, 36, 48, 52, 72, 96]))
    zones, sensors, horizon = size or (zones, sensors, horizon)
    pattern = rng.choice(["daily", "daily", "steady", "sparse"])
    model_of = np.arange(sensors) % int(rng.choice([1, 2, min(3, sensors), sensors]))
    models = range(model_of.max() + 1)
    given: dict[str, Any] = {
        "reliability": np.array([round(rng.uniform(0.6, 1), 2) for _ in models])[model_of],
        "positions": np.round([50, 8] + rng.random((zones, 2)) * [0.045, 0.07], 5),
        "weights": _weights(rng, zones, horizon, pattern),
    }
    move_time = int(rng.choice([NONE, 0, 1, 1, 2]))
    min_stay = int(rng.choice([1, 2, 3, 4, 6][: 2 + horizon // 16]))
    start_zone = rng.permutation(zones)[:sensors] if rng.random() < 0.4 else np.full(sensors, NONE)
    crew = np.full(horizon, sensors)
    if rng.random() < 0.7:
        crew = given["crew"] = _crew(rng, horizon)
    has_battery = rng.random() < 0.6
    has_targets = rng.random() < 0.7
    pauses = rng.choice([0, 0.3, 0.6]) if has_battery else 0
    per_zone = int(sensors * horizon * (1 - pauses / 2) / zones / rng.choice([1, 1, 2]))
    rotation = _Rotation(move_time, min_stay, max(1, per_zone - max(0, move_time) - 1), pauses)
    plan = rotation.plant(rng, zones, start_zone, crew)
    if has_battery:
        given["move_cost"] = rng.choice([0, 0.5, 1])
        given["move_cost_per_km"] = rng.choice([0, 0, 0.3, 1])
        given["switch_cost"] = rng.choice([0, 0, 0.25])
    if rng.random() < 0.4:
        given["range_km"] = np.array([rng.choice([0.5, 0.8, 1.2]) for _ in models])[model_of]
    loose = Scenario(
        **given,
        sensors=sensors,
        geographic=True,
        move_time=move_time,
        min_stay=min_stay,
        start_zone=start_zone,
    )
    limits = _limits(rng, loose, plan, model_of, has_battery)
    return loose.replace(**limits, **_zone_rules(rng, zones, plan, has_targets)), plan


def _weights(rng: np.random.Generator, zones: int, horizon: int, pattern: str) -> Floats:
    """Zones differ lognormally. They are steady, or else counts around a cycle, dense or sparse."""
    level = rng.lognormal(3, 1, (zones, 1))
    if pattern == "steady":
        return np.round(level * rng.lognormal(0, 0.05, (zones, horizon)), 1)
    period = int(rng.choice([7, 12, 24]))
    phase = np.arange(horizon) / period + rng.normal(0, 0.15, (zones, 1))
    mean = level * (1.05 + np.sin(2 * np.pi * phase))
    return rng.poisson(mean / 25 if pattern == "sparse" else mean).astype(float)


def _crew(rng: np.random.Generator, horizon: int) -> Whole:
    """Moves per interval. Half of the crews work only ten hours a day, or five days a week."""
    crew = np.full(horizon, rng.choice([1, 1, 2, 3]))
    if rng.random() < 0.5:
        period, working = (24, 10) if horizon >= 48 and horizon % 24 == 0 else (7, 5)
        crew[np.arange(horizon) % period >= working] = 0
    return crew


@dataclass(frozen=True)
class _Rotation:
    """How the planted plan's sensors go round the zones, least watched first."""

    move_time: int
    min_stay: int
    usual_stay: int
    pauses: float  # The chance of a pause after a stay.

    def plant(self, rng: np.random.Generator, zones: int, start_zone: Whole, crew: Whole) -> Plan:
        horizon = len(crew)
        plan = np.full((len(start_zone), horizon), OFF, np.int32)
        is_taken = np.zeros((zones, horizon), bool)
        moves_left = crew.copy()
        place = start_zone.copy()
        busy_until = np.zeros(len(plan), int)
        for now in range(horizon):
            for sensor in rng.permutation(len(plan)):
                if now < busy_until[sensor]:
                    continue
                if now and plan[sensor, now - 1] != OFF and rng.random() < self.pauses:
                    busy_until[sensor] = now + int(rng.integers(1, max(2, self.usual_stay)))
                    continue
                zone, length = self._next_stay(rng, plan[sensor, :now], place[sensor], is_taken, moves_left)
                if length:
                    moves_left[now] -= place[sensor] not in (NONE, zone)
                    plan[sensor, now : now + length] = zone
                    is_taken[zone, now : now + length] = True
                    place[sensor] = zone
                    busy_until[sensor] = now + length
        return plan

    def _next_stay(
        self,
        rng: np.random.Generator,
        so_far: Plan,
        place: int,
        is_taken: NDArray[np.bool_],
        moves_left: Whole,
    ) -> tuple[int, int]:
        """The zone and the length of what a sensor does next. A length of 0 is an interval off."""
        zones, horizon = is_taken.shape
        now = len(so_far)
        time_off = now - 1 - np.flatnonzero(so_far != OFF).max(initial=-1)
        length = min(horizon - now, max(self.min_stay, self.usual_stay + int(rng.integers(0, 2))))
        is_carried = time_off == 0 if self.move_time == NONE else time_off >= self.move_time
        may_move = place == NONE or (moves_left[now] > 0 and is_carried)
        is_free = ~is_taken[:, now : now + length].any(axis=1)
        others = [zone for zone in rng.permutation(zones) if is_free[zone] and zone != place]
        if may_move and others and length >= self.min_stay:
            return min(others, key=lambda zone: is_taken[zone].sum()), length
        if place == NONE:
            return OFF, 0
        arrival = now + self.move_time
        cannot_leave = self.move_time <= 0 or arrival + self.min_stay > horizon or moves_left[arrival] == 0
        if now and time_off == 0 and not is_taken[place, now] and cannot_leave:
            return place, 1
        may_wake = self.move_time == NONE and length >= self.min_stay and is_free[place]
        return place, length if may_wake else 0


def _limits(
    rng: np.random.Generator, scenario: Scenario, plan: Plan, model_of: Whole, has_battery: bool
) -> dict[str, Any]:
    """Limits at, or just above, the most that the plan asks of each model of sensor."""
    usage = scenarios.check(scenario, plan).usage

    def most(name: str) -> Floats:
        used = np.array([getattr(of_sensor, name) for of_sensor in usage])
        return np.array([used[model_of == model].max() for model in model_of])

    limits = {}
    if has_battery:
        limits["lifespan"] = np.ceil(most("energy") * rng.choice([1, 1, 1.1]))
    if rng.random() < 0.6:
        limits["max_moves"] = most("moves") + rng.integers(0, 2)
    if rng.random() < 0.3:
        limits["max_switches"] = most("switches") + rng.integers(0, 3)
    return limits


def _zone_rules(rng: np.random.Generator, zones: int, plan: Plan, has_targets: bool) -> dict[str, Any]:
    """Targets, and allowed zones, that the plan keeps."""
    watched = np.bincount(plan[plan != OFF], minlength=zones)
    rules: dict[str, Any] = {}
    if has_targets and watched.any():
        usual = np.quantile(watched[watched > 0], rng.choice([0, 0.3]))
        target = max(1, int(usual * rng.choice([0.5, 1, 1])))
        rules["min_intervals"] = np.where(watched >= target, target, 0)
    if rng.random() < 0.3:
        rules["max_intervals"] = int(watched.max() * rng.choice([1, 1.5, 2]))
    if rng.random() < 0.2:
        pairs = np.ndindex(len(plan), zones)
        rules["allowed"] = [
            (sensor, zone)
            for sensor, zone in pairs
            if zone in plan[sensor] or zone == 0 or rng.random() < 0.5
        ]
    return rules
