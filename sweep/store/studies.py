"""The study that a result folder holds, as a sweep that can be run again."""

from pathlib import Path

from scenarios.errors import InputError
from solvers.interface.functions import refuse_during_import
from sweep.spec.grid import Sweep
from sweep.spec.reading import Spec, read_sweep
from sweep.spec.user_code import UserCode, load_code
from sweep.spec.user_files import callers_modules_kept
from sweep.store.codes import present_versions
from sweep.store.folder import MANIFEST, Folder
from sweep.store.inputs import stored_code, stored_scenario
from sweep.store.places import existing_folder, open_folder


def is_result_folder(spec: Spec) -> bool:
    """Whether what is given for a spec is a bucket, or a result folder on disk."""
    if not isinstance(spec, str | Path):
        return False
    place = open_folder(spec).place
    return not isinstance(place, Path) or (place / MANIFEST).is_file()


def read_study(spec: Spec, reserve: int = 0) -> Sweep:
    """The sweep of a spec, as from `read_sweep`, or that of a result folder."""
    refuse_during_import()
    if isinstance(spec, str | Path) and is_result_folder(spec):
        return _stored_sweep(existing_folder(spec))
    return read_sweep(spec, reserve)


def _stored_sweep(folder: Folder) -> Sweep:
    """All of the sweep that was last run in a folder, from its copies of the specs, scenarios and code."""
    manifest = folder.manifest() or {}
    stored = folder.grids()
    grids = [stored[name] for name in manifest["specs"] if name in stored]
    if not grids:
        raise InputError(f"{folder.place} holds no spec to run")
    points = Sweep(grids)
    sources = {point.source for point in points.scenarios if point.source}
    names = {name for point in points.solvers for name in point.code_names if ":" in name}
    versions = present_versions(manifest)
    texts = {grid.name: folder.spec_file(grid.name).with_suffix(".toml") for grid in grids}
    return Sweep(
        grids,
        {source: stored_scenario(folder.path, source) for source in sources},
        {name: _code_in(folder, name, versions.get(name, "unknown")) for name in sorted(names)},
        {name: path.read_bytes() for name, path in texts.items() if path.exists()},
    )


def _code_in(folder: Folder, name: str, version: str) -> UserCode:
    """A user's code from the folder's copy. That of an installed module has the version that it now has."""
    code = stored_code(folder.path, name, version)
    if code.is_sent:
        return code
    with callers_modules_kept():
        installed = load_code(name, folder.path / "code" / version, list(code.data))[0]
    return installed._replace(working_folder=None)
