"""Where a process imports a user's modules from, and which version of them it holds."""

import ast
import atexit
import contextlib
import importlib
import importlib.util
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

Files: TypeAlias = Mapping[str, bytes]  # By path relative to the spec's folder.

OUR_PACKAGES = ("scenarios", "solvers", "sweep")

_unpacked: dict[int, Path] = {}  # By the hash of the files.
_imported: dict[str, tuple[Path | None, int]] = {}  # By top-level module: its origin, and its files' hash.
_roots: set[Path] = set()
_tops: set[str] = set()  # Every top-level module of a user's that was imported.
_importing = threading.RLock()


def imports_of(source: bytes) -> Iterator[str]:
    """The top-level packages that a Python source imports by absolute name."""
    with contextlib.suppress(SyntaxError, ValueError):  # Importing it reports the line.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def top_module(file: str) -> str:
    """The top-level module that a file, named relative to the import root, belongs to."""
    return file.split("/")[0].removesuffix(".py")


def import_root(files: Files, origin: Path | None, scratch: str | None) -> Path:
    """The folder to import from: `origin` if it has these very files, and else a copy of them in `scratch`.

    It deletes the code's cached bytecode, and drops other versions of its modules from `sys.modules`.
    """
    root = origin if origin and holds(origin, files) else unpacked(files, scratch)
    code = {name: content for name, content in files.items() if name.endswith(".py")}
    _roots.add(root)
    _forget_other_versions(code, origin)
    for name in code:  # Python takes bytecode for current if the source has the same size and second.
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(root / name))).unlink()
    importlib.invalidate_caches()
    return root


@contextlib.contextmanager
def callers_modules_kept() -> Iterator[None]:
    """After the block, put the users' modules in `sys.modules` back as the calling program had them.

    The copies that the block imported are dropped. One thread at a time may be in such a block.
    """
    with _importing:
        before = sys.modules.copy()
        try:
            yield
        finally:
            for name in [name for name in sys.modules.copy() if name.partition(".")[0] in _tops]:
                del sys.modules[name]
            sys.modules.update({name: before[name] for name in before if name.partition(".")[0] in _tops})
            _imported.clear()


def is_users_file(path: str) -> bool:
    """Whether a file belongs to one of the user's modules that `import_root` has prepared in this process.

    To lie in the user's folder is not enough: an environment, or sensor-sweep's checkout, may do so too.
    """
    return any(
        Path(path).is_relative_to(root / top) or Path(path) == root / f"{top}.py"
        for root in _roots
        for top in _tops
    )


def holds(folder: Path, files: Files) -> bool:
    """Whether the folder has all these files, with exactly this content."""
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def unpacked(files: Files, scratch: str | None) -> Path:
    """Write the files to a new folder in `scratch`, once per process, and return it. It goes at exit."""
    key = hash(frozenset(files.items()))
    if key not in _unpacked:
        root = _unpacked[key] = Path(tempfile.mkdtemp(prefix="sweep-solver-", dir=scratch)).absolute()
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
    return _unpacked[key]


def _forget_other_versions(code: Files, origin: Path | None) -> None:
    """Drop the users' modules from `sys.modules` if any of this code's is there in another version.

    A notebook may hold earlier versions. If all are current they stay, as pickle finds a function by its
    module. These versions are then noted as the imported ones.
    """
    modules: dict[str, set[tuple[str, bytes]]] = {}
    for name, content in code.items():
        modules.setdefault(top_module(name), set()).add((name, content))
    wanted = {
        top: (origin, hash(frozenset(files))) for top, files in modules.items() if top not in OUR_PACKAGES
    }
    if any(top in sys.modules and _imported.get(top) != version for top, version in wanted.items()):
        outdated = wanted.keys() | _imported.keys()  # Any of them may refer to the one that has changed.
        for name in [name for name in sys.modules if name.partition(".")[0] in outdated]:
            del sys.modules[name]
        _imported.clear()
    _imported.update(wanted)
    _tops.update(wanted)
