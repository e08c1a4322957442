"""The decomposition's time to one gap in two threads against one, and an estimate for eight."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest.mock import patch

import solvers
from benchmarks.gaps import KINDS
from benchmarks.measuring import ROUNDS, header, ratios, row, spread
from scenarios import Scenario
from solvers.methods.decomposition import lagrangian, searching
from solvers.methods.decomposition.threads import Job, Threads
from solvers.pricing.best_response import price_sensors
from solvers.pricing.pricer import Pricer

GAPS = {"300x200x12": 0.002, "long horizon, 100x50x48": 0.008, "a sparse city, 400x18x168": 0.025}
_MANY = 8


def main() -> None:
    header("scenario", "gap", "seconds in one thread", "times faster in two", f"in {_MANY}, estimated")
    for kind, gap in GAPS.items():
        cases = [KINDS[kind](seed) for seed in range(ROUNDS)]
        one, estimates = zip(*(_CriticalPath().measure(case, gap) for case in cases), strict=True)
        two = [solvers.solve(case, target_gap=gap, threads=2).seconds for case in cases]
        row(kind, f"{gap:.2%}", spread(one), spread(ratios(one, two)), spread(estimates))
    print(
        f"\nTwo runs that share nothing are {spread(_most_speed_up() for _ in range(5))} times faster in two."
    )


class _CriticalPath:
    """Follows a run in one thread, and adds up the counted work that many threads could not spread.

    An epoch takes as long as its longest search. Pricing is spread over the threads that no other search has.
    """

    def __init__(self) -> None:
        self._work = 0.0
        self._path = 0.0
        self._saved = 0.0  # In this epoch, by sharing the pricing.
        self._parts: list[float] = []
        self._helpers = _MANY
        self._advance = searching._advance

    def measure(self, scenario: Scenario, gap: float) -> tuple[float, float]:
        """The seconds in one thread, and the speed-up in many."""
        with (
            patch.object(searching, "_advance", self._epoch),
            patch.object(Threads, "share", self._share),
            patch.object(lagrangian, "price_sensors", self._price),
        ):
            seconds = solvers.solve(scenario, target_gap=gap, threads=1).seconds
        return seconds, self._work / self._path

    def _epoch(self, state: Any, searches: list[Any], epoch: float) -> None:
        self._saved = 0.0
        self._helpers = _MANY - len(searches) + 1
        before = [search.due for search in searches]
        self._advance(state, searches, epoch)
        of_bound, *of_plans = (due - search.due for search, due in zip(searches, before, strict=True))
        self._work += of_bound + sum(of_plans)
        self._path += max(of_bound - self._saved, *of_plans)

    def _share(self, jobs: Sequence[Job]) -> None:
        self._parts = []
        for job in jobs:
            job()
        total = sum(self._parts)
        self._saved += total - max([total / self._helpers, *self._parts])
        self._parts = []

    def _price(self, problem: Any, pricer: Pricer, *arguments: Any) -> None:
        before = pricer.work.cells
        price_sensors(problem, pricer, *arguments)
        self._parts.append(pricer.work.cells - before)


def _most_speed_up() -> float:
    """What this machine's second core gives to a search that needs no exchange."""
    search = partial(solvers.solve, KINDS["300x200x12"](0), "sa", iterations=3_000_000)
    alone = search().seconds
    started = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: search(), range(2)))
    return 2 * alone / (time.perf_counter() - started)
