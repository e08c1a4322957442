"""A head that offers nothing but Ray's Jobs API, as on Kubernetes. Files travel with short jobs."""

import json
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from urllib.parse import urlsplit

from scenarios.errors import InputError
from sweep.cluster import packing
from sweep.cluster.head import Head, require_same_build
from sweep.cluster.jobs import Job, Jobs, JobTerms, jobs_at
from sweep.engine.workers.ray_token import is_token_named


class ApiHead(Head):
    """The head whose dashboard is at `address`."""

    def __init__(self, address: str) -> None:
        """Refuse an address that is no http(s) URL, or that has a password. Nothing is contacted yet."""
        parts = urlsplit(address)
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
            raise InputError(
                "`sweep submit --address` takes the address of Ray's dashboard, such as http://HOST:8265, "
                "with no password in it. For HOST:6379 or ray://HOST:10001, use `sweep run --address`"
            )
        self.address = address.rstrip("/")

    def jobs(self) -> AbstractContextManager[Jobs]:
        advice = "check the address, and any forwarding of its port"
        return jobs_at(self.address, self.address, advice, sends_token=is_token_named())

    def check_build(self) -> None:
        with self.jobs() as jobs:
            output = jobs.output_of("python -m sweep --version")
        require_same_build(output, self.address, "Install the same on all its nodes")

    def start_driver(self, jobs: Jobs, job_id: str, request: Path, terms: JobTerms) -> Job:
        """Start the job that does the `request`, whose whole folder is uploaded as its working folder."""
        command = f"exec python -m sweep.cluster.driver {request.name}"
        return jobs.start(job_id, command, terms, files=request.parent)

    def download(self, remote: str, local: Path, without: tuple[str, ...] = ()) -> bool:
        """Copy the files of `remote` that `local` lacks or has outdated, through the logs of short jobs.

        Hidden files and the subfolders `without` are left out. Returns whether the head has that folder.
        """
        while True:
            request = packing.FileRequest(remote, without, packing.stamps_in(local))
            with tempfile.TemporaryDirectory() as scratch, self.jobs() as jobs:
                (Path(scratch) / packing.REQUEST_FILE).write_text(json.dumps(request))
                output = jobs.output_of(f"python -m {packing.__name__}", files=Path(scratch))
            if not (has_more := packing.unpack(output, local)):
                return has_more is not None

    def note_fetched(self, remote: str) -> None:
        """Do nothing, since only a head that is reached by SSH is ever shut down."""
