"""The modules of a user that a solver imports from other folders. They count in its version."""

import contextlib
import importlib.util
import sys
import sysconfig
from collections.abc import Collection, Iterable
from pathlib import Path

from sweep.spec.user_files import OUR_PACKAGES, imports_of

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def outside_modules(top: str, sources: Iterable[bytes], known: Collection[str]) -> dict[str, bytes]:
    """The files of the modules that `sources` import, and that those import in turn, by relative path.

    `known` top-level modules and installed libraries are left out, but not the solver's own module `top`.
    Call it after importing the solver, which may have added to the import path.
    """
    files: dict[str, bytes] = {}
    seen = {*known, *OUR_PACKAGES}
    waiting = [top, *(name for source in sources for name in imports_of(source))]
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        for place in _places_of(name):
            if name == top or not _is_library(place):
                for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
                    with contextlib.suppress(OSError):
                        files[path.relative_to(place.parent).as_posix()] = source = path.read_bytes()
                        waiting += imports_of(source)
    return files


def _places_of(name: str) -> list[Path]:
    """A top-level module's file, or its package's folders. Empty if it is not found, or has no file."""
    try:
        found = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if found and found.submodule_search_locations:
        return list(map(Path, found.submodule_search_locations))
    return [Path(found.origin)] if found and found.origin and found.has_location else []


def _is_library(place: Path) -> bool:
    """Whether a module's file or folder belongs to the standard library or to an installed package."""
    is_standard = place.stem in sys.stdlib_module_names or place.is_relative_to(sysconfig.get_path("stdlib"))
    return is_standard or not _LIBRARY_FOLDERS.isdisjoint(place.parts)
