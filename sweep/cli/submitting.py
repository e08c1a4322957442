"""The command that runs a sweep on a cluster."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from sweep.cli import options, tables, tuning
from sweep.cli.sweeping import print_ending
from sweep.console.display import say
from sweep.console.interrupts import INTERRUPTED, exit_on_signal

if TYPE_CHECKING:
    from sweep.cluster.submission import Ending
    from sweep.store.folder import Folder

_HOW_TO_GO_ON = (
    "The same command attaches again; with --fetch it brings what is done, and with --stop it stops."
)


def submit(
    spec: options.SpecName,
    cluster: Annotated[
        Path | None, Option(metavar="FILE", help="The file given to `ray up`. Default: cluster.yaml.")
    ] = None,
    address: Annotated[
        str | None, Option(metavar="URL", help="Use Ray's Jobs API at http://HOST:8265, and no SSH.")
    ] = None,
    out: options.Out = None,
    workers: Annotated[int | None, Option(min=1, help="Use at most so many cores.")] = None,
    deadline: options.Deadline = None,
    retry_failed: options.RetryFailed = False,
    redo: options.Redo = None,
    detach: Annotated[bool, Option("--detach", help="Start the job and leave it running.")] = False,
    down: Annotated[
        bool, Option("--down", help="Shut the cluster down at the end, once the results are safe.")
    ] = False,
    fetch: Annotated[bool, Option("--fetch", help="Only bring home the runs that are done.")] = False,
    stop: Annotated[
        bool, Option("--stop", help="Stop the job, and bring home the runs that are done.")
    ] = False,
    tune: Annotated[bool, Option("--tune", help="Race the solver points, as `sweep tune` does.")] = False,
    budget: tuning.Budget = None,
    no_resample: tuning.NoResample = False,
) -> None:
    """Run what DIR lacks as a job on a cluster, and bring the results to DIR."""
    from scenarios.errors import InputError
    from sweep.console.platforms import IS_WINDOWS
    from sweep.engine.deadlines import parse_deadline
    from sweep.engine.running import Options, default_out, require_ray
    from sweep.store.places import open_folder

    if (fetch or stop) and (detach or retry_failed or redo):
        raise InputError(
            "--fetch and --stop start nothing, so they take no --detach, --retry-failed or --redo"
        )
    if (budget is not None or no_resample) and not tune:
        raise InputError("--budget and --no-resample are for a race, so they need --tune")
    if address and (cluster or down):
        raise InputError(
            "--address has no launcher's file to go by, so it takes neither --cluster nor --down"
        )
    if IS_WINDOWS and not address:
        raise InputError("`sweep submit` uses Ray's launcher, ssh and rsync, so on Windows it needs WSL")
    require_ray()
    seconds = parse_deadline(deadline)
    folder = open_folder(out or default_out(spec))
    is_bucket = not isinstance(folder.place, Path)
    if detach and down and not is_bucket:
        raise InputError(
            "after --detach, no one would bring the results home before --down; add --out s3://BUCKET/PREFIX"
        )

    from sweep.cluster import submission
    from sweep.cluster.api_head import ApiHead
    from sweep.cluster.driver import Request
    from sweep.cluster.ssh_head import SshHead
    from sweep.store.staleness import Redo
    from sweep.store.studies import read_study
    from sweep.tuning.running import read_race

    stays_up = " The cluster stays up." if down and not is_bucket else ""
    with exit_on_signal(f"A job that has started goes on.{stays_up} {_HOW_TO_GO_ON}"):
        request = None
        if not (fetch or stop):
            sweep, stages = read_race(spec, budget, not no_resample) if tune else (read_study(spec), None)
            if sweep.grids[0].budget and not tune:
                raise InputError(f"{spec} holds a race; add --tune")
            request = Request(
                sweep, Options(workers, None, Redo.parse(redo, retry_failed), seconds, stages=stages)
            )
        head = ApiHead(address) if address else SshHead(cluster or Path("cluster.yaml"))
        to_shut_down = head if down and isinstance(head, SshHead) else None
        if request:
            ending = submission.submit(head, folder, request, detach=detach, down=to_shut_down)
        else:
            ending = submission.fetch(head, folder, stop=stop, down=to_shut_down)
    if ending is submission.Ending.RUNNING and detach:
        say(f"The job is running. {_HOW_TO_GO_ON}")
        return
    _print_state(open_folder(folder.place), ending)  # Anew, to see what a bucket has gained.


def _print_state(folder: "Folder", ending: "Ending") -> None:
    """Print what the folder holds after a submission: a race's outcome, a sweep's ending, or the counts.

    Exits with status 130 if a stopped job left runs to do, or else with 1 if runs failed or a race has no
    winner.
    """
    from sweep.cluster.submission import Ending
    from sweep.store.summary import status
    from sweep.tuning.running import finished_race

    summary = status(folder)
    if found := finished_race(folder):
        tuning.print_outcome(found, folder)
        return
    if summary.total and not summary.remaining:
        print_ending(folder)
        return
    tables.print_counts(summary, folder)
    say("The job is running." if ending is Ending.RUNNING else "No job is running; submit again to resume.")
    raise typer.Exit(INTERRUPTED if ending is Ending.STOPPED else 1 if summary.failed else 0)
