"""Make a result folder ready for a sweep's results."""

from typing import NamedTuple

import numpy as np

from sweep.spec.grid import Ids, Sweep
from sweep.store.folder import Folder
from sweep.store.index import NO_IDS
from sweep.store.inputs import save_inputs
from sweep.store.migration import with_stored_versions
from sweep.store.recovery import recover
from sweep.store.stages import Stages
from sweep.store.staleness import Redo, StoredRuns, stored_runs
from sweep.store.writer import Writer


class Prepared(NamedTuple):
    """A folder that is ready for a sweep."""

    sweep: Sweep  # With its code's versions as the folder names them.
    writer: Writer
    stored: StoredRuns  # The skipped runs count as kept.
    is_complete: bool


def prepare_folder(
    folder: Folder, sweep: Sweep, redo: Redo, stages: Stages | None, *, runs_here: bool, skipped: Ids = NO_IDS
) -> Prepared:
    """Recover the folder, whose lock the caller holds, save the sweep's specs and inputs, and start a writer.

    `skipped` are runs that some other folder holds. With `runs_here`, this machine and its libraries go into
    the folder's history, if runs remain.
    """
    sweep = with_stored_versions(folder, sweep)
    stored = stored_runs(recover(folder), sweep, redo)
    if len(skipped):
        stored = stored._replace(kept=np.union1d(stored.kept, skipped))
    wanted = stages.next_stage(folder, stored.again).runs if stages else next(sweep.lacking(stored.kept), ())
    is_complete = not len(wanted)
    folder.note_sweep(sweep, adds_runs=runs_here and not is_complete, redoes_stale=redo.stale)
    writer = Writer(folder, sweep, stored.again)
    save_inputs(folder.path, sweep)
    return Prepared(sweep, writer, stored, is_complete)
