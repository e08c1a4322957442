"""The coordinator's own processor time, with simulated workers behind real Ray calls and real Parquet.

Each simulated run returns one real result: a plan of 100x50x12 and the trace of 250,000 iterations.
"""

import tempfile
import time
from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from threading import Event, Timer
from typing import Any, NamedTuple

import numpy as np
import ray

import scenarios
import solvers
from benchmarks.measuring import ROUNDS, header, row, shown, spread
from sweep.engine.backlog import Backlog
from sweep.engine.coordinator import MESSAGES_PER_SECOND, Coordinator, SweepProgress
from sweep.engine.workers.pools import Demand, Pool
from sweep.engine.workers.ray_session import private_ray
from sweep.engine.workers.worker import WorkerHandle, WorkerReport
from sweep.spec.grid import Numbers
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from sweep.store.format.batch import Batch, FinishedRun, pack
from sweep.store.writer import Writer

SIZE = {"zones": 100, "sensors": 50, "horizon": 12}
CROWD = 1000
SPEC = {"repeats": 2_000_000, "scenario": SIZE, "solver": {"method": "sa"}}


@ray.remote(enable_task_events=False)
class _Understudy:
    def __init__(self) -> None:
        self._result = solvers.solve(scenarios.generate(**SIZE), "sa", iterations=250_000)
        self._rng = np.random.default_rng(0)
        self._batch = cache(self._make_batch)

    def work(self, numbers: Numbers, run_seconds: float) -> WorkerReport:
        return WorkerReport([self._batch(len(numbers), run_seconds)._replace(numbers=numbers)])

    def pack_ahead(self, run_seconds: float) -> None:
        """Real workers pack on cores of their own, and this one actor could not do it for a thousand."""
        for count in range(1, int(2 * CROWD / MESSAGES_PER_SECOND / run_seconds)):
            self._batch(count, run_seconds)

    def _make_batch(self, count: int, run_seconds: float) -> Batch:
        finished = [FinishedRun(number, self._varied(), run_seconds) for number in range(count)]
        return pack(read_sweep(SPEC), finished, "simulated")[0]

    def _varied(self) -> solvers.Result:
        """Identical runs would be too easy to compress."""
        trace = self._result.trace
        scale = self._rng.uniform(1, 2)
        scaled = {name: getattr(trace, name) * scale for name in ("seconds", "current", "best")}
        plan = self._rng.permuted(self._result.plan)
        return replace(self._result, plan=plan, trace=trace._replace(**scaled))


class _SimulatedPool(Pool, WorkerHandle):
    """The pool, and each of its links."""

    def __init__(self, actor: Any, cores: int, run_seconds: float, waits: bool) -> None:
        self._actor = actor
        self._cores = cores
        self._run_seconds = run_seconds
        self._waits = waits
        self.batches = 0
        self.timers: list[Timer] = []
        self.ready: Future[WorkerReport] = Future()
        self.ready.set_result(WorkerReport())

    def capacity(self, demand: Demand) -> int:
        return self._cores

    def spawn(self, cores: int = 1) -> "_SimulatedPool":
        return self

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        self.batches += 1
        answer: Future[WorkerReport] = Future()

        def call() -> None:
            reply = self._actor.work.remote(numbers, self._run_seconds).future()
            reply.add_done_callback(lambda reply: answer.set_result(reply.result()))

        if self._waits:
            self.timers.append(Timer(len(numbers) * self._run_seconds, call))
            self.timers[-1].start()
        else:
            call()
        return answer

    def poll(self, patience: float) -> "Future[WorkerReport]":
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
        ray.get(actor.work.remote(np.arange(1), 0))
        costs = []
        for _ in range(ROUNDS):
            loads = [_load(_SimulatedPool(actor, 4, run_seconds, False), 1, 6) for run_seconds in (10, 0.002)]
            counts = [[load.batches, load.runs] for load in loads]
            costs.append(np.linalg.solve(counts, [load.processor_seconds for load in loads]))
        ray.get(actor.pack_ahead.remote(0.1))
        crowd = _load(_SimulatedPool(actor, CROWD, 0.1, True), 45, 60)

    per_batch, per_run = np.array(costs).T
    print(f"Microseconds per batch: {spread(per_batch * 1e6)}. Per run: {spread(per_run * 1e6)}.\n")
    header("seconds per run", "cores that one coordinator keeps busy (estimate)")
    batch, run = np.median(costs, axis=0)
    for seconds in (0.001, 0.1, 10):
        # Batches lengthen with the pool, so that there are never more than so many a second.
        runs_per_second = (1 - MESSAGES_PER_SECOND * batch) / run
        row(f"{seconds:g}", shown(float(f"{runs_per_second * seconds:.2g}")))
    busy = crowd.runs * 0.1 / crowd.seconds / CROWD
    print(
        f"\n1,000 simulated cores with runs of 100 ms were {busy:.0%} busy, "
        f"and the coordinator used {crowd.processor_seconds / crowd.seconds:.0%} of a core."
    )


def _load(pool: _SimulatedPool, warm_up: float, seconds: float) -> _Load:
    sweep = read_sweep(SPEC)
    stop = Event()
    samples = []
    started = time.perf_counter()

    def sample(progress: SweepProgress) -> None:
        now = time.perf_counter() - started
        if now >= warm_up and not stop.is_set():
            samples.append((now, time.process_time(), pool.batches, -progress.unfinished))
        if now >= warm_up + seconds:
            stop.set()

    with tempfile.TemporaryDirectory() as scratch:
        backlog = Backlog(sweep, np.empty(0, np.uint64))
        Coordinator(backlog, pool, Writer(Folder(scratch), sweep), stop).run(sample)
    for timer in pool.timers:
        timer.cancel()
    return _Load(*np.subtract(samples[-1], samples[0]))
