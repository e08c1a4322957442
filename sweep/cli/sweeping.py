"""Commands about sweeps and their result folders."""

import json
import os
import subprocess
import sys
import traceback
from dataclasses import asdict
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from sweep.cli import options, tables, tuning
from sweep.console.display import compile_notice, progress_line, say
from sweep.console.interrupts import exit_on_signal
from sweep.console.platforms import IS_WINDOWS, command_line

if TYPE_CHECKING:
    from sweep.engine.backlog import Cost
    from sweep.spec.grid import Sweep
    from sweep.store.folder import Folder
    from sweep.store.staleness import Redo


def run(
    spec: options.SpecName,
    out: options.Out = None,
    workers: options.Workers = None,
    address: Annotated[
        str | None,
        Option(help="A running Ray cluster: HOST:PORT, or auto. Or local, for a private one."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the spec, count its runs and list its files.")
    ] = False,
    retry_failed: options.RetryFailed = False,
    redo: options.Redo = None,
    fail_fast: options.FailFast = False,
    shard: Annotated[
        str | None, Option(metavar="I/N", help="Do only the I-th of N disjoint parts, counted from 1.")
    ] = None,
    deadline: options.Deadline = None,
) -> None:
    """Run a sweep, or the part of it that DIR lacks."""
    from scenarios.errors import InputError
    from sweep.engine.deadlines import parse_deadline
    from sweep.engine.running import Options, execute, sweep_and_folder
    from sweep.store.staleness import Redo

    seconds = parse_deadline(deadline)
    sweep, folder = sweep_and_folder(spec, out, shard)
    again = Redo.parse(redo, retry_failed)
    if dry_run:
        _print_dry_run(sweep, folder, again)
        return
    if sweep.grids[0].budget:  # It is a result folder's race.
        if shard or deadline or fail_fast:
            raise InputError(f"{spec} holds a race, which takes no --shard, --deadline or --fail-fast")
        tuning.tune(spec, out, workers=workers, address=address, retry_failed=retry_failed, redo=redo)
        return
    with exit_on_signal(options.how_to_resume(folder.place)):
        execute(sweep, folder, Options(workers, address, again, seconds, fail_fast))
    print_ending(folder)


def merge(
    out: Annotated[str, Argument(metavar="OUT", help="The result folder to add to. It may be new.")],
    folders: Annotated[list[str], Argument(metavar="DIR...", help="Result folders, such as shards.")],
    redo: Annotated[
        str, Option(metavar="stale|none", help="With none, the runs of earlier code stay in runs/.")
    ] = "stale",
) -> None:
    """Add the runs of other result folders to OUT, each once."""
    from scenarios.errors import InputError, counted
    from sweep.store.merging import merge_folders
    from sweep.store.places import open_folder
    from sweep.store.summary import status

    if redo not in ("stale", "none"):
        raise InputError(f"--redo {redo}: a merge runs nothing, so it takes stale or none")
    if IS_WINDOWS:  # Its shells leave patterns to the program.
        folders = [name for pattern in folders for name in sorted(glob(pattern)) or [pattern]]  # noqa: PTH207
    target = open_folder(out)
    how_to_go_on = f"Nothing is lost. To go on: sweep {command_line(*sys.argv[1:])}"
    with exit_on_signal(how_to_go_on), progress_line("Merging"):
        added, superseded = merge_folders(
            target, list(map(open_folder, folders)), redoes_stale=redo == "stale"
        )
    print(f"Added {counted(added, 'run')} to {target.place}.")
    if superseded:
        print(f"Its superseded/ has gained {counted(superseded, 'run')}, of earlier code or since replaced.")
    tables.print_counts(status(target), target)


def print_ending(folder: "Folder") -> None:
    """Say what a sweep has found, and where. Exits with status 1 if runs failed."""
    from sweep.cli import standings
    from sweep.store.summary import status

    summary = status(folder)
    standings.print_standings(folder)
    tables.print_counts(summary, folder)
    print(f"Results are in {folder.place}. Try pandas.read_parquet({str(folder.place_of('runs'))!r}).")
    print(f"Next: sweep report {command_line(folder.place)}")
    if summary.failed:
        say("`sweep replay DIR RUN_ID` repeats a failed run here; --retry-failed runs them all again.")
        raise typer.Exit(1)


def _print_dry_run(sweep: "Sweep", folder: "Folder", redo: "Redo") -> None:
    """Print each spec's size and files, the runs stored and to do, and their core-hours."""
    from sweep.engine.backlog import Backlog
    from sweep.spec.grid import contains
    from sweep.store.index import PartIndex
    from sweep.store.migration import with_stored_versions
    from sweep.store.staleness import stored_runs
    from sweep.store.summary import summarise

    rows = []
    for grid in sweep.grids:
        counts = (sum(map(grid.instances_of, grid.scenarios)), len(grid.solvers), grid.repeats, len(grid))
        methods = ", ".join(dict.fromkeys(point.method for point in grid.solvers))
        rows.append((grid.name, methods, *(f"{count:,}" for count in counts)))
    tables.print_table(("spec", "methods", "scenarios", "solver settings", "repeats", "runs"), rows, 2)
    for name, code in sweep.user_code.items():
        print(f"Sent and stored for {name}: {', '.join(sorted(code.files)) or 'no file'}")
    summary = summarise(folder, sweep)
    stored = stored_runs(PartIndex(folder), with_stored_versions(folder, sweep), redo)
    backlog = Backlog(sweep, stored.kept)
    there = summary.total - backlog.unfinished
    print(f"{tables.total_runs(summary)}: {there:,} already in {folder.place}, {backlog.unfinished:,} to do.")
    for notice in stored.notices:
        print(notice)
    failed = folder.stored_ids()[1]
    if kept := (contains(stored.kept, failed) & contains(sweep.ids, failed)).sum():
        print(f"Of those there, {kept:,} failed; --retry-failed runs them again.")
    if backlog.unfinished:
        print(_describe_cost(backlog.cost()))


def _describe_cost(cost: "Cost") -> str:
    """A sentence on the core-hours that some runs will take, by their time limits."""
    from scenarios.errors import counted

    least, most = (
        f"{float(f'{seconds / 3600:.3g}'):,.10g}"
        for seconds in (cost.least_core_seconds, cost.most_core_seconds)
    )
    if not cost.most_core_seconds:
        return "Core-hours: unknown, since no run has a time limit."
    hours = most if least == most else f"{least} to {most}" if cost.least_core_seconds else f"at most {most}"
    unknown = f", and an unknown amount for {counted(cost.unlimited_runs, 'run')} without one"
    return f"Core-hours: {hours}, by the runs' time limits{unknown if cost.unlimited_runs else ''}."


def status(folder: options.ResultFolder = None, as_json: options.Json = False) -> None:
    """Show done, failed and remaining runs, and the incumbents."""
    from sweep.cli import standings
    from sweep.store import summary as summaries
    from sweep.store.places import existing_folder

    results = existing_folder(options.chosen_folder(folder))
    summary = summaries.status(results)
    if as_json:
        versions = summaries.stored_versions(results)
        print(json.dumps(asdict(summary) | {"out": str(summary.out), "solver_versions": versions}))
        return
    tables.print_counts(summary, results)
    if summary.done or summary.failed:
        standings.print_standings(results)
    tables.print_incumbents(results)


def replay(
    folder: Annotated[str, Argument(metavar="DIR", help="A result folder.")],
    run_id: Annotated[str, Argument(metavar="RUN_ID", help="A run's id, or its start.")],
) -> None:
    """Repeat one run in this process and compare it with the stored row."""
    from scenarios.errors import InputError
    from solvers.interface.functions import is_function_name
    from sweep.analysis import replaying
    from sweep.engine.workers.process_worker import HASH_SEED
    from sweep.spec.grid import SolverPoint

    try:
        with compile_notice():
            again = replaying.replay(folder, run_id)
    except InputError:
        raise
    except (Exception, SystemExit):
        traceback.print_exc()  # Seeing it is why one replays a failed run.
        print("The run failed.")
        raise typer.Exit(1) from None
    stored = again.stored
    result = again.result
    has_user_code = any(map(is_function_name, SolverPoint(stored["method"], stored["params"]).code_names))
    if not again.matches and has_user_code and sys.flags.hash_randomization and not stored["time_limit"]:
        # The code may walk a set, whose order a process cannot change once it has started.
        command = [sys.executable, "-m", "sweep", "replay", folder, run_id]
        raise typer.Exit(subprocess.call(command, env=os.environ | HASH_SEED))
    print(f"Run {stored['run_id']}: {stored['method']} {stored['params']}, seed {stored['seed']}")
    names = ("status", "objective", "bound", "iterations", "evaluations", "seconds")
    tables.print_table(
        ("", "stored", "replayed"), [(name, str(stored[name]), str(getattr(result, name))) for name in names]
    )
    if again.matches:
        print("The replay matches: same plan, same objective.")
        return
    print("The replay differs from the stored run.")
    if stored["time_limit"]:
        print("It has a time limit, so its result can depend on the machine's speed.")
    method = SolverPoint(stored["method"], stored["params"]).built_in
    if method and stored["solver_version"].partition("+")[0] != method.version:
        print(f"It was made by another version of {stored['method']}.")
    raise typer.Exit(1)


def export(
    folder: Annotated[str, Argument(metavar="DIR", help="A result folder.")],
    id: Annotated[
        str | None, Argument(metavar="ID", help="A scenario_id or run_id, if DIR has several.")
    ] = None,
    out: options.PlanFile = None,
    page: options.PlanPage = None,
    ioh: Annotated[
        Path | None, Option(metavar="FILE", help="Write all traces as CSV, for IOHanalyzer.")
    ] = None,
) -> None:
    """Write a scenario's best plan from a sweep, one run's plan, or the traces."""
    from sweep.analysis.ioh import export_ioh
    from sweep.analysis.queries import best_plan
    from sweep.cli.outputs import check_outputs, unused_name, write_outputs

    if ioh:
        print(f"Wrote {export_ioh(folder, ioh):,} points to {ioh}")
        if not (id or out or page):
            return
    out = out or (None if page else unused_name(Path("plan.csv")))
    check_outputs(out, page)
    write_outputs(*best_plan(folder, id), out, page)


def specs(
    name: Annotated[str | None, Argument(metavar="NAME", help="Print this one.")] = None,
    copy: Annotated[Path | None, Option(metavar="DIR", help="Copy it there instead, with its data.")] = None,
) -> None:
    """List the built-in specs, or print or copy one."""
    from scenarios.errors import InputError
    from scenarios.inputs.toml import read_toml
    from sweep.spec.builtin import builtin_specs, copy_specs, find_specs

    if name is None and copy:
        raise InputError("--copy needs the name of a spec; `sweep specs` lists them")
    if name is None:
        rows = [(key, read_toml(path).get("description", "")) for key, path in builtin_specs().items()]
        tables.print_table(("name", "what it runs"), rows, 2)
    elif copy:
        print(*copy_specs(name, copy), sep="\n")
    else:
        print(*(path.read_text(encoding="utf-8") for path in find_specs(name).values()), sep="\n", end="")
