"""Bring a folder's tables into agreement before a sweep adds to them."""

import warnings
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from scenarios.errors import InputWarning
from sweep.spec.grid import Ids, Sweep, contains
from sweep.store.folder import Folder, run_ids_in
from sweep.store.format.files import damaged, publish, read_file, stored_schema
from sweep.store.format.schema import has_known_columns, ids_as_numbers, ids_as_text, table_schemas
from sweep.store.migration import migrate
from sweep.store.parts import close_abandoned_parts


def recover(folder: Folder, sweep: Sweep, retry_failed: bool, redone: Ids | None = None) -> Ids:
    """Remove what a crash left half done, and the runs to be done again. Returns the stored ids, sorted.

    Those runs are `redone`, and with `retry_failed` the sweep's runs that failed or lack their plan or trace;
    without it, the latter give a warning. It also closes abandoned parts and migrates the folder. All is read
    before any row is removed, so a damaged part stops the sweep with the tables as they were.
    """
    close_abandoned_parts(folder)
    held: dict[str, dict[Path, Ids]] = {}
    for table in table_schemas():
        held[table] = {}
        for part in folder.parts(table):
            if not has_known_columns(stored_schema(part).names, table):
                raise damaged(part, f"its columns are not those of '{table}'")
            held[table][part] = ids_as_numbers(run_ids_in(part))
    (good, failed) = folder.stored_ids()
    planned = folder.ids_with_a_plan()
    has_plan, has_trace = (
        contains(np.sort(np.concatenate([good[:0], *held[table].values()])), planned)
        for table in ("plans", "traces")
    )
    partial = planned[~(has_plan & has_trace)]
    if len(partial) and not retry_failed:
        message = (
            f"{len(partial):,} stored runs lack their plan or their trace; --retry-failed runs them again"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    again = good[:0] if redone is None else redone
    if retry_failed:
        retried = np.concatenate([failed, partial])
        again = np.union1d(again, retried[contains(sweep.possible_ids, retried)])
    good = good[~contains(again, good)]
    failed = failed[~contains(again, failed)]
    stored = np.sort(np.concatenate([good, failed]))
    migrate(folder)
    # Rows of `runs` go first: a crash after that leaves only plans and traces that the next start removes.
    for table, kept in (("runs", stored), ("logs", stored), ("plans", good), ("traces", good)):
        for part, ids in held[table].items():
            remove_rows(part, ids[~contains(kept, ids)])
    return stored


def remove_rows(part: Path, ids: Ids) -> None:
    """Replace a part by a copy without the rows of these runs."""
    if len(ids):
        rows = read_file(part)
        publish(part.parents[1], {part: rows.filter(pc.invert(pc.is_in(rows["run_id"], ids_as_text(ids))))})
