"""The head of a private Ray, in a process of its own, which has another home and environment.

It listens on loopback only, wants a token, calls no one, and leaves nothing behind.
"""

import os
import re
import secrets
import site
import time
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, Self

from scenarios.errors import InputError
from solvers.processes.tree import ProcessTree
from sweep.console.platforms import home_variables, short_temp_root
from sweep.engine.workers.process_worker import thread_limits

USER_HOME = "SWEEP_USER_HOME"  # Set where Ray runs under a private home.

_SETTINGS = {
    # Despite its name, this is Ray's switch for loopback only on every system.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_DEDUP_LOGS": "0",
    # Nobody reads a private Ray's metrics, and gathering them takes time from the workers.
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "500",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "token",
}
# Of the user's RAY_ variables, only these reach a private Ray. The others are meant for some other one.
_HEEDED = re.compile(r"RAY_(memory_|DISABLE_MEMORY)")
_WATCH_SECONDS = 0.25  # As often as the coordinator looks at its workers.


class RayHead:
    """A private Ray with so many cores, which is up within the `with` block.

    `variables` are what a process that connects to it needs in its environment. None unsets a variable.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._failure: str | None = None
        self._tree = ProcessTree("sweep", short_temp_root())
        self._folder = self._tree.folder
        unheeded = [name for name in os.environ if name.startswith("RAY_") and not _HEEDED.match(name)]
        self.variables: dict[str, str | None] = {
            **dict.fromkeys(unheeded),
            **_SETTINGS,
            **no_proxy_for("127.0.0.1"),
            "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or secrets.token_hex(32),
        }

    def __enter__(self) -> Self:
        """Start it, and wait until it is at `address`. Raises InputError if it fails."""
        # Without this file a new head asks cloud metadata addresses where it is, even with reporting off.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}")
        with ExitStack() as stack:
            stack.enter_context(self._tree)
            variables = self.variables | _for_its_processes(self._folder)
            streams = dict.fromkeys(("stdin", "stdout", "stderr"), DEVNULL)
            _, self._connection = self._tree.start(__name__, variables, cwd=self._folder, **streams)
            self._connection.send(self._cores)
            self.address, cause = self._answer()
            if cause:
                raise InputError(f"Ray did not start ({cause}). Without --address local, no Ray is needed")
            stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        """Kill its processes and remove its folder."""
        self._tree.end()

    @property
    def failure(self) -> str | None:
        """Why it has ended, or None while it is running."""
        if not self._failure and self._connection.poll():
            self._failure = self._answer()[1]
        return self._failure

    def _answer(self) -> tuple[str, str | None]:
        """Wait for the next word from the head's process: its address, and the cause if it has failed."""
        try:
            address, cause = self._connection.recv()
        except (EOFError, OSError):
            return "", "Ray's head process died"
        return address, cause


def no_proxy_for(host: str) -> dict[str, str]:
    """Variables that keep a proxy from catching the traffic to our own Ray, and its token."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        exempt = ",".join(filter(None, ("localhost", host, exempt)))
    return dict.fromkeys(("no_proxy", "NO_PROXY"), exempt)


def _for_its_processes(folder: Path) -> dict[str, str]:
    """The variables of Ray's own processes and actors, whose home and working folder is `folder`."""
    paths = {
        name: os.pathsep.join(map(os.path.abspath, os.environ[name].split(os.pathsep)))
        for name in ("PATH", "PYTHONPATH", "NUMBA_CACHE_DIR", "TMPDIR")
        if os.environ.get(name)
    }
    return {
        **paths,
        **thread_limits(1),
        **home_variables(folder),
        USER_HOME: os.path.expanduser("~"),  # noqa: PTH111 (Path.home raises if there is none.)
        "PYTHONUSERBASE": site.getuserbase(),
        # Ray's processes rename themselves, and would overwrite the variable that the watchdog knows them by.
        "SPT_NOENV": "1",
    }


def main(connection: Any) -> None:
    """Start Ray with the number of cores that comes, send its address, and later the cause of its end."""
    try:
        from sweep.engine.workers import ray_internals

        connection.send((ray_internals.start_head(Path.cwd(), connection.recv()), None))
    except Exception as error:  # Ray has no one class for these.
        connection.send(("", " ".join(str(error).split()).partition(". ")[0][:200] or type(error).__name__))
        return
    while not (dead := ray_internals.dead_services()):
        time.sleep(_WATCH_SECONDS)
    connection.send(("", f"Ray's {dead[0]} process died"))
