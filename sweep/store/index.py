"""Which parts of a folder's tables hold which runs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.spec.grid import Ids, contains
from sweep.store.folder import Folder, read_part, run_ids_in
from sweep.store.format.files import damaged, publish, read_file, stored_schema
from sweep.store.format.schema import has_known_columns, ids_as_numbers, ids_as_text, table_schemas

NO_IDS: Ids = np.empty(0, np.uint64)


class PartIndex:
    """The sorted run ids in each part that a folder had when the index was made, as `held[table][part]`."""

    def __init__(self, folder: Folder) -> None:
        """Read the ids of every part. One that is damaged, or has other columns, raises InputError."""
        self.folder = folder
        self.held: dict[str, dict[Path, Ids]] = {}
        # A run's row is the last to appear, so in this order none is met without its plan and trace.
        for table in reversed(table_schemas()):
            self.held[table] = {}
            for part in folder.parts(table):
                if not has_known_columns(stored_schema(part).names, table):
                    raise damaged(part, f"its columns are not those of '{table}'")
                self.held[table][part] = np.sort(ids_as_numbers(run_ids_in(part)))
        self._schemas = {table: folder.schema(table) for table in table_schemas()}

    def ids(self, table: str) -> Ids:
        """The sorted ids of the runs that have rows in a table."""
        return np.sort(np.concatenate([NO_IDS, *self.held[table].values()]))

    def chunks(self, ids: Ids) -> Iterator[Ids]:
        """These runs in groups that fit in memory: each has its rows in one part of every table."""
        places = np.full((len(self.held), len(ids)), -1)
        ids = np.sort(ids)
        for row, parts in zip(places, self.held.values(), strict=True):
            for number, held in enumerate(parts.values()):
                row[ids.searchsorted(held[contains(ids, held)])] = number
        logs = list(self.held).index("logs")  # They are small, and only some runs have one.
        places[logs] = 0
        order = np.lexsort(places)
        starts = np.flatnonzero(np.diff(places[:, order]).any(axis=0)) + 1
        yield from np.split(ids[order], starts) if len(ids) else ()

    def rows(self, ids: Ids) -> dict[str, pa.Table]:
        """These runs' rows, by table. `runs` is read last, and so lacks a run that is replaced meanwhile."""
        tables = {}
        for table, schema in self._schemas.items():
            parts = [part for part, held in self.held[table].items() if contains(held, ids).any()]
            rows = [with_runs(read_part(part, table, schema), ids) for part in parts]
            tables[table] = pa.concat_tables(rows) if rows else schema.empty_table()
        return tables

    def remove(self, table: str, part: Path, ids: Ids) -> None:
        """Replace a part by a copy without the rows of these runs, if it has any."""
        held = self.held[table][part]
        if contains(held, ids).any():
            kept = self.held[table][part] = np.setdiff1d(held, ids)
            publish(self.folder.path, {part: with_runs(read_file(part), kept)})


def with_runs(rows: pa.Table, ids: Ids) -> pa.Table:
    """Those rows of any table that belong to these runs."""
    return rows.filter(pc.is_in(rows["run_id"], ids_as_text(ids)))
