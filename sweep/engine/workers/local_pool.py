"""This machine's cores: plain processes at once, and a private Ray's actors once a sweep proves long."""

import warnings
from contextlib import ExitStack
from enum import Enum, auto

from scenarios.errors import InputWarning
from solvers.interface import clock
from sweep.engine.workers.pools import Demand, Pool
from sweep.engine.workers.process_worker import ProcessHandle
from sweep.engine.workers.ray_head import RayHead, in_one_line
from sweep.engine.workers.worker import WorkerHandle
from sweep.spec.grid import Sweep

_SECONDS_TO_JUDGE = 3.0  # The first runs pay for imports, and say little of the others.
_SECONDS_WORTH_RAY = 15.0  # Ray takes 6 to 10 s to start. A sweep with less to go would hardly use it.


class _Ray(Enum):
    """How far a private Ray has come."""

    UNWANTED = auto()  # So far.
    WANTED = auto()  # It waits for a core to be spared.
    STARTING = auto()
    JOINED = auto()
    OFF = auto()  # It is not allowed, or has failed.


class LocalPool(Pool):
    """Workers on so many cores. If it `may_join_ray`, it starts one, which `stack` stops.

    Ray starts on a core that no worker has, so that it takes nothing from runs with a time limit. When it is
    up, each process is replaced by an actor after its batch.
    """

    def __init__(self, sweep: Sweep, cores: int, stack: ExitStack, may_join_ray: bool) -> None:
        self._sweep = sweep
        self._cores = cores
        self._stack = stack
        self._began = clock.now()
        self._started: list[ProcessHandle] = []
        self._ray = _Ray.UNWANTED if may_join_ray else _Ray.OFF

    def start_ray_now(self) -> None:
        """Start a private Ray, wait for it and join it, so that actors do every run. Warns if it fails."""
        self._start_ray()
        self._head.wait()
        self._join()

    def capacity(self, demand: Demand) -> int:
        """How many workers the cores have room for. It also takes any step towards Ray that is due."""
        self._bring_up_ray(demand)
        if self._ray is _Ray.JOINED:
            return self._actors.capacity(demand)
        return max(1, (self._cores - self._spares_a_core) // demand.cores)

    def spawn(self, cores: int = 1) -> WorkerHandle:
        """Start a worker with so many cores: an actor once Ray is joined, and until then a process."""
        if self._ray is _Ray.JOINED:
            return self._actors.spawn(cores)
        # A lone worker has no other to leave cores for.
        process = ProcessHandle(self._sweep, min(cores, self._cores) if self._cores > 1 else None)
        self._started = [*self._processes, process]
        return process

    def is_outdated(self, worker: WorkerHandle) -> bool:
        """Whether the worker should go: it is a process and Ray is joined, or Ray needs its core to start."""
        if self._ray is _Ray.JOINED:
            return isinstance(worker, ProcessHandle)
        return self._spares_a_core and not self._has_a_free_core and len(self._processes) > 1

    @property
    def _processes(self) -> list[ProcessHandle]:
        """The worker processes that have not been killed."""
        return [process for process in self._started if not process.is_killed]

    @property
    def _spares_a_core(self) -> bool:
        """Whether one core is to be kept free for Ray to start on."""
        return self._ray in (_Ray.WANTED, _Ray.STARTING)

    @property
    def _has_a_free_core(self) -> bool:
        return sum(process.cores or 1 for process in self._processes) < self._cores

    def _bring_up_ray(self, demand: Demand) -> None:
        """Take the next step towards Ray that is due: spare a core for it, start it, or join it."""
        if self._ray in (_Ray.UNWANTED, _Ray.WANTED):
            is_known = clock.now() - self._began >= _SECONDS_TO_JUDGE
            is_long = demand.seconds * demand.cores / self._cores >= _SECONDS_WORTH_RAY
            is_wanted = is_known and is_long and demand.runs > self._cores // demand.cores
            self._ray = _Ray.WANTED if is_wanted else _Ray.UNWANTED
        if self._ray is _Ray.WANTED and self._has_a_free_core:
            self._start_ray()
        elif self._ray is _Ray.STARTING and (self._head.address or self._head.failure):
            self._join()

    def _start_ray(self) -> None:
        """Start a private Ray in the background, without waiting for it."""
        self._head = self._stack.enter_context(RayHead(self._cores))
        self._ray = _Ray.STARTING

    def _join(self) -> None:
        """Connect to the head, which is up. If it has failed, or that does, warn and go on with processes."""
        cause = self._head.failure
        if cause is None:
            try:
                from sweep.engine.workers.ray_session import private_pool

                self._actors = self._stack.enter_context(private_pool(self._sweep, self._cores, self._head))
                self._ray = _Ray.JOINED
                return
            except SystemExit:  # Ray's own answer to SIGTERM.
                raise KeyboardInterrupt from None
            except Exception as error:  # Ray has no one class for these.
                cause = in_one_line(error)
        self._ray = _Ray.OFF
        self._head.end()
        message = f"Ray did not start ({cause}), so the workers are plain processes. The results are the same"
        warnings.warn(message, InputWarning, stacklevel=2)
