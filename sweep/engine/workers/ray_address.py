"""Check a cluster's address first: given a wrong one, Ray retries for minutes or aborts the process."""

import os
from pathlib import Path
from urllib.parse import urlsplit

import grpc  # type: ignore[import-untyped]

from scenarios.errors import InputError
from sweep.engine.workers import ray_internals
from sweep.engine.workers.ray_token import refused

_CONNECT_SECONDS = 5
_FORMS = "write HOST:PORT or 'auto' on a machine of the cluster, and ray://HOST:10001 elsewhere"


def is_own_cluster(address: str) -> bool:
    """Whether an address is that of a cluster whose Ray runs on this machine."""
    return address == "auto" or address in ray_internals.private("running_addresses")()


def check_address(address: str) -> None:
    """Refuse an address that this machine cannot use, before Ray waits for it.

    It may be malformed, lead to no cluster, or lead to one that refuses our token. Without ray://, this
    machine must be a node.
    """
    if address == "auto":
        try:
            address = str(ray_internals.private("find_address")(address))
        except ConnectionError:
            raise InputError("--address auto: no Ray cluster is running on this machine") from None
    try:
        parts = urlsplit(address if "//" in address else f"//{address}")
        is_valid = parts.scheme in ("", "ray") and parts.hostname and parts.port
    except ValueError:
        is_valid = False
    if not is_valid and address.startswith(("http://", "https://")):
        raise InputError(f"'{address}' is not a Ray address, but one for `sweep submit --address`; {_FORMS}")
    if not is_valid:
        raise InputError(f"'{address}' is not a Ray address: {_FORMS}")
    is_client = parts.scheme == "ray"
    try:
        sockets = ray_internals.node_sockets(parts.netloc, _CONNECT_SECONDS)
    except grpc.RpcError as error:
        if error.code() == grpc.StatusCode.UNAUTHENTICATED:
            raise refused(f"the cluster at {address}", os.environ.get("RAY_AUTH_MODE") == "token") from None
        if error.code() != grpc.StatusCode.UNIMPLEMENTED:
            raise InputError(f"no Ray cluster answers at {address}; {_FORMS}") from None
        if is_client:  # Its server has answered, and has no list of nodes.
            return
        raise InputError(f"{address} is not the port of a Ray head; {_FORMS}") from None
    if is_client:
        raise InputError(f"{address} is not the port for ray:// clients; {_FORMS}")
    if not any(Path(socket).exists() for socket in sockets):
        raise InputError(
            f"this machine is not a node of the cluster at {address}; "
            f"use --address ray://{parts.hostname}:10001, or `sweep submit`"
        )
