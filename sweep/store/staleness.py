"""Stored runs that other code made, and those that are to be done again."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from scenarios.errors import InputError, InputWarning, counted, suggest
from sweep.spec.grid import Ids, SolverPoint, Sweep, contains
from sweep.store.folder import Folder, point_version, solver_versions
from sweep.store.format.schema import ids_as_numbers

STALE = "stale"
_NO_IDS = np.empty(0, np.uint64)


def runs_to_redo(folder: Folder, sweep: Sweep, redo: Collection[str]) -> Ids:
    """The sorted ids of the sweep's stored runs that ran a method or a function named in `redo`.

    The name "stale" stands for those that another version of their code made. An unknown name is refused.
    """
    if not redo:
        return _NO_IDS
    names = [STALE, *solver_versions(sweep)]
    for name in redo:
        if name not in names:
            raise InputError(f"redo = {name!r}: the spec has no such method. {suggest(str(name), names)}")
    chosen = [
        ids
        for (code_names, is_stale), ids in _stored_runs(folder, sweep).items()
        if (is_stale and STALE in redo) or not set(code_names).isdisjoint(redo)
    ]
    return np.sort(np.concatenate([_NO_IDS, *chosen]))


def warn_of_stale_runs(folder: Folder, sweep: Sweep) -> None:
    """Warn if the folder holds runs of this sweep that another version of their code made."""
    current = solver_versions(sweep)
    used = [entry["solver_versions"] for entry in (folder.manifest() or {}).get("history", [])]
    if all(versions.get(name, version) == version for versions in used for name, version in current.items()):
        return
    stale = {names: ids for (names, is_stale), ids in _stored_runs(folder, sweep).items() if is_stale}
    if stale:
        warnings.warn(
            f"{folder.place} holds {counted(sum(map(len, stale.values())), 'run')} made by another "
            f"version of {', '.join(sorted(map(code_label, stale)))}. Versions are never averaged together. "
            "To do those runs again and replace them, add --redo stale",
            InputWarning,
            stacklevel=2,
        )


def code_label(code_names: Collection[str]) -> str:
    """A method, and after a `+` each function among its settings, as in `solver_version`."""
    return "+".join(code_names)


def version_age(manifest: Mapping[str, Any], code_names: list[str], version: str) -> int:
    """How long ago this version of that code was last in use: 0 for the latest, more for each start since.

    A version that the manifest does not know counts as the oldest.
    """
    starts = [entry["solver_versions"] for entry in manifest.get("history", [])]
    starts.append(manifest.get("solver_versions", {}))
    used = [
        "+".join(versions[name] for name in code_names)
        for versions in reversed(starts)
        if versions.keys() >= set(code_names)
    ]
    return used.index(version) if version in used else len(used)


def _stored_runs(folder: Folder, sweep: Sweep) -> dict[tuple[tuple[str, ...], bool], Ids]:
    """The ids of the sweep's stored runs, by the names of their code and whether that has changed since."""
    current = solver_versions(sweep)
    found: dict[tuple[tuple[str, ...], bool], list[Ids]] = {}
    keys = ["method", "params", "solver_version"]
    for part in folder.read_parts("runs", ["run_id", *keys]):
        asked = part.filter(pa.array(contains(sweep.possible_ids, ids_as_numbers(part["run_id"]))))
        kinds = asked.group_by(keys, use_threads=False).aggregate([("run_id", "list")])
        for row, ids in zip(kinds.select(keys).to_pylist(), kinds["run_id_list"], strict=True):
            point = SolverPoint(row["method"], row["params"])
            is_stale = row["solver_version"] != point_version(point, current)
            found.setdefault((tuple(point.code_names), is_stale), []).append(ids_as_numbers(ids.values))
    return {key: np.concatenate(parts) for key, parts in found.items()}
