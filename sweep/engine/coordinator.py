"""The one loop that hands out batches, collects results and incumbents, and deals with lost workers."""

import contextlib
import math
import queue
import random
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from scenarios.errors import InputError, counted
from solvers.interface import clock
from sweep.engine.backlog import ATTEMPTS, OUTSIDE_ATTEMPTS, Backlog
from sweep.engine.method_bests import MethodBests
from sweep.engine.workers.pools import Demand, Pool
from sweep.engine.workers.worker import WorkerHandle, WorkerLostError, WorkerReport
from sweep.spec.grid import Numbers
from sweep.store.format.batch import Batch, FinishedRun, pack
from sweep.store.writer import Writer

_TICK_SECONDS = 0.25  # Often enough for a progress line.
_RESIZE_SECONDS = 1.0  # Counting a cluster's cores is a remote call, and nodes come and go far more slowly.
_POLL_SECONDS = 1.0  # How stale a long run's incumbent may be.
# A batch outlasts its 3 ms in the coordinator many times over, and yet a crash loses under a second of work.
_SHORTEST_BATCH_SECONDS = 0.02
_BATCH_SECONDS = 0.8
# Batches and polls lengthen with the pool, so that the coordinator sees at most this many of each a second.
MESSAGES_PER_SECOND = 50
_FAILED_STARTS = 5  # In a row. Fewer can be bad luck with a node that is leaving.
# A scheduler signals a job's processes one by one, so a solver's subprocess may die before we hear of it.
# A failure is therefore stored only after this long, and not at all if the sweep is stopped meanwhile.
_DOUBT_SECONDS = 0.5
_PATIENCE_SECONDS = 5.0  # A worker on a free core is ready sooner. One that takes longer needs explaining.


class SweepProgress(NamedTuple):
    """The state of a running sweep, for the progress display."""

    unfinished: int
    failed: int
    workers: int
    seconds_left: float | None
    why_workers_wait: str = ""


@dataclass(eq=False)
class _WorkerState:
    """What the coordinator knows of one worker."""

    handle: WorkerHandle
    cores: int
    spawned_at: float
    failed_starts_before: int
    is_ready: bool = False
    batch: Numbers = field(default_factory=lambda: np.empty(0, np.int64))  # The runs not yet accounted for.
    pending_calls: set[str] = field(default_factory=set)
    loss: WorkerLostError | None = None
    next_poll: float = math.inf
    assigned_at: float = 0.0
    is_full: bool = False
    has_ended: bool = False  # Its batch has, though the results may still be on their way.


