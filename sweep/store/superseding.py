"""How a stored run makes way for its successor, and moves to `superseded/`.

Its rows are first copied there, as parts with a number above all others, `runs` last. From then on its rows
in the tables' parts of lower numbers are void, and whoever writes next removes them. So a crash at any moment
loses and doubles nothing.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.spec.grid import Ids, contains
from sweep.store.codes import CODE_COLUMNS, is_stale
from sweep.store.folder import Folder, run_ids_in
from sweep.store.format.files import publish, read_file
from sweep.store.format.naming import MERGED, PART, number_of, part_name
from sweep.store.format.schema import ids_as_numbers, table_schemas
from sweep.store.index import NO_IDS, PartIndex


def next_number(folder: Folder) -> int:
    """The number for the folder's next parts, which is above that of all its others."""
    parts = [part for table in table_schemas() for part in folder.parts(table)]
    return 1 + max(map(number_of, [*parts, *folder.superseded.parts("runs")]), default=0)


def supersede(index: PartIndex, ids: Ids) -> None:
    """Move these stored runs to `superseded/`. The caller holds the folder's lock."""
    for chunk in index.chunks(ids):
        _write(index.folder, PART, index.rows(chunk))
        for table, parts in index.held.items():
            for part in parts:
                index.remove(table, part, chunk)


def add_superseded(folder: Folder, tables: Mapping[str, pa.Table]) -> None:
    """Add another folder's runs straight to `superseded/`. They replace nothing here."""
    if len(tables["runs"]):
        _write(folder, MERGED, tables)


def supersede_stale(folder: Folder) -> int:
    """Move the stale runs that have got no successor to `superseded/`, and return their number."""
    ids = [NO_IDS]
    if present := folder.required_versions():
        for part in folder.read_parts("runs", ["run_id", *CODE_COLUMNS]):
            ids.append(ids_as_numbers(part["run_id"])[is_stale(part, present)])
    if len(stale := np.concatenate(ids)):
        supersede(PartIndex(folder), stale)
    return len(stale)


def remove_void_rows(index: PartIndex) -> None:
    """Finish any move to `superseded/` that was cut off, or undo it if its `runs` had not been copied."""
    superseded = index.folder.superseded
    for part in (part for table in table_schemas() for part in superseded.parts(table)):
        if not (superseded.path / "runs" / part.name).exists() and len(rows := read_file(part)):
            publish(index.folder.path, {part: rows[:0]})  # A bucket is told of no deletion.
    moves = [part for part in superseded.parts("runs") if part.name.startswith(PART)]
    if not moves:
        return
    moved = [ids_as_numbers(run_ids_in(part)) for part in reversed(moves)]
    numbers = np.repeat([number_of(part) for part in reversed(moves)], list(map(len, moved)))
    ids, latest = np.unique(np.concatenate(moved), return_index=True)
    for table, parts in index.held.items():
        for part, held in parts.items():
            known = held[contains(ids, held)]
            index.remove(table, part, known[numbers[latest[ids.searchsorted(known)]] > number_of(part)])


def _write(folder: Folder, kind: str, tables: Mapping[str, pa.Table]) -> None:
    """Write one new part of each table in `superseded/`. Every row gets its run's `solver_version`."""
    name = part_name(next_number(folder), kind)
    runs = tables["runs"]
    files = {}
    for table in table_schemas():
        rows = tables[table]
        if table != "runs":
            versions = runs["solver_version"].take(pc.index_in(rows["run_id"], runs["run_id"]))
            rows = rows.select(table_schemas()[table].names).append_column("solver_version", versions)
        files[folder.superseded.path / table / name] = rows
    publish(folder.path, files)
