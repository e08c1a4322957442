"""The decomposition's proven gap on other kinds of scenario."""

import statistics
from collections.abc import Callable
from pathlib import Path

import numpy as np

import scenarios
import solvers
from benchmarks.measuring import header, in_fresh_process, memory_mb, row, shown, spread
from benchmarks.optimum import TABLE_1
from scenarios import Scenario, generate


def _sparse(seed: int) -> Scenario:
    counts = np.random.default_rng(seed).poisson(0.3, (200, 24))
    return generate(200, 30, 24, seed).replace(weights=counts, reliability=1.0)


def _by_distance(seed: int) -> Scenario:
    positions = np.random.default_rng(seed).uniform(0, 10, (100, 2))
    return generate(100, 20, 24, seed).replace(positions=positions, move_cost_per_km=0.3, switch_cost=0.2)


def _listed_costs(seed: int) -> Scenario:
    costs = np.random.default_rng(seed).uniform(0, 3, (60, 60))
    listed = {(-1, *pair, -1): float(cost) for pair, cost in np.ndenumerate(costs) if pair[0] != pair[1]}
    return generate(60, 12, 24, seed).replace(move_costs=listed)


KINDS: dict[str, Callable[[int], Scenario]] = {
    "1000x50x12": lambda seed: generate(1000, 50, 12, seed),
    "more sensors than zones, 20x40x12": lambda seed: generate(20, 40, 12, seed),
    "sparse counts with many ties, 200x30x24": _sparse,
    "costs by distance and per switch, 100x20x24": _by_distance,
    "a listed cost for every pair, 60x12x24": _listed_costs,
    "long horizon, 100x50x48": lambda seed: generate(100, 50, 48, seed),
    "very long horizon, 100x20x500": lambda seed: generate(100, 20, 500, seed),
    "Auckland, 21x6x168": lambda seed: scenarios.load(Path(__file__).parents[1] / "examples" / "auckland"),
}


def main() -> None:
    header("scenario", "gap within 10 s", "peak MB")
    for kind in KINDS:
        gaps, peaks = zip(*(in_fresh_process(_solve, kind, seed) for seed in range(2)), strict=True)
        row(kind, spread(gaps, ".2%"), shown(max(peaks)))
    by_size = [[solvers.solve(generate(*size, seed)) for seed in range(20)] for size in TABLE_1]
    results = [result for of_size in by_size for result in of_size]
    median = max(statistics.median(result.seconds for result in of_size) for of_size in by_size)
    print(
        f"\nOf 20 scenarios at each Table 1 size, {sum(result.status == 'optimal' for result in results)} "
        f"of {len(results)} were proven optimal. The slowest size's median was {shown(median)} s, and the "
        f"slowest scenario took {shown(max(result.seconds for result in results))} s."
    )


def _solve(kind: str, seed: int) -> tuple[float | None, float]:
    return solvers.solve(KINDS[kind](seed), seed=seed, time_limit=10).gap, memory_mb()
