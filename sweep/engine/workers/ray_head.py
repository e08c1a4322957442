"""The head of a private Ray, in a process of its own, so that a sweep can work while it starts.

It listens on loopback only, wants a token, calls no one, and leaves nothing behind.
"""

import os
import re
import secrets
import site
import sys
import time
from pathlib import Path
from subprocess import DEVNULL
from typing import Self

from solvers.interface.children import Family
from solvers.interface.platforms import home_variables, short_temp_root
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
# The files in which the head's process answers.
_ADDRESS = "address"
_FAILURE = "failure"


class RayHead:
    """A private Ray with so many cores. It starts in the background, and ends with the `with` block.

    `variables` are what a process that connects to it needs in its environment. None unsets a variable.
    """

    def __init__(self, cores: int) -> None:
        self._family = Family("sweep", short_temp_root())
        self._folder = self._family.folder
        unheeded = [name for name in os.environ if name.startswith("RAY_") and not _HEEDED.match(name)]
        self.variables: dict[str, str | None] = {
            **dict.fromkeys(unheeded),
            **_SETTINGS,
            **no_proxy_for("127.0.0.1"),
            "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or secrets.token_hex(32),
        }
        # Without this file a new head asks cloud metadata addresses where it is, even with reporting off.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}")
        self._process = self._family.start(
            __name__,
            str(cores),
            variables=self.variables | _for_its_processes(self._folder),
            cwd=self._folder,
            stdin=DEVNULL,
            stdout=DEVNULL,
            stderr=DEVNULL,
        )

    @property
    def address(self) -> str | None:
        """Where to connect, or None until it is up."""
        return self._answer(_ADDRESS)

    @property
    def failure(self) -> str | None:
        """Why it did not start or has ended; None while it is starting or running."""
        status = self._process.poll()
        if status is None:
            return self._answer(_FAILURE)
        return self._answer(_FAILURE) or f"Ray's head process died with status {status}"

    def wait(self) -> None:
        """Return when it is up or has failed. Ray gives up by itself within a minute or so."""
        while not (self.address or self.failure):
            time.sleep(0.02)

    def end(self) -> None:
        """Kill its processes and remove its folder, however far it has come."""
        self._family.end()

    def _answer(self, name: str) -> str | None:
        """The text that the head's process has written to the file of this name, or None if none yet."""
        try:
            return (self._folder / name).read_text(encoding="utf-8")
        except FileNotFoundError:
            return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.end()


def no_proxy_for(host: str) -> dict[str, str]:
    """Variables that keep a proxy from catching the traffic to our own Ray, and its token."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        exempt = ",".join(filter(None, ("localhost", host, exempt)))
    return dict.fromkeys(("no_proxy", "NO_PROXY"), exempt)


def in_one_line(error: Exception) -> str:
    """The first sentence of one of Ray's errors."""
    return " ".join(str(error).split()).partition(". ")[0][:200] or type(error).__name__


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


def main() -> None:
    """Start Ray with the argument's cores, as the head's process, and watch its essential services.

    Its address, and the cause if it fails or dies, go into files in the working folder.
    """
    try:
        from sweep.engine.workers import ray_internals

        _write(_ADDRESS, ray_internals.start_head(Path.cwd(), int(sys.argv[1])))
    except Exception as error:  # Ray has no one class for these.
        _write(_FAILURE, in_one_line(error))
        return
    while not (dead := ray_internals.dead_services()):
        time.sleep(_WATCH_SECONDS)
    _write(_FAILURE, f"Ray's {dead[0]} process died")


def _write(name: str, answer: str) -> None:
    """Write an answer to the file of this name, so that it is read whole or not at all."""
    draft = Path(f".{name}")
    draft.write_text(answer, encoding="utf-8")
    draft.replace(name)
