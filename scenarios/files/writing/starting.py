"""Starting a scenario folder from exports, and completing the recipe of one that exists."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from scenarios.errors import InputError
from scenarios.files.assembly.folder import files_of, list_files, options_file, read_folder, read_table
from scenarios.files.recipe.steps import read_weights
from scenarios.files.source.options import OPTIONS_FILE, Options, as_list, read_options
from scenarios.files.source.source import RefusalError, Setting, Source, as_lines
from scenarios.files.writing.files import replacing
from scenarios.inputs.paths import user_path
from scenarios.inputs.toml import read_toml, toml_text
from scenarios.model import Floats

_HEAD = "# How the tables of this folder are read. `sweep inspect` shows the result.\n"
_MORE_KEYS = """
# More keys for the weights:
# start = "2024-03-04"           # And `end`, which is not included.
# every = "1h"                   # Bins, such as "15min", "1d" or "1w".
# fold = "week"                  # Or "day" or "year": a typical one.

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


Ask = Callable[[RefusalError], Setting]


class Start(NamedTuple):
    """What `sweep init` made."""

    written: list[Path]
    notes: list[str]  # The decisions, and how the tables were read.
    weights: Floats


def start_folder(folder: str | Path, exports: Sequence[Path], setting: Setting, ask: Ask) -> Start:
    """Write a `scenario.toml` that leaves no question open, and for a new folder its other files.

    `setting` has keys for the weights, and `ask` answers each question that has no usual answer. Nothing is
    written before all are settled, and nothing is lost: an earlier `scenario.toml` stays under another name.
    """
    folder = user_path(folder)
    exports = list(map(user_path, exports))
    present = list_files(folder) if folder.exists() or not exports else []
    old = options_file(folder) if present else None
    outside = [path for path in exports if path.resolve().parent != folder.resolve()]
    if exports and (taken := ([old] if old else []) + (files_of("weights", present) if outside else [])):
        advice = "choose another folder, or leave out --weights to complete its recipe"
        raise InputError(f"{folder} already holds a scenario ({taken[0].name}); {advice}")
    names = {
        path: f"exports/{path.name}" if exports[1:] else f"weights{path.suffix.lower()}" for path in outside
    }
    recipe = tomlkit.parse(toml_text(old) if old and read_toml(old) else _HEAD)
    if exports:
        files = [names.get(path, path.name) for path in exports]
        setting = {
            "file": files if files[1:] else files[0],
            **setting,
            "positions": setting.get("positions", True),
        }
    _add(recipe, "weights", setting)
    has_fleet = bool(files_of("sensors", present)) or "sensors" in recipe
    if not exports and not has_fleet and "weights" not in recipe:
        exports = files_of("weights", present)[:1]

    def read() -> tuple[Floats, list[Source]]:
        """The weights under the recipe so far, and the tables' sources."""
        if not exports:
            found = read_folder(folder, recipe.unwrap())
            return found.scenario.weights, found.sources
        table = read_table("weights", list(exports), read_options(recipe.unwrap(), OPTIONS_FILE)["weights"])
        return read_weights(table).values, [table.source]

    weights, notes = _settle(recipe, read, ask)
    texts = {} if has_fleet else {folder / "sensors.csv": _fleet(weights.shape[1])}
    if not old:
        texts[folder / OPTIONS_FILE] = tomlkit.dumps(recipe) + _MORE_KEYS
    written = _create(folder, texts, {folder / name: path for path, name in names.items()})
    if old and recipe.unwrap() != read_toml(old):
        backups = (folder / f"scenario.old{number if number > 1 else ''}.toml" for number in count(1))
        written += [*_create(folder, {}, {next(path for path in backups if not path.exists()): old}), old]
        with replacing(old) as draft:
            draft.write_text(tomlkit.dumps(recipe), encoding="utf-8")
    return Start(written, notes, weights)


def _settle(
    recipe: Any, read: Callable[[], tuple[Floats, list[Source]]], ask: Ask
) -> tuple[Floats, list[str]]:
    """Add answers to the recipe until it can be read, and then what the reader decided.

    Gives weights and notes.
    """
    notes = []
    while True:
        try:
            weights, sources = read()
            break
        except RefusalError as error:
            before = recipe.unwrap()
            if error.offers:
                _add(recipe, error.source.section, error.offers[0] if error.usual else ask(error))
            if recipe.unwrap() == before:
                raise
            if error.usual:
                notes.append(f"{error.problem} Taken: {'; '.join(as_lines(error.offers[0], Options()))}")
    for source in sources:
        _add(recipe, source.section, source.decided)
    return weights, notes + [note for source in sources for note in source.notes]


def _add(recipe: Any, table: str | None, setting: Setting) -> None:
    """Put keys into a table's section, and keep its comments.

    Those that list columns or values are added to.
    """
    for key, value in setting.items():
        section = recipe.setdefault(table, tomlkit.table())
        earlier = section.unwrap().get(key)
        if isinstance(value, dict):
            parts = (earlier if isinstance(earlier, dict) else {}) | value
            value = tomlkit.inline_table()
            value.update(parts)
            section.pop(key, None)
        elif key in ("ignore", "missing") and earlier:
            value = list(dict.fromkeys(as_list(earlier) + as_list(value)))
        section[key] = value


def _fleet(horizon: int) -> str:
    """The text of a sample `sensors.csv` that suits the horizon.

    It has three portable sensors that are off while they are carried. One runs on a battery.
    """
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
        for path in (*copies, *texts):
            path.parent.mkdir(parents=True, exist_ok=True)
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
