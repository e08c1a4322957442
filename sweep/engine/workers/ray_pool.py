"""Workers as Ray actors, each with the cores that its runs ask for."""

import gc
import math
import os
import socket
import time
from concurrent.futures import Future
from typing import Any

import ray

from scenarios.errors import InputError
from sweep.console.platforms import home_variables
from sweep.engine.workers import ray_internals
from sweep.engine.workers.autoscaler import why_no_room
from sweep.engine.workers.pools import Demand, Pool
from sweep.engine.workers.process_worker import ProcessHandle
from sweep.engine.workers.ray_head import USER_HOME, RayHead
from sweep.engine.workers.worker import Worker, WorkerHandle, WorkerLostError, WorkerReport
from sweep.spec.grid import Numbers, Sweep
from sweep.store.format.versions import build_version

_WORK_WORTH_A_CORE_SECONDS = 30.0  # With less, the work is done before a new node has started.
_MOST_WAITING_ACTORS = 1000  # Ray's scheduler slows with each. More follow as these are placed.
_SECONDS_BETWEEN_QUESTIONS = 5.0  # Ray's autoscaler reports no more often.


class _Actor:
    """A worker as a Ray actor. It does the runs itself, or in a child process if the sweep has user code."""

    def __init__(self) -> None:
        """Give this process the user's home folder back, if Ray had another, and make its worker."""
        if home := os.environ.get(USER_HOME):
            os.environ.update(home_variables(home))
        # Nodes that share a host, and so its name, still differ in their ids.
        self._node = f"{socket.gethostname()}-{ray.get_runtime_context().get_node_id()[:6]}"
        self._worker = Worker(self._node)
        self._process: ProcessHandle | None = None

    def version(self) -> str:
        """The build of sensor-sweep that this node has."""
        return build_version()

    def prepare(self, sweep: Sweep, cores: int) -> None:
        """Get ready for the sweep's runs: here, or with user code in a new process with so many cores."""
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

    def poll(self, patience: float) -> WorkerReport:
        return self._process.poll(patience).result() if self._process else self._worker.poll()


class RayPool(Pool):
    """The actors of the Ray that this process is connected to. `head` is given if that Ray is private.

    An autoscaler starts nodes for the actors that wait. Those end with this process, however it ends, whereas
    a request for cores would stay.
    """

    def __init__(self, sweep: Sweep, most_cores: int | None, head: RayHead | None = None) -> None:
        self._sweep = ray.put(sweep)
        self._has_user_code = bool(sweep.user_code)
        self._actor_class = ray.remote(max_concurrency=2, enable_task_events=False)(_Actor)
        self._most_cores = most_cores
        self._head = head
        self._nodes: list[int] = []  # Each one's cores.
        self._cores = 1  # That the runs in turn ask for.
        self._question: Future[str] | None = None
        self._asked_at = -math.inf
        self._answer = ""

    def capacity(self, demand: Demand) -> int:
        """How many actors to have: as many as the nodes hold, or more if the work is worth new nodes.

        It is at least one, and within `most_cores`. Raises InputError if a private Ray has died.
        """
        if self._head and self._head.failure:
            raise InputError(
                f"{self._head.failure}, perhaps for lack of memory. Finished runs are saved; "
                "run the same command again"
            )
        if not (self._head and self._nodes):
            self._nodes = [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
        self._cores = demand.cores
        cores = self._reserved(demand.cores)
        room = sum(node // cores for node in self._nodes)
        useful = 0 if self._head else math.ceil(demand.seconds / _WORK_WORTH_A_CORE_SECONDS)
        wanted = max(1, room, min(useful, room + _MOST_WAITING_ACTORS))
        return min(wanted, max(1, self._most_cores // cores)) if self._most_cores else wanted

    def spawn(self, cores: int = 1) -> WorkerHandle:
        """Start an actor that reserves so many cores, or as many as the largest node has."""
        cores = self._reserved(cores)
        actor = self._actor_class.options(num_cpus=cores).remote()
        return _ActorHandle(actor, self._sweep, cores, runs_solvers=not self._has_user_code)

    def is_outdated(self, worker: WorkerHandle) -> bool:
        """Whether the actor has fewer cores than its runs ask for, and a node with more has joined."""
        return isinstance(worker, _ActorHandle) and worker.cores < self._reserved(self._cores)

    def why_workers_wait(self) -> str:
        """The latest answer to why actors wait, or "" if there is none. It asks again every few seconds.

        A task on the cluster finds out, since over ray:// no other process can. This never waits for it.
        """
        if self._question and self._question.done():
            self._answer = "" if self._question.exception() else self._question.result()
            self._question = None
        if not self._question and time.monotonic() - self._asked_at >= _SECONDS_BETWEEN_QUESTIONS:
            task = ray.remote(num_cpus=0, max_retries=0)(why_no_room)
            self._question = task.remote(self._reserved(self._cores)).future()
            self._asked_at = time.monotonic()
        return self._answer

    def _reserved(self, cores: int) -> int:
        """The cores that an actor reserves for runs that ask for so many.

        No more than the largest node has, lest the actor wait for ever. One core brings the first node.
        """
        return max(1, min(cores, max(self._nodes, default=0)))


class _ActorHandle(WorkerHandle):
    """A worker that is a Ray actor, whose calls answer through ordinary futures."""

    def __init__(self, actor: Any, sweep: Any, cores: int, runs_solvers: bool) -> None:
        """Ask the actor for its build, and have it prepare for the sweep. `ready` is the answer to both."""
        self._actor = actor
        self._runs_solvers = runs_solvers
        self.cores = cores
        self.ready: Future[Any] = Future()
        # Both calls are made here: over ray://, a call made from a callback never returns.
        version = actor.version.remote().future()
        self._preparation = actor.prepare.remote(sweep, cores).future()
        version.add_done_callback(self._check)

    def work(self, numbers: Numbers, budget: float) -> "Future[WorkerReport]":
        return self._relay(self._actor.work.remote(numbers, budget).future(), Future())

    def poll(self, patience: float) -> "Future[WorkerReport]":
        return self._relay(self._actor.poll.remote(patience).future(), Future())

    def kill(self) -> None:
        ray.kill(self._actor)

    def _check(self, version: "Future[str]") -> None:
        """Fail `ready` with InputError if the node has another build of sensor-sweep, or lacks a module.

        Otherwise `ready` gets the outcome of the actor's preparation.
        """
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
        """Have `answer` settled when `call` is, with our own errors in place of Ray's. Returns `answer`."""

        def settle(call: "Future[Any]") -> None:
            """Give `answer` the call's result, or its error as an InputError or a `WorkerLostError`."""
            if (error := call.exception()) is None:
                answer.set_result(call.result())
            elif not isinstance(error, ray.exceptions.RayTaskError):
                answer.set_exception(ray_internals.loss_of_actor(error, self._runs_solvers))
            elif isinstance(cause := error.cause, InputError | WorkerLostError):
                answer.set_exception(cause)
            else:
                answer.set_exception(WorkerLostError.caused_by(cause))

        call.add_done_callback(settle)
        return answer
