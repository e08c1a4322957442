"""Writing a plan's file and its page, so that a finished plan is never lost."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.console.display import say

if TYPE_CHECKING:
    from scenarios.model import Plan, Scenario


def unused_name(path: Path) -> Path:
    """This path, or if it is taken one such as plan-2.csv."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in chain([path], numbered) if not name.exists())


def check_outputs(out: Path | None, page: Path | None) -> None:
    """Refuse now an --out or --page that could not be written after a long solve.

    It may have the wrong suffix, be a folder, or lack a writable folder to go in.
    """
    from scenarios.errors import InputError

    for flag, path, suffixes in (
        ("--out", out, (".csv", ".tsv", ".xlsx", ".geojson")),
        ("--page", page, (".html", ".htm")),
    ):
        if path is None:
            continue
        if path.suffix.lower() not in suffixes or path.is_dir():
            raise InputError(f"{flag} {path}: it should be a file whose name ends in {' or '.join(suffixes)}")
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"{flag} {path}: there is no folder {path.parent} to write in")


def write_outputs(
    scenario: "Scenario",
    plan: "Plan",
    out: Path | None,
    page: Path | None,
    bound: float | None = None,
    gain: str | None = None,
) -> None:
    """Write the plan's file and its page, as far as they are asked for. Warns if its moves are too fast.

    If one cannot be written, as when it is open in Excel, it goes elsewhere if it can, and InputError is
    raised at the end, so the exit status is 2. `bound` and the sentence `gain` are shown on the page.
    """
    import scenarios
    from scenarios.files import JobList

    if warning := JobList(scenario, plan).speed_warning():
        say(f"Warning: {warning}")

    def write_page(path: Path) -> None:
        from sweep.pages.plan import write_plan_page

        write_plan_page(scenario, plan, path, bound, gain)

    def write_file(path: Path) -> None:
        scenarios.write_plan(scenario, plan, path)

    outputs = [(out, write_file), (page, write_page)]
    if failures := [
        failure for path, write in outputs if path and (failure := _write_somewhere(path, write))
    ]:
        raise scenarios.InputError(" ".join(failures))


def _write_somewhere(path: Path, write: Callable[[Path], None]) -> str | None:
    """Write to the path, or else under a free name beside it, in the working folder or in a temporary one.

    If the path itself worked, it says so and returns None. Otherwise it returns what went wrong, and where
    the file is.
    """
    from scenarios.errors import InputError

    try:
        write(path)
    except (InputError, OSError) as error:
        cause = str(error).rstrip(".")
    else:
        say(f"Wrote {path}")
        return None
    for folder in (path.parent, Path(), Path(tempfile.gettempdir())):
        with suppress(InputError, OSError):
            other = unused_name(folder / path.name)
            write(other)
            return f"{cause}. It is in {other} instead."
    return f"{cause}."
