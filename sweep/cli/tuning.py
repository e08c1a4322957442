"""The command that races a spec's solver points."""

import json
import textwrap
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from sweep.cli import options, tables
from sweep.console.display import say
from sweep.console.interrupts import exit_on_signal
from sweep.console.platforms import command_line

if TYPE_CHECKING:
    from sweep.store.folder import Folder
    from sweep.tuning.outcome import Tuning

Budget = Annotated[
    int | None, Option(metavar="RUNS", help="The most runs of the race. Default: a quarter of the spec's.")
]
NoResample = Annotated[bool, Option("--no-resample", help="Race only the spec's own points.")]
_WIDTH = 80
_MOST_SURVIVORS = 8  # --json has them all.


def tune(
    spec: options.SpecName,
    out: options.Out = None,
    budget: Budget = None,
    no_resample: NoResample = False,
    workers: options.Workers = None,
    address: Annotated[str | None, Option(help="A running Ray cluster: HOST:PORT, or auto.")] = None,
    retry_failed: options.RetryFailed = False,
    redo: options.Redo = None,
    as_json: options.Json = False,
) -> None:
    """Find the best of a spec's solver points, by a race that needs only some of the runs."""
    from sweep.engine.running import Options, default_out, execute
    from sweep.store.places import open_folder
    from sweep.store.staleness import Redo
    from sweep.tuning import running

    folder = open_folder(out or default_out(spec))
    with exit_on_signal(options.how_to_resume(folder.place)):
        sweep, stages = running.read_race(spec, budget, not no_resample)
        again = Redo.parse(redo, retry_failed)
        execute(sweep, folder, Options(workers, address, again, stages=stages))
    print_outcome(running.outcome_in(folder), folder, as_json)


def print_outcome(found: "Tuning", folder: "Folder", as_json: bool = False) -> None:
    """Print what a race has found, as text or JSON. Exits with status 1 if runs failed or none has a plan."""
    from scenarios.errors import counted

    if as_json:
        print(json.dumps({field.name: _plain(getattr(found, field.name)) for field in fields(found)}))
    elif found.best:
        _print_text(found, found.best, folder)
    if found.failed:
        say(
            f"{counted(found.failed, 'run')} failed and scored 0; --retry-failed runs them again. "
            f"For the causes: sweep status {command_line(found.out)}"
        )
    if not found.best:
        say("No run found a plan, so there is no winner.")
    if found.failed or not found.best:
        raise typer.Exit(1)


def _print_text(found: "Tuning", best: dict[str, Any], folder: "Folder") -> None:
    """Print a race's verdict, its survivors, and the winner's held-out figures and `[[solver]]` block."""
    from sweep.analysis.settings import solver_names, solver_table
    from sweep.spec.grid import SolverPoint
    from sweep.tuning import wording

    print(textwrap.fill(wording.verdict(found), _WIDTH), end="\n\n")
    if len(found.survivors) > 1:
        points = [SolverPoint(point["method"], json.dumps(point["params"])) for point in found.survivors]
        names = solver_names(solver_table(points))[:_MOST_SURVIVORS]
        rows = [(name, f"{point['runs']:,}") for name, point in zip(names, found.survivors, strict=False)]
        tables.print_table(("survivors, the winner first", "runs"), rows)
        print(
            f"and {len(points) - len(rows):,} more, which --json lists\n" if len(rows) < len(points) else ""
        )
    print(textwrap.fill(_race_verdict(folder), _WIDTH), end="\n\n")
    print(*wording.held_out_figures(found), sep="\n  ", end="\n\n")
    print(wording.solver_block(best), end="\n\n")
    print(f"Next: sweep report {command_line(found.out)}")


def _race_verdict(folder: "Folder") -> str:
    """A sentence on which point has won the folder's race, and on what was unfair in it."""
    from sweep.analysis.scores import read_scores
    from sweep.analysis.study import study_of
    from sweep.tuning.running import raced_grid
    from sweep.tuning.views import race_verdict, views_of

    grid = raced_grid(folder)
    assert grid is not None
    scores = read_scores(folder)
    return race_verdict(views_of(study_of(folder, grid, scores), scores))


def _plain(value: Any) -> Any:
    """A value as JSON can hold it: a path as text, a named tuple as a dict, and any other as it is."""
    if isinstance(value, Path):
        return str(value)
    return value._asdict() if hasattr(value, "_asdict") else value
