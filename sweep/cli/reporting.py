"""The command that writes a folder's report."""

from pathlib import Path
from typing import Annotated

from typer import Option

from sweep.cli import options


def report(
    folder: options.ResultFolder = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the page here instead, with its figures beside it.")
    ] = None,
    watch: Annotated[bool, Option("--watch", help="Write it again and again while the sweep runs.")] = False,
) -> None:
    """Write DIR/report.html, with its figures and tables in DIR/report/."""
    from sweep.reporting import building

    place = options.chosen_folder(folder)
    for page in building.watch(place, out) if watch else [building.report(place, out)]:
        print(f"Wrote {page}", flush=True)
