"""Seeded scenarios shaped like real data: skewed, periodic, sparse or long, and some with field rules."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import scenarios
from scenarios import Scenario
from scenarios.model import Floats

EXAMPLES = Path(__file__).parents[1] / "examples"
_WORKING_HOURS = np.array([hour % 168 < 120 and 7 <= hour % 24 < 17 for hour in range(168)])


def counts(rng: np.random.Generator, zones: int, hours: int, level: float = 300.0) -> Floats:
    """Hourly counts. Zones differ lognormally, and each mixes commuters, shoppers and night life."""
    hour = np.arange(hours) % 24
    is_weekend = np.arange(hours) % 168 >= 120

    def peak(at: float, width: float) -> Floats:
        return np.asarray(np.exp(-(((hour - at + 12) % 24 - 12) ** 2) / (2 * width**2)))

    uses = np.array(
        [
            (peak(8, 1) + peak(17, 1.3)) * np.where(is_weekend, 0.2, 1.5),
            peak(13, 3) * np.where(is_weekend, 1.2, 0.8),
            peak(21, 2) * np.where(is_weekend, 1.5, 0.5),
        ]
    )
    season = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(hours) / 8760 + rng.random((zones, 1))))
    means = rng.lognormal(0, 1, (zones, 1)) * (rng.dirichlet([1, 1, 0.5], zones) @ uses + 0.02) * season
    return rng.poisson(level * means * rng.gamma(20, 1 / 20, means.shape)).astype(float)


def places(rng: np.random.Generator, zones: int, km: float) -> Floats:
    """Dense in the centre."""
    return np.asarray(rng.laplace(0, km / 6, (zones, 2)))


def mixed_fleet(
    rng: np.random.Generator, weights: Floats, sensors: int, km: float, weeks: int = 1
) -> Scenario:
    """Posts, vans and drones in turn, with batteries and costs by distance."""
    (zones, horizon) = weights.shape
    kind = np.arange(sensors) % 3
    return Scenario(
        weights,
        reliability=(np.array([0.9, 0.78, 0.6])[kind] + rng.uniform(-0.05, 0.05, sensors)).round(2),
        lifespan=(horizon * np.array([0.55, 0.4, 0.25])[kind] * rng.uniform(0.75, 1.25, sensors)).round(),
        max_moves=np.array([0, 3, 6])[kind] * weeks,
        max_switches=np.array([6, 4, 6])[kind] * weeks,
        move_cost=np.array([0, 0.5, 0.25])[kind],
        move_cost_per_km=np.array([0, 4, 2])[kind] / km,
        positions=places(rng, zones, km),
    )


def city(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    return mixed_fleet(rng, counts(rng, 250, 96), 24, 20)


def sparse_city(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    return mixed_fleet(rng, counts(rng, 400, 168, 0.45), 18, 20)


def year(seed: int, weeks: int = 52) -> Scenario:
    rng = np.random.default_rng(seed)
    return mixed_fleet(rng, counts(rng, 21, 8760), 6, 2, weeks)


def rotation(seed: int, zones: int = 40, sensors: int = 10, level: float = 300.0) -> Scenario:
    """Every site gets six hours, and one crew works on weekdays."""
    rng = np.random.default_rng(seed)
    return Scenario(
        counts(rng, zones, 168, level),
        reliability=rng.choice([0.95, 0.85, 0.7], sensors),
        start_zone=rng.permutation(zones)[:sensors],
        crew=_WORKING_HOURS * (1 + zones // 60),
        move_time=1,
        min_stay=6,
        min_intervals=6,
    )


def tight_crew(seed: int) -> Scenario:
    """Identical units with a range, sparse counts, and one move each morning and evening."""
    rng = np.random.default_rng(seed)
    return Scenario(
        counts(rng, 300, 168, 0.6),
        sensors=15,
        positions=places(rng, 300, 12),
        crew=np.isin(np.arange(168) % 24, (7, 16)).astype(int),
        range_km=0.4,
        move_time=1,
        min_stay=4,
    )


def covering(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    people = rng.lognormal(5, 1, (2500, 1)).round()
    positions = rng.uniform(0, [3, 20], (2500, 2))
    return Scenario(people, sensors=50, positions=positions, range_km=0.45)


PAPER_RULES: dict[str, Callable[[int], Scenario]] = {
    "Auckland, 21x6x168": lambda seed: scenarios.load(EXAMPLES / "auckland"),
    "a city, 250x24x96": city,
    "a sparse city, 400x18x168": sparse_city,
    "a year of hours, 21x6x8760": year,
    "a year with a week's moves and switches": lambda seed: year(seed, 1),
}
FIELD_RULES: dict[str, Callable[[int], Scenario]] = {
    "a rotation, 40x10x168": rotation,
    "a sparse rotation, 200x30x168": lambda seed: rotation(seed, 200, 30, 0.6),
    "a tight crew and ranges, 300x15x168": tight_crew,
    "covering, 2500x50x1": covering,
}
