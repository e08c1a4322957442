"""Have Ray's launcher run ssh and rsync quietly, and with the cause of a failure."""

import io
import logging
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

CONNECT_SECONDS = 8  # A machine that is up answers SSH far sooner.


@contextmanager
def quietly() -> Iterator[None]:
    """Drop standard output in the block, and silence the launcher's log for good: it narrates each step."""
    logging.getLogger("ray.autoscaler").setLevel(logging.CRITICAL + 1)
    with redirect_stdout(io.StringIO()):
        yield


class Programs:
    """What the launcher uses in place of the subprocess module: quiet, and with the cause of a failure."""

    DEVNULL = subprocess.DEVNULL
    READY = "port-is-forwarded"

    def __init__(self) -> None:
        self._tunnels: list[subprocess.Popen[bytes]] = []

    def check_call(self, command: list[str], **streams: Any) -> None:
        """Run a command as `check_output` does, and drop its output. `streams` are ignored."""
        self.check_output(command)

    def check_output(self, command: list[str]) -> bytes:
        """Run a command and return its output. If it fails, raise OSError with its first line of errors.

        An SSH tunnel is left running until `close`, and the call returns as soon as it is ready.
        """
        is_tunnel = "-L" in command
        # A file, not a pipe: ssh's shared connection may keep it open after the command has ended.
        with tempfile.TemporaryFile() as errors:
            stdin = subprocess.PIPE if is_tunnel else subprocess.DEVNULL
            process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=errors)
            if is_tunnel:
                self._tunnels.append(process)
                if any(self.READY.encode() in line for line in process.stdout or ()):
                    return b""
            output = process.communicate()[0]
            if process.returncode:
                errors.seek(0)
                lines = errors.read().decode(errors="replace").strip().splitlines()
                raise OSError(lines[0] if lines else f"{command[0]} ended with status {process.returncode}")
        return output

    def close(self) -> None:
        """End the SSH tunnels that are open."""
        while self._tunnels:
            with self._tunnels.pop() as tunnel:
                tunnel.terminate()
