"""The coordinator's own processor time, with simulated workers behind real Ray calls and real Parquet.

Each simulated run returns one real result: a plan of 100x50x12 and the 322-point trace of the paper's SA.
"""

import asyncio
import tempfile
import time
from concurrent.futures import Future
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import ray

import scenarios
import solvers
from benchmarks.measuring import ROUNDS, header, row, shown, spread
from sweep.engine.backlog import Backlog
from sweep.engine.coordinator import MESSAGES_PER_SECOND, Coordinator, Tally
from sweep.engine.messages import Finished, Report, pack
from sweep.engine.ray_session import private_ray
from sweep.spec.grid import Numbers
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from sweep.store.writer import Writer

SIZE = {"zones": 100, "sensors": 50, "horizon": 12}


@ray.remote
class _Understudy:
    def __init__(self) -> None:
        self._result = solvers.solve(scenarios.generate(**SIZE), "sa", schedule="paper")
        self._rng = np.random.default_rng(0)

    async def work(self, numbers: Numbers, run_seconds: float, waits: bool) -> Report:
        await asyncio.sleep(len(numbers) * run_seconds * waits)
        harvest = pack([Finished(number, self._result, run_seconds) for number in numbers], "simulated")
        assert harvest
        # Identical runs would be too easy to compress.
        scale = np.repeat(self._rng.uniform(1, 2, len(numbers)), harvest.trace_length)
        traces = {
            name: getattr(harvest, name) * scale for name in ("trace_seconds", "trace_current", "trace_best")
        }
        return Report(harvest._replace(plans=self._rng.permutation(harvest.plans), **traces))


class _SimulatedPool:
    """The pool, and each of its links."""

    def __init__(self, actor: Any, cores: int, run_seconds: float, waits: bool) -> None:
        self._actor, self._cores, self._timing = actor, cores, (run_seconds, waits)
        self.batches = 0
        self.ready: Future[Report] = Future()
        self.ready.set_result(Report(None))

    def capacity(self, useful: int) -> int:
        return self._cores

    def spawn(self) -> "_SimulatedPool":
        return self

    def work(self, numbers: Numbers, budget: float) -> "Future[Report]":
        self.batches += 1
        return self._actor.work.remote(numbers, *self._timing).future()

    def peek(self) -> "Future[Report]":
        return self.ready

    def kill(self) -> None:
        pass


class _Load(NamedTuple):
    seconds: float
    processor_seconds: float
    batches: int
    runs: int


def main() -> None:
    with private_ray(1):
        actor = _Understudy.remote()
        ray.get(actor.work.remote(np.arange(1), 0, False))
        costs = []
        for _ in range(ROUNDS):
            loads = [_load(_SimulatedPool(actor, 4, run_seconds, False), 1, 6) for run_seconds in (10, 0.002)]
            counts = [[load.batches, load.runs] for load in loads]
            costs.append(np.linalg.solve(counts, [load.processor_seconds for load in loads]))
        crowd = _load(_SimulatedPool(actor, 1000, 0.1, True), 15, 30)

    per_batch, per_run = np.array(costs).T
    print(f"Microseconds per batch: {spread(per_batch * 1e6)}. Per run: {spread(per_run * 1e6)}.\n")
    header("seconds per run", "cores that one coordinator keeps busy (estimate)")
    batch, run = np.median(costs, axis=0)
    for seconds in (0.001, 0.1, 10):
        # Batches lengthen until there are only so many a second, but one holds at least a run.
        with_long_batches = (1 - 2 * MESSAGES_PER_SECOND * batch) * seconds / run
        row(f"{seconds:g}", shown(float(f"{with_long_batches:.2g}")))
    print(
        f"\n1,000 simulated cores with runs of 100 ms were {crowd.runs * 0.1 / crowd.seconds / 1000:.0%} busy, "
        f"and the coordinator used {crowd.processor_seconds / crowd.seconds:.0%} of a core."
    )


def _load(pool: _SimulatedPool, warm_up: float, seconds: float) -> _Load:
    sweep = read_sweep({"repeats": 2_000_000, "scenario": SIZE, "solver": {"method": "sa"}})
    stop, samples, started = Event(), [], time.perf_counter()

    def sample(tally: Tally) -> None:
        now = time.perf_counter() - started
        if now >= warm_up and not stop.is_set():
            samples.append((now, time.process_time(), pool.batches, -tally.unfinished))
        if now >= warm_up + seconds:
            stop.set()

    with tempfile.TemporaryDirectory() as scratch:
        backlog = Backlog(sweep, np.empty(0, np.uint64))
        Coordinator(backlog, pool, Writer(Folder(scratch), sweep), stop).run(sample)
    return _Load(*np.subtract(samples[-1], samples[0]))
