"""A result folder's jobs, through Ray's Jobs API."""

import json
import logging
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import ray
import requests
from ray.exceptions import AuthenticationError
from ray.job_submission import JobStatus

from scenarios.errors import InputError, InputWarning
from sweep.engine.workers import ray_internals
from sweep.engine.workers.ray_token import refused
from sweep.store.staleness import Redo

DASHBOARD_PORT = 8265

_KEY = "sensor-sweep-job"
_SECONDS_TO_SAVE = 60  # Ray would kill a stopped job after three.
_SECONDS_BETWEEN_LOOKS = 0.5


class ConnectionLostError(InputError):
    """The head cannot be reached just now."""


class RayIsDownError(InputError):
    """No Ray answers on the head, so no job is running."""


class JobTerms(NamedTuple):
    """What a job was submitted for."""

    name: str  # Of its result folder on the head.
    origin: str  # The result folder that it was submitted for.
    content: str  # A hash of the runs that it was asked for.
    redo: Redo
    workers: int | None
    deadline: float | None

    def covers(self, other: "JobTerms") -> bool:
        """Whether its job does all that the other asks for. A limit that is not given asks for nothing."""
        keeps_limits = other.workers in (None, self.workers) and other.deadline in (None, self.deadline)
        return self.content == other.content and self.redo.covers(other.redo) and keeps_limits


class Job(NamedTuple):
    """One of our jobs, as it was when the head was asked."""

    id: str
    terms: JobTerms
    is_active: bool
    was_stopped: bool
    has_failed: bool
    message: str


class Jobs:
    """A connection to a head's Jobs API."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def active_ids(self) -> list[str]:
        """The ids of all that runs on the cluster, ours or not."""
        active = [job for job in self._client.list_jobs() if not JobStatus(job.status).is_terminal()]
        return [job.submission_id or job.job_id for job in active]

    def all(self) -> list[Job]:
        """The jobs that `sweep submit` has started on this cluster, ended or not, oldest first."""
        ours = [details for details in self._client.list_jobs() if _KEY in (details.metadata or {})]
        return [_job(details) for details in sorted(ours, key=lambda details: details.start_time)]

    def latest(self, name: str) -> Job | None:
        """The newest job for the result folder of this name, or None."""
        return next((job for job in reversed(self.all()) if job.terms.name == name), None)

    def next_id(self, name: str) -> str:
        """The id for this result folder's next job: its name and a running number.

        Two submissions at once get the same id, and Ray accepts only one of them.
        """
        latest = self.latest(name)
        return f"{name}-{int(latest.id.rpartition('-')[2]) + 1 if latest else 1}"

    def start(self, id: str, command: str, terms: JobTerms, files: Path | None = None) -> Job:
        """Start a job. The folder `files` is sent along, as its working folder."""
        metadata = {_KEY: json.dumps(terms)}
        self._submit(command, files, submission_id=id, metadata=metadata)
        return self.refreshed(id)

    def output_of(self, command: str, files: Path | None = None) -> str:
        """Run a short command on the head, as a job that is then deleted, and return what it printed."""
        id = self._submit(command, files)
        while not self._client.get_job_status(id).is_terminal():
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        output = str(self._client.get_job_logs(id))
        self._client.delete_job(id)
        return output

    def _submit(self, command: str, files: Path | None, **options: Any) -> str:
        """Submit a command as a job, with `files` as its working folder, and return its id."""
        surroundings: dict[str, Any] = {"env_vars": {"RAY_JOB_STOP_WAIT_TIME_S": str(_SECONDS_TO_SAVE)}}
        if files:
            surroundings["working_dir"] = str(files)
        return str(self._client.submit_job(entrypoint=command, runtime_env=surroundings, **options))

    def refreshed(self, id: str) -> Job:
        """The job of this id, as it is now."""
        return _job(self._client.get_job_info(id))

    def log(self, job: Job) -> str:
        """All that the job has printed so far."""
        return str(self._client.get_job_logs(job.id))

    def stop(self, job: Job) -> None:
        """Stop a job, and wait until it has saved its finished runs and ended."""
        self._client.stop_job(job.id)
        while self.refreshed(job.id).is_active:
            time.sleep(_SECONDS_BETWEEN_LOOKS)


@contextmanager
def jobs_at(url: str, head: str, advice: str, sends_token: bool) -> Iterator[Jobs]:
    """Connect to the Jobs API at this URL for the block. Errors call its machine `head`.

    Raises InputError if the token is refused, `RayIsDownError` with the `advice` if no Ray is there, and
    `ConnectionLostError` if the connection breaks in the block. Warns if the head has another version of Ray.
    For the rest of the process, it unsets Ray's address variables and turns off INFO logging.
    """
    # Either would send the requests, and the token, somewhere else.
    for variable in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
        os.environ.pop(variable, None)
    # Without this header Ray's client insists on a token of its own, even for a head that wants none.
    headers = {"Authorization": ""}
    if sends_token:
        with suppress(AuthenticationError):  # Without a token, the head's refusal gives the message.
            headers["Authorization"] = f"Bearer {ray_internals.private('local_token')()}"
    lost = (ConnectionError, requests.RequestException)
    try:
        client, version = ray_internals.jobs_client(url, headers)
    except AuthenticationError:
        raise refused(f"the head {head}", was_sent=bool(headers["Authorization"])) from None
    except (*lost, RuntimeError):
        raise RayIsDownError(f"Ray is not running on the head {head}; {advice}") from None
    if version != ray.__version__:
        message = (
            f"the cluster has Ray {version} and this machine has {ray.__version__}. "
            f"If `ray up` or `ray down` misbehaves: pip install ray=={version}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    logging.disable(logging.INFO)  # The client narrates each upload.
    try:
        yield Jobs(client)
    except lost:
        raise ConnectionLostError(
            f"lost the connection to the head {head}. A running job goes on, and the same command "
            "attaches again"
        ) from None


def _job(details: Any) -> Job:
    """A `Job` from Ray's details of one of our jobs."""
    status = JobStatus(details.status)
    name, origin, content, redo, *limits = json.loads(details.metadata[_KEY])
    return Job(
        details.submission_id,
        JobTerms(name, origin, content, Redo(*redo), *limits),
        is_active=not status.is_terminal(),
        was_stopped=status == JobStatus.STOPPED,
        has_failed=status == JobStatus.FAILED,
        message=details.message or "",
    )
