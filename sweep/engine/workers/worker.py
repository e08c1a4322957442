"""A worker does batches of runs in one thread, and answers questions about them in another."""

import os
import socket
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from scenarios.model import Scenario
from scenarios.plans.checker import check
from solvers.interface import clock
from solvers.interface.readiness import seconds_getting_ready
from solvers.interface.result import Progress, Result, WrongResultError
from sweep.engine.workers.kernel_loading import load_kernels
from sweep.engine.workers.printing import Printed
from sweep.engine.workers.runner import Runner
from sweep.spec.grid import Numbers, SolverPoint, Sweep, make_scenario
from sweep.spec.user_code import describe_exception
from sweep.store.format.batch import Batch, FinishedRun, incumbent_row, pack

# A solver that watches the time itself loses a suspension from its limit, and so is run again.
_ATTEMPTS_IF_SUSPENDED = 3
# So is one that loses more than this to loading our methods, which only its first run in a worker does.
_SHARE_FOR_LOADING = 0.05
_LEAST_LOADING_SECONDS = 0.02  # Finding that all is loaded takes far less.


class WorkerLostError(Exception):
    """A worker has died or stopped answering.

    It `is_from_outside` if no run can be to blame, as when a node is lost or a scheduler sends a signal.
    """

    def __init__(self, cause: str, is_from_outside: bool = False, printed: str | None = None) -> None:
        super().__init__(cause, is_from_outside, printed)
        self.reason = cause
        self.is_from_outside = is_from_outside
        self.printed = printed  # By its last run.

    @classmethod
    def caused_by(cls, error: BaseException) -> "WorkerLostError":
        """The loss of a worker whose own code, not a solver's, has raised this error."""
        return cls(f"its worker failed with {type(error).__name__}: {error}")

    def __str__(self) -> str:
        return self.reason


class WorkerReport(NamedTuple):
    """A worker's answer to `work` or `poll`."""

    finished: Sequence[Batch] = ()
    running: int | None = None  # The number of the run in hand. The batch ends after it.
    running_seconds: float = 0.0
    improvement: pa.Table | None = None  # Its best plan so far, as a row for the incumbents.
    printed: str | None = None  # By the run in hand.
    is_full: bool = False  # It ran out of memory, and should make way for a fresh worker.


class WorkerHandle(Protocol):
    """One worker. A future fails with `WorkerLostError` if the worker is lost."""

    ready: "Future[Any]"

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        """Have the worker do these runs in order, and start none after `budget` seconds."""

    def poll(self, patience: float) -> "Future[WorkerReport]":
        """Ask a busy worker for its finished runs, and the best plan of the run that then ends its batch.

        A user's solver may hold the GIL. If that keeps it silent for `patience` seconds, the worker is lost.
        """

    def kill(self) -> None:
        """End the worker, whatever it is doing."""


