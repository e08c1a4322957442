"""Every use of Ray's private parts, which is why pyproject.toml caps its version."""

import contextlib
import importlib
import logging
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import ray

from scenarios.errors import InputError
from sweep.engine.workers.worker import WorkerLostError

# By our name for it: its module, and its name there.
PARTS = {
    "constants": ("ray._private", "ray_constants"),
    "worker": ("ray._private.worker", "global_worker"),
    "reread_settings": ("ray._raylet", "Config.initialize"),
    "token_loader": ("ray._raylet", "AuthenticationTokenLoader.instance"),
    "find_address": ("ray._private.services", "canonicalize_bootstrap_address"),
    "running_addresses": ("ray._private.services", "find_gcs_addresses"),
    "grpc_channel": ("ray._private.grpc_utils", "init_grpc_channel"),
    "node_service": ("ray.core.generated.gcs_service_pb2_grpc", "NodeInfoGcsServiceStub"),
    "nodes_request": ("ray.core.generated.gcs_service_pb2", "GetAllNodeInfoRequest"),
    "prepare_config": ("ray.autoscaler._private.util", "prepare_config"),
    "validate_config": ("ray.autoscaler._private.util", "validate_config"),
    "node_provider": ("ray.autoscaler._private.providers", "_get_node_provider"),
    "use_login_shells": ("ray.autoscaler._private.command_runner", "set_using_login_shells"),
    "is_autoscaler_v2": ("ray.autoscaler.v2.utils", "is_autoscaler_v2"),
    "cluster_status": ("ray.autoscaler.v2.sdk", "get_cluster_status"),
    "stored_value": ("ray.experimental.internal_kv", "_internal_kv_get"),
    "local_token": ("ray.autoscaler._private.auth_token", "load_local_token"),
}
_JOBS_ANSWER_SECONDS = 30
_SLOWEST_UPLOAD = 5_000  # Bytes a second, as on a poor mobile connection.


class RequestRefusedError(InputError):
    """The Jobs API has answered a request with an error."""


def private(part: str) -> Any:
    """One of the private parts of Ray that `PARTS` lists, imported now."""
    module, name = PARTS[part]
    return reduce(getattr, name.split("."), importlib.import_module(module))


@contextlib.contextmanager
def switched_off(constant: str) -> Iterator[None]:
    """Set one of Ray's constants to False while the block runs.

    Ray reads such a switch from the environment as it is imported, which may have been long ago.
    """
    constants = private("constants")
    before = getattr(constants, constant)
    setattr(constants, constant, False)
    try:
        yield
    finally:
        setattr(constants, constant, before)


def reread_token() -> None:
    """Have Ray read its mode of authentication and its token again, which it does once per process."""
    private("reread_settings")("")
    private("token_loader")().reset_cache()


def start_head(temp_dir: Path, cores: int) -> str:
    """Start a Ray with one node, and return its address."""
    with switched_off("RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
        ray.init("local", _temp_dir=str(temp_dir), num_cpus=cores, num_gpus=0, include_dashboard=False)
    return str(ray.get_runtime_context().gcs_address)


def join_head(address: str | None) -> None:
    """Connect to a Ray on this machine."""
    # Any other job has its working folder put first on its workers' path, where a file may hide a library.
    job = ray.job_config.JobConfig(_client_job=True)
    ray.init(address, job_config=job, log_to_driver=False, logging_level=logging.CRITICAL)


def dead_services() -> list[str]:
    """The names of the essential services that have died, of a head that this process started."""
    return [name for name, _ in private("worker").node.dead_processes() if name in ("raylet", "gcs_server")]


def node_sockets(address: str, seconds: float) -> list[str]:
    """The socket file of each of a cluster's nodes. Raises gRPC's errors."""
    with private("grpc_channel")(address) as channel:
        reply = private("node_service")(channel).GetAllNodeInfo(private("nodes_request")(), timeout=seconds)
    return [node.raylet_socket_name for node in reply.node_info_list]


def loss_of_actor(error: BaseException, runs_solvers: bool) -> WorkerLostError:
    """Ray's error for a lost actor as a `WorkerLostError`, which says whether a run may be to blame.

    One may be if memory ran out, or if an actor that `runs_solvers` itself crashed. Only the wording of Ray's
    error tells an actor's own death from its node's.
    """
    text = str(error)
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "low on memory" in text:
        return WorkerLostError("Ray killed its worker, since the machine was out of memory")
    if runs_solvers and "SYSTEM_ERROR" in text and "SIGTERM" not in text:
        return WorkerLostError("its worker died: it crashed, or was killed for being out of memory")
    return WorkerLostError(f"its node or worker was taken away ({type(error).__name__})", True)


def jobs_client(address: str, headers: dict[str, str]) -> tuple[Any, str]:
    """A client of the Jobs API at this address, and the head's version of Ray.

    The client gives up on a silent head, and raises a refusal as an InputError of one line.
    """
    from ray.job_submission import JobSubmissionClient

    class Client(JobSubmissionClient):  # type: ignore[misc]
        def _do_request(self, *arguments: Any, **options: Any) -> Any:
            """Ray's request, with a timeout that allows for what it uploads."""
            seconds = _JOBS_ANSWER_SECONDS + len(options.get("data") or b"") / _SLOWEST_UPLOAD
            return super()._do_request(*arguments, **options, timeout=seconds)

        def _raise_error(self, response: Any) -> None:
            """Raise `RequestRefusedError` with the last line of the head's response."""
            cause = response.text.strip().rpartition("\n")[2]
            raise RequestRefusedError(f"the cluster refused a request: {cause}")

    client = Client(address, headers=headers)
    return client, getattr(client, "_server_ray_version", ray.__version__)
