"""A result folder: its manifest, its lock, and reading what it holds."""

import contextlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from sweep.spec.grid import Grid, Ids, ScenarioPoint, SolverPoint, Sweep
from sweep.store.codes import (
    CODE_COLUMNS,
    Versions,
    has_other_versions,
    is_stale,
    present_versions,
    solver_versions,
)
from sweep.store.format import locking
from sweep.store.format.files import STAGING, clear_staging, damaged, publish, read_file, stored_schema
from sweep.store.format.naming import is_part
from sweep.store.format.schema import (
    ids_as_numbers,
    required_columns,
    runs_schema_with,
    table_schemas,
    with_all_columns,
)
from sweep.store.format.versions import environment

FORMAT = 4
MANIFEST = "sweep.json"
SUPERSEDED = "superseded"
_PRODUCT = "sensor-sweep"
# In the local copy of a bucket: its address, its server, and what has been sent there.
BUCKET_URL = ".url"
BUCKET_LOCATION = ".location"
BUCKET_SENT = ".sent"
_HARMLESS = {
    BUCKET_URL,
    BUCKET_LOCATION,
    BUCKET_SENT,
    locking.LOCK,
    locking.OWNER,
    STAGING,
    ".DS_Store",
    ".gitkeep",
    ".gitignore",
    "lost+found",
}


# A result folder as users name it: a path, or a bucket's URL.
Place: TypeAlias = str | Path


