"""Where a job writes its results: a bucket, or a result folder's counterpart on the head."""

import hashlib
import json
import pickle
import re
import secrets
import shutil
import tempfile
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from scenarios.errors import InputError
from sweep.cluster.driver import RESULTS, Order, Request
from sweep.cluster.head import Head
from sweep.cluster.jobs import Job, Jobs, JobTerms
from sweep.console.display import say
from sweep.engine.running import supersede_leftovers
from sweep.spec.grid import Sweep
from sweep.store.bucket.objects import Location
from sweep.store.codes import solver_versions
from sweep.store.folder import SUPERSEDED, Folder
from sweep.store.format import locking
from sweep.store.format.files import explained_write_errors, publish
from sweep.store.index import PartIndex
from sweep.store.merging import merge
from sweep.store.merging_runs import new_runs
from sweep.store.parts import OPEN_PARTS, close_abandoned_parts
from sweep.store.preparation import Prepared, prepare_folder
from sweep.store.superseding import remove_void_rows

# The name goes into remote commands, so it has nothing that a shell would read.
_NAME = re.compile(r"[a-z0-9][a-z0-9-]*")


class Remote(ABC):
    """The jobs of one result folder on one head. They share a name, and only one runs at a time."""

    def __init__(self, head: Head, name: str | None, origin: str) -> None:
        self._head = head
        self._name = name
        self._origin = origin

    @property
    @abstractmethod
    def place(self) -> str:
        """Where the jobs write."""

    @abstractmethod
    def start(self, jobs: Jobs, order: Order) -> Job | None:
        """The job that does what the folder lacks, running already or new. None if it lacks nothing.

        A running job that was asked for other runs or limits is stopped.
        """

    @abstractmethod
    def find(self, jobs: Jobs) -> Job | None:
        """The folder's latest job. None if Ray has restarted since."""

    @abstractmethod
    def fetch(self, *, is_last: bool) -> int | None:
        """Bring new runs home, and return how many have come in all; None if the head has nothing to bring.

        `is_last` says that no job is writing.
        """

    def _latest(self, jobs: Jobs) -> Job | None:
        """The folder's newest job, by its name or, if it has none, by its origin. None if there is none."""
        if self._name:
            return jobs.latest(self._name)
        return next((job for job in reversed(jobs.all()) if job.terms.origin == self._origin), None)

    def _running(self, jobs: Jobs) -> Job | None:
        """The folder's newest job if it is still active, or else None."""
        job = self._latest(jobs)
        return job if job and job.is_active else None

    def _terms(self, order: Order) -> JobTerms:
        """What a job for this order and this folder would be submitted for."""
        return JobTerms(self._name or "", self._origin, _content_of(order.sweep), order.redo, order.limits)

    def _will_do(self, running: Job | None, order: Order) -> bool:
        """Whether there is a running job, and it does all that the order asks for."""
        return running is not None and running.terms.covers(self._terms(order))

    def _stop(self, jobs: Jobs, running: Job) -> None:
        """Stop the running job to make way for another, with a notice, and wait until it has ended."""
        say(f"Stopping the job {running.id}, which was asked for other runs or limits. Its results are kept.")
        jobs.stop(running)

    def _launch(self, jobs: Jobs, request: Request, terms: JobTerms) -> Job:
        """Send the request to the head and start its job, with a notice."""
        # `replace` leaves out what the sweep has cached, which can be every run's id.
        order = request.order._replace(sweep=replace(request.order.sweep))
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "request"
            path.write_bytes(pickle.dumps(request._replace(order=order)))
            job = self._head.start_driver(jobs, jobs.next_id(terms.name), path, terms)
        say(f"Started the job {job.id}. It writes to {self.place}.")
        return job


class BucketRemote(Remote):
    """The jobs of a result folder in a bucket. They write to it themselves, so there is nothing to fetch."""

    def __init__(self, url: str, head: Head) -> None:
        digest = hashlib.blake2b(url.encode(), digest_size=4).hexdigest()
        super().__init__(head, _name_from(url.rpartition("/")[2], digest), url)

    @property
    def place(self) -> str:
        return self._origin

    def start(self, jobs: Jobs, order: Order) -> Job | None:
        """Attach to the running job if it does all that is ordered. Else stop it, and start a new one."""
        running = self._running(jobs)
        if running and self._will_do(running, order):
            say(f"Attached to the running job {running.id}.")
            return running
        self._head.check_build()
        if running:
            self._stop(jobs, running)
        location = Location.of_environment()
        request = Request(order, self._origin, location=location if any(location) else None)
        return self._launch(jobs, request, self._terms(order))

    def find(self, jobs: Jobs) -> Job | None:
        return self._latest(jobs)

    def fetch(self, *, is_last: bool) -> None:
        """Do nothing and return None, since the job writes to the bucket itself."""


