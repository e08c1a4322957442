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
) -> None:
    """Write DIR/report.html, with its figures and tables in DIR/report/."""
    from sweep.reporting import building

    print(f"Wrote {building.report(options.chosen_folder(folder), out)}")
