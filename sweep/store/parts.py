"""How a table grows. A part that other programs can see is complete, and stays as it is.

Their readers open a file more than once, and fail if it is replaced in between. So new rows gather in a
hidden open part, which every save replaces, until one rename moves it into the table's folder.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from sweep.spec.grid import Ids, contains
from sweep.store.folder import Folder, run_ids_in
from sweep.store.format.files import move, publish, read_file, staged_folder
from sweep.store.format.naming import part_name
from sweep.store.format.row_groups import Encoded, joined_file
from sweep.store.format.schema import ids_as_numbers, table_schemas, with_all_columns
from sweep.store.index import NO_IDS, PartIndex, with_runs
from sweep.store.superseding import next_number, remove_void_rows, supersede

OPEN_PARTS = ".open"


class OpenParts:
    """The hidden parts in which new rows gather, one for each table. The caller holds the folder's lock."""

    def __init__(self, folder: Folder, to_replace: Ids = NO_IDS) -> None:
        """Start with no open rows, and write an empty part for each table that has none.

        `to_replace` are the sorted ids of the stored runs that await a successor. It shrinks as those come.
        """
        self._folder = folder
        self.to_replace = to_replace
        self._rows: dict[str, pa.Table] = {}
        self._pieces: dict[str, list[Encoded]] = {}  # For the tables whose rows come encoded.
        start_tables(folder)
        self._schemas = {table: folder.schema(table) for table in table_schemas()}

    @property
    def nbytes(self) -> int:
        """The bytes that the open parts' rows take in memory."""
        encoded = sum(len(piece.pages) for pieces in self._pieces.values() for piece in pieces)
        return encoded + sum(int(rows.nbytes) for rows in self._rows.values())

    def add(self, tables: Mapping[str, pa.Table], encoded: Iterable[Mapping[str, Encoded]] = ()) -> None:
        """Add rows to the named tables' open parts, in the folder's columns, and write those parts again.

        A table's rows come either all in `tables` or all `encoded`. When it returns, no crash can lose them.
        Readers see them after `close`.
        """
        grown = {
            table: _joined(self._rows.get(table), with_all_columns(tables[table], schema))
            for table, schema in self._schemas.items()
            if len(tables.get(table, ()))
        }
        for pieces in encoded:
            for table, rows in pieces.items():
                self._pieces.setdefault(table, []).append(rows)
        if grown:
            contents = {table: joined_file(pieces) for table, pieces in self._pieces.items()} | grown
            publish(
                self._folder.path,
                {self._folder.path / OPEN_PARTS / name: contents[name] for name in contents},
            )
            self._rows |= grown

    def close(self) -> None:
        """Move the runs that are replaced out, and the open parts into their tables, for readers to see."""
        open_parts = self._folder.path / OPEN_PARTS
        if not (open_parts / "runs").exists():
            return
        if len(self.to_replace):
            ids = ids_as_numbers(run_ids_in(open_parts / "runs"))
            if len(replaced := ids[contains(self.to_replace, ids)]):
                supersede(self._index, replaced)
                self.to_replace = np.setdiff1d(self.to_replace, replaced, assume_unique=True)
        name = part_name(next_number(self._folder))
        for table in table_schemas():
            if (open_parts / table).exists():
                move(open_parts / table, self._folder.path / table / name)
        self._rows = {}
        self._pieces = {}

    @cached_property
    def _index(self) -> PartIndex:
        """Where the runs that are to be replaced lie."""
        return PartIndex(self._folder)


def start_tables(folder: Folder) -> None:
    """Give each table that has no part an empty one."""
    for table, schema in table_schemas().items():
        if not folder.parts(table):
            _start_table(folder.path, table, schema)


def close_abandoned_parts(folder: Folder) -> None:
    """Bring the rows that a killed writer had saved into view."""
    if not has_open_parts(folder):
        return
    index = PartIndex(folder)
    remove_void_rows(index)
    runs = folder.path / OPEN_PARTS / "runs"
    saved = ids_as_numbers(run_ids_in(runs)) if runs.exists() else NO_IDS
    for table in table_schemas():  # A plan without its run could be taken for that of a stored run.
        if (part := runs.with_name(table)).exists():
            publish(folder.path, {part: with_runs(read_file(part), saved)}) if len(saved) else part.unlink()
    OpenParts(folder, index.ids("runs")).close()


def has_open_parts(folder: Folder) -> bool:
    """Whether the folder has saved rows that are not yet in view, of a living writer or of a killed one."""
    return any((folder.path / OPEN_PARTS / table).exists() for table in table_schemas())


def _start_table(root: Path, table: str, schema: pa.Schema) -> None:
    """Write a table's empty part 0, which gives readers the columns from the start.

    A table's folder that is new appears with the part inside.
    """
    if (root / table).exists():
        publish(root, {root / table / part_name(0): schema.empty_table()})
        return
    with staged_folder(root, root / table) as staged:
        publish(root, {staged / part_name(0): schema.empty_table()})


def _joined(earlier: pa.Table | None, rows: pa.Table) -> pa.Table:
    """The earlier rows, if any, and then these, as one table."""
    # Many small chunks are slow to write.
    return rows if earlier is None else pa.concat_tables([earlier, rows]).combine_chunks()
