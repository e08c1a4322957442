"""Users' own variants at 100x50x12: their speed beside the built-in methods, measured in turns."""

import math
import random
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import scenarios
import solvers
from benchmarks.measuring import header, ratios, row, spread
from solvers.search.loop.cooling import temperatures

SEEDS = range(15)
MOVES = 200_000


def anneal(search: solvers.Search, moves: int, start: float, end: float) -> None:
    temperature = start
    factor = (end / start) ** (1 / moves)
    for _ in range(moves):
        if search.propose() >= temperature * math.log(1 - random.random()):
            search.accept()
        else:
            search.reject()
        temperature *= factor


def geometric(progress: float, start: float, end: float) -> float:
    return start * (end / start) ** progress


def uniform(first: Any, second: Any, rng: np.random.Generator) -> Any:
    return np.where(rng.random((len(first), 1)) < 0.5, first, second)


def tournament(fitness: Any, rng: np.random.Generator) -> tuple[int, int]:
    one = int(rng.random() * len(fitness))
    other = int(rng.random() * len(fitness))
    return one if fitness[one] >= fitness[other] else other, int(rng.random() * len(fitness))


def time_exchange(first: Any, second: Any, rng: np.random.Generator) -> Any:
    interval = int(rng.random() * first.shape[1])
    for sensor in range(len(first)):
        first[sensor, interval] = second[sensor, interval]
    return first


def one_cell(plan: Any, rate: float, progress: float, rng: np.random.Generator) -> Any:
    plan[int(rng.random() * plan.shape[0]), int(rng.random() * plan.shape[1])] = int(rng.random() * 100)
    return plan


def main() -> None:
    compiled = numba.njit(anneal)
    compiled(solvers.Search(scenarios.generate(2, 2, 2)), 1, 2.0, 1.0)
    annealing = _built_in(method="sa", iterations=MOVES)
    evolving = _built_in(method="ga", iterations=500)
    operators = {"selection": tournament, "crossover": time_exchange, "mutation": one_cell}
    operators = {key: numba.njit(function) for key, function in operators.items()}
    header("variant", "evaluations per second", "share of the built-in's", "coverage / the built-in's")
    for name, variant, built_in in (
        ("SA on `Search`, in Python", _on_search(anneal), annealing),
        ("SA on `Search`, in `numba.njit`", _on_search(compiled), annealing),
        (
            "`sa` with your own schedule",
            _built_in(method="sa", iterations=MOVES, schedule=geometric),
            annealing,
        ),
        (
            "`ga` with a uniform crossover",
            _built_in(method="ga", iterations=500, crossover=uniform),
            evolving,
        ),
        (
            "The same in `numba.njit`",
            _built_in(method="ga", iterations=500, crossover=numba.njit(uniform)),
            evolving,
        ),
        (
            "`ga` with three operators like ours, in `numba.njit`",
            _built_in(method="ga", iterations=500, **operators),
            evolving,
        ),
    ):
        measured = [(*variant(seed), *built_in(seed)) for seed in SEEDS]
        rate, coverage, our_rate, our_coverage = zip(*measured, strict=True)
        quality = spread(ratios(coverage, our_coverage), ".1%")
        row(name, spread(rate), spread(ratios(rate, our_rate)), quality)


def _built_in(**settings: Any) -> Callable[[int], tuple[float, float]]:
    def run(seed: int) -> tuple[float, float]:
        result = solvers.solve(scenarios.generate(100, 50, 12, seed), seed=seed, **settings)
        return result.evaluations / result.seconds, result.objective

    return run


def _on_search(loop: Callable[..., None]) -> Callable[[int], tuple[float, float]]:
    def run(seed: int) -> tuple[float, float]:
        scenario = scenarios.generate(100, 50, 12, seed)
        ends = temperatures(scenario, None, None)
        search = solvers.Search(scenario, seed)
        loop(search, 1, *ends)  # The first compiled call with a search builds its sensors' graphs.
        started = time.perf_counter()
        loop(search, MOVES, *ends)
        return MOVES / (time.perf_counter() - started), search.best_coverage

    return run