class Coordinator:
    """Has a pool's workers do a backlog's runs, and gives their results to the writer, and to `bests`."""

    def __init__(
        self,
        backlog: Backlog,
        pool: Pool,
        writer: Writer,
        stop: Event,
        fail_fast: bool = False,
        bests: MethodBests | None = None,
    ) -> None:
        self._backlog = backlog
        self._pool = pool
        self._writer = writer
        self._stop = stop
        self._fail_fast = fail_fast
        self._bests = bests
        self._ready = 0  # Of the workers, as of the last tick.
        self._workers: set[_WorkerState] = set()
        self._answers: queue.SimpleQueue[tuple[_WorkerState, str, Future[Any]]] = queue.SimpleQueue()
        self._failed = self._failed_starts = 0
        self._next_resize = 0.0
        self._rng = random.Random(0)
        self._seconds_left: float | None = None
        self._failures: deque[tuple[float, Batch]] = deque()  # Each with the time to store it.
        self._postponed: list[WorkerLostError] = []

    def run(self, on_tick: Callable[[SweepProgress], None], refill: Callable[[], None] | None = None) -> None:
        """Do the backlog's runs until none is left or the sweep is stopped; then save, and kill the workers.

        `on_tick` gets the progress a few times a second. `refill` may add to the backlog, each time that all
        its runs are saved. Raises InputError if workers fail to start, or if runs remain because their
        workers were lost too often from outside.
        """
        next_tick = 0.0
        try:
            while self._backlog.unfinished and not self._is_stopping:
                if clock.now() >= next_tick:
                    self._tick()
                    on_tick(self._progress())
                    next_tick = clock.now() + _TICK_SECONDS
                self._take_answer(next_tick)
                self._store_failures(clock.now())
                self._writer.save_if_due()
                if refill and not self._backlog.unfinished and not self._postponed:
                    self._store_last_failures()
                    self._writer.save()
                    refill()
                    next_tick = 0.0
            self._last_poll()
            self._store_last_failures()
        finally:
            try:
                self._writer.save()
            finally:
                for worker in self._workers:
                    worker.handle.kill()
        on_tick(self._progress())
        if self._postponed and not self._is_stopping:
            raise InputError(
                f"{counted(len(self._postponed), 'run')} remain, each cut off {OUTSIDE_ATTEMPTS} times: "
                f"{self._postponed[0]}. The others are saved; the same command tries these again"
            )

    @property
    def _is_stopping(self) -> bool:
        """Whether a stop was asked for, or a run has failed under `fail_fast`."""
        return self._stop.is_set() or (self._fail_fast and self._failed > 0)

    def _progress(self) -> SweepProgress:
        """The counts and the time left to show, with the runs of stages that are still to come."""
        workers = sum(worker.is_ready for worker in self._workers)
        left = self._seconds_left and self._seconds_left / max(1, min(workers, self._backlog.unfinished))
        unfinished = self._backlog.unfinished + self._backlog.later
        left = left and left * unfinished / max(1, self._backlog.unfinished)
        overdue = clock.now() - _PATIENCE_SECONDS
        is_waiting = any(not worker.is_ready and worker.spawned_at < overdue for worker in self._workers)
        why = self._pool.why_workers_wait() if is_waiting else ""
        return SweepProgress(unfinished, self._failed, workers, left, why)

    def _tick(self) -> None:
        """Poll the busy workers that are due, give idle ones a batch, and resize if due."""
        now = clock.now()
        self._seconds_left = self._backlog.seconds_left()
        self._ready = sum(worker.is_ready for worker in self._workers)
        for worker in list(self._workers):
            if worker.pending_calls == {"work"} and now >= worker.next_poll:
                self._poll(worker)
            elif not worker.pending_calls:
                self._assign_batch(worker)
        if now >= self._next_resize:
            self._next_resize = now + _RESIZE_SECONDS
            self._resize()

    def _resize(self) -> None:
        """Start as many workers as the pool and the runs in turn call for, and remove those to spare."""
        now = clock.now()
        unfinished = self._backlog.unfinished_in_turn
        cores = self._backlog.cores
        for worker in [worker for worker in self._workers if worker.cores != cores]:
            self._remove(worker)  # Their turn is over, so they have no runs.
        so_far = max((now - worker.assigned_at for worker in self._workers if len(worker.batch)), default=0.0)
        work = self._backlog.seconds_left(so_far) or 0.0
        wanted = min(self._pool.capacity(Demand(unfinished, work, cores)), unfinished)
        for _ in range(wanted - len(self._workers)):
            worker = _WorkerState(self._pool.spawn(cores), cores, clock.now(), self._failed_starts)
            self._workers.add(worker)
            self._await(worker, "ready", worker.handle.ready)
        # Actors that wait would have an autoscaler start nodes for nothing.
        unready = sorted(
            (each for each in self._workers if not each.is_ready), key=lambda each: -each.spawned_at
        )
        for worker in unready[: max(0, len(self._workers) - wanted)]:
            self._remove(worker)
        # Idle actors would keep an autoscaler from releasing their nodes.
        idle = [worker for worker in self._workers if not worker.pending_calls]
        for worker in idle[: max(0, len(self._workers) - unfinished - self._backlog.later)]:
            self._remove(worker)

    def _await(self, worker: _WorkerState, call: str, future: "Future[Any]") -> None:
        """Note a call as pending, and have its answer queued for the loop. It does not block."""
        worker.pending_calls.add(call)
        answers = self._answers  # A callback that held the coordinator would keep a bucket's copy on disk.
        future.add_done_callback(lambda answer: answers.put((worker, call, answer)))

    def _assign_batch(self, worker: _WorkerState) -> None:
        """Send an idle worker the next batch, if any. One that is outdated or out of memory is removed."""
        if worker.is_full or self._pool.is_outdated(worker.handle):
            self._remove(worker)
            return
        if not self._backlog.waiting or worker.cores != self._backlog.cores or self._is_stopping:
            return
        # Uneven lengths keep a large pool from answering all at once.
        workers = max(1, self._ready)
        seconds = max(_BATCH_SECONDS, workers / MESSAGES_PER_SECOND * self._rng.uniform(0.1, 1.9))
        if self._seconds_left is not None:  # Batches shrink near the end, so that workers finish together.
            seconds = min(seconds, max(_SHORTEST_BATCH_SECONDS, self._seconds_left / (3 * workers)))
        worker.assigned_at = clock.now()
        worker.batch = self._backlog.take(seconds)
        worker.has_ended = False
        worker.next_poll = clock.now() + max(_POLL_SECONDS, 2 * seconds)
        self._await(worker, "work", worker.handle.work(worker.batch, 1.5 * seconds))

    def _poll(self, worker: _WorkerState) -> None:
        """Ask a busy worker for its finished runs and its best plan so far, and set when to ask again."""
        worker.next_poll = clock.now() + max(_POLL_SECONDS, self._ready / MESSAGES_PER_SECOND)
        self._await(worker, "poll", worker.handle.poll(self._backlog.patience(worker.batch)))

    def _last_poll(self) -> None:
        """When stopping early, fetch the runs that workers have finished, and the others' best plans."""
        for worker in self._workers:
            if worker.pending_calls == {"work"}:
                self._poll(worker)
        deadline = clock.now() + 2 * _POLL_SECONDS
        while clock.now() < deadline and any(
            "poll" in worker.pending_calls or (worker.has_ended and worker.pending_calls)
            for worker in self._workers
        ):
            self._take_answer(deadline)

    def _take_answer(self, deadline: float) -> None:
        """Handle one answer from a worker, if one comes before the clock reaches `deadline`."""
        with contextlib.suppress(queue.Empty):
            worker, call, answer = self._answers.get(timeout=max(0.0, deadline - clock.now()))
            if worker in self._workers:
                worker.pending_calls.remove(call)
                self._handle(worker, call, answer)

    def _handle(self, worker: _WorkerState, call: str, answer: "Future[Any]") -> None:
        """Act on a worker's answer to a call: "ready", "work" or "poll".

        Once it has no call pending, a lost worker is replaced. Any other gives back the runs that it has not
        done, and gets its next batch.
        """
        error = answer.exception()
        if call == "ready":
            self._started(worker, error)
        elif isinstance(error, WorkerLostError):
            worker.loss = error
        elif error:
            worker.loss = WorkerLostError.caused_by(error)
        else:
            self._collect(worker, answer.result())
        if worker.pending_calls or worker not in self._workers:
            return
        if worker.loss:
            self._replace_lost(worker, worker.loss)
        else:
            self._backlog.give_back(worker.batch)
            worker.batch = worker.batch[:0]
            self._assign_batch(worker)

    def _started(self, worker: _WorkerState, error: BaseException | None) -> None:
        """Mark a worker as ready, or remove it if it failed to start.

        Raises InputError if that is what the worker raised, or if starts keep failing and no worker is ready.
        """
        worker.is_ready = error is None
        # Workers that were started together count once, since one lost node takes them all.
        failed_starts = max(self._failed_starts, worker.failed_starts_before + 1)
        self._failed_starts = 0 if error is None else failed_starts
        if isinstance(error, InputError):
            raise InputError(str(error))
        if error is not None:
            self._remove(worker)
            if self._failed_starts >= _FAILED_STARTS and not any(worker.is_ready for worker in self._workers):
                raise InputError(f"workers fail to start: {error}")

    def _collect(self, worker: _WorkerState, report: WorkerReport) -> None:
        """Take in a worker's report: store its finished runs, and the best plan of the run in hand.

        The rest of its batch goes back to the backlog. If the run in hand is hung, the worker is removed and
        the run fails.
        """
        for batch in report.finished:
            self._store(batch)
            worker.batch = worker.batch[~np.isin(worker.batch, batch.numbers)]
        worker.is_full |= report.is_full
        if report.running is None:
            worker.has_ended = True
            return
        is_running = worker.batch == report.running
        self._backlog.give_back(worker.batch[~is_running])
        worker.batch = worker.batch[is_running]
        if report.improvement:
            self._writer.incumbents.add(report.improvement)
            self._note_plans(np.array([report.running]), report.improvement)
        if report.running_seconds > self._backlog.patience(worker.batch):
            self._remove(worker)
            cause = f"hung: stopped after {report.running_seconds:.1f} s, past its time limit"
            self._fail(
                report.running,
                f"{cause} of {self._backlog.time_limit(worker.batch):g} s",
                report.running_seconds,
                report.printed,
            )

    def _replace_lost(self, worker: _WorkerState, loss: WorkerLostError) -> None:
        """Remove a lost worker and, unless the sweep is stopping, queue its runs again.

        A run that has had its attempts fails, or waits for the next start if the loss came from outside.
        """
        self._remove(worker)
        if self._is_stopping:
            return  # The signal that stops the sweep may be what ended the worker.
        if self._backlog.retry(worker.batch, loss.is_from_outside):
            return
        if loss.is_from_outside:
            self._postponed.append(loss)
            self._backlog.finish(worker.batch, np.zeros(1))
        else:
            self._fail(int(worker.batch[0]), f"given up after {ATTEMPTS} attempts: {loss}", 0.0, loss.printed)

    def _remove(self, worker: _WorkerState) -> None:
        """Kill a worker and forget it. The next tick resizes the pool."""
        self._workers.remove(worker)
        worker.handle.kill()
        self._next_resize = 0.0

    def _fail(self, number: int, cause: str, seconds: float, printed: str | None) -> None:
        """Record the run of this number as failed, since its worker cannot report it."""
        self._store(*pack(self._backlog.sweep, [FinishedRun(number, cause, seconds, printed)], None))

    def _store(self, batch: Batch) -> None:
        """Count a batch's runs as finished, and give them to the writer. Failures are held back a moment."""
        self._backlog.finish(batch.numbers, batch.spent)
        if batch.has_failed:
            self._failed += len(batch.numbers)
            self._failures.append((clock.now() + _DOUBT_SECONDS, batch))
        else:
            self._writer.add(batch)
            self._note_plans(batch.numbers, batch.outcomes)

    def _note_plans(self, numbers: Numbers, rows: pa.Table) -> None:
        """Tell the progress display's `MethodBests`, if there is one, of these runs' coverage."""
        if self._bests:
            self._bests.note(numbers, rows["objective"].to_numpy())

    def _store_last_failures(self) -> None:
        """Wait until all held-back failures are due and give them to the writer, unless stopped first."""
        if self._failures:
            self._stop.wait(self._failures[-1][0] - clock.now())
            self._store_failures(math.inf)

    def _store_failures(self, now: float) -> None:
        """Give the writer the held-back failures that are due by `now`, unless a stop was asked for."""
        while self._failures and self._failures[0][0] <= now and not self._stop.is_set():
            self._writer.add(self._failures.popleft()[1])