class FolderRemote(Remote):
    """The jobs of a local result folder. They write to its counterpart on the head, which is fetched.

    The user's folder keeps its counterpart's name: a moved folder finds it, a new one starts afresh.
    """

    def __init__(self, folder: Folder, head: Head) -> None:
        self._folder = folder
        self._state_folder = folder.path / ".cluster"
        self._fetched = 0
        super().__init__(head, self._stored_name(), str(folder.path.resolve()))

    @property
    def place(self) -> str:
        return f"{self._head.address}:~/{RESULTS}/{self._name}"

    def start(self, jobs: Jobs, order: Order) -> Job | None:
        """Prepare the local folder, and return the job that does what it lacks; None if it lacks nothing.

        That is the running job if it does all that is ordered. Any other is stopped, and a new one started.
        """
        if not self._will_do(self._running(jobs), order):
            self._head.check_build()  # Before anything is written or stopped. Attaching works with any build.
        with self._submission_lock(), self._folder.locked():
            self._name = self._stored_name()  # Another submission may have come first.
            running = self._running(jobs)
            name = self._name = running.terms.name if running else self._name or self._new_name()
            if running and self._will_do(running, order):
                self._prepare_folder(order._replace(stages=None))
                say(f"Attached to the running job {running.id}.")
                return running
            sweep, _, stored, is_complete = self._prepare_folder(order)
            if running:
                self._stop(jobs, running)
            if is_complete:
                supersede_leftovers(self._folder)
                return None
            for notice in stored.notices:
                say(notice)
            stages = order.stages and order.stages.knowing(self._folder, stored.again)
            request = Request(order._replace(sweep=sweep, stages=stages), name, stored.kept)
            return self._launch(jobs, request, self._terms(order))

    def find(self, jobs: Jobs) -> Job | None:
        """The folder's latest job, whose name it adopts; None if Ray has restarted since.

        It is found even if the folder has been deleted. Raises InputError if nothing was ever submitted.
        """
        with self._submission_lock():  # A submission may be between stopping one job and starting the next.
            job = self._latest(jobs)
        if job:
            self._name = job.terms.name
        elif not self._name:
            raise InputError(f"nothing was submitted for {self._folder.place}; check --out")
        return job

    def fetch(self, *, is_last: bool) -> int | None:
        """Download the counterpart, and merge its new runs into the folder. Returns how many so far.

        None if the head has no runs of it. `is_last` says that no job is writing: then the runs in open parts
        come too, the head's folder is marked as fetched if all are home, and the local copy is deleted.
        """
        if not self._name:
            return None
        remote = f"{RESULTS}/{self._name}"
        copy = Folder(self._state_folder / "copy")
        with self._submission_lock(), self._folder.locked(), explained_write_errors(self._folder.path):
            if self._folder.manifest() is None:
                self._folder.note_sweep(Sweep([]))
            self._store_name()
            # A run's row appears after its plan and trace, so in this order no row comes without them.
            if not self._head.download(f"{remote}/runs", copy.path / "runs"):
                return None
            # A job that was killed has left runs that are saved and not yet in view.
            open_parts = copy.path / OPEN_PARTS
            shutil.rmtree(open_parts, ignore_errors=True)
            if is_last:
                self._head.download(f"{remote}/{OPEN_PARTS}", open_parts)
            has_news = len(new_runs(copy, self._folder)) or any(open_parts.glob("*"))
            unwanted = [*([] if has_news else ["plans", "traces"]), *([] if is_last else [SUPERSEDED])]
            self._head.download(remote, copy.path, without=("runs", *unwanted))
            if has_news and not is_last:  # It tells which of the rows have been replaced meanwhile.
                self._head.download(f"{remote}/{SUPERSEDED}/runs", copy.superseded.path / "runs")
            remove_void_rows(PartIndex(copy))
            close_abandoned_parts(copy)
            self._fetched += merge(copy, self._folder)
            if is_last:  # Until then, the copy spares the next fetch the parts that have not changed.
                if not len(new_runs(copy, self._folder)):
                    self._head.note_fetched(remote)
                shutil.rmtree(copy.path)
                supersede_leftovers(self._folder)
        return self._fetched

    def _prepare_folder(self, order: Order) -> Prepared:
        """Make the local folder ready for the order's results, and store its counterpart's name in it."""
        is_done = order.stages.is_done if order.stages else None
        prepared = prepare_folder(self._folder, order.sweep, order.redo, runs_here=False, is_done=is_done)
        self._store_name()
        return prepared

    def _new_name(self) -> str:
        """A name for the counterpart: the folder's own, with a random suffix."""
        return _name_from(self._folder.path.resolve().name, secrets.token_hex(4))

    def _stored_name(self) -> str | None:
        """The counterpart's name as the folder keeps it, or None. A damaged one raises InputError."""
        if not (path := self._state_folder / "name").is_file():
            return None
        if not _NAME.fullmatch(name := path.read_text("ascii", "replace").strip()):
            raise InputError(f"{path} is damaged; delete it, and run the same command again")
        return name

    def _store_name(self) -> None:
        """Write the counterpart's name into the folder."""
        publish(self._folder.path, {self._state_folder / "name": f"{self._name}\n".encode()})

    def _submission_lock(self) -> AbstractContextManager[object]:
        """A lock for which this folder's submissions wait without limit; none before its first submission.

        It is needed since both --stop and a command that follows the job fetch.
        """
        return (
            locking.locked(self._state_folder, patience=-1) if self._state_folder.is_dir() else nullcontext()
        )


def remote_for(folder: Folder, head: Head) -> Remote:
    """The folder's jobs on this head. A folder that is not ours to write in is refused."""
    folder.manifest()
    return FolderRemote(folder, head) if isinstance(folder.place, Path) else BucketRemote(folder.place, head)


def _name_from(title: str, suffix: str) -> str:
    """A name that is safe in a shell: the title's first words in lower case and the suffix, with hyphens."""
    return "-".join([*re.findall("[a-z0-9]+", title.lower()[:40]), suffix])


def _content_of(sweep: Sweep) -> str:
    """A hash of the runs that a sweep asks for, and of its solvers' versions."""
    grids = [asdict(replace(grid, description="")) for grid in sweep.grids]
    return hashlib.blake2b(json.dumps([grids, solver_versions(sweep)]).encode(), digest_size=8).hexdigest()
