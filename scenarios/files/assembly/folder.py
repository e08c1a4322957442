"""Reading a scenario folder."""

import difflib
import glob
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, InputWarning
from scenarios.files.assembly.scenario import Understanding, assemble
from scenarios.files.cells.formats import SUFFIXES, read_sheet
from scenarios.files.source.options import OPTIONS_FILE, TABLE_COLUMNS, Options, read_options
from scenarios.files.source.source import RefusalError, Source, listed
from scenarios.files.table.header import find_table, selected, stacked
from scenarios.files.table.headings import squeezed
from scenarios.files.table.table import Table
from scenarios.inputs.paths import user_path
from scenarios.inputs.toml import read_toml
from scenarios.model import SENSOR_FIELDS, Scenario

_UNREAD_SUFFIXES = (".xlsb", ".numbers", ".parquet", ".json", ".geojson", ".gz", ".zip")
_SAVED_HEADERS = {
    "weights.csv": "zone,interval,weight\r\n",
    "sensors.csv": ",".join(("sensor", *SENSOR_FIELDS)),
}


def load(folder: str | Path) -> Scenario:
    """Read a scenario folder, as `docs/data.md` describes it.

    Args:
        folder: It holds the tables `weights` and `sensors`, and may hold others and a `scenario.toml`.

    Returns:
        The scenario.

    Raises:
        InputError: A file is missing, faulty or could be read in several ways. The message names the
            place, and offers lines for `scenario.toml` where those would help.

    Examples:
        >>> scenarios.save(scenarios.generate(10, 2, 12), "field")
        >>> scenarios.load("field").zones
        10
    """
    return _understanding(user_path(folder)).scenario


def understand(folder: str | Path) -> Understanding:
    """A folder's scenario, with how it was read.

    It warns if the weights look like counts too sparse to plan on.
    """
    found = _understanding(user_path(folder))
    if found.history and found.history.source.options.smooth is None and found.history.is_sparse():
        sentence = "if the weights are counts, they are so sparse that a plan would promise too much."
        advice = f"Set `smooth` to true or false in {OPTIONS_FILE}; `sweep backtest` shows the difference."
        warnings.warn(f"{folder}: {sentence} {advice}", InputWarning, stacklevel=2)
    return found


def _understanding(folder: Path) -> Understanding:
    """The folder's scenario.

    The tables that `save` wrote leave no question open, whichever release wrote them.
    """
    path = options_file(folder)
    try:
        return read_folder(folder, read_toml(path) if path else {})
    except RefusalError as error:
        if (
            path
            or not error.offers
            or not all(_starts_with(folder / name, _SAVED_HEADERS[name]) for name in _SAVED_HEADERS)
        ):
            raise
    return read_folder(
        folder, {table: {"verbatim": True} for table in ("weights", "sensors", "reliability", "zones")}
    )


def _starts_with(path: Path, text: str) -> bool:
    """Whether there is such a file, and it starts with this text."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(text)) == text.encode()


def read_folder(folder: Path, content: Mapping[str, Any]) -> Understanding:
    """The folder's scenario under this content of `scenario.toml`. Any fault or open question is refused."""
    files = list_files(folder)
    options = read_options(content, folder / OPTIONS_FILE)
    paths = {table: _paths_of(table, folder, files, options[table]) for table in TABLE_COLUMNS}
    if not paths["weights"] and options["weights"].campaign:
        paths["weights"] = paths["zones"]  # They are then a list of sites.
        options["weights"] = options["weights"].amended({"sheet": options["zones"].sheet})
    spare = [path for path in files if not any(path in own for own in paths.values())]
    for table in (table for table in TABLE_COLUMNS if not paths[table]):
        _check_absent(table, spare, Source(str(folder), options[table], table))
    return assemble({table: read_table(table, own, options[table]) for table, own in paths.items() if own})


