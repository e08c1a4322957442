"""Arguments that several commands take."""

import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sweep.console.platforms import command_line

SpecName = Annotated[
    str, Argument(metavar="SPEC", help="A TOML file, a built-in name such as demo, or a result folder.")
]
# Result folders are taken as text, since a Path would change a URL.
ResultFolder = Annotated[
    str | None, Argument(metavar="DIR", help="A result folder. Default: the latest under results/.")
]
ScenarioFolder = Annotated[Path, Argument(metavar="FOLDER", help="A scenario folder.")]
Out = Annotated[
    str | None, Option(metavar="DIR", help="The result folder, or s3://BUCKET/PREFIX. Default: results/NAME.")
]
Deadline = Annotated[str | None, Option(metavar="TIME", help="Save and stop after so long, such as 6h.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Do the failed runs again.")]
Redo = Annotated[
    list[str] | None,
    Option(
        metavar="WHAT",
        help="Stored runs to do again: `stale` (other code's; the default), `none`, or a method's.",
    ),
]
FailFast = Annotated[bool, Option("--fail-fast", help="Stop at the first failed run.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
PlanFile = Annotated[
    Path | None, Option("--out", metavar="FILE", help="Write the plan here, as .csv, .xlsx or .geojson.")
]
PlanPage = Annotated[Path | None, Option("--page", metavar="FILE", help="Draw the plan in this HTML page.")]
Method = Annotated[str, Option(help="One that `sweep methods` lists, or your own as module:function.")]
TimeLimit = Annotated[float | None, Option(help="Seconds. Default: 60 for decomposition and milp.")]
Seed = Annotated[int, Option(help="Seed of the random stream.")]
Chains = Annotated[int, Option(min=1, max=100_000, help="Independent runs on all cores; the best is kept.")]
ChainsAddress = Annotated[str | None, Option(help="Run the chains on this Ray cluster: HOST:PORT, or auto.")]
Workers = Annotated[int | None, Option(min=1, help="Cores to use. Default: all that it may. 1 needs no Ray.")]
Start = Annotated[
    Path | None, Option(metavar="PLAN", help="Begin from this plan, and return none that is worse.")
]
Keep = Annotated[Path | None, Option(metavar="PLAN", help="Keep this plan's past, and plan the rest anew.")]
Before = Annotated[
    str | None, Option(metavar="INTERVAL", help="With --keep: the first interval to plan anew.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting; may be repeated.")
]


def how_to_resume(place: str | Path) -> str:
    """Advice after Ctrl-C: where the runs are, and this command without --redo METHOD, which starts over."""
    words = sys.argv[1:]
    kept = [
        word
        for before, word in pairwise(["", *words])
        if before != "--redo" and not word.startswith("--redo")
    ]
    if "--redo=none" in words or ("--redo", "none") in pairwise(words):
        kept += ["--redo", "none"]
    return f"Finished runs are saved in {place}. To resume: sweep {command_line(*kept)}"


def chosen_folder(folder: str | None) -> str | Path:
    """The folder that was named, or else the latest under results/. Raises InputError if there is none."""
    from scenarios.errors import InputError

    if folder is not None:
        return folder
    manifests = list(Path("results").glob("*/sweep.json"))
    if not manifests:
        raise InputError("name a result folder: there is none under results/")
    return max(manifests, key=lambda path: path.stat().st_mtime).parent


def parse_assignments(assignments: list[str] | None) -> dict[str, object]:
    """The KEY=VALUE texts of `--set` as a dict. A value is a number if it can be read as one."""
    from scenarios.errors import InputError

    settings: dict[str, object] = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE")
        try:
            settings[key] = float(text)
        except ValueError:
            settings[key] = text.strip("\"'")
    return settings
