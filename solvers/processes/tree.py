"""Child processes that never outlive this one, however it ends."""

import contextlib
import json
import multiprocessing.connection
import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

_MARK_PREFIX = "SWEEP_TREE_"
# `python -c` leaves multiprocessing no main module to import again in each of its own children.
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); from {} import inherited_connection; "
    "connection = inherited_connection(); from {} import main; main(connection)"
)
# The options of `subprocess.Popen` that keep Ctrl-C from a child.
if sys.platform == "win32":
    _DETACHED: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _DETACHED: dict[str, Any] = {"start_new_session": True}


class Child(NamedTuple):
    """A child process, and this end of the `multiprocessing.Pipe` that its `main` is given."""

    process: "subprocess.Popen[bytes]"
    connection: Any


class ProcessTree:
    """A group of child processes, with all that they start in turn and a temporary `folder` for them.

    A watchdog process ends them when its pipe from this process closes, which even `kill -9` brings about.
    It also finds a process that was started some other way, if `mark` is in its environment.
    """

    def __init__(self, name: str, temp_root: str | None = None) -> None:
        """Make the temporary folder, whose name begins with `name`, and start the watchdog."""
        self.folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=temp_root)).absolute()
        variable = _MARK_PREFIX + secrets.token_hex(8)
        self.mark = {variable: "1"}
        self._children: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        watchdog = Path(__file__).with_name("watchdog.py")
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", watchdog, variable, self.folder, _import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            # An enclosing tree must leave it the time to remove its folder.
            env={key: value for key, value in os.environ.items() if not key.startswith(_MARK_PREFIX)},
            **_DETACHED,
        )

    def start(self, module: str, variables: Mapping[str, str | None] | None = None, **options: Any) -> Child:
        """Start a child that runs the module's `main`, with this import path and out of the reach of Ctrl-C.

        `variables` change its environment, and None unsets one. `options` go to `subprocess.Popen`.
        """
        environment = {**os.environ, **(variables or {}), **self.mark}
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            child = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    _START.format(__name__, module),
                    str(theirs.fileno()),
                    _import_path(),
                ],
                env={name: value for name, value in environment.items() if value is not None},
                **_DETACHED | _handing_down(theirs.fileno()) | options,
            )
        self._children.append(child)
        assert self._watchdog.stdin
        with contextlib.suppress(BrokenPipeError):
            self._watchdog.stdin.write(b"%d\n" % child.pid)
        return Child(child, ours)

    def end(self) -> None:
        """Kill the tree and remove its folder, and return when all are gone.

        Any thread may call it, and more than once.
        """
        with self._lock:
            if self._watchdog.returncode is None:
                self._watchdog.communicate(b"end\n")  # A fork of this process may hold the pipe open.
            for child in self._children:
                child.kill()  # In case the watchdog itself was killed.
                child.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.end()


def _import_path() -> str:
    """`sys.path` as a JSON list of absolute paths."""
    return json.dumps([os.path.abspath(entry) for entry in sys.path])  # noqa: PTH100


def _handing_down(handle: int) -> dict[str, Any]:
    """The options of `subprocess.Popen` with which a child inherits this end of a `multiprocessing.Pipe`.

    On Windows it also marks the handle as inheritable.
    """
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        # Only the listed handles are inherited, so the child is given its standard streams by name.
        streams = {
            "stdin": subprocess.DEVNULL,
            "stdout": 1 if sys.__stdout__ else subprocess.DEVNULL,  # A program with a window may have none.
            "stderr": 2 if sys.__stderr__ else subprocess.DEVNULL,
        }
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}), **streams}
    return {"pass_fds": [handle]}


def inherited_connection() -> Any:
    """The end of a pipe that the parent has handed down. This process's own children do not get it."""
    handle = int(sys.argv.pop())
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        return multiprocessing.connection.PipeConnection(handle)
    os.set_inheritable(handle, False)
    return multiprocessing.connection.Connection(handle)
