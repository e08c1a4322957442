"""What `sweep submit` needs of a cluster's head, however it is reached."""

import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from scenarios.errors import InputError
from sweep.cluster.jobs import Job, Jobs, JobTerms
from sweep.store.format.versions import build_version


class Head(Protocol):
    """A cluster's head. Remote paths are relative to its home folder, and safe in a shell as they are."""

    address: str

    def jobs(self) -> AbstractContextManager[Jobs]:
        """A connection to its Jobs API."""

    def check_build(self) -> None:
        """Raise InputError unless it has the same sensor-sweep as this machine."""

    def start_driver(self, jobs: Jobs, job_id: str, request: Path, terms: JobTerms) -> Job:
        """Start the job that does what the file `request` asks for."""

    def download(self, remote: str, local: Path, without: tuple[str, ...] = ()) -> bool:
        """Bring `local` up to date with a folder, less its hidden files and the subfolders `without`.

        Returns whether the head has that folder.
        """

    def note_fetched(self, remote: str) -> None:
        """Mark a result folder as one that may be lost with the head."""


def require_same_build(version_output: str, address: str, advice: str) -> None:
    """Raise InputError, with the `advice`, unless a head's `sweep --version` names this machine's build."""
    found = re.search(r"sensor-sweep (\S+\+\w+)", version_output)
    if not found or found[1] != build_version():
        raise InputError(
            f"the head {address} has {found[0] if found else 'no `sweep` command'} and this machine "
            f"has {build_version()}. {advice}"
        )
