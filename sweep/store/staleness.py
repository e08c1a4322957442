"""Which of a folder's runs a sweep keeps, and which it does again."""

import warnings
from collections.abc import Collection
from typing import NamedTuple, Self

import numpy as np
import pyarrow.compute as pc

from scenarios.errors import InputError, InputWarning, counted, suggest
from sweep.spec.grid import Ids, Sweep, contains
from sweep.store.codes import CODE_COLUMNS, changed_names, codes_of, has_other_versions, solver_versions
from sweep.store.folder import SUPERSEDED, Folder
from sweep.store.format.schema import ids_as_numbers
from sweep.store.index import NO_IDS, PartIndex

_STALE = "stale"
_NONE = "none"


class Redo(NamedTuple):
    """Which stored runs are to be done again."""

    stale: bool = True  # Those that other code made.
    failed: bool = False  # Also those that lack their plan or their trace.
    names: tuple[str, ...] = ()  # Those of these methods or functions.

    @classmethod
    def parse(cls, redo: str | Collection[str] | None, retry_failed: bool = False) -> Self:
        """What the options `redo` and `retry_failed` ask for."""
        words = {redo} if isinstance(redo, str) else set(redo or ())
        if {_STALE, _NONE} <= words:
            raise InputError(f"redo: give '{_STALE}' or '{_NONE}', and not both")
        return cls(_NONE not in words, retry_failed, tuple(sorted(words - {_STALE, _NONE}, key=str)))

    def covers(self, other: Self) -> bool:
        """Whether it does again all that the other does."""
        return self.stale >= other.stale and self.failed >= other.failed and {*self.names} >= {*other.names}


class StoredRuns(NamedTuple):
    """A folder's runs, as a sweep sees them."""

    kept: Ids  # Sorted, as are those that are done `again`.
    again: Ids
    notices: list[str]  # On how many are done again, and why.


def stored_runs(index: PartIndex, sweep: Sweep, redo: Redo) -> StoredRuns:
    """Sort a folder's runs into those that stay and those of the sweep's that are done again.

    Refuses a name in `redo` that the sweep lacks. Warns of runs that stay and lack their plan or trace.
    """
    by_cause = _by_code(index.folder, sweep, redo)
    failed = [NO_IDS]
    planned = [NO_IDS]
    for part in index.folder.read_parts("runs", ["run_id", "status", "objective"]):
        ids = ids_as_numbers(part["run_id"])
        failed.append(ids[pc.equal(part["status"], "failed").to_numpy()])
        planned.append(ids[pc.is_valid(part["objective"]).to_numpy()])
    ids = np.concatenate(planned)
    partial = ids[~(contains(index.ids("plans"), ids) & contains(index.ids("traces"), ids))]
    if redo.failed:
        by_cause |= {"they failed": failed, "they lack their plan or their trace": [partial]}
    elif len(partial):
        message = (
            f"{len(partial):,} stored runs lack their plan or their trace; --retry-failed runs them again"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    again = NO_IDS
    notices = []
    for cause, chunks in by_cause.items():
        ids = np.setdiff1d(np.concatenate(chunks), again)
        if len(ids) and len(ids := ids[contains(sweep.possible_ids, ids)]):
            again = np.union1d(again, ids)
            notices.append(
                f"Doing {counted(len(ids), 'stored run')} again, since {cause}. "
                f"What is replaced moves to {SUPERSEDED}/."
            )
    stored = index.ids("runs")
    return StoredRuns(stored[~contains(again, stored)], again, notices)


def _by_code(folder: Folder, sweep: Sweep, redo: Redo) -> dict[str, list[Ids]]:
    """The ids of the stored runs that are to be done again for their code, by the cause in words."""
    present = solver_versions(sweep)
    for name in redo.names:
        if name not in present:
            hint = suggest(str(name), [_STALE, _NONE, *present])
            raise InputError(f"redo = {name!r}: the spec has no such method. {hint}")
    by_cause: dict[str, list[Ids]] = {}
    if not (redo.names or (redo.stale and has_other_versions(folder.manifest() or {}, present))):
        return by_cause
    for part in folder.read_parts("runs", ["run_id", *CODE_COLUMNS]):
        ids = ids_as_numbers(part["run_id"])
        codes, code_of_run = codes_of(part)
        for number, code in enumerate(codes):
            causes = [f"{name} has changed" for name in changed_names(code, present) if redo.stale]
            causes += [f"--redo names {name}" for name in redo.names if name in code]
            if causes:
                by_cause.setdefault(causes[0], []).append(ids[code_of_run == number])
    return by_cause
