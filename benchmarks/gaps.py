"""The decomposition's proven gap on other kinds of scenario."""

import os
import statistics
from collections.abc import Callable

import numpy as np

import solvers
from benchmarks.measuring import header, in_fresh_process, memory_mb, row, shown, spread
from benchmarks.optimum import TABLE_1
from benchmarks.real_shapes import FIELD_RULES, PAPER_RULES, counts
from scenarios import Scenario, generate

MARKS = [float(mark) for mark in os.environ.get("MARKS", "10 60").split()]
SCENARIOS = int(os.environ.get("SCENARIOS", "1"))  # Of each kind. Each takes up to the last mark.
_ENOUGH = 0.0005  # A run stops at this gap, which is below every target.


def _sparse(seed: int) -> Scenario:
    events = np.random.default_rng(seed).poisson(0.3, (200, 24))
    return generate(200, 30, 24, seed).replace(weights=events, reliability=1.0)


def _by_distance(seed: int) -> Scenario:
    positions = np.random.default_rng(seed).uniform(0, 10, (100, 2))
    return generate(100, 20, 24, seed).replace(positions=positions, move_cost_per_km=0.3, switch_cost=0.2)


def _listed_costs(seed: int) -> Scenario:
    costs = np.random.default_rng(seed).uniform(0, 3, (60, 60))
    listed = {(-1, *pair, -1): float(cost) for pair, cost in np.ndenumerate(costs) if pair[0] != pair[1]}
    return generate(60, 12, 24, seed).replace(move_costs=listed)


def _what_to_buy(seed: int) -> Scenario:
    kind = np.arange(30) % 3
    return Scenario(
        counts(np.random.default_rng(seed), 100, 168),
        reliability=np.array([0.4, 0.7, 1])[kind],
        lifespan=168 * np.array([1, 0.7, 0.5])[kind],
        max_moves=np.array([0, 2, 6])[kind],
        max_switches=6,
        price=np.array([300, 610, 900])[kind],
        budget=6000,
    )


KINDS: dict[str, Callable[[int], Scenario]] = {
    "1000x50x12": lambda seed: generate(1000, 50, 12, seed),
    "more sensors than zones, 20x40x12": lambda seed: generate(20, 40, 12, seed),
    "sparse counts with many ties, 200x30x24": _sparse,
    "costs by distance and per switch, 100x20x24": _by_distance,
    "a listed cost for every pair, 60x12x24": _listed_costs,
    "long horizon, 100x50x48": lambda seed: generate(100, 50, 48, seed),
    "very long horizon, 100x20x500": lambda seed: generate(100, 20, 500, seed),
    "300x200x12": lambda seed: generate(300, 200, 12, seed),
    **PAPER_RULES,
    **FIELD_RULES,
    "a budget and batteries, 100x30x168": _what_to_buy,
}


def main() -> None:
    header("scenario", *(f"gap within {mark:g} s" for mark in MARKS), "peak MB")
    for kind in KINDS:
        *gaps, peaks = zip(*(in_fresh_process(_solve, kind, seed) for seed in range(SCENARIOS)), strict=True)
        row(kind, *(spread(at_mark, ".2%") for at_mark in gaps), shown(max(peaks)))
    by_size = [[solvers.solve(generate(*size, seed)) for seed in range(20)] for size in TABLE_1]
    results = [result for of_size in by_size for result in of_size]
    median = max(statistics.median(result.seconds for result in of_size) for of_size in by_size)
    print(
        f"\nOf 20 scenarios at each Table 1 size, {sum(result.status == 'optimal' for result in results)} "
        f"of {len(results)} were proven optimal. The slowest size's median was {shown(median)} s, and the "
        f"slowest scenario took {shown(max(result.seconds for result in results))} s."
    )


def _solve(kind: str, seed: int) -> list[float]:
    """The gap at each mark, and the peak memory."""
    gaps = dict.fromkeys(MARKS, 1.0)

    def note(progress: solvers.Progress) -> None:
        gap = 1 - progress.objective / (progress.bound or 1)
        gaps.update({mark: gap for mark in MARKS if progress.seconds <= mark})

    result = solvers.solve(
        KINDS[kind](seed), seed=seed, time_limit=MARKS[-1], target_gap=_ENOUGH, on_progress=note
    )
    gaps[MARKS[-1]] = 1.0 if result.gap is None else result.gap
    return [*gaps.values(), memory_mb()]
