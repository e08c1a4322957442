"""Tables for the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from sweep.console.display import printable

if TYPE_CHECKING:
    from sweep.store.folder import Folder
    from sweep.store.summary import Summary

_MOST_ROWS = 12
_UNLIMITED_WIDTH = 100_000


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print rows of text as a table. The first `text_columns` align left, and the others right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if sys.stdout.isatty():
        Console().print(table)
        return
    # For grep and cut, a row is one line, however long, with no colours and no padding at its end.
    console = Console(width=_UNLIMITED_WIDTH, color_system=None)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


def number(value: float | None, style: str = ",.2f") -> str:
    """A number for the terminal, or "-" for none. By default one below 1 gets four significant digits."""
    if value is None or value != value:
        return "-"
    return format(value, ".4g" if style == ",.2f" and 0 < abs(value) < 1 else style)


def total_runs(summary: "Summary") -> str:
    """The words for a sweep's size, such as "272 runs in shard 2/3"."""
    return f"{summary.total:,} runs" + (f" in shard {summary.shard}" if summary.shard else "")


def print_counts(summary: "Summary", folder: "Folder") -> None:
    """Print how many runs are done, failed and remaining, and how many others the folder holds."""
    is_raced = any(grid.budget for grid in folder.grids().values())
    state = "; the sweep is running" if summary.running else ""
    kinds = "other shards or earlier specs" if summary.shard else "earlier specs"
    kinds = "points that the race added, or of earlier specs" if is_raced else kinds
    others = f" The folder also holds {summary.others:,} runs of {kinds}." if summary.others else ""
    counts = f"{summary.done:,} done, {summary.failed:,} failed, {summary.remaining:,} remaining"
    print(f"{total_runs(summary)}: {counts}{state}.{others}")
    if is_raced:
        print("A race needs only some of them, and its points meet different instances: see `sweep tune`.")


def print_incumbents(folder: "Folder") -> None:
    """Print a table of the first scenarios, with each one's best coverage, bound and method."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from solvers.interface.result import relative_gap
    from sweep.store.format.files import read_file
    from sweep.store.incumbents import FILE, SCORES

    best = read_file(folder.path / FILE, SCORES) if (folder.path / FILE).exists() else pa.table({})
    if not len(best):
        return
    shown = best[:_MOST_ROWS]
    columns = ["run_id", "scenario", "zones", "sensors", "horizon", "method", "scenario_params"]
    parts = [
        part.filter(pc.is_in(part["run_id"], shown["run_id"])) for part in folder.read_parts("runs", columns)
    ]
    runs = {run["run_id"]: run for part in parts for run in part.to_pylist()}
    rows = []
    for row in shown.to_pylist():
        run = runs.get(row["run_id"])
        name = _scenario_name(run) if run else ""
        gap = None if row["bound"] is None else relative_gap(row["objective"], row["bound"])
        scores = (number(row["objective"]), number(row["bound"]), number(gap, ".2%"))
        rows.append((row["scenario_id"], name, run["method"] if run else "(unfinished run)", *scores))
    print_table(
        ("scenario_id", "scenario", "found by", "best", "bound", "gap"),
        sorted(rows, key=lambda row: row[1]),
        3,
    )
    if len(best) > len(shown):
        print(f"and {len(best) - len(shown):,} more in {folder.place_of(FILE)}")


def _scenario_name(run: dict[str, Any]) -> str:
    """A run's scenario as "NAME ZONESxSENSORSxHORIZON", with its settings that are not the defaults."""
    from scenarios.generating.generator import Recipe

    changes = [
        f" {key}={value:g}"
        for key, value in json.loads(run["scenario_params"]).items()
        if not (field := Recipe.model_fields[key]).is_required() and value != field.default
    ]
    return "{scenario} {zones}x{sensors}x{horizon}".format_map(run) + "".join(changes)
