"""Make a result folder ready for a sweep's results."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from sweep.spec.grid import Ids, Sweep
from sweep.store.folder import Folder
from sweep.store.inputs import save_inputs
from sweep.store.parts import close_abandoned_parts
from sweep.store.recovery import recover
from sweep.store.staleness import runs_to_redo, warn_of_stale_runs
from sweep.store.writer import Writer


class Prepared(NamedTuple):
    """A folder that is ready for a sweep: its writer, the runs that it has, and whether those are all."""

    writer: Writer
    finished: Ids  # Sorted.
    is_complete: bool


def prepare_folder(
    folder: Folder,
    sweep: Sweep,
    *,
    retry_failed: bool,
    redo: Collection[str] = (),
    runs_here: bool,
    skipped: Ids | None = None,
    is_done: Callable[[Folder], bool] | None = None,
) -> Prepared:
    """Recover the folder, whose lock the caller holds, save the sweep's specs and inputs, and start a writer.

    `skipped` are runs that some other folder holds. Stored runs that `redo` names are removed, and so with
    `retry_failed` are the failed ones; stale ones that stay give a warning. With `runs_here`, this machine
    and its libraries go into the folder's history, if runs remain. `is_done` judges a sweep that does not
    want all its runs.
    """
    close_abandoned_parts(folder)
    stored = recover(folder, sweep, retry_failed, runs_to_redo(folder, sweep, redo))
    finished = stored if skipped is None else np.union1d(stored, skipped)
    is_complete = is_done(folder) if is_done else next(sweep.lacking(finished), None) is None
    warn_of_stale_runs(folder, sweep)
    folder.note_sweep(sweep, adds_runs=runs_here and not is_complete)
    writer = Writer(folder, sweep)
    save_inputs(folder.path, sweep)
    return Prepared(writer, finished, is_complete)
