"""A result folder's counterpart on the head: start its job, stop it, and fetch what it has."""

import hashlib
import json
import pickle
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import filelock

from scenarios.errors import InputError
from sweep.cluster.driver import REQUESTS, RESULTS, Request
from sweep.cluster.head import Head
from sweep.cluster.jobs import Job, Jobs, Purpose
from sweep.cluster.merging import merge, new_runs
from sweep.display import say
from sweep.running import warn_of_other_versions
from sweep.spec.grid import Ids, Sweep
from sweep.store.files import publish
from sweep.store.folder import Folder, solver_versions
from sweep.store.inputs import save_inputs
from sweep.store.recovery import recover
from sweep.store.writer import Writer

# The name goes into remote commands, so it has nothing that a shell would read.
_NAME = re.compile(r"[a-z0-9][a-z0-9-]*")


class Remote:
    """The user's folder keeps its counterpart's name: a moved folder finds it, a new one starts afresh."""

    def __init__(self, out: Path, head: Head) -> None:
        self._folder, self._head = Folder(out), head
        self._notes = out / ".cluster"
        self._origin = str(out.resolve())

    @property
    def name(self) -> str | None:
        if not (path := self._notes / "name").is_file():
            return None
        if not _NAME.fullmatch(name := path.read_text("ascii", "replace").strip()):
            raise InputError(f"{path} is damaged; delete it, and run the same command again")
        return name

    @property
    def place(self) -> str:
        return f"{self._head.address}:~/{RESULTS}/{self.name}"

    def start(self, jobs: Jobs, sweep: Sweep, retry_failed: bool) -> Job | None:
        """The job that does what the folder lacks, running already or new. None if it lacks nothing."""
        content = _content_of(sweep)
        if not ((running := self._running(jobs)) and running.covers(content, retry_failed)):
            self._head.check_build()  # Before anything is written or stopped. Attaching works with any build.
        with self._locked():
            running = self._running(jobs)
            name = running.purpose.name if running else self.name or self._new_name()
            if running and running.covers(content, retry_failed):
                self._prepare_folder(name, sweep, retry_failed=False)
                say(f"Attached to the running job {running.id}.")
                return running
            stored = self._prepare_folder(name, sweep, retry_failed)
            if running:
                say(f"Stopping the job {running.id}, which was asked for other runs. Its results are kept.")
                jobs.stop(running)
            if next(sweep.lacking(stored), None) is None:
                return None
            job_id = jobs.next_id(name)
            # `replace` leaves out what the sweep has cached, which can be every run's id.
            self._send(Request(name, replace(sweep), stored, retry_failed), job_id)
            command = f"exec python -m sweep.cluster.driver {job_id}"
            job = jobs.start(job_id, command, Purpose(name, self._origin, content, retry_failed))
            say(f"Started the job {job.id}. It writes to {self.place}.")
            return job

    def find(self, jobs: Jobs) -> Job | None:
        """The folder's latest job. A deleted folder is made again if the cluster remembers a job for it."""
        job = self._latest(jobs)
        if not self.name:
            if job is None:
                raise InputError(f"nothing was submitted for {self._folder.path}; check --out")
            with self._locked():
                if self._folder.manifest() is None:
                    self._folder.note_sweep(Sweep([]), adds_runs=False)
                self._keep_name(job.purpose.name)
        return job

    def fetch(self, *, is_last: bool) -> int | None:
        """The number of runs added, or None if the head has nothing for this folder."""
        remote, copy = f"{RESULTS}/{self.name}", Folder(self._notes / "copy")
        if not self._head.has_folder(f"{remote}/runs"):
            return None
        with self._locked():
            # A run's row appears after its plan and trace, so in this order no row comes without them.
            self._head.download(f"{remote}/runs", copy.path / "runs")
            unneeded = () if len(new_runs(copy, self._folder)) else ("/plans", "/traces")
            self._head.download(remote, copy.path, without=("/runs", *unneeded))
            added = merge(copy, self._folder)
            if is_last:  # Until then, the copy spares the next fetch the parts that have not changed.
                shutil.rmtree(copy.path)
        return added

    def _latest(self, jobs: Jobs) -> Job | None:
        if name := self.name:
            return jobs.latest(name)
        return next((job for job in reversed(jobs.all()) if job.purpose.origin == self._origin), None)

    def _running(self, jobs: Jobs) -> Job | None:
        job = self._latest(jobs)
        return job if job and job.is_active else None

    def _prepare_folder(self, name: str, sweep: Sweep, retry_failed: bool) -> Ids:
        """As a local run would leave it before its first result. Returns the stored ids."""
        stored = recover(self._folder, sweep, retry_failed)
        warn_of_other_versions(self._folder, sweep)
        self._folder.note_sweep(sweep, adds_runs=False)
        Writer(self._folder, sweep)
        save_inputs(self._folder.path, sweep)
        self._keep_name(name)
        return stored

    def _send(self, request: Request, job_id: str) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            (path := Path(scratch) / job_id).write_bytes(pickle.dumps(request))
            self._head.upload(path, f"{REQUESTS}/{job_id}")

    def _new_name(self) -> str:
        words = re.findall("[a-z0-9]+", self._folder.path.resolve().name.lower()[:40])
        return "-".join([*words, secrets.token_hex(4)])

    def _keep_name(self, name: str) -> None:
        self._notes.mkdir(exist_ok=True)
        publish({self._notes / "name": f"{name}\n".encode()})

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Submissions take turns, since both --stop and a command that follows the job go on to fetch."""
        with ExitStack() as stack:
            if self._notes.is_dir():
                stack.enter_context(filelock.FileLock(self._notes / "turn"))
            stack.enter_context(self._folder.locked())
            yield


def _content_of(sweep: Sweep) -> str:
    grids = [asdict(replace(grid, description="")) for grid in sweep.grids]
    return hashlib.blake2b(json.dumps([grids, solver_versions(sweep)]).encode(), digest_size=8).hexdigest()
