"""Where workers come from, as the coordinator sees it, and the pool of one thread."""

import queue
import threading
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from sweep.engine.workers.worker import Worker, WorkerHandle, WorkerReport
from sweep.spec.grid import Numbers, Sweep


class Demand(NamedTuple):
    """The work for which the coordinator wants workers."""

    runs: int
    seconds: float  # What one worker is expected to need for them all.
    cores: int  # That each run reserves.


class Pool(Protocol):
    """A source of workers."""

    def capacity(self, demand: Demand) -> int:
        """How many workers to have. Some may have to wait for a cluster to grow."""

    def spawn(self, cores: int = 1) -> WorkerHandle:
        """Start a worker with so many cores."""

    def is_outdated(self, worker: WorkerHandle) -> bool:
        """Whether this worker should make way for a new one, once it has no batch."""
        return False

    def why_workers_wait(self) -> str:
        """Why some workers are not ready yet, as far as that is known by now."""
        return ""


class ThreadPool(Pool):
    """One worker for built-in methods, in a thread, so that the coordinator can save and answer Ctrl-C."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep

    def capacity(self, demand: Demand) -> int:
        return 1

    def spawn(self, cores: int = 1) -> WorkerHandle:
        return _ThreadHandle(self._sweep)


class _ThreadHandle(WorkerHandle):
    """A worker in a thread of the coordinator's own process."""

    def __init__(self, sweep: Sweep) -> None:
        """Start the thread, and have its worker prepare for the sweep. `ready` is the answer to that."""
        self._worker = Worker()
        self._calls: queue.SimpleQueue[tuple[Future[Any], Any, tuple[Any, ...]] | None] = queue.SimpleQueue()
        # Not an executor's thread, which Python would wait for at exit, however hung.
        self._thread = threading.Thread(target=self._serve, name="sweep-worker", daemon=True)
        self._thread.start()
        self.ready = self._submit(self._worker.prepare, sweep)

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        return self._submit(self._worker.work, numbers, budget)

    def poll(self, patience: float) -> "Future[WorkerReport]":
        answer: Future[WorkerReport] = Future()
        answer.set_result(self._worker.poll())
        return answer

    def kill(self) -> None:
        """Tell the solver to stop, since a thread cannot be killed, and wait up to a second for that."""
        self._worker.stop.set()
        self._calls.put(None)
        self._thread.join(1.0)

    def _submit(self, method: Any, *arguments: Any) -> "Future[Any]":
        """Queue a call for the worker's thread, and return the future of its result."""
        answer: Future[Any] = Future()
        self._calls.put((answer, method, arguments))
        return answer

    def _serve(self) -> None:
        """Make the queued calls in order and settle their futures, until the worker is killed."""
        for answer, method, arguments in iter(self._calls.get, None):
            try:
                answer.set_result(method(*arguments))
            except Exception as error:
                answer.set_exception(error)
