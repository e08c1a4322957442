"""The head of a cluster that `ray up` started. Ray's launcher composes every ssh and rsync call."""

import os
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError
from sweep.cluster import shutdown
from sweep.cluster.config import head_runner, read_config
from sweep.cluster.driver import FETCHED, REQUESTS
from sweep.cluster.head import Head, require_same_build
from sweep.cluster.jobs import DASHBOARD_PORT, ConnectionLostError, Job, Jobs, JobTerms, jobs_at
from sweep.cluster.programs import CONNECT_SECONDS, Programs, quietly
from sweep.console.display import say
from sweep.engine.workers.ray_head import no_proxy_for
from sweep.engine.workers.ray_internals import private

# Only `ray` and `sweep` are on the head's PATH.
_PYTHON = '"$(dirname "$(readlink -f "$(command -v sweep)")")/python"'


class SshHead(Head):
    """The head that a launcher's file describes."""

    def __init__(self, cluster_file: Path) -> None:
        """Read the launcher's file and find its head. SSH will never ask for a password."""
        self._cluster_file = cluster_file
        self._programs = Programs()
        with quietly():
            self._config = read_config(cluster_file)
            self.address, self._runner = head_runner(cluster_file, self._config, self._programs)
        # A wrong key should fail, not ask for a password.
        self._runner.ssh_options.arg_dict.update(BatchMode="yes", LogLevel="ERROR")

    @contextmanager
    def jobs(self) -> Iterator[Jobs]:
        """Connect to the head's Jobs API through an SSH tunnel, for the length of the block.

        It adds loopback to this process's `no_proxy` variables, and leaves it there.
        """
        os.environ.update(no_proxy_for("127.0.0.1"))
        advice = f"start it with `ray up {self._cluster_file}`"
        sends_token = self._config.get("auth_mode", "token") == "token"
        with self._dashboard() as url, jobs_at(url, self.address, advice, sends_token) as jobs:
            yield jobs

    def check_build(self) -> None:
        advice = f"To install it and restart the cluster: ray up {self._cluster_file}"
        require_same_build(self._output("sweep --version; true", login=True), self.address, advice)

    def start_driver(self, jobs: Jobs, job_id: str, request: Path, terms: JobTerms) -> Job:
        """Copy the file `request` to the head, and start the job that does it."""
        self._output(f"mkdir -p {REQUESTS}")
        with self._explained("cannot copy to"):
            self._runner.run_rsync_up(str(request.absolute()), f"{REQUESTS}/{job_id}")
        return jobs.start(job_id, f"exec python -m sweep.cluster.driver ~/{REQUESTS}/{job_id}", terms)

    def download(self, remote: str, local: Path, without: tuple[str, ...] = ()) -> bool:
        """Copy the head's folder to `local` by rsync, less its hidden files and the subfolders `without`.

        Returns whether the head has that folder.
        """
        if "folder-found" not in self._output(f"test -d {remote} && echo folder-found; true"):
            return False
        local.mkdir(parents=True, exist_ok=True)
        excluded = [".*", *(f"/{name}" for name in without)]
        with self._explained("cannot copy from"):
            self._runner.run_rsync_down(f"{remote}/", f"{local.absolute()}/", {"rsync_exclude": excluded})
        return True

    def note_fetched(self, remote: str) -> None:
        """Leave a mark in a result folder on the head, which lets a shutdown lose it."""
        self._output(f"touch {remote}/{FETCHED}; true")

    def shut_down(self) -> None:
        """Have the head shut the cluster down. Raises InputError if it finds that results would be lost."""
        self._run_shutdown("now", shutdown.DOWN)

    def shut_down_after(self, job: Job) -> None:
        """Leave it to the head to shut the cluster down when the job has ended."""
        self._run_shutdown(f"after {job.id}", shutdown.WAITING)
        say(f"If it finds a reason not to, it says so in {self.address}:~/{shutdown.LOG}.")

    def _run_shutdown(self, arguments: str, success: str) -> None:
        """Run the `shutdown` module on the head, and show its warnings and its `success` message.

        If it does not print that message, its last line is raised as an InputError.
        """
        # A login shell has the credentials for a bucket, as the job did.
        output = self._output(f"{_PYTHON} -m {shutdown.__name__} {arguments} 2>&1; true", login=True)
        for warning in re.findall(r"^Warning: .*", output, re.MULTILINE):
            say(warning.strip())
        if success not in output:
            raise InputError(output.strip().rpartition("\n")[2].removeprefix("Error: "))
        say(success)

    @contextmanager
    def _dashboard(self) -> Iterator[str]:
        """Open an SSH tunnel to the head's dashboard for the block, and yield its URL on this machine."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        private("use_login_shells")(False)
        try:
            with self._explained("cannot reach"):
                # `cat` ends with its input, so the tunnel cannot outlive this process.
                self._runner.run(
                    f"echo {Programs.READY}; cat", CONNECT_SECONDS, port_forward=[(port, DASHBOARD_PORT)]
                )
            yield f"http://127.0.0.1:{port}"
        finally:
            self._programs.close()

    def _output(self, command: str, login: bool = False) -> str:
        """Run a shell command on the head, in a login shell if asked, and return what it printed."""
        private("use_login_shells")(login)
        with self._explained("cannot reach"):
            output: bytes = self._runner.run(command, CONNECT_SECONDS, with_output=True)
        return output.decode(errors="replace")

    @contextmanager
    def _explained(self, failure: str) -> Iterator[None]:
        """Keep the launcher quiet in the block, and raise an OSError as a `ConnectionLostError`.

        Its message starts with `failure`, such as "cannot reach".
        """
        try:
            with quietly():
                yield
        except OSError as error:
            message = f"{failure} the head {self.address} of {self._cluster_file}: {error}"
            raise ConnectionLostError(message) from None