def read_table(table: str, paths: list[Path], options: Options) -> Table:
    """The rows that `where` keeps of the table in these files."""
    name = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and the {table} files after it"
    source = Source(f"{name} [{options.sheet}]" if options.sheet else name, options, table)
    tables = {}
    for path in paths:
        own = Source(str(path), options, table, source.notes) if paths[1:] else source
        tables[path.name] = replace(
            find_table(read_sheet(path, own), own, TABLE_COLUMNS[table]), source=source
        )
    if len(tables) < len(paths):
        raise source.error("two of the files have the same name; rename one.")
    return selected(stacked(tables))


def _paths_of(table: str, folder: Path, files: list[Path], options: Options) -> list[Path]:
    """The files of a table: those that its options name or match, or else the one with its name."""
    if not options.file and (found := files_of(table, files))[1:]:
        names = [path.name for path in found]
        problem = f"any of {listed(names)} could be the {table} table; keep one of them."
        raise Source(str(folder), options, table).error(problem, *({"file": name} for name in names))
    others = [path for other in TABLE_COLUMNS if other != table for path in files_of(other, files)]
    paths = []
    for name in (name.replace("\\", "/") for name in options.file):
        matches = [] if (folder / name).exists() else sorted(glob.glob(name, root_dir=folder))  # noqa: PTH207
        paths += [folder / match for match in matches if folder / match not in others] or [folder / name]
    return list(dict.fromkeys(paths)) or found


def options_file(folder: Path) -> Path | None:
    """The folder's `scenario.toml`, in any case, or None."""
    return next((path for path in list_files(folder) if path.name.lower() == OPTIONS_FILE), None)


def is_table_of(folder: Path, path: Path) -> bool:
    """Whether reading the folder would take this file, present or not, for one of its tables."""
    toml = options_file(folder)
    names = [
        name for given in read_options(read_toml(toml) if toml else {}, toml).values() for name in given.file
    ]
    named = [(folder / name.replace("\\", "/")).resolve() for name in names]
    path = path.resolve()
    is_usual = path.parent == folder.resolve() and any(files_of(table, [path]) for table in TABLE_COLUMNS)
    return is_usual or any(
        path == one or (path.parent == one.parent and path.match(one.name)) for one in named
    )


def list_files(folder: Path) -> list[Path]:
    """The entries of a scenario folder in order, without hidden and lock files.

    A folder that is missing, is a file or cannot be read is refused.
    """
    try:
        # Spreadsheets and macOS leave lock and metadata files beside the real ones.
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except FileNotFoundError:
        raise InputError(f"the scenario folder {folder} does not exist") from None
    except NotADirectoryError:
        raise InputError(
            f"{folder} is a file; give the folder that holds weights.csv and sensors.csv"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"the scenario folder {folder} cannot be read: {error}") from None


def files_of(table: str, files: list[Path]) -> list[Path]:
    """Those of the files whose name and suffix say that they hold this table."""
    named = [path for path in files if squeezed(path.stem) == squeezed(table)]
    # A map that lies beside the table of zones is no rival to it.
    maps = [path for path in named if path.suffix.lower() == ".geojson" and table in ("zones", "weights")]
    return [path for path in named if path.suffix.lower() in SUFFIXES] or maps


def _check_absent(table: str, spare: list[Path], source: Source) -> None:
    """Refuse the lack of `weights` or `sensors`, and of a table whose name a `spare` file nearly has."""
    tabular = [path.name for path in spare if path.suffix.lower() in (*SUFFIXES, *_UNREAD_SUFFIXES)]
    stems = {squeezed(name.partition(".")[0]): name for name in tabular}
    # A name such as crew_old.csv is no slip of the pen.
    stems = {stem: name for stem, name in stems.items() if len(stem) <= len(squeezed(table)) + 1}
    near = [stems[stem] for stem in difflib.get_close_matches(squeezed(table), stems, 1, 0.8)]
    if near:
        problem = f"{near[0]} would not be read. If it is the {table} table, save it as {table}.csv;"
        raise source.error(f"{problem} if not, give it another name.")
    if table in ("weights", "sensors"):
        columns = (
            "zone, interval, weight" if table == "weights" else "sensor and any limits, such as lifespan"
        )
        offers = ({"file": name} for name in tabular)
        raise source.error(
            f"there is no {table}.csv (or .tsv or .xlsx), with the columns {columns}.", *offers
        )
