"""Add one result folder's runs to another, each once. It is safe to interrupt, and to repeat."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from scenarios.errors import InputError
from sweep.spec.grid import Sweep
from sweep.store import incumbents
from sweep.store.folder import MANIFEST, Folder, as_json
from sweep.store.format.files import publish
from sweep.store.format.ranking import best_per_scenario
from sweep.store.index import PartIndex
from sweep.store.inputs import INPUT_FOLDERS, saving_order
from sweep.store.merging_runs import merge_runs
from sweep.store.parts import close_abandoned_parts, has_open_parts
from sweep.store.recovery import recover
from sweep.store.superseding import supersede_stale


class Merged(NamedTuple):
    """How many runs a merge has added to `runs/`, and how many to `superseded/`."""

    added: int
    superseded: int


def merge_folders(target: Folder, others: Sequence[Folder], redoes_stale: bool = True) -> Merged:
    """Add to `target` the runs, specs and best plans of the other folders.

    This is `sweep merge`. It locks `target`, and makes it if need be. With `redoes_stale`, only the code that
    was started last in any of the folders has its runs in `runs/` afterwards. A source changes only if its
    writer was killed: its open parts are then closed.
    """
    # A pattern such as results/* may take in OUT itself.
    sources = [other for other in others if not _is_same(other, target)]
    if not sources:
        raise InputError(
            f"{target.place} is the folder to merge into; name the other result folders after it"
        )
    for source in sources:
        source.require_sweep()
        if has_open_parts(source) and not source.has_writer:  # It was killed with runs not yet in view.
            with source.locked():
                close_abandoned_parts(source)
    indexes = list(map(PartIndex, sources))
    with target.locked():
        for source in sources:
            _adopt_specs(source, target, redoes_stale)
            _merge_inputs_and_history(source, target)
        recover(target)
        before = len(target.superseded.read_table("runs", ["status"]))
        added = sum(merge_runs(index, target, prefers_source=False) for index in indexes)
        _merge_incumbents(sources, target)
        supersede_stale(target)
        return Merged(added, len(target.superseded.read_table("runs", ["status"])) - before)


def merge(source: Folder, target: Folder, prefers_source: bool = True) -> int:
    """Add the runs and best plans of a copy, as of a cluster's folder, to `target`, which the caller locks.

    Returns the number of runs added.
    """
    index = PartIndex(source)
    _merge_inputs_and_history(source, target)
    recover(target)
    added = merge_runs(index, target, prefers_source)
    _merge_incumbents([source], target)
    return added


def _is_same(one: Folder, other: Folder) -> bool:
    """Whether two result folders are one, by their names or by where their paths lead."""
    return one.place == other.place or one.path.resolve() == other.path.resolve()


def _adopt_specs(source: Folder, target: Folder, redoes_stale: bool) -> None:
    """Add the source's specs to the target's manifest, which is made if need be and loses its shard.

    Of two versions of one spec, the target gets the file of that which was run later, or else is larger.
    """
    if target.manifest() is None:
        target.note_sweep(Sweep([]))
    theirs = source.manifest() or {}
    ours = target.manifest() or {}
    our_grids = target.grids()
    later = [
        source.spec_file(name)
        for name, grid in source.grids().items()
        if name in our_grids
        and (_last_start(theirs, name), len(grid)) > (_last_start(ours, name), len(our_grids[name]))
    ]
    copied = [path for spec in later for path in (spec, spec.with_suffix(".toml")) if path.exists()]
    files = {target.path / "specs" / path.name: path.read_bytes() for path in copied}
    merged = {key: value for key, value in ours.items() if key != "shard"} | {"redoes_stale": redoes_stale}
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
        if theirs and not (ours and ours.equals(best_per_scenario([ours, theirs]))):
            best.add_file(source.path / incumbents.FILE)
    best.save()
