"""What `sweep submit` does, step by step."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from scenarios.errors import InputError, counted
from sweep.cluster.driver import Request
from sweep.cluster.following import await_start, failure_of, follow, has_begun, show_redo_notices
from sweep.cluster.head import Head
from sweep.cluster.jobs import ConnectionLostError, Job, RayIsDownError
from sweep.cluster.remote import FolderRemote, Remote, remote_for
from sweep.cluster.ssh_head import SshHead
from sweep.console.display import say
from sweep.store.folder import Folder
from sweep.store.staleness import Redo
from sweep.store.summary import status
from sweep.tuning.running import finished_race

_SECONDS_BETWEEN_FETCHES = 10.0
_FETCHING_PAUSE = 10  # The next fetch waits so many times as long as the last took, if that is more.
_SECONDS_TO_RECONNECT = 1800.0  # A night's break in a home connection is mostly shorter.
_SECONDS_BETWEEN_CONNECTIONS = 10.0


class Ending(Enum):
    """How a job stood when the command left it."""

    FINISHED = auto()
    RUNNING = auto()
    STOPPED = auto()


class _Outcome(NamedTuple):
    """How following a submitted sweep ended: the job as last seen, and the error if there was one."""

    job: Job | None
    failure: InputError | None = None


def submit(head: Head, folder: Folder, request: Request, *, detach: bool, down: SshHead | None) -> Ending:
    """Have a job do what the folder lacks, bring that home, and return how the job stood.

    With `detach`, the job is left running. `down` is the head, if the cluster is to be shut down at the end.
    A job's failure is raised as an InputError, once its results are home.
    """
    with _noting_that_it_is_up(down):
        remote = remote_for(folder, head)
        job, failure = _run_job(head, remote, request, detach, down)
        if job and not (failure or job.is_active or job.was_stopped) and _has_lost_runs(folder, remote, job):
            options = request.options._replace(redo=Redo(request.options.redo.stale))
            job, failure = _run_job(head, remote, request._replace(options=options), detach, down)
        if job and job.is_active:
            return Ending.RUNNING
        was_stopped = bool(job and job.was_stopped)
        if down and was_stopped:
            say("The cluster is still up, since the job was stopped from elsewhere.")
        elif down:
            down.shut_down()
    if failure:
        raise failure
    return Ending.STOPPED if was_stopped else Ending.FINISHED


def fetch(head: Head, folder: Folder, *, stop: bool, down: SshHead | None) -> Ending:
    """Bring home what is done, and return whether the job is `RUNNING` or else `FINISHED`.

    With `stop` the job is stopped first, and with `down` the cluster is shut down afterwards. It needs
    neither the spec nor the same build, and over SSH not even Ray.
    """
    with _noting_that_it_is_up(down):
        remote = remote_for(folder, head)
        job = None
        try:
            job = _find_job(head, remote, stop)
        except RayIsDownError as error:
            if not isinstance(head, SshHead):
                raise
            say(f"Warning: {error}")
        is_running = bool(job and job.is_active)
        if not _fetch(remote, is_last=not is_running) and not job and folder.manifest() is None:
            raise InputError(f"the head {head.address} has no results for {folder.place}; check --out")
        if down:
            down.shut_down()
    return Ending.RUNNING if is_running else Ending.FINISHED


def _find_job(head: Head, remote: Remote, stop: bool) -> Job | None:
    """The folder's latest job or None. With `stop`, a running one is stopped. A failed one gets a warning."""
    with head.jobs() as jobs:
        job = remote.find(jobs)
        if job and job.is_active and stop:
            jobs.stop(job)
            say(f"Stopped the job {job.id}.")
            return jobs.refreshed(job.id)
        if job and job.has_failed:
            say(f"Warning: {failure_of(jobs, job)}")
        return job


