"""Workers as Ray actors, each with the cores that its runs ask for."""

import gc
import os
import socket
import time
from concurrent.futures import Future
from typing import Any

import ray
from ray.autoscaler.sdk import request_resources

from scenarios.errors import InputError
from sweep.engine.workers import ray_internals
from sweep.engine.workers.pools import WorkerHandle
from sweep.engine.workers.process_worker import ProcessHandle
from sweep.engine.workers.worker import Worker, WorkerLostError, WorkerReport
from sweep.spec.grid import Numbers, Sweep
from sweep.store.format.versions import build_version

USER_HOME = "SWEEP_USER_HOME"  # Set where Ray runs under a private home.

_SECONDS_BETWEEN_REQUESTS = 5.0  # Ray's autoscaler looks no more often.
_SECONDS_TO_ASK = 10.0  # Ample for starting a process on the cluster, and short of a hang.


class _Actor:
    """It does built-in solvers' runs itself. A sweep with a user's solver gets a process beside it."""

    def __init__(self) -> None:
        if home := os.environ.get(USER_HOME):
            os.environ["HOME"] = home
        # Nodes that share a host, and so its name, still differ in their ids.
        self._node = f"{socket.gethostname()}-{ray.get_runtime_context().get_node_id()[:6]}"
        self._worker = Worker(self._node)
        self._process: ProcessHandle | None = None

    def version(self) -> str:
        return build_version()

    def prepare(self, sweep: Sweep, cores: int) -> None:
        if sweep.user_code:
            self._process = ProcessHandle(sweep, cores, self._node)
            self._process.ready.result()
        else:
            self._worker.prepare(sweep)
            gc.freeze()  # Collections would go through all the libraries' objects: a sixth of a tiny run.

    def work(self, numbers: Numbers, budget: float) -> WorkerReport:
        if self._process:
            return self._process.work(numbers, budget).result()
        return self._worker.work(numbers, budget)

    def poll(self) -> WorkerReport:
        return self._process.poll().result() if self._process else self._worker.poll()


class RayPool:
    def __init__(self, sweep: Sweep, most_cores: int | None, is_private: bool) -> None:
        self._sweep, self._has_user_code = ray.put(sweep), bool(sweep.user_code)
        self._actor_class = ray.remote(max_concurrency=2, enable_task_events=False)(_Actor)
        self._most_cores, self._is_private = most_cores, is_private
        self._nodes: list[int] = []  # Each one's cores.
        self._requested_at: float | None = None

    def capacity(self, useful: int, cores: int = 1) -> int:
        if self._is_private and (dead := ray_internals.dead_services()):
            raise InputError(
                f"Ray's {dead[0]} process died, perhaps for lack of memory. Finished runs are saved; "
                "run the same command again"
            )
        if not (self._is_private and self._nodes):
            self._nodes = [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
        cores = self._reserved(cores)
        room = sum(node // cores for node in self._nodes)
        most = max(1, self._most_cores // cores) if self._most_cores else None
        is_due = (
            self._requested_at is None or time.monotonic() - self._requested_at >= _SECONDS_BETWEEN_REQUESTS
        )
        # Repeated even if it is the same: a cluster keeps one request, which another sweep may have replaced.
        if not self._is_private and is_due:
            _request(min(useful, most or useful), cores)
            self._requested_at = time.monotonic()
        return min(room, most or room)

    def spawn(self, cores: int = 1) -> WorkerHandle:
        cores = self._reserved(cores)
        actor = self._actor_class.options(num_cpus=cores).remote()
        return _ActorHandle(actor, self._sweep, cores, runs_solvers=not self._has_user_code)

    def close(self) -> None:
        if self._requested_at is not None:
            _request(0, 1)

    def _reserved(self, cores: int) -> int:
        """A run that asks for more than any node has gets the largest to itself, lest it wait for ever."""
        return min(cores, max(self._nodes, default=0) or cores)


class _ActorHandle:
    def __init__(self, actor: Any, sweep: Any, cores: int, runs_solvers: bool) -> None:
        self._actor, self._runs_solvers = actor, runs_solvers
        self.ready: Future[Any] = Future()
        # Both calls are made here: over ray://, a call made from a callback never returns.
        version = actor.version.remote().future()
        self._preparation = actor.prepare.remote(sweep, cores).future()
        version.add_done_callback(self._check)

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        return self._relay(self._actor.work.remote(numbers, budget).future(), Future())

    def poll(self) -> "Future[WorkerReport]":
        return self._relay(self._actor.poll.remote().future(), Future())

    def kill(self) -> None:
        ray.kill(self._actor)

    def _check(self, version: "Future[str]") -> None:
        error = version.exception()
        if error is None and version.result() != build_version():
            self.ready.set_exception(
                InputError(
                    f"the cluster has sensor-sweep {version.result()} and this machine has "
                    f"{build_version()}; install the same on both, for example with `ray up` again"
                )
            )
        elif error is not None and "ModuleNotFoundError" in str(error):
            cause = str(error).strip().splitlines()[-1]
            self.ready.set_exception(
                InputError(f"the cluster's nodes need sensor-sweep {build_version()}: {cause}")
            )
        else:
            self._relay(self._preparation, self.ready)

    def _relay(self, call: "Future[Any]", answer: "Future[Any]") -> "Future[Any]":
        """With our own errors in place of Ray's."""

        def settle(call: "Future[Any]") -> None:
            if (error := call.exception()) is None:
                answer.set_result(call.result())
            elif not isinstance(error, ray.exceptions.RayTaskError):
                answer.set_exception(ray_internals.loss_of_actor(error, self._runs_solvers))
            elif isinstance(cause := error.cause, InputError | WorkerLostError):
                answer.set_exception(cause)
            else:
                answer.set_exception(
                    WorkerLostError(f"its worker failed with {type(cause).__name__}: {cause}")
                )

        call.add_done_callback(settle)
        return answer


def _request(workers: int, cores: int) -> None:
    wanted = {"num_cpus": workers} if cores == 1 else {"bundles": [{"CPU": cores}] * workers}
    if ray.util.client.ray.is_connected():  # Over ray://, only a process on the cluster can ask.
        ray.wait([ray.remote(num_cpus=0)(request_resources).remote(**wanted)], timeout=_SECONDS_TO_ASK)
    else:
        request_resources(**wanted)
