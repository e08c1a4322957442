"""Starting a scenario folder from an export."""

import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files.assembly.folder import files_of, list_files
from scenarios.files.assembly.scenario import weights_in
from scenarios.files.cells.formats import read_sheet
from scenarios.files.recipe.steps import Weights
from scenarios.files.source.log import Log, RefusalError, Source
from scenarios.files.source.options import OPTIONS_FILE, Options
from scenarios.inputs.paths import user_path

_MORE_KEYS = """
# More keys, in the order in which they apply:
# columns.zone = "Site"          # Likewise columns.interval and columns.weight.
# ignore = ["Ticket price"]      # Columns to leave out.
# where = { Parameter = "no2" }  # The rows to keep.
# missing = ["-99", "No data"]   # More spellings of "no value".
# negative = "zero"              # Or "missing".
# start = "2024-03-04"           # And `end`, which is not included.
# every = "1h"                   # Bins, such as "15min", "1d" or "1w".
# grid_km = 0.5                  # Square cells as zones, for rows that have only coordinates.
# combine = "sum"                # Or "mean", "max" or "count", of several values in one zone and interval.
# fold = "week"                  # Or "day" or "year": a typical one.
# fill = true                    # Estimate missing weights, which otherwise count as 0.
# smooth = true                  # For sparse counts, so that the plan does not fit their noise.

# To plan dates to come, repeat the typical week over them:
# [campaign]
# start = 2027-06-01
# end = 2027-07-01               # Not included.

# The sensors table counts in intervals: `move_time` is how long a sensor is off while it is carried,
# `min_stay` its shortest stay in a zone, and `lifespan` how long it can be on. An empty limit is no limit.
# A column `attended`, with yes, keeps all of a sensor's jobs within the crew's hours.
#
# More tables say what a campaign needs and allows:
#   targets.csv     zone,min_intervals       ,6                       Every zone for 6 intervals or more.
#   crew.csv        interval,max_moves       ,0                       No moves,
#                                            Mon-Fri 07:00-17:00,1    but for one in each interval at work.
#   forbidden.csv   sensor,zone,interval     ,Quay,weekends           No permit there and then.
#   fixed.csv       sensor,interval,zone     unit-1,,Quay             Installed for good.
"""


class Start(NamedTuple):
    """What `sweep init` made of an export."""

    written: list[Path]
    notes: list[str]  # How the export was understood, or why it was not.
    is_settled: bool  # False if scenario.toml still needs the user's choice.


def start_folder(folder: str | Path, export: str | Path) -> Start:
    """Start a scenario folder: write a commented `scenario.toml`, a copy of the export and a small fleet.

    Nothing is overwritten. An export that lies in the folder is not copied, and a sensors table there is
    kept. A folder with a `scenario.toml` is refused, and so is one that has weights already, unless the
    export lies in it.
    """
    folder = user_path(folder)
    export = user_path(export)
    present = list_files(folder) if folder.exists() else []
    is_inside = any(path.resolve() == export.resolve() for path in present)
    copy = folder / (export.name if is_inside else f"weights{export.suffix.lower()}")
    rivals = [] if is_inside else [*files_of("weights", present), *({copy} & set(present))]
    if taken := rivals + [path for path in present if path.name.lower() == OPTIONS_FILE]:
        raise InputError(f"{folder} already holds a scenario ({taken[0].name}); choose another folder")

    options, notes, weights, choices = _draft(export, Options(file=copy.name, positions=True))
    lines = ["# How the tables of this folder are read. `sweep inspect` shows the result.", "[weights]"]
    lines += [*options.lines(Options()), *([f"# This gives {weights}."] if weights else choices)]
    texts = {folder / OPTIONS_FILE: "\n".join(lines) + "\n" + _MORE_KEYS}
    if not files_of("sensors", present):
        texts[folder / "sensors.csv"] = _fleet(weights)
    return Start(_create(folder, texts, {} if is_inside else {copy: export}), notes, weights is not None)


class _Draft(NamedTuple):
    """A first recipe for an export, with the weights that it gives if it is complete."""

    options: Options
    notes: list[str]
    weights: Weights | None = None
    choices: Sequence[str] = ()  # Comments for scenario.toml, where the reading is still open.


def _draft(export: Path, options: Options) -> _Draft:
    """Try to read the export as weights with these options, or else with the only reading that fits.

    If several fit, or none, the draft has no weights, and has the problem and the choices as comments. A file
    that cannot be read as a sheet at all is refused.
    """
    source = Source(str(export), Log(), options, "weights")
    sheet = None
    try:
        return _Draft(options, source.log.notes, weights_in(sheet := read_sheet(export, source), source))
    except RefusalError as error:
        if sheet is None and not error.readings:
            raise
        problem = error.problem
        readings = error.readings
        message = str(error)
    if len(readings) == 1 and (only := _draft(export, readings[0].options)).weights:
        only.notes.append(
            f"{problem}\nOne reading fits, and was taken: {'; '.join(only.options.lines(options))}"
        )
        return only
    choices = ["", *(f"# {line}" for line in re.split(r"[\x00-\x1f\x7f]", problem))]
    for other, outcome in readings:
        choices += ["", f"# For {outcome or 'this reading'}, remove the '#' from:"]
        choices += [f"# {line}" for line in other.lines(options)]
    return _Draft(options, [*source.log.notes, message], None, choices)


def _fleet(weights: Weights | None) -> str:
    """The text of a sample `sensors.csv` that suits the weights' horizon, or a week of hours without them.

    It has three portable sensors that are off while they are carried. One runs on a battery.
    """
    horizon = len(weights.intervals) if weights else 168
    stay = max(1, horizon // 28)  # Six hours of a week: shorter visits are seldom worth a trip.
    lifespans = {"unit-1": "", "unit-2": "", "battery-1": -(-horizon // 2)}
    rows = [f"{name},0.95,1,{stay},6,{lifespan}" for name, lifespan in lifespans.items()]
    return "\n".join(["sensor,reliability,move_time,min_stay,max_moves,lifespan", *rows, ""])


def _create(folder: Path, texts: dict[Path, str], copies: dict[Path, Path]) -> list[Path]:
    """Make the folder, write the texts and the copies (target: original), and return their paths.

    No file is overwritten. If one fails, those already written are deleted and an `InputError` is raised.
    """
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (*copies, *texts):
            with path.open("xb") as file:
                written.append(path)
                if path in texts:
                    file.write(texts[path].encode("utf-8", "replace"))
                else:
                    with copies[path].open("rb") as original:
                        shutil.copyfileobj(original, file)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    return written