class Worker:
    """Does runs. `scratch` is a folder to unpack users' code in, and `printed` catches what that prints."""

    def __init__(
        self, node: str | None = None, scratch: str | None = None, printed: Printed | None = None
    ) -> None:
        self._printed = printed
        self._is_fresh = True
        self._is_full = False
        self.stop = threading.Event()
        self._node = node or socket.gethostname()
        self._scratch = scratch
        self._scenario = lru_cache(maxsize=4)(make_scenario)
        self._lock = threading.Lock()
        self._finished: list[FinishedRun] = []
        self._running: tuple[int, float] | None = None
        self._progress: tuple[Scenario, Progress] | None = None
        self._ends_batch = False
        self._process_id = os.getpid()

    def prepare(self, sweep: Sweep) -> None:
        """Get ready for this sweep's runs: load its kernels, and import its user code."""
        self._sweep = sweep
        load_kernels(sweep.kernels)
        self._runner = Runner(sweep.user_code, self._scratch, sweep.start)
        self._take_printed()  # What a module prints as it is imported is no run's.

    @clock.watching_for_suspensions()
    def work(self, numbers: Numbers, budget: float) -> WorkerReport:
        """Do runs in order until `budget` seconds have gone, and report those that no poll has taken.

        A poll, a stop or a lack of memory also ends the batch. The coordinator hands the rest out again.
        """
        runs = self._sweep.runs(numbers)
        rows = np.stack([numbers, runs.scenario, runs.scenario_seed, runs.solver, runs.seed], axis=1).tolist()
        began = started = clock.now()
        with self._lock:
            self._running = (rows[0][0], started)
            self._ends_batch = False
        for index, (number, *content) in enumerate(rows, 1):
            result = self._attempt(*content)
            now = clock.now()
            printed = self._take_printed()
            with self._lock:
                # Earlier runs may have kept the memory, so only a fresh worker can blame this one.
                if self._is_fresh or not self._is_full:
                    self._finished.append(FinishedRun(number, result, now - started, printed))
                self._is_fresh = False
                self._progress = None
                started = now
                is_cut_short = self._ends_batch or self._is_full or self.stop.is_set()
                if index == len(rows) or is_cut_short or now - began > budget:
                    finished = self._finished
                    self._finished = []
                    self._running = None
                    break
                self._running = (rows[index][0], now)
        return WorkerReport(pack(self._sweep, finished, self._node), is_full=self._is_full)

    def poll(self) -> WorkerReport:
        """Hand over what is finished and the best plan of the run in hand, which then ends the batch."""
        with self._lock:
            finished = self._finished
            running = self._running
            progress = self._progress
            self._finished = []
            self._progress = None
            self._ends_batch = True
        if running is None:
            return WorkerReport()
        number, started = running
        improvement = None
        if progress is not None:
            scenario, latest = progress
            if (verdict := check(scenario, latest.plan)).feasible:
                improvement = incumbent_row(self._sweep, number, latest.plan, verdict.objective, latest.bound)
        deadline = self._runner.deadline
        seconds = clock.now() - started - (deadline.paused_seconds if deadline else 0.0)
        printed = self._printed.so_far() if self._printed else None
        return WorkerReport(pack(self._sweep, finished, self._node), number, seconds, improvement, printed)

    def _take_printed(self) -> str | None:
        """The end of what was printed since the last call; None if nothing was, or if it is not caught."""
        return self._printed.take() if self._printed else None

    def _attempt(self, scenario_index: int, scenario_seed: int, solver_index: int, seed: int) -> Result | str:
        """Do one run, and return its result, or the text of its error.

        A solver that keeps its own time is run again if it lost some to a suspension or to loading. A
        MemoryError marks the worker as full.
        """

        def note(progress: Progress) -> None:
            """Keep the run's latest progress for the next poll."""
            self._progress = (scenario, progress)

        try:
            point = self._sweep.scenarios[scenario_index]
            source = self._sweep.sources[point.source] if point.source else None
            scenario = self._scenario(source, point.params, scenario_seed)
            solver = self._sweep.solvers[solver_index]
            limit = _own_time_limit(solver)
            if limit is None:
                return self._runner.run(scenario, solver, seed, note, self.stop)
            for _ in range(_ATTEMPTS_IF_SUSPENDED):
                suspended_before = clock.suspended_seconds()
                ready_before = seconds_getting_ready()
                result = self._runner.run(scenario, solver, seed, note, self.stop)
                lost = seconds_getting_ready() - ready_before
                is_late = lost > max(_SHARE_FOR_LOADING * limit, _LEAST_LOADING_SECONDS)
                if clock.suspended_seconds() == suspended_before and not is_late:
                    break
                with self._lock:
                    self._running = self._running and (self._running[0], clock.now())
            return result
        except WrongResultError as error:
            return str(error)
        except BaseException as error:  # A user's solver may also call sys.exit.
            if os.getpid() != self._process_id:  # Or a process that it forked may, and must then end.
                os._exit(error.code if isinstance(error, SystemExit) and isinstance(error.code, int) else 1)
            self._is_full = isinstance(error, MemoryError)
            return describe_exception(error)


@lru_cache(4096)  # Reading the settings takes a twentieth of a tiny run.
def _own_time_limit(solver: SolverPoint) -> float | None:
    """The solver's time limit, if it watches that by its own clock, which counts suspensions."""
    has_its_own_clock = solver.built_in is None or solver.built_in.has_its_own_clock
    return solver.settings.get("time_limit") if has_its_own_clock else None
