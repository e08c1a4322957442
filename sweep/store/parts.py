"""How a table grows. A part that other programs can see is complete, and stays as it is.

Their readers open a file more than once, and fail if it is replaced in between. So new rows gather in a
hidden open part, which every save replaces, until one rename moves it into the table's folder.
"""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from sweep.store.folder import Folder
from sweep.store.format.files import move, publish, staged_folder
from sweep.store.format.schema import table_schemas, with_all_columns

OPEN_PARTS = ".open"


class OpenParts:
    """The hidden parts in which new rows gather, one for each table. The caller holds the folder's lock."""

    def __init__(self, folder: Folder) -> None:
        """Start with no open rows, and write an empty part for each table that has none."""
        self._folder = folder
        self._rows: dict[str, pa.Table] = {}
        self._last_number = {table: _last_number(folder.parts(table)) for table in table_schemas()}
        start_tables(folder)
        self._schemas = {table: folder.schema(table) for table in table_schemas()}

    @property
    def nbytes(self) -> int:
        """The bytes that the open parts' rows take in memory."""
        return sum(rows.nbytes for rows in self._rows.values())

    def add(self, tables: dict[str, pa.Table]) -> None:
        """Add rows to the named tables' open parts, in the folder's columns, and write those parts again.

        When it returns, no crash can lose the rows. Readers see them after `close`.
        """
        grown = {
            table: _joined(self._rows.get(table), with_all_columns(tables[table], schema))
            for table, schema in self._schemas.items()
            if len(tables.get(table, ()))
        }
        if grown:
            files = {self._folder.path / OPEN_PARTS / table: rows for table, rows in grown.items()}
            publish(self._folder.path, files)
            self._rows |= grown

    def close(self) -> None:
        """Move the open parts into their tables, where readers see them, with any that a crash has left."""
        for table in table_schemas():
            if (part := self._folder.path / OPEN_PARTS / table).exists():
                self._last_number[table] += 1
                move(part, self._folder.path / table / _part_name(self._last_number[table]))
        self._rows = {}


def start_tables(folder: Folder) -> None:
    """Give each table that has no part an empty one."""
    for table, schema in table_schemas().items():
        if not folder.parts(table):
            _start_table(folder.path, table, schema)


def close_abandoned_parts(folder: Folder) -> None:
    """Bring the rows that a killed writer had saved into view."""
    if has_open_parts(folder):
        OpenParts(folder).close()


def has_open_parts(folder: Folder) -> bool:
    """Whether the folder has saved rows that are not yet in view, of a living writer or of a killed one."""
    return any((folder.path / OPEN_PARTS / table).exists() for table in table_schemas())


def _start_table(root: Path, table: str, schema: pa.Schema) -> None:
    """Write a table's empty part 0, which gives readers the columns from the start.

    A table's folder that is new appears with the part inside.
    """
    if (root / table).exists():
        publish(root, {root / table / _part_name(0): schema.empty_table()})
        return
    with staged_folder(root, root / table) as staged:
        publish(root, {staged / _part_name(0): schema.empty_table()})


def _joined(earlier: pa.Table | None, rows: pa.Table) -> pa.Table:
    """The earlier rows, if any, and then these, as one table."""
    # Many small chunks are slow to write.
    return rows if earlier is None else pa.concat_tables([earlier, rows]).combine_chunks()


def _last_number(parts: Iterable[Path]) -> int:
    """The highest number in these parts' names, or 0 if there is none."""
    numbers = [part.stem.removeprefix("part-") for part in parts]
    return max((int(number) for number in numbers if number.isdecimal()), default=0)


def _part_name(number: int) -> str:
    """The file name of the part with this number, such as `part-000012.parquet`."""
    return f"part-{number:06d}.parquet"
