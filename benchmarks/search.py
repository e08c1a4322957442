"""SA and GA: their speed at 100x50x12, and the share of the proven bound that they reach in 1 s."""

from functools import cache

import scenarios
import solvers
from benchmarks.gaps import KINDS
from benchmarks.measuring import Size, header, in_fresh_process, ratios, row, size_name, spread
from benchmarks.peers import annealer, evolver
from solvers.search.loop.cooling import temperatures

SEEDS = range(5)
MEDIUM = (100, 50, 12)
LARGE = (300, 200, 12)
IN_A_SECOND: tuple[tuple[Size, dict[str, object]], ...] = (
    (MEDIUM, {"method": "sa"}),
    (LARGE, {"method": "sa"}),
    (MEDIUM, {"method": "sa", "operators": "hybrid"}),
    (LARGE, {"method": "sa", "operators": "hybrid"}),
    (MEDIUM, {"method": "ga"}),
    (MEDIUM, {"method": "ga", "operators": "memetic"}),
    (MEDIUM, {"method": "ga", "population": 10, "init": "greedy"}),
    (MEDIUM, {"method": "greedy"}),
)
REAL_SHAPES = (
    "Auckland, 21x6x168",
    "a sparse city, 400x18x168",
    "a rotation, 40x10x168",
    "a year of hours, 21x6x8760",
)


def main() -> None:
    header("per second", "ours", "peer", "times faster", "peer's coverage / ours, at equal effort")
    for name, settings, peer, arguments in (
        ("SA moves; `simanneal`", {"method": "sa", "iterations": 200_000}, annealer.anneal, (200_000,)),
        (
            "GA children; DEAP",
            {"method": "ga", "population": 10, "iterations": 1000},
            evolver.evolve,
            (10, 1000),
        ),
    ):
        ours = []
        theirs = []
        quality = []
        for seed in SEEDS:
            scenario = scenarios.generate(*MEDIUM, seed)
            results = [solvers.solve(scenario, seed=repeat, **settings) for repeat in range(10)]
            ours.append(sum(one.evaluations for one in results) / sum(one.seconds for one in results))
            rate, coverage = in_fresh_process(peer, scenario, *arguments)
            theirs.append(rate)
            quality.append(coverage / results[0].objective)
        row(name, spread(ours), spread(theirs), spread(ratios(ours, theirs)), spread(quality, ".1%"))
    print()
    header("zones x sensors x horizon", "settings", "share of the bound")
    for size, settings in IN_A_SECOND:
        results = [solvers.solve(scenarios.generate(*size, seed), time_limit=1, **settings) for seed in SEEDS]
        shares = ratios((result.objective for result in results), (_bound(size, seed) for seed in SEEDS))
        described = ", ".join(f"{key} = {value}" for key, value in settings.items())
        row(size_name(size), described, spread(shares, ".1%"))
    print()
    header("scenario", "`sa` in 10 s", "`hybrid` in 10 s")
    for kind in REAL_SHAPES:
        scenario = KINDS[kind](0)
        bound = solvers.solve(scenario, time_limit=10, target_gap=0.005).bound
        settings = {"time_limit": 10, **_raised_temperatures(scenario)}
        results = [solvers.solve(scenario, "sa", operators=one, **settings) for one in ("standard", "hybrid")]
        row(kind, *(f"{result.objective / bound:.1%}" for result in results))


def _raised_temperatures(scenario: scenarios.Scenario) -> dict[str, float]:
    """Those that a horizon this long gets by default under field rules."""
    start, end = temperatures(scenario, None, None)
    span = 1 if scenario.field_rules else min(scenario.horizon / 12, 60)
    return {"temperature_start": start * span**0.8, "temperature_end": end * span**0.25}


@cache
def _bound(size: Size, seed: int) -> float:
    return solvers.solve(scenarios.generate(*size, seed), time_limit=3, target_gap=3e-4).bound or 0.0
