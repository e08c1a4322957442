"""The decomposition on ordinary planted campaigns: its gap, its plan against `sa`'s, and its first plan."""

import multiprocessing
import os
import statistics
from concurrent.futures import ProcessPoolExecutor
from threading import Event

import solvers
from benchmarks.measuring import header, row, shown
from benchmarks.planted import campaign

SECONDS = 10
# The method's constants were chosen on seeds 0 to 29, on 50, and on some from 300 to 12029.
FIRST_SEED = int(os.environ.get("FIRST_SEED", "9000"))
_WEAKEST_RELAXATION = 50  # Two sensors and four targets.
_ENOUGH = 0.0005  # A run stops at this gap.


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + 30)
    results = [solvers.solve(campaign(seed)[0], time_limit=SECONDS, target_gap=_ENOUGH) for seed in seeds]
    header("campaigns", "count", f"mean gap after {SECONDS} s", "median", "worst", "over 3%")
    has_targets = [bool(campaign(seed)[0].min_intervals.any()) for seed in seeds]
    for name, wanted in (("all", (True, False)), ("with lower targets", (True,)), ("without", (False,))):
        gaps = [_gap(result) for result, has in zip(results, has_targets, strict=True) if has in wanted]
        figures = (statistics.mean(gaps), statistics.median(gaps), max(gaps))
        row(name, str(len(gaps)), *(f"{gap:.2%}" for gap in figures), str(sum(gap > 0.03 for gap in gaps)))

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:  # `sa` uses one core.
        annealed = list(pool.map(_annealed, seeds))
    leads = [
        ((ours.objective or 0) - sa) / (ours.bound or 1) for ours, sa in zip(results, annealed, strict=True)
    ]
    print(
        f"\nAgainst `sa` in {SECONDS} s, its plan is ahead by a median of {statistics.median(leads):.2%} of "
        f"the bound. It is behind by more than 0.1% on {sum(lead < -0.001 for lead in leads)}, and its least "
        f"lead is {min(leads):.2%}."
    )

    times = [_seconds_to_a_plan(seed) for seed in range(FIRST_SEED, FIRST_SEED + 200)]
    found = [seconds for seconds in times if seconds is not None]
    print(
        f"Of 200 campaigns, {len(found)} had a plan within {SECONDS} s: the median after "
        f"{shown(statistics.median(found))} s, and the last after {shown(max(found))} s."
    )

    weakest = solvers.solve(campaign(_WEAKEST_RELAXATION)[0], time_limit=SECONDS)
    print(f"Two sensors and four targets: {weakest.status}, {_gap(weakest):.2%}, {shown(weakest.seconds)} s.")


def _gap(result: solvers.Result) -> float:
    return 1.0 if result.gap is None else result.gap


def _annealed(seed: int) -> float:
    return solvers.solve(campaign(seed)[0], "sa", time_limit=SECONDS).objective or 0.0


def _seconds_to_a_plan(seed: int) -> float | None:
    stop = Event()
    result = solvers.solve(campaign(seed)[0], time_limit=SECONDS, on_progress=lambda _: stop.set(), stop=stop)
    return None if result.plan is None else result.seconds
