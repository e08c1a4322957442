"""Show a job's progress, which is read from its log."""

import re
import time
from collections.abc import Callable

from scenarios.errors import InputError
from sweep.cluster.jobs import Job, Jobs
from sweep.console.display import State, progress_line, say

_PROGRESS = re.compile(r"^(?:([\d,]+) of )?([\d,]+) runs?\b.*", re.MULTILINE)
_WARNING = re.compile(r"^Warning: .*", re.MULTILINE)
_REDO_NOTICE = re.compile(r"^Doing .* again, since .*", re.MULTILINE)
_LOG_BYTES_PER_SECOND = 50_000  # The whole log comes each time, so a long one is asked for less often.


def await_start(jobs: Jobs, job: Job) -> Job:
    """Wait until the coordinator has counted its runs or the job has ended, and return the job as it is."""
    while job.is_active and not has_begun(jobs, job):
        time.sleep(0.5)
        job = jobs.refreshed(job.id)
    return job


def has_begun(jobs: Jobs, job: Job) -> bool:
    """Whether the job came as far as counting its runs."""
    return bool(_PROGRESS.search(jobs.log(job)))


def show_redo_notices(jobs: Jobs, job: Job) -> None:
    """Show what the job has said of the stored runs that it does again."""
    for notice in _REDO_NOTICE.findall(jobs.log(job)):
        say(notice)


def follow(jobs: Jobs, job: Job, meanwhile: Callable[[], None]) -> Job:
    """Show the job's progress and new warnings until it ends, and return the ended job.

    `meanwhile` is called every second or so.
    """
    shown = len(jobs.log(job))
    with progress_line("Following the job", 1) as update:
        while job.is_active:
            log = jobs.log(job)
            for line in list(_PROGRESS.finditer(log))[-1:]:
                done, total = (int(count.replace(",", "")) for count in line.groups("0"))
                text, _, detail = line[0].partition("; best")
                update(State(done / total, text, detail and f"best{detail}"))
            for warning in _WARNING.findall(log, shown):
                say(warning)
            shown = len(log)
            meanwhile()
            time.sleep(1 + len(log) / _LOG_BYTES_PER_SECOND)
            job = jobs.refreshed(job.id)
    return job


def failure_of(jobs: Jobs, job: Job) -> InputError:
    """The error that says why a job failed, from its log. It is returned, not raised."""
    log = jobs.log(job)
    if explained := re.search(r"^Error: (.*)", log, re.MULTILINE):
        return InputError(f"on the cluster: {explained[1]}")
    cause = job.message.partition(", last available logs")[0].strip()
    ending = "\n".join(log.strip().splitlines()[-5:])
    return InputError(
        f"the job {job.id} ended early ({cause}); the same command resumes. Its log ends:\n{ending}"
    )
