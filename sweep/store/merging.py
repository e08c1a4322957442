"""Add one result folder's runs to another, each once. It is safe to interrupt, and to repeat."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from sweep.spec.grid import Ids, Sweep, contains
from sweep.store import incumbents
from sweep.store.folder import MANIFEST, Folder, Place, as_json, run_ids_in
from sweep.store.format.files import publish, stored_schema
from sweep.store.format.schema import has_known_columns, ids_as_numbers, ids_as_text, table_schemas
from sweep.store.inputs import INPUT_FOLDERS, saving_order
from sweep.store.migration import migrate
from sweep.store.parts import OpenParts, close_abandoned_parts, has_open_parts, start_tables
from sweep.store.places import existing_folder, open_folder
from sweep.store.recovery import recover, remove_rows
from sweep.store.writer import FULL_PART_BYTES


def merge_folders(out: Place | Folder, others: Sequence[Place]) -> int:
    """Add to `out` the runs, specs and best plans of the other folders, and return how many runs it added.

    This is `sweep merge`. It locks `out`, and makes it if need be. A source changes only if its writer was
    killed: its open parts are then closed.
    """
    target = open_folder(out)
    # A pattern such as results/* may take in OUT itself.
    sources = [existing_folder(other) for other in map(open_folder, others) if not _is_same(other, target)]
    if not sources:
        raise InputError(
            f"{target.place} is the folder to merge into; name the other result folders after it"
        )
    for source in sources:
        _check_columns(source)
    with target.locked():
        added = 0
        for source in sources:
            if has_open_parts(source) and not source.has_writer:  # It was killed with runs not yet in view.
                with source.locked():
                    close_abandoned_parts(source)
            _adopt_specs(source, target)
            added += _merge_runs(source, target, replaces_failures=False)
        _merge_incumbents(sources, target)
    return added


def merge(source: Folder, target: Folder) -> int:
    """Add the runs and best plans of a copy of the cluster's folder to `target`, which the caller locks.

    A run that failed in both, for different reasons, is replaced too. Returns the number of runs added.
    """
    _check_columns(source)
    added = _merge_runs(source, target, replaces_failures=True)
    _merge_incumbents([source], target)
    return added


def new_runs(source: Folder, target: Folder, replaces_failures: bool = True) -> Ids:
    """The sorted ids of the source's runs that `target` lacks, or has as failed while `source` has a result.

    With `replaces_failures`, also those that failed in both, for different reasons.
    """
    (good, failed) = target.stored_ids()
    (theirs, their_failed) = source.stored_ids()
    if replaces_failures and len(their_failed):
        changed = {run_id for run_id, _ in _failures(source) - _failures(target)}
        their_failed = ids_as_numbers(pa.array(changed, pa.string()))
    else:
        their_failed = their_failed[~contains(failed, their_failed)]
    theirs = np.union1d(theirs, their_failed)
    return theirs[~contains(good, theirs)]


def _is_same(one: Folder, other: Folder) -> bool:
    """Whether two result folders are one, by their names or by where their paths lead."""
    return one.place == other.place or one.path.resolve() == other.path.resolve()


def _check_columns(source: Folder) -> None:
    """Raise InputError if a part of the source has columns that do not fit its table in this release."""
    for table in table_schemas():
        for part in source.parts(table):
            if not has_known_columns(stored_schema(part).names, table):
                raise InputError(
                    f"{part} has other columns than this sensor-sweep's '{table}' table; "
                    "use the version that wrote it"
                )


def _merge_runs(source: Folder, target: Folder, replaces_failures: bool) -> int:
    """Copy the source's inputs, history and `new_runs` to the target, and return the number of those runs.

    The target is first recovered and migrated, and loses the rows of the failures that are replaced. A run
    whose plan is missing from the source is left out.
    """
    _merge_inputs_and_history(source, target)
    recover(target, Sweep([]), retry_failed=False)  # An interrupted merge leaves plans without their runs.
    wanted = new_runs(source, target, replaces_failures)
    planned = source.ids_with_a_plan()
    at_hand = [ids_as_numbers(run_ids_in(part)) for part in source.parts("plans")]
    wanted = wanted[
        ~contains(planned, wanted) | contains(np.sort(np.concatenate([wanted[:0], *at_hand])), wanted)
    ]
    for part in [*target.parts("runs"), *target.parts("logs")] if len(wanted) else ():
        held = ids_as_numbers(run_ids_in(part))
        remove_rows(part, held[contains(wanted, held)])
    start_tables(target)
    migrate(target, source.schema("runs"))
    parts = OpenParts(target)
    for table in table_schemas():
        waiting = ids_as_text(wanted if table in ("runs", "logs") else wanted[contains(planned, wanted)])
        gathered: list[pa.Table] = []
        for rows in source.rows_of(table, waiting):
            # After a retry on the head, a copy can hold a run's old row and its new one.
            gathered.append(rows.filter(pc.is_in(rows["run_id"], waiting)))
            waiting = waiting.filter(pc.invert(pc.is_in(waiting, pc.unique(rows["run_id"]))))
            if not len(waiting) or sum(rows.nbytes for rows in gathered) >= FULL_PART_BYTES:
                _add_part(parts, table, gathered)
        _add_part(parts, table, gathered)
    return len(wanted)


def _add_part(parts: OpenParts, table: str, gathered: list[pa.Table]) -> None:
    """Write the gathered rows, if any, as a new closed part of the table, and empty `gathered`."""
    if gathered:
        parts.add({table: pa.concat_tables(gathered)})
        parts.close()
        gathered.clear()


def _failures(folder: Folder) -> set[tuple[str, str]]:
    """The run id and the error of each failed run in the folder."""
    failures: set[tuple[str, str]] = set()
    for part in folder.read_parts("runs", ["run_id", "status", "error"]):
        failed = part.filter(pc.equal(part["status"], "failed"))
        failures.update(zip(failed["run_id"].to_pylist(), failed["error"].to_pylist(), strict=True))
    return failures


def _adopt_specs(source: Folder, target: Folder) -> None:
    """Add the source's specs to the target's manifest, which is made if need be and loses its shard.

    Of two versions of one spec, the target gets the file of that which was run later, or else is larger.
    """
    if target.manifest() is None:
        target.note_sweep(Sweep([]), adds_runs=False)
    theirs = source.manifest() or {}
    ours = target.manifest() or {}
    our_grids = target.grids()
    files = {
        target.spec_file(name): source.spec_file(name).read_bytes()
        for name, grid in source.grids().items()
        if name in our_grids
        and (_last_start(theirs, name), len(grid)) > (_last_start(ours, name), len(our_grids[name]))
    }
    merged = {key: value for key, value in ours.items() if key != "shard"}
    merged["specs"] = list(dict.fromkeys([*ours["specs"], *theirs["specs"]]))
    if files or merged != ours:
        publish(target.path, files | {target.path / MANIFEST: as_json(merged)})


def _last_start(manifest: dict[str, Any], spec: str) -> str:
    """The ISO time at which the history last has this spec started, or "" if it never has."""
    return max((entry["started"] for entry in manifest["history"] if spec in entry["specs"]), default="")


def _merge_inputs_and_history(source: Folder, target: Folder) -> None:
    """Copy to the target the history entries, specs, scenarios and users' code that it lacks."""
    theirs = source.manifest() or {}
    ours = target.manifest() or {}
    history = ours["history"] + [entry for entry in theirs["history"] if entry not in ours["history"]]
    merged = ours | {
        "specs": ours["specs"] or theirs["specs"],
        "history": sorted(history, key=lambda entry: entry["started"]),
    }
    if history != ours["history"]:  # Which code is the latest is now for the history to say.
        merged.pop("solver_versions", None)
    inputs = [path for kind in INPUT_FOLDERS for path in source.path.glob(f"{kind}/**/*") if path.is_file()]
    for name in sorted((path.relative_to(source.path).as_posix() for path in inputs), key=saving_order):
        is_hidden = name.split("/")[1].startswith(".")
        if not (is_hidden or (target.path / name).exists()):
            publish(target.path, {target.path / name: (source.path / name).read_bytes()})
    if merged != ours:
        publish(target.path, {target.path / MANIFEST: as_json(merged)})


def _merge_incumbents(sources: Sequence[Folder], target: Folder) -> None:
    """Bring the target's incumbents file up to date with its own runs and with the sources' files.

    A source's file also has the best plans of runs that were cut off, or that the target already had.
    """
    best = incumbents.Incumbents(target)
    ours = incumbents.written_scores(target)
    for source in sources:
        theirs = incumbents.written_scores(source)
        if theirs and not (ours and ours.equals(incumbents.best_per_scenario([ours, theirs]))):
            best.add_file(source.path / incumbents.FILE)
    best.save()
