"""Shut a cluster down from its head, once no result would be lost with it.

`python -m sweep.cluster.shutdown now` does so at once, and `wait JOB_ID` when that job has ended.
`after JOB_ID` leaves the waiting to a process in the background.
"""

import contextlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import yaml
from ray.autoscaler.tags import NODE_KIND_HEAD, NODE_KIND_WORKER, TAG_RAY_NODE_KIND

from scenarios.errors import InputError
from sweep.cluster.driver import FETCHED, RESULTS
from sweep.cluster.jobs import DASHBOARD_PORT, ConnectionLostError, Jobs, RayIsDownError, jobs_at
from sweep.cluster.programs import CONNECT_SECONDS, Programs, quietly
from sweep.engine.workers.ray_internals import RequestRefusedError, private
from sweep.store.bucket.folder import folders_with_unsent_copies
from sweep.store.bucket.objects import BucketError

LOG = "sensor-sweep/shutdown.log"  # Under the head's home.
DOWN = "The cluster is down."
WAITING = "The head will shut the cluster down when the job has ended."

_LAUNCHERS_FILE = "ray_bootstrap_config.yaml"
_LAST_SHUTDOWN = "sensor-sweep/last-shutdown"  # Under the head's home. Only its time of change counts.
_NO_ANSWER = (RayIsDownError, ConnectionLostError, RequestRefusedError)
_LOOKS_AT_A_SILENT_RAY = 3  # One failed request does not show that no job is running.
_SECONDS_BETWEEN_LOOKS = 5.0
_SECONDS_FOR_A_FOLLOWER = 30.0  # A command that follows the job goes first, and can tell the user.
_SECONDS_FOR_A_RESTART = 600.0  # `ray up` restarts Ray sooner. After that, Ray has died.
_WORKERS_AT_ONCE = 32


def shut_down() -> None:
    """Stop Ray everywhere, and give a cloud its machines back. Unsent runs first go to their buckets.

    Raises InputError if that would lose work: a job is running, or a cloud's head has unfetched results.
    """
    config = yaml.safe_load((Path.home() / _LAUNCHERS_FILE).read_bytes())
    if active := _active_jobs():
        raise InputError(f"the job {active[0]} is still running on it")
    for folder in folders_with_unsent_copies():
        with folder.locked():
            pass  # To take the lock sends them.
    if not _keeps_its_machines(config):
        refuse_to_lose(Path.home() / RESULTS)
    (Path.home() / _LAST_SHUTDOWN).touch()
    # The autoscaler goes first, or it would replace the workers.
    subprocess.run(
        [Path(sys.executable).with_name("ray"), "stop", "--force"], capture_output=True, check=True
    )
    end_machines(config)


def refuse_to_lose(results: Path) -> None:
    """Raise InputError if a result folder in `results` has not been fetched since its last job."""
    for folder in sorted(results.glob("*/runs")):
        if not (folder.parent / FETCHED).exists():
            raise InputError(f"{folder.parent} has results that were not fetched, and would go with the head")


def end_machines(config: dict[str, Any]) -> None:
    """Have a cloud end the workers and then the head. On the user's own machines, stop the workers' Ray."""
    provider = private("node_provider")(config["provider"], config["cluster_name"])

    def stop_ray(node: str) -> None:
        """Stop Ray on a worker, over SSH. If it cannot be reached, print a warning."""
        runner = provider.get_command_runner(
            "", node, config["auth"], config["cluster_name"], Programs(), True
        )
        try:
            runner.run("ray stop --force", CONNECT_SECONDS)
        except OSError as error:  # Without its head, a worker's Ray ends by itself.
            print(f"Warning: cannot reach the worker {node}: {error}", file=sys.stderr)

    with quietly():
        workers = provider.non_terminated_nodes({TAG_RAY_NODE_KIND: NODE_KIND_WORKER})
        if _keeps_its_machines(config):
            with ThreadPoolExecutor(_WORKERS_AT_ONCE) as threads:
                list(threads.map(stop_ray, workers))
        provider.terminate_nodes(workers)
        provider.terminate_nodes(provider.non_terminated_nodes({TAG_RAY_NODE_KIND: NODE_KIND_HEAD}))


def _keeps_its_machines(config: dict[str, Any]) -> bool:
    """Whether the machines are the user's own, and so outlast the cluster."""
    return bool(config["provider"]["type"] == "local")


def _jobs() -> contextlib.AbstractContextManager[Jobs]:
    """A connection to the Jobs API of this machine, which is the head."""
    return jobs_at(f"http://127.0.0.1:{DASHBOARD_PORT}", "127.0.0.1", "start it with `ray up`", True)


def _active_jobs() -> list[str]:
    """The ids of all that runs on the cluster, after a few tries if need be. A dead Ray has none."""
    for _ in range(_LOOKS_AT_A_SILENT_RAY - 1):
        with contextlib.suppress(*_NO_ANSWER), _jobs() as jobs:
            return jobs.active_ids()
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    with contextlib.suppress(RayIsDownError), _jobs() as jobs:
        return jobs.active_ids()
    return []


def _await_end(job_id: str) -> None:
    """Wait until the cluster is due to be shut down: soon after the job ends, or long after Ray has died.

    Raises InputError if the job was stopped or Ray was restarted, since a user has stepped in. Exits if the
    command that follows the job has shut the cluster down already.
    """
    began = time.time()
    last_shutdown = Path.home() / _LAST_SHUTDOWN
    answered = time.monotonic()
    ended = None
    while ended is None or time.monotonic() - ended < _SECONDS_FOR_A_FOLLOWER:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        if last_shutdown.exists() and last_shutdown.stat().st_mtime > began:
            sys.exit()
        try:
            with _jobs() as jobs:
                job = next((job for job in jobs.all() if job.id == job_id), None)
        except _NO_ANSWER:
            if time.monotonic() - answered > _SECONDS_FOR_A_RESTART:
                return
            continue
        answered = time.monotonic()
        if job is None or job.was_stopped:
            raise InputError(f"the job {job_id} was stopped, or Ray was restarted")
        ended = None if job.is_active else ended or answered


def _shut_down_when_possible() -> None:
    """Shut the cluster down, and for some minutes try again if a request to Ray or to a bucket fails."""
    deadline = time.monotonic() + _SECONDS_FOR_A_RESTART
    while time.monotonic() < deadline:
        with contextlib.suppress(BucketError, *_NO_ANSWER):
            return shut_down()
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    return shut_down()


def _start_waiting(job_id: str) -> None:
    """Start a process that outlasts the SSH connection, and shuts the cluster down after the job."""
    command = [sys.executable, "-m", "sweep.cluster.shutdown", "wait", job_id]
    with (Path.home() / LOG).open("a") as log:
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)


def main() -> None:
    """Do what the arguments say: `now`, `wait JOB_ID` or `after JOB_ID`, and print the outcome.

    If the cluster must stay up, it prints why and exits with status 2.
    """
    action, *job_id = sys.argv[1:]
    if action == "after":
        _start_waiting(*job_id)
        print(WAITING)
        return
    try:
        if action == "wait":
            _await_end(*job_id)
            _shut_down_when_possible()
        else:
            shut_down()
    except InputError as error:
        print(f"Error: {error}")
        sys.exit(2)
    print(DOWN)


if __name__ == "__main__":
    main()
