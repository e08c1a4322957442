"""Reading a scenario folder."""

import difflib
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files.assembly.rule_files import why_not_rule
from scenarios.files.assembly.scenario import assemble
from scenarios.files.cells.formats import read_sheet
from scenarios.files.cells.spelling import squeezed
from scenarios.files.recipe.history import History
from scenarios.files.source.log import Log, Source, listed
from scenarios.files.source.options import OPTIONS_FILE, RULE_COLUMNS, TABLE_COLUMNS, Options, read_options
from scenarios.inputs.paths import user_path
from scenarios.model import Scenario

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_UNREAD_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers", ".parquet", ".json", ".geojson", ".gz", ".zip")


def load(folder: str | Path) -> Scenario:
    """Read a scenario folder, as `docs/data.md` describes it.

    Args:
        folder: It holds the tables `weights` and `sensors`, and may hold others and a `scenario.toml`.

    Returns:
        The scenario. Each kind of doubt about the files is one `InputWarning`.

    Raises:
        InputError: A file is missing, faulty or could be read in several ways. The message names the
            place, and offers lines for `scenario.toml` where those would help.

    Examples:
        >>> scenarios.save(scenarios.generate(10, 2, 12), "field")
        >>> scenarios.load("field").zones
        10
    """
    log = Log()
    scenario = read_folder(user_path(folder), log)[0]
    log.warn()
    return scenario


class Understanding(NamedTuple):
    """A scenario, and what a planner should know about it."""

    scenario: Scenario
    notes: list[str]  # How each file was read.
    history: History | None  # What its weights were made from; None for a list of sites.


def understand(folder: str | Path) -> Understanding:
    """A folder's scenario, with the notes on how it was read and the history of its weights.

    It refuses and warns as `load` does, and also warns if the counts are too sparse to plan on.
    """
    log = Log()
    scenario, history = read_folder(user_path(folder), log)
    if history:
        history.doubt_sparse_counts(scenario.sensors)
    log.warn()
    notes = sorted(log.notes, key=lambda note: note.partition(": ")[0], reverse=True)
    return Understanding(scenario, notes, history)


def read_folder(folder: Path, log: Log) -> tuple[Scenario, History | None]:
    """The folder's scenario, and the history of its weights, which is None for a list of sites.

    Notes and doubts go to the log. A required table that is missing, two files for one table, and any fault
    in the files are refused.
    """
    files = list_files(folder)
    options = _options_among(files)
    paths: dict[str, Path] = {}
    for table in TABLE_COLUMNS:
        named = options[table].file
        found = [folder / named.replace("\\", "/")] if named else files_of(table, files)
        # A section in scenario.toml says that the file is meant.
        if table in RULE_COLUMNS and options[table] == Options():
            unused = [path for path in found if path not in paths.values()]
            found = _rule_files(table, unused, Source(str(folder), log, section=table))
        if len(found) > 1:
            names = [path.name for path in found]
            sentence = f"any of {listed(names)} could be the {table} table; keep one of them."
            raise (
                Source(str(folder), log, section=table)
                .error(sentence)
                .offering(*({"file": name} for name in names))
            )
        if found:
            paths[table] = found[0]
    if "weights" not in paths and "zones" in paths and options["weights"].campaign:
        paths["weights"] = paths["zones"]  # They are then a list of sites.
        options["weights"] = options["weights"].amended({"sheet": options["zones"].sheet})
    unrelated = [path for table in RULE_COLUMNS for path in files_of(table, files)]
    spare = [path for path in files if path not in (*paths.values(), *unrelated)]
    for table in TABLE_COLUMNS:
        if table not in paths:
            _report_absent(table, spare, Source(str(folder), log, section=table))

    sheets = {}
    for table, path in paths.items():
        sheet = options[table].sheet
        source = Source(f"{path} [{sheet}]" if sheet else str(path), log, options[table], table)
        sheets[table] = read_sheet(path, source), source
    return assemble(sheets)


def _rule_files(table: str, paths: list[Path], source: Source) -> list[Path]:
    """Those of the paths that really hold this rule's table. Each of the others gets a warning."""
    reasons = {path: why_not_rule(table, path) for path in paths}
    for path, reason in reasons.items():
        if reason:
            columns = ", ".join(RULE_COLUMNS[table])
            advice = f"The {table} table has the columns {columns}; if this is something else, rename it."
            source.doubt("files", f"{path.name} was not read: {reason}. {advice}")
    return [path for path in paths if not reasons[path]]


def _options_among(files: list[Path]) -> dict[str, Options]:
    """Each table's options, from the `scenario.toml` among the files, or the defaults without one."""
    return read_options(next((path for path in files if path.name.lower() == OPTIONS_FILE), None))


def is_table_of(folder: Path, path: Path) -> bool:
    """Whether reading the folder would take this file, present or not, for one of its tables."""
    options = _options_among(list_files(folder))
    named = {(folder / given.file.replace("\\", "/")).resolve() for given in options.values() if given.file}
    is_inside = path.resolve().parent == folder.resolve()
    return path.resolve() in named or (is_inside and any(files_of(table, [path]) for table in TABLE_COLUMNS))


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
    return [path for path in named if path.suffix.lower() in _SUFFIXES] or maps


def _report_absent(table: str, spare: list[Path], source: Source) -> None:
    """Refuse the lack of `weights` or `sensors`. For another table, warn if a file nearly has its name.

    `spare` are the files that no table has taken.
    """
    tabular = [path.name for path in spare if path.suffix.lower() in (*_SUFFIXES, *_UNREAD_SUFFIXES)]
    stems = {squeezed(name.partition(".")[0]): name for name in tabular}
    near = [stems[stem] for stem in difflib.get_close_matches(squeezed(table), stems, 1, 0.8)]
    advice = f"save it as {table}.csv or {table}.xlsx."
    if table in ("weights", "sensors"):
        columns = (
            "zone, interval, weight" if table == "weights" else "sensor and any limits, such as lifespan"
        )
        sentence = f"there is no {table}.csv (or .tsv or .xlsx), with the columns {columns}."
        if candidates := near or tabular:
            raise source.error(f"{sentence} If it is {candidates[0]}, {advice}").offering(
                {"file": candidates[0]}
            )
        raise source.error(sentence)
    if near:
        source.doubt("files", f"{near[0]} was not read. If it is the {table} table, {advice}", file=near[0])
