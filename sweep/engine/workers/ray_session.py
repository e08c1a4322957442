"""Connect this process to a Ray: a private one, or one that is running."""

import logging
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import ray

from scenarios.errors import InputError
from solvers.interface.cores import usable_cores
from sweep.console.display import say
from sweep.console.interrupts import handlers_kept
from sweep.engine.workers import ray_internals
from sweep.engine.workers.pools import Pool
from sweep.engine.workers.ray_head import RayHead
from sweep.engine.workers.ray_pool import RayPool
from sweep.engine.workers.ray_token import is_token_named, refused
from sweep.spec.grid import Sweep

_CONNECTION_ATTEMPTS = 4

_our_connection = threading.Lock()  # Ray allows a process one, and aborts it if that is closed while in use.


def has_callers_ray() -> bool:
    """Whether the calling program has connected to a Ray itself."""
    return bool(ray.is_initialized()) and not _our_connection.locked()


@contextmanager
def ray_pool(sweep: Sweep, most_cores: int | None, address: str) -> Iterator[Pool]:
    """The actors of the caller's Ray, or else of that at `address`, which for "local" is a private one."""
    with ExitStack() as stack:
        head = None
        if not has_callers_ray():
            stack.enter_context(_connection())
            if address == "local":
                head = stack.enter_context(private_ray(most_cores or usable_cores()))
            else:
                _join(address)
        yield RayPool(sweep, most_cores, head)


@contextmanager
def private_ray(cores: int) -> Iterator[RayHead]:
    """Start a private Ray, and connect to it as a calling program would. Sweeps in the block then use it."""
    with RayHead(cores) as head, ray_internals.switched_off("ENABLE_RAY_CLUSTER"):
        try:
            with _connecting(head.variables):
                ray_internals.join_head(head.address)
            yield head
        except SystemExit:  # Ray's own answer to SIGTERM.
            raise KeyboardInterrupt from None
        finally:
            ray.shutdown()


@contextmanager
def _connection() -> Iterator[None]:
    """Hold the right to this process's one connection to Ray, and close that after the block.

    Raises InputError if another sweep holds it.
    """
    if not _our_connection.acquire(blocking=False):
        raise InputError("another sweep of this program is on Ray, which allows a process one connection")
    try:
        yield
    finally:
        try:
            ray.shutdown()
            ray_internals.reread_token()
        finally:
            _our_connection.release()


@contextmanager
def _connecting(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables for a block that connects to Ray, and have Ray read its token anew.

    Afterwards the caller has its own variables and signal handlers back.
    """
    # Under `uv run`, Ray would upload the working folder and build an environment for its workers.
    without_uv = ray_internals.switched_off("RAY_ENABLE_UV_RUN_RUNTIME_ENV")
    with _environment(variables), handlers_kept(), without_uv:
        ray_internals.reread_token()
        yield


def _join(address: str) -> None:
    """Connect this process to the cluster at `address`.

    It sends the token that the user has named, or else this machine's, if this is a node of that cluster.
    Raises InputError if the address is unusable, the token is refused or the connection fails.
    """
    from sweep.engine.workers import ray_address  # A private Ray need not wait for gRPC.

    token_file = Path(os.path.expanduser("~/.ray/auth_token"))  # noqa: PTH111
    sends_token = is_token_named() or (token_file.is_file() and ray_address.is_own_cluster(address))
    mode = os.environ.get("RAY_AUTH_MODE", "token") if sends_token else "disabled"
    try:
        with _connecting({"RAY_AUTH_MODE": mode}):
            ray_address.check_address(address)
            _connect(address)
    except ray.exceptions.AuthenticationError:
        raise refused(f"the cluster at {address}", mode == "token") from None
    except InputError:
        raise
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot join the cluster at {address}: {' '.join(str(error).split())}") from None


def _connect(address: str) -> None:
    """Call `ray.init` on this address. An aborted connection is tried again a few times, with a notice."""
    # The server that Ray forks for a ray:// client now and then dies at once (ray-project/ray#63202).
    for attempts_left in reversed(range(_CONNECTION_ATTEMPTS)):
        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except ConnectionAbortedError:
            if not attempts_left:
                raise
            say(f"Ray failed to set up the connection to {address}; trying again.")
            ray.shutdown()
        else:
            return


@contextmanager
def _environment(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Set these environment variables for the block, and then restore them. None unsets a variable."""

    def apply(values: Mapping[str, str | None]) -> None:
        """Set these environment variables, and unset those that are None."""
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in variables}
    apply(variables)
    try:
        yield
    finally:
        apply(before)
