"""Run the part of a sweep that its folder lacks."""

import os
import sys
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import NamedTuple

from scenarios.errors import InputError, counted
from scenarios.inputs.paths import user_path
from scenarios.inputs.settings import plain_number
from solvers.interface.clock import watching_for_suspensions
from solvers.interface.cores import usable_cores
from sweep.console.display import State, clock_time, progress_line, say
from sweep.console.interrupts import stop_on_signal
from sweep.engine.backlog import Backlog
from sweep.engine.coordinator import Coordinator, SweepProgress
from sweep.engine.deadlines import parse_deadline, stop_after
from sweep.engine.method_bests import MethodBests
from sweep.engine.workers.kernel_loading import compiling_meanwhile
from sweep.engine.workers.pools import Pool, ThreadPool
from sweep.engine.workers.process_worker import ProcessPool
from sweep.spec.grid import Ids, Sweep
from sweep.spec.reading import Spec
from sweep.spec.shards import Shard
from sweep.store.folder import SUPERSEDED, Folder, Place
from sweep.store.index import NO_IDS
from sweep.store.places import open_folder
from sweep.store.preparation import prepare_folder
from sweep.store.stages import Stages
from sweep.store.staleness import Redo
from sweep.store.studies import is_result_folder, read_study
from sweep.store.summary import Summary, status
from sweep.store.superseding import supersede_stale

RESULTS = Path("results")


class Options(NamedTuple):
    """How a sweep's runs are done. Most are arguments of `run`."""

    workers: int | None = None
    address: str | None = None
    redo: Redo = Redo()
    deadline: float | None = None  # In seconds.
    fail_fast: bool = False
    progress: bool = True
    stages: Stages | None = None  # If given, only the runs that they choose are done.
    skipped: Ids = NO_IDS  # Runs that some other folder holds.


def run(
    spec: Spec,
    out: Place | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    fail_fast: bool = False,
    progress: bool = True,
    shard: str | None = None,
    redo: str | Collection[str] = "stale",
    deadline: str | None = None,
) -> Summary:
    """Do the runs of a spec that its result folder lacks, and store them.

    Args:
        spec: A TOML file, a built-in spec's name, a dict of the same keys, or a result folder to repeat.
        out: The result folder, by default results/NAME. It may be a bucket, `s3://BUCKET/PREFIX`.
        workers: The cores to use, by default all. With 1, Ray is not used unless `address` is given.
        address: A Ray cluster to run on, or "local" for a private one. Without it, the runs go to the Ray
            that the caller started, or else to processes on this machine.
        retry_failed: Whether to do the failed runs again.
        fail_fast: Whether to stop at the first run that fails.
        progress: Whether to show the progress.
        shard: One part of the sweep, such as "2/3" for the second of three.
        redo: The stored runs that other code made are done again, unless this is "none". A method's name
            adds that method's runs.
        deadline: A duration such as "6h", after which the sweep saves and returns with runs remaining.

    Returns:
        The counts of the runs that are done, failed and remaining.

    Raises:
        InputError: The spec is faulty, or the folder is in use or cannot be written.
        KeyboardInterrupt: After Ctrl-C, once the finished runs are saved.

    Examples:
        >>> spec = {
        ...     "scenario": [{"zones": 10, "sensors": 2, "horizon": 12}],
        ...     "solver": [{"method": ["sa", "ga"], "iterations": 100}],
        ...     "instances": 3,
        ... }
        >>> sweep.run(spec, "results/mine", workers=1, progress=False).done
        6
    """
    seconds = parse_deadline(deadline)
    sweep, folder = sweep_and_folder(spec, out, shard)
    if sweep.grids[0].budget:
        raise InputError(f"{spec} holds a race, which sweep.tune repeats")
    options = Options(workers, address, Redo.parse(redo, retry_failed), seconds, fail_fast, progress)
    execute(sweep, folder, options)
    return status(folder)


def sweep_and_folder(spec: Spec, out: Place | None, shard: str | None) -> tuple[Sweep, Folder]:
    """The sweep that a spec and a shard stand for, and its result folder."""
    part = None if shard is None else Shard.parse(shard)
    if out is None:
        out = f"{default_out(spec)}-shard-{part.number}-of-{part.shards}" if part else default_out(spec)
    return replace(read_study(spec), shard=part), open_folder(out)