def _run_job(head: Head, remote: Remote, request: Request, detach: bool, down: SshHead | None) -> _Outcome:
    """Start a job or attach to it. Unless it is left running, its results are at home afterwards.

    A failure before the job has counted its runs is raised, and a later one returned. With `down` and a
    bucket, the head is told to shut the cluster down after the job.
    """
    with head.jobs() as jobs:
        job = remote.start(jobs, request)
        job = job and await_start(jobs, job)
        if job and job.has_failed and not has_begun(jobs, job):
            raise failure_of(jobs, job)  # The user is still there, and will want to mend it and try again.
        if job and not isinstance(remote, FolderRemote):  # Only the head has looked at a bucket's runs.
            show_redo_notices(jobs, job)
    if job and job.is_active:
        if down and not isinstance(remote, FolderRemote):  # So that it happens if this machine goes away.
            down.shut_down_after(job)
        if detach:
            return _Outcome(job)
    outcome = _await_end(head, remote, job) if job else _Outcome(None)
    _fetch(remote, is_last=True)
    return outcome


def _await_end(head: Head, remote: Remote, job: Job) -> _Outcome:
    """Follow a job to its end, fetching its runs meanwhile, and outlast breaks in the connection.

    A job that replaces it is followed in turn. A break of over half an hour is raised.
    """
    fetch_if_due = _paced_fetching(remote)
    lost_at = None
    while True:
        try:
            with head.jobs() as jobs:
                lost_at = None
                latest: Job | None = jobs.refreshed(job.id)
                while latest and (job := latest).is_active:
                    job = follow(jobs, job, fetch_if_due)
                    # A submission of an edited spec may have stopped it, and is then followed instead.
                    latest = remote.find(jobs) if job.was_stopped else job
                return _Outcome(job, failure_of(jobs, job) if job.has_failed else None)
        except (ConnectionLostError, RayIsDownError) as error:
            if isinstance(error, RayIsDownError) and isinstance(head, SshHead):
                return _Outcome(None, error)  # SSH works, and Ray has died.
            if lost_at is None:
                say(f"Warning: lost the connection to {head.address}. Trying again; Ctrl-C gives up.")
                lost_at = time.monotonic()
            elif time.monotonic() - lost_at > _SECONDS_TO_RECONNECT:
                raise
            time.sleep(_SECONDS_BETWEEN_CONNECTIONS)


def _paced_fetching(remote: Remote) -> Callable[[], None]:
    """A function that fetches if it is time to. A failure is only reported, since a later fetch may work."""
    due = time.monotonic() + _SECONDS_BETWEEN_FETCHES
    reported = set()

    def fetch_if_due() -> None:
        """Fetch new runs if it is time to, and warn once of each kind of failure."""
        nonlocal due
        started = time.monotonic()
        if started < due:
            return
        try:
            remote.fetch(is_last=False)
        except InputError as error:
            if str(error) not in reported:
                say(f"Warning: {error}. The job goes on.")
            reported.add(str(error))
        ended = time.monotonic()
        due = ended + max(_SECONDS_BETWEEN_FETCHES, _FETCHING_PAUSE * (ended - started))

    return fetch_if_due


def _has_lost_runs(folder: Folder, remote: Remote, job: Job) -> bool:
    """Whether the job skipped runs that the folder held when it began, and has lost since."""
    if job.terms.deadline or not isinstance(remote, FolderRemote):
        return False
    return bool(status(folder).remaining) and not finished_race(folder)


def _fetch(remote: Remote, is_last: bool) -> bool:
    """Bring new runs home, and say how many. Returns False if the head had nothing to bring."""
    added = remote.fetch(is_last=is_last)
    if added is not None:
        say(f"Fetched {counted(added, 'new run')}.")
    return added is not None


@contextmanager
def _noting_that_it_is_up(down: SshHead | None) -> Iterator[None]:
    """If the cluster was to be shut down, have any error say that it was not."""
    try:
        yield
    except InputError as error:
        if down:
            raise InputError(f"the cluster is still up, because: {error}") from None
        raise
