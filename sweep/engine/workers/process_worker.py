"""A worker in a process of its own, which is what a user's solver needs to behave as in a plain script.

There it has the main thread, Ctrl-C does not reach its subprocesses, and a crash takes nothing else along.
"""

import contextlib
import gc
import os
import queue
import subprocess
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from solvers.processes.tree import ProcessTree
from sweep.console.interrupts import STOP_SIGNALS
from sweep.console.platforms import default_signals, describe_death
from sweep.console.streams import guard_streams
from sweep.engine.workers.pools import Demand, Pool
from sweep.engine.workers.printing import Printed, last_words
from sweep.engine.workers.worker import Worker, WorkerHandle, WorkerLostError, WorkerReport
from sweep.spec.grid import Numbers, Sweep

_SECONDS_TO_EXIT = 1.0  # For an idle worker to close the files that its solvers left open.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
HASH_SEED = {"PYTHONHASHSEED": "0"}  # A set of names then has one order, and a run id one result.


def thread_limits(cores: int) -> dict[str, str]:
    """The environment variables that hold numerical libraries to so many threads."""
    return dict.fromkeys(_THREAD_LIMITS, str(cores))


class ProcessPool(Pool):
    """Worker processes on so many of this machine's cores."""

    def __init__(self, sweep: Sweep, cores: int) -> None:
        self._sweep = sweep
        self._cores = cores

    def capacity(self, demand: Demand) -> int:
        return max(1, self._cores // demand.cores)

    def spawn(self, cores: int = 1) -> WorkerHandle:
        # A lone worker has no other to leave cores for.
        return ProcessHandle(self._sweep, min(cores, self._cores) if self._cores > 1 else None)


class ProcessHandle(WorkerHandle):
    """The coordinator's end of a worker process."""

    def __init__(self, sweep: Sweep, cores: int | None, node: str | None = None) -> None:
        """Start the process. `cores` limits numerical libraries' threads; `node` is its name in results."""
        self._tree = ProcessTree("sweep-worker")
        variables = {**HASH_SEED, **(thread_limits(cores) if cores else {})}
        self._process, self._connection = self._tree.start(__name__, variables)
        self.ready: Future[Any] = Future()
        self._pending = {"prepare": self.ready}  # A method has one call at a time.
        self._cause = ""  # If it is killed here.
        self._loss: WorkerLostError | None = None
        self._lock = threading.Lock()
        self._last_words: Future[str | None] = Future()
        threading.Thread(target=self._receive, args=(sweep, node), daemon=True).start()
        threading.Thread(target=self._await_death, daemon=True).start()

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        return self._call("work", numbers, budget)

    def poll(self, patience: float) -> "Future[WorkerReport]":
        answer = self._call("poll")
        timer = threading.Timer(min(patience, threading.TIMEOUT_MAX), self._give_up)
        timer.daemon = True
        timer.start()
        answer.add_done_callback(lambda _: timer.cancel())
        return answer

    def kill(self) -> None:
        """End the process and its children. An idle one first gets a second to exit by itself."""
        if not self._pending:
            self._call("exit")
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_EXIT)
        self._tree.end()

    def _give_up(self) -> None:
        """Kill the process for its silence."""
        self._cause = "it hung past its time limit, and its worker stopped answering"
        self._process.kill()

    def _call(self, method: str, *arguments: Any) -> "Future[Any]":
        """Send a call to the process. The future gets its answer, or `WorkerLostError` if it dies."""
        answer: Future[Any] = Future()
        with self._lock:
            if self._loss:
                answer.set_exception(self._loss)
                return answer
            self._pending[method] = answer
            with contextlib.suppress(OSError):  # It has died, as `_receive` is about to find.
                self._connection.send((method, arguments))
        return answer

    def _receive(self, sweep: Sweep, node: str | None) -> None:
        """Send the process its sweep, and then settle each call's future as its answer comes.

        When the process has died, all pending and later calls fail with `WorkerLostError`.
        """
        with contextlib.suppress(EOFError, OSError):
            self._connection.send((sweep, node, str(self._tree.folder)))
            while True:
                method, result = self._connection.recv()
                answer = self._pending.pop(method)
                answer.set_exception(result) if isinstance(result, Exception) else answer.set_result(result)
        status = self._process.wait()
        cause = self._cause or f"its worker died {describe_death(status)}"
        loss = WorkerLostError(cause, -status in STOP_SIGNALS, self._last_words.result())
        with self._lock:
            self._loss = loss
            self._connection.close()
        while self._pending:
            self._pending.popitem()[1].set_exception(loss)

    def _await_death(self) -> None:
        """Wait for the process to end, keep what it printed last, and kill its children.

        They may hold its end of the connection open.
        """
        self._process.wait()
        self._last_words.set_result(last_words(self._tree.folder))
        self._tree.end()


def main(connection: Any) -> None:
    """Serve the coordinator's calls, as the worker process, until told to exit or cut off.

    Runs are done in the main thread, and polls are answered in a second one.
    """
    guard_streams(output_is_essential=False)
    default_signals()
    sweep, node, scratch = connection.recv()
    worker = Worker(node, scratch, Printed(Path(scratch)) if sweep.user_code else None)
    sending = threading.Lock()
    calls: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()

    def answer(method: str, arguments: tuple[Any, ...]) -> None:
        """Call a method of the worker, and send back its result or its error under its name."""
        try:
            result = getattr(worker, method)(*arguments)
        except InputError as error:
            result = error
        except Exception as error:
            result = WorkerLostError.caused_by(error)
        with sending, contextlib.suppress(OSError):
            connection.send((method, result))

    def listen() -> None:
        """Answer polls at once, and queue other calls for the main thread. A closed connection is an exit."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                call = connection.recv()
                answer(*call) if call[0] == "poll" else calls.put(call)
        calls.put(("exit", ()))

    threading.Thread(target=listen, daemon=True).start()
    _enter_working_folder(sweep, scratch)
    gc.freeze()  # As in an actor, but before any user's objects exist, whose files must be closed at exit.
    answer("prepare", (sweep,))
    if not sweep.user_code:
        gc.freeze()
    while (call := calls.get())[0] != "exit":
        answer(*call)


def _enter_working_folder(sweep: Sweep, scratch: str) -> None:
    """Change to the working folder of the user's code, if the sweep has any.

    Relative paths then mean what they do where the sweep was started, as far as this machine allows.
    """
    for code in list(sweep.user_code.values())[:1]:
        with contextlib.suppress(OSError):
            os.chdir(code.working_folder_here(scratch))