def default_out(spec: Spec) -> Place:
    """The result folder of a spec that is given none: results/NAME, or results/sweep for a dict.

    A result folder that is given for a spec is its own.
    """
    if not isinstance(spec, str | Path):
        return RESULTS / "sweep"
    if is_result_folder(spec):
        return open_folder(spec).place
    path = user_path(spec)
    return RESULTS / (path.stem if path.is_file() else path.as_posix().replace("/", "-"))


def execute(sweep: Sweep, out: Place | Folder, options: Options) -> None:
    """Do the runs of a sweep that the folder `out` lacks."""
    workers, address, redo, deadline, fail_fast, progress, stages, skipped = options
    workers = plain_number(workers)
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers = {workers!r}: it should be 1 or more")
    folder = open_folder(out)
    stop = Event()
    with (
        stop_after(deadline, stop) as is_past_deadline,
        folder.locked(),
        watching_for_suspensions(),
        ExitStack() as stack,
    ):
        sweep, writer, stored, is_complete = prepare_folder(
            folder, sweep, redo, stages, runs_here=True, skipped=skipped
        )
        if is_complete:
            supersede_leftovers(folder, progress)
            return
        backlog = Backlog(sweep, sweep.ids if stages else stored.kept)

        def refill() -> None:
            """Add the next stage's runs to the backlog, if the sweep has stages."""
            if stages:
                backlog.add_stage(*stages.next_stage(folder, writer.to_replace))

        refill()
        total = backlog.unfinished + backlog.later
        if progress:
            say("\n".join([*stored.notices, f"{counted(total, 'run')} to do"]))
        # Once here, rather than in every worker.
        with compiling_meanwhile([] if address not in (None, "local") else sweep.kernels, workers):
            with stop_on_signal(stop), progress_line("Starting the workers", shown=progress):
                pool = _pool(sweep, workers, address, stack)
            if stop.is_set() and not is_past_deadline.is_set():
                raise KeyboardInterrupt

        bests = MethodBests(sweep, folder) if progress else None

        def show(state: SweepProgress) -> None:
            """Update the progress line."""
            done = total - state.unfinished
            update(State(done, _describe(state, done, total), bests.text() if bests else ""))

        # Only now, since Ray installs its own handler for SIGTERM as it starts.
        with stop_on_signal(stop), progress_line("Starting the runs", total, progress) as update:
            Coordinator(backlog, pool, writer, stop, fail_fast, bests).run(show, refill if stages else None)
        if not backlog.unfinished:
            supersede_leftovers(folder, progress)
    if stop.is_set() and not is_past_deadline.is_set():
        raise KeyboardInterrupt
    if progress and is_past_deadline.is_set() and backlog.unfinished:
        say("The deadline has passed. Finished runs are saved, and the same command does the rest.")


def supersede_leftovers(folder: Folder, with_notice: bool = True) -> None:
    """Move the stale runs that a sweep has not replaced out of `runs/`, once it has ended."""
    if (moved := supersede_stale(folder)) and with_notice:
        say(f"Moved {counted(moved, 'run')} of earlier code to {SUPERSEDED}/, with no successor.")


def require_ray() -> None:
    """Raise InputError if Ray is not installed, as on a Mac with an Intel processor."""
    if not find_spec("ray"):
        raise InputError("a cluster needs Ray, which is not installed: pip install 'ray[default]'")


def _pool(sweep: Sweep, workers: int | None, address: str | None, stack: ExitStack) -> Pool:
    """The workers that the arguments and this machine call for. `stack` ends whatever is started for them."""
    if workers == 1 and not address:
        return ProcessPool(sweep, 1) if sweep.user_code else ThreadPool(sweep)
    address = address or os.environ.get("RAY_ADDRESS") or ""
    if address or "ray" in sys.modules:
        require_ray()
        from sweep.engine.workers.ray_session import has_callers_ray, ray_pool

        if address or has_callers_ray():
            return stack.enter_context(ray_pool(sweep, workers, address))
    return ProcessPool(sweep, workers or usable_cores())


def _describe(state: SweepProgress, done: int, total: int) -> str:
    """The progress line's text: the runs done and failed, the workers, and the time left."""
    parts = [f"{done:,} of {total:,} runs"]
    if state.failed:
        parts.append(f"{state.failed:,} failed")
    parts.append(counted(state.workers, "worker") if state.workers else "waiting for workers")
    if state.why_workers_wait:
        parts[-1] += f" ({'more wait: ' * bool(state.workers)}{state.why_workers_wait})"
    if state.seconds_left and state.workers:
        parts.append(f"about {clock_time(state.seconds_left)} left")
    return ", ".join(parts)