class Folder:
    """A result folder. Its files are under `path`, and `place` is the name that users know it by."""

    def __init__(self, path: str | Path) -> None:
        self.place: Place = Path(path)
        self.path = Path(path).absolute()  # The caller may change its working folder meanwhile.

    def manifest(self) -> dict[str, Any] | None:
        """The content of `sweep.json`, or None if the folder is missing or empty.

        Refuses a file, a folder of someone else's, and a manifest that is damaged or of an unknown format.
        """
        if not (self.path / MANIFEST).is_file():
            if self.path.is_file():
                raise InputError(f"{self.place} is a file; results need a folder")
            entries = {entry.name for entry in self.path.iterdir()} if self.path.is_dir() else set()
            if MANIFEST not in entries:  # Or else a sweep has just made it.
                refuse_foreign_entries(self.place, entries)
                return None
        return self._read_manifest()

    def require_sweep(self) -> None:
        """Raise InputError unless the folder holds a sweep."""
        if self.manifest() is None:
            raise InputError(f"{self.place} holds no sweep: there is no {MANIFEST} in it")

    def _read_manifest(self) -> dict[str, Any]:
        """Parse `sweep.json`. Refuses one that is damaged, another program's, or of an unknown format."""
        path = self.path / MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Nothing was changed; restore it from a copy"
            ) from None
        if not isinstance(manifest, dict) or manifest.get("product") != _PRODUCT:
            raise InputError(f"{self.place} is not a result folder: another program wrote its {MANIFEST}")
        if manifest.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.place} has format version {manifest.get('format')}, and this sensor-sweep knows "
                f"up to {FORMAT}. Nothing was changed; upgrade to a newer sensor-sweep to open it"
            )
        return manifest

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer while the block runs, or raise InputError. A dead one's lock counts for nothing.

        It makes the folder if need be, and deletes leftover drafts before and after the block.
        """
        self.manifest()
        with locking.locked(self.path, patience=1):  # A reader takes the lock for an instant, to test it.
            clear_staging(self.path)
            try:
                yield
            finally:
                clear_staging(self.path)

    @property
    def has_writer(self) -> bool:
        """Whether a sweep is writing to the folder."""
        return locking.is_locked(self.path)

    def raise_if_lost(self) -> None:
        """Raise if the writer can no longer write here. On disk it does nothing: that lock cannot be lost."""

    def add_files(self, paths: Iterable[Path]) -> None:
        """Make files under `path` that are no part of the results appear at `place`.

        On disk they are there already, so it does nothing.
        """

    def place_of(self, name: str) -> Place:
        """The path or URL by which users know a file or a table of this folder."""
        return self.place / name if isinstance(self.place, Path) else f"{self.place}/{name}"

    @property
    def superseded(self) -> "Folder":
        """The tables of the runs that were replaced. It has no manifest."""
        return Folder(self.path / SUPERSEDED)

    def note_sweep(self, sweep: Sweep, adds_runs: bool = False, redoes_stale: bool = False) -> None:
        """Write the sweep's specs, and name them in the manifest as those now being worked on.

        The manifest is made if there is none. Its history gets an entry if the sweep has other versions than
        the last, or `adds_runs` on this machine. With `redoes_stale`, other code's runs count as missing.
        """
        manifest = self.manifest() or {"product": _PRODUCT, "format": FORMAT, "specs": [], "history": []}
        if not (self.path / MANIFEST).exists():
            publish(self.path, {self.path / MANIFEST: as_json(manifest)})
        manifest.pop("shard", None)
        if sweep.shard:
            manifest["shard"] = str(sweep.shard)
        manifest |= {"specs": [grid.name for grid in sweep.grids], "redoes_stale": redoes_stale}
        versions = solver_versions(sweep)
        if adds_runs or not versions.items() <= present_versions(manifest).items():
            started = datetime.now(UTC).isoformat(timespec="microseconds")
            entry = {"started": started, "specs": manifest["specs"], "solver_versions": versions}
            manifest["history"].append(entry | (environment() if adds_runs else {}))
        files = {self.spec_file(grid.name): json.dumps(asdict(grid)).encode() for grid in sweep.grids}
        files |= {self.spec_file(name).with_suffix(".toml"): text for name, text in sweep.texts.items()}
        files[self.path / MANIFEST] = as_json(manifest)
        if changed := {
            path: new for path, new in files.items() if not path.exists() or path.read_bytes() != new
        }:
            publish(self.path, changed)

    def required_versions(self) -> Versions:
        """The versions that a run must have been made with to count. Empty if every stored run counts."""
        manifest = self.manifest() or {}
        present = present_versions(manifest)
        return present if manifest.get("redoes_stale") and has_other_versions(manifest, present) else {}

    def grids(self) -> dict[str, Grid]:
        """The latest version of every spec that was run here, by name."""
        grids = {}
        for path in sorted(self.path.glob("specs/[!.]*.json")):
            try:
                stored = json.loads(path.read_bytes())
                stored.pop("is_race_cautious", None)  # Format 3 has it.
                stored["scenarios"] = [ScenarioPoint(*point) for point in stored["scenarios"]]
                stored["solvers"] = [SolverPoint(*point) for point in stored["solvers"]]
                stored["reserve"] = [SolverPoint(*point) for point in stored.get("reserve", ())]
                if stored["name"] not in grids or path == self.spec_file(stored["name"]):  # Not a copy.
                    grids[stored["name"]] = Grid(**stored)
            except (ValueError, KeyError, TypeError) as error:
                raise damaged(path, str(error)) from None
        return grids

    def parts(self, table: str) -> list[Path]:
        """The paths of a table's Parquet files, sorted by name. Open parts are not among them."""
        return sorted(filter(is_part, (self.path / table).glob("*")))

    def schema(self, table: str) -> pa.Schema:
        """The columns that this release writes, and any further settings that the stored runs have."""
        if table != "runs":
            return table_schemas()[table]
        return runs_schema_with([stored_schema(part) for part in self.parts(table)])

    def read_parts(self, table: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """Each part of a table, all with the same columns, whichever release wrote them."""
        # The required columns' types are known without opening every part.
        is_known = columns is not None and required_columns(table).issuperset(columns)
        schema = table_schemas()[table] if is_known else self.schema(table)
        schema = pa.schema(map(schema.field, columns or schema.names))
        return (read_part(path, table, schema) for path in self.parts(table))

    def read_table(self, table: str, columns: list[str]) -> pa.Table:
        """These columns of a whole table, which may have no part."""
        parts = list(self.read_parts(table, columns))
        return pa.concat_tables(parts) if parts else self.schema(table).empty_table().select(columns)

    def read_runs(self, columns: list[str]) -> Iterator[pa.Table]:
        """These columns of each part of `runs`, less the stale runs that an unfinished sweep has left."""
        if not (required := self.required_versions()):
            return self.read_parts("runs", columns)
        parts = self.read_parts("runs", list(dict.fromkeys([*columns, *CODE_COLUMNS])))
        return (part.select(columns).filter(~is_stale(part, required)) for part in parts)

    def rows_of(self, table: str, run_ids: list[str] | pa.Array) -> Iterator[pa.Table]:
        """The rows of these runs, from each part that has some."""
        wanted = pa.array(run_ids, pa.string())
        schema = self.schema(table)
        for path in self.parts(table) if len(wanted) else ():
            if pc.any(pc.is_in(run_ids_in(path), wanted)).as_py():
                part = read_part(path, table, schema)
                yield part.filter(pc.is_in(part["run_id"], wanted))

    def plan_of(self, run_id: str) -> list[int] | None:
        """The cells of one run's plan, row by row, or None if the folder has none for it."""
        return next((part["plan"][0].as_py() for part in self.rows_of("plans", [run_id])), None)

    def stored_ids(self) -> tuple[Ids, Ids]:
        """Two sorted arrays of ids: runs that ended with a result, plan or none, and those that failed."""
        good = [np.empty(0, np.uint64)]
        bad = [np.empty(0, np.uint64)]
        for part in self.read_runs(["run_id", "status"]):
            ids = ids_as_numbers(part["run_id"])
            has_failed = pc.equal(part["status"], "failed").to_numpy()
            good.append(ids[~has_failed])
            bad.append(ids[has_failed])
        return np.sort(np.concatenate(good)), np.sort(np.concatenate(bad))

    def spec_file(self, name: str) -> Path:
        """The path of the JSON file for the resolved spec of this name, which is escaped to suit a file."""
        return (
            self.path / "specs" / f"{quote(name, safe='', errors='surrogateescape').replace('.', '%2E')}.json"
        )


def refuse_foreign_entries(place: Place, entries: set[str]) -> None:
    """Raise InputError if a folder without a manifest holds anything of someone else's."""
    if others := entries - _HARMLESS:
        raise InputError(
            f"{place} is not a result folder: it holds '{min(others)}' but no {MANIFEST}. "
            "Choose a new or empty folder"
        )


def read_part(path: Path, table: str, schema: pa.Schema) -> pa.Table:
    """The part's rows in these columns. A missing one is null, or raises InputError if it is required."""
    part = read_file(path, schema.names)
    if part.schema == schema:
        return part
    for name in schema.names:
        if name not in part.column_names and name in required_columns(table):
            raise damaged(path, f"it has no column '{name}'")
    return with_all_columns(part, schema)


def run_ids_in(part: Path) -> pa.Array:
    """Each run id of a part, once."""
    table = read_file(part, ["run_id"], read_dictionary=["run_id"])
    if not table.num_columns:
        raise damaged(part, "it has no column 'run_id'")
    return pc.unique(pa.chunked_array([chunk.dictionary for chunk in table["run_id"].chunks], pa.string()))


def as_json(content: object) -> bytes:
    """The bytes of an indented JSON file with this content."""
    return json.dumps(content, indent=1).encode() + b"\n"
