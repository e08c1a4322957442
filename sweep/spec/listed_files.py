"""The data files that a spec lists for its users' solvers, and the check that those read no others."""

import glob
import json
import os
import sys
import time
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from scenarios.errors import InputError
from sweep.spec.user_files import OUR_PACKAGES

# Every worker gets a copy of the data in memory.
_MOST_BYTES = 50_000_000
_MOST_FILES = 2000
_ELSEWHERE = "Keep such data outside that folder, on a disk that all workers share"

# Those of the users' functions that this thread is calling.
WATCHES: ContextVar[tuple["FileWatch", ...]] = ContextVar("watches", default=())


class Listing(NamedTuple):
    """A spec's `files`, as they were when it was read."""

    folder: Path
    patterns: Sequence[str]
    contents: dict[str, bytes]  # By path relative to `folder`.
    read_at: float  # Unix time.


def read_listed(patterns: Sequence[str], folder: Path) -> Listing:
    """Read the files that these names and patterns stand for. Refuses more than every worker can be sent."""
    read_at = time.time()
    paths = sorted({path for pattern in patterns for path in _matches(pattern, folder)})
    try:
        size = sum(path.stat().st_size for path in paths)
        if len(paths) > _MOST_FILES or size > _MOST_BYTES:
            raise InputError(
                f"files: {len(paths):,} of them in {folder} have {size / 1e6:,.1f} MB, and the limit is "
                f"{_MOST_BYTES / 1e6:g} MB in {_MOST_FILES:,} files. {_ELSEWHERE}"
            )
        contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    except OSError as error:
        raise InputError(f"files: cannot read {error.filename}: {error.strerror}") from None
    return Listing(folder, patterns, contents, read_at)


def _matches(pattern: str, folder: Path) -> list[Path]:
    """The files that a name or a pattern stands for. A folder stands for all that are in it.

    No wildcard fits what is hidden, or leads into a result folder or a virtual environment. Refuses a
    pattern that fits nothing, or that leads out of `folder`, also by a link.
    """
    if PurePath(pattern).anchor or ".." in PurePath(pattern).parts:
        raise InputError(f"files: '{pattern}' is not a path within {folder}")
    names = [pattern]
    if not (folder / pattern).is_file():
        wanted = f"{glob.escape(pattern or '.')}/**" if (folder / pattern).is_dir() else pattern
        names = glob.glob(wanted, root_dir=folder, recursive=True)  # noqa: PTH207 (It skips hidden files.)
        names = [name for name in names if not any(map(_is_generated, _folders_above(name, folder)))]
    paths = [folder / name for name in names if (folder / name).is_file()]
    if not paths:
        raise InputError(f"files: '{pattern}' fits no file in {folder}")
    for path in paths:
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"files: {path} is a link that leads out of {folder}. Copy the file there")
    return paths


def _folders_above(name: str, folder: Path) -> list[Path]:
    """The folders that lie between `folder` and the file of this relative name."""
    return [folder / parent for parent in PurePath(name).parents[:-1]]


def _is_generated(folder: Path) -> bool:
    """Whether a folder is Python's cache, a result folder or a virtual environment."""
    signs = ("sweep.json", "pyvenv.cfg")
    return folder.name == "__pycache__" or any((folder / sign).exists() for sign in signs)


class FileWatch:
    """Refuses a read, through Python, of a file beside the spec that no other machine would have."""

    def __init__(self, listing: Listing, code: Iterable[Path]) -> None:
        """`code` are the solver's modules, or folders of them, which it may read like the libraries."""
        self._listing = listing
        self._folder = listing.folder.resolve()
        ours = [Path(__file__).parents[2] / package for package in OUR_PACKAGES]
        libraries = map(Path, (sys.prefix, sys.base_prefix, *sys.path))
        places = [place.resolve() for place in (*libraries, *ours, *code)]
        self._free = {place for place in places if self._folder in place.parents}
        self._listed = {(listing.folder / name).resolve(): data for name, data in listing.contents.items()}
        self._checked: set[tuple[Path, float]] = set()  # Listed files, with their time of last change.
        self.refusal: InputError | None = None  # The latest, which the solver may have caught.
        _install_hook()

    def note_written(self, path: Path) -> None:
        """Let the solver read back a file that it makes itself."""
        if path not in self._listed:
            self._free.add(path)

    def objection(self, path: Path) -> str | None:
        """Why the solver may not read the file at this resolved path, or None if it may."""
        # The root, which a container may work in, is no project's folder.
        if self._folder not in path.parents[:-1] or not path.is_file():
            return None
        name = path.relative_to(self._folder)
        changed_at = path.stat().st_mtime
        if path in self._listed:
            return None if self._is_as_listed(path, changed_at) else f"{name} has changed during the sweep"
        # Libraries keep their caches and settings in such places.
        is_hidden = any(part.startswith((".", "__pycache__")) or ".egg-info" in part for part in name.parts)
        is_new = changed_at > self._listing.read_at  # As a subprocess of the solver may have written it.
        if is_hidden or is_new or not self._free.isdisjoint([path, *path.parents]):
            return None
        line = json.dumps([*self._listing.patterns, name.as_posix()], ensure_ascii=False)
        return f"it reads {name}, which the spec does not list. At the top of the spec, write: files = {line}"

    def _is_as_listed(self, path: Path, changed_at: float) -> bool:
        """Whether a listed file still has the content that is a part of the version."""
        if (path, changed_at) not in self._checked:
            self._checked.add((path, changed_at))  # First, since the read below is watched too.
            if path.read_bytes() != self._listed[path]:
                self._checked.remove((path, changed_at))
        return (path, changed_at) in self._checked


@cache
def _install_hook() -> None:
    """Have Python tell `_on_event` of each file that is opened. A hook cannot be removed, so it is one."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Raise InputError if a watched thread opens a file to whose reading all its watches object."""
    if event != "open" or not (watches := WATCHES.get()) or isinstance(arguments[0], int):
        return
    file, _, flags = arguments
    path = Path(os.path.realpath(os.fsdecode(file)))
    if path.suffix == ".pyc":  # Python opens it in place of the module.
        path = path.parent.parent / f"{path.name.partition('.')[0]}.py"
    if flags & (os.O_WRONLY | os.O_TRUNC):
        for watch in watches if flags & os.O_TRUNC else ():
            watch.note_written(path)
        return
    objections = [objection for watch in watches if (objection := watch.objection(path))]
    if len(objections) == len(watches):
        watches[0].refusal = InputError(objections[0])
        raise watches[0].refusal
