"""The race against the full grid, and against Optuna's TPE with as many runs."""

import json
import multiprocessing
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

from scipy import stats

import scenarios
import solvers
import sweep
from benchmarks import noisy_greedy
from benchmarks.measuring import header, row, spread
from benchmarks.peers.tpe import tpe_winner
from sweep.spec.reading import read_sweep

POINTS = 64
INSTANCES = 40
FRESH = 100
SEEDS = range(10)
SIZE = {"zones": 60, "sensors": 30, "horizon": 12}
SPACES: dict[str, dict[str, Any]] = {
    "SA's temperatures": {
        "method": "sa",
        "iterations": 5000,
        "temperature_start": {"from": 1.0, "to": 1000.0, "scale": "log"},
        "temperature_end": {"from": 0.001, "to": 1.0, "scale": "log"},
    },
    "the GA's rates": {
        "method": "ga",
        "population": 4,
        "iterations": 200,
        "mutation_rate": {"from": 0.0001, "to": 0.1, "scale": "log"},
        "crossover_rate": {"from": 0.0, "to": 1.0},
    },
    "a user's solver": {
        "method": "benchmarks.noisy_greedy:plan",
        "noise": {"from": 0.001, "to": 1.0, "scale": "log"},
        "patience": {"from": -2.0, "to": 2.0},
        "foresight": {"from": 0.5, "to": 1.5},
    },
}
# Instances per trial, and whether it prunes. Fewer instances buy more trials.
PEERS = {"TPE, 4": (4, False), "TPE, 10": (10, False), "pruned, 10": (10, True), "pruned, 40": (40, True)}


def main() -> None:
    found = {name: _measure(block) for name, block in SPACES.items()}
    header("space", "winner's mean / the grid's best", "seeds at 99.7%", "share of the runs", "survivors")
    for name, figures in found.items():
        reached = f"{sum(share >= 0.997 for share in figures['quality'])} of {len(SEEDS)}"
        shares = (spread(figures["quality"], ".2%"), reached, spread(figures["runs"], ".1%"))
        row(name, *shares, spread(figures["survivors"]))
    print("\nOur winner's coverage on fresh instances, less the other's: the mean and its 95% interval.\n")
    rivals = ("the grid's best", *PEERS)
    header("space", *rivals)
    for name, figures in found.items():
        row(name, *(_interval(figures[rival]) for rival in rivals))


def _measure(block: dict[str, Any]) -> dict[str, list[float]]:
    """Nothing here is timed, so the seeds share the cores."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        by_seed = list(pool.map(partial(_measure_seed, block), SEEDS))
    return {name: [figures[name] for figures in by_seed] for name in by_seed[0]}


def _measure_seed(block: dict[str, Any], seed: int) -> dict[str, float]:
    figures = {}
    ranges = {key: value for key, value in block.items() if isinstance(value, dict)}
    spec = {"seed": seed, "instances": INSTANCES, "scenario": SIZE, "solver": block | {"samples": POINTS}}
    with tempfile.TemporaryDirectory() as out:
        raced = sweep.tune(spec, out, workers=1, progress=False)
        sweep.run(spec, out, workers=1, progress=False)
        runs = sweep.results(out)
    runs = runs[runs["params"].isin([point.params for point in read_sweep(spec).solvers])]
    assert raced.best
    means = runs.groupby("params")["objective"].mean()
    figures["quality"] = _on_the_grids_instances(spec, raced.best) / means.max()
    figures["runs"] = raced.runs / raced.runs_in_full
    figures["survivors"] = len(raced.survivors)
    instances = sorted(runs["scenario_seed"].unique().tolist())
    # A pruned trial is told by its mean so far, so TPE gets scores with the instance's scale taken out.
    scales = runs.groupby("scenario_seed")["objective"].max()

    def score(settings: dict[str, Any], instance: int, run_seed: int) -> float:
        return _coverage(block | settings, instance, run_seed) / scales[instance]

    rivals = {"the grid's best": json.loads(means.idxmax())} | {
        name: tpe_winner(ranges, score, instances[:each], raced.runs_in_full // 4, seed, prunes)
        for name, (each, prunes) in PEERS.items()
    }
    ours = _on_fresh_instances(block | raced.best["params"], seed)
    for name, settings in rivals.items():
        figures[name] = ours / _on_fresh_instances(block | settings, seed) - 1
    return figures


def _on_the_grids_instances(spec: dict[str, Any], point: dict[str, Any]) -> float:
    """The winner may be a point that the race added."""
    with tempfile.TemporaryDirectory() as out:
        sweep.run(
            spec | {"solver": {"method": point["method"], **point["params"]}}, out, workers=1, progress=False
        )
        return float(sweep.results(out)["objective"].mean())


def _on_fresh_instances(block: dict[str, Any], seed: int) -> float:
    first = (seed << 32) + INSTANCES  # Those that the spec would have next.
    return statistics.fmean(_coverage(block, first + index, index) for index in range(FRESH))


def _coverage(block: dict[str, Any], instance: int, seed: int) -> float:
    scenario = _scenario(instance)
    settings = {key: value for key, value in block.items() if key != "method"}
    if ":" in block["method"]:
        return scenarios.check(scenario, noisy_greedy.plan(scenario, seed, **settings)).objective
    return solvers.solve(scenario, block["method"], seed, **settings).objective or 0.0


@cache
def _scenario(seed: int) -> scenarios.Scenario:
    return scenarios.generate(**SIZE, seed=seed)


def _interval(leads: list[float]) -> str:
    mean = statistics.fmean(leads)
    reach = stats.sem(leads) * stats.t.ppf(0.975, len(leads) - 1)
    return f"{mean:+.2%} ({mean - reach:+.2%} to {mean + reach:+.2%})"
