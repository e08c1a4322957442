"""Where a job writes its results: a bucket, or a result folder's counterpart on the head."""

import hashlib
import json
import pickle
import re
import secrets
import shutil
import tempfile
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from scenarios.errors import InputError
from sweep.cluster.driver import RESULTS, Request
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
from sweep.store.preparation import prepare_folder
from sweep.store.superseding import remove_void_rows

# The name goes into remote commands, so it has nothing that a shell would read.
_NAME = re.compile(r"[a-z0-9][a-z0-9-]*")


class Remote:
    """The jobs of one result folder on one head. They share a name, and only one runs at a time.

    They write to the folder itself, which must therefore be in a bucket.
    """

    def __init__(self, head: Head, name: str | None, origin: str) -> None:
        self._head = head
        self._name = name
        self._origin = origin

    @property
    def place(self) -> str:
        """Where the jobs write."""
        return self._origin

    def start(self, jobs: Jobs, request: Request) -> Job | None:
        """The job that does what the folder lacks, running already or new.

        A running job that was asked for other runs or limits is stopped.
        """
        running = self._running(jobs)
        if running and self._will_do(running, request):
            say(f"Attached to the running job {running.id}.")
            return running
        self._head.check_build()
        if running:
            self._stop(jobs, running)
        location = Location.of_environment()
        sent = request._replace(out=self._origin, location=location if any(location) else None)
        return self._launch(jobs, sent, self._terms(request))

    def find(self, jobs: Jobs) -> Job | None:
        """The folder's newest job, by its name or else by its origin. None if Ray has restarted since."""
        if self._name:
            return jobs.latest(self._name)
        return next((job for job in reversed(jobs.all()) if job.terms.origin == self._origin), None)

    def fetch(self, *, is_last: bool) -> int | None:
        """Bring new runs home, and return how many have come in all. A bucket has none to bring."""
        return None

    def _running(self, jobs: Jobs) -> Job | None:
        """The folder's newest job if it is still active, or else None."""
        job = Remote.find(self, jobs)
        return job if job and job.is_active else None

    def _terms(self, request: Request) -> JobTerms:
        """What a job for this request and this folder would be submitted for."""
        options = request.options
        content = _content_of(request.sweep)
        return JobTerms(
            self._name or "", self._origin, content, options.redo, options.workers, options.deadline
        )

    def _will_do(self, running: Job | None, request: Request) -> bool:
        """Whether there is a running job, and it does all that is requested."""
        return running is not None and running.terms.covers(self._terms(request))

    def _stop(self, jobs: Jobs, running: Job) -> None:
        """Stop the running job to make way for another, with a notice, and wait until it has ended."""
        say(f"Stopping the job {running.id}, which was asked for other runs or limits. Its results are kept.")
        jobs.stop(running)

    def _launch(self, jobs: Jobs, request: Request, terms: JobTerms) -> Job:
        """Send the request to the head and start its job, with a notice."""
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "request"
            # `replace` leaves out what the sweep has cached, which can be every run's id.
            path.write_bytes(pickle.dumps(request._replace(sweep=replace(request.sweep))))
            job = self._head.start_driver(jobs, jobs.next_id(terms.name), path, terms)
        say(f"Started the job {job.id}. It writes to {self.place}.")
        return job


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

    def start(self, jobs: Jobs, request: Request) -> Job | None:
        """Prepare the local folder, and return the job that does what it lacks; None if it lacks nothing."""
        if not self._will_do(self._running(jobs), request):
            self._head.check_build()  # Before anything is written or stopped. Attaching works with any build.
        stages = request.options.stages
        with self._submission_lock(), self._folder.locked():
            self._name = self._stored_name()  # Another submission may have come first.
            running = self._running(jobs)
            name = self._name = running.terms.name if running else self._name or self._new_name()
            sweep, _, stored, is_complete = prepare_folder(
                self._folder, request.sweep, request.options.redo, stages, runs_here=False
            )
            self._store_name()
            if running and self._will_do(running, request):
                say(f"Attached to the running job {running.id}.")
                return running
            if running:
                self._stop(jobs, running)
            if is_complete:
                supersede_leftovers(self._folder)
                return None
            for notice in stored.notices:
                say(notice)
            stages = stages and stages.knowing(self._folder, stored.again)
            sent = Request(sweep, request.options._replace(stages=stages, skipped=stored.kept), name)
            return self._launch(jobs, sent, self._terms(request))

    def find(self, jobs: Jobs) -> Job | None:
        """The folder's latest job, whose name it adopts; None if Ray has restarted since.

        It is found even if the folder has been deleted. Raises InputError if nothing was ever submitted.
        """
        with self._submission_lock():  # A submission may be between stopping one job and starting the next.
            job = super().find(jobs)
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
    if isinstance(folder.place, Path):
        return FolderRemote(folder, head)
    digest = hashlib.blake2b(folder.place.encode(), digest_size=4).hexdigest()
    return Remote(head, _name_from(folder.place.rpartition("/")[2], digest), folder.place)


def _name_from(title: str, suffix: str) -> str:
    """A name that is safe in a shell: the title's first words in lower case and the suffix, with hyphens."""
    return "-".join([*re.findall("[a-z0-9]+", title.lower()[:40]), suffix])


def _content_of(sweep: Sweep) -> str:
    """A hash of the runs that a sweep asks for, and of its solvers' versions."""
    grids = [asdict(replace(grid, description="")) for grid in sweep.grids]
    return hashlib.blake2b(json.dumps([grids, solver_versions(sweep)]).encode(), digest_size=8).hexdigest()
