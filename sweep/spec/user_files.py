"""The files beside a user's solver: which of them travel with it, and where a process imports them from."""

import ast
import atexit
import contextlib
import importlib
import importlib.util
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import TypeAlias

Files: TypeAlias = Mapping[str, bytes]  # By path relative to the spec's folder.

OUR_PACKAGES = ("scenarios", "solvers", "sweep")

# Every worker gets a copy of the data in memory. More than this is for a shared disk.
_MOST_DATA_BYTES = 50_000_000
_MOST_DATA_FILES = 2000
_LONGEST_NAME = 255

_unpacked: dict[tuple[Path | None, int], Path] = {}
_imported: dict[str, tuple[Path | None, int]] = {}  # By top-level module: its origin, and its files' hash.
_roots: set[Path] = set()
_tops: set[str] = set()  # Every top-level module of a user's that was imported.
_importing = threading.RLock()


def imports_of(source: bytes) -> Iterator[str]:
    """The top-level packages that a Python source imports by absolute name."""
    for node in _nodes(source):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def top_module(file: str) -> str:
    """The top-level module that a file, named relative to the import root, belongs to."""
    return file.split("/")[0].removesuffix(".py")


def names_in(source: bytes) -> Iterator[str]:
    """The strings in a Python source, any of which may name a file. An f-string's fields become `*`."""
    for node in _nodes(source):
        if isinstance(node, ast.JoinedStr):
            yield "".join(str(part.value) if isinstance(part, ast.Constant) else "*" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def add_named_files(data: dict[str, bytes], names: Iterable[str], folder: Path, below: str = "") -> None:
    """Read into `data` the files, and the folders' files, that `names` stand for in `folder / below`.

    The keys are paths relative to `folder`. A file is skipped if it cannot be read, or if `data` would pass
    its limit of bytes or of files.
    """
    room = _MOST_DATA_BYTES - sum(map(len, data.values()))
    for name in dict.fromkeys(names):
        for path in islice(_matches(folder / below, name), _MOST_DATA_FILES):
            relative = path.relative_to(folder).as_posix()
            with contextlib.suppress(OSError):
                if relative not in data and len(data) < _MOST_DATA_FILES and path.stat().st_size <= room:
                    data[relative] = path.read_bytes()
                    room -= len(data[relative])


def import_root(code: Files, data: Files, origin: Path | None, scratch: str | None) -> Path:
    """The folder to import from: `origin` if it has this very code and the data, else a copy in `scratch`.

    It deletes the code's cached bytecode, and drops other versions of its modules from `sys.modules`.
    """
    is_at_hand = (
        origin is not None and _holds(origin, code) and all((origin / name).exists() for name in data)
    )
    root = origin if origin and is_at_hand else _unpack({**data, **code}, origin, scratch)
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


@contextlib.contextmanager
def first_on_path(root: Path | None) -> Iterator[None]:
    """Put `root`, if there is one, first on `sys.path` while the block runs.

    It does not stay, since the folder's other files could hide libraries from the rest of the program.
    """
    entries = [str(root)] if root else []
    sys.path[:0] = entries
    try:
        yield
    finally:
        for entry in entries:
            if entry in sys.path:
                sys.path.remove(entry)


def is_users_file(path: str) -> bool:
    """Whether a file belongs to one of the user's modules that `import_root` has prepared in this process.

    To lie in the user's folder is not enough: an environment, or sensor-sweep's checkout, may do so too.
    """
    return any(
        Path(path).is_relative_to(root / top) or Path(path) == root / f"{top}.py"
        for root in _roots
        for top in _tops
    )


def _nodes(source: bytes) -> Iterator[ast.AST]:
    """Every node of a Python source's syntax tree, or nothing if it does not parse."""
    with contextlib.suppress(SyntaxError, ValueError):  # Importing it reports the line.
        yield from ast.walk(ast.parse(source))


def _matches(folder: Path, name: str) -> Iterator[Path]:
    """The files in `folder` that a string may name: a file, a folder's files, a module, or a glob's matches.

    `{field}`, `%s` and `%d` count as `*`. A name that is hidden or leads outside the folder gives nothing.
    No wildcard leads into a hidden folder, a result folder or a virtual environment.
    """
    pattern = re.sub(r"\{\w*\}|%[sd]", "*", name)
    parts = PurePosixPath(pattern).parts
    is_inside = not any(part.startswith((".", "/")) for part in parts)
    if len(name) > _LONGEST_NAME or not is_inside or not re.search(r"\w", pattern):
        return
    with contextlib.suppress(OSError, ValueError):
        if "*" in pattern:
            for path in folder.glob(pattern):
                way = [path, *path.parents][: len(path.relative_to(folder).parts)]
                if path.is_file() and all(map(_is_data, way)) and not any(map(_is_generated, way[1:])):
                    yield path
        else:  # It may be a module's name, for importlib.
            yield from _files_in(folder / name)
            yield from _files_in(folder / f"{name}.py")


def _files_in(path: Path) -> Iterator[Path]:
    """The file itself, or the files in a folder at any depth.

    It skips hidden entries, `__pycache__`, links to folders, result folders and virtual environments.
    """
    if path.is_file():
        yield path
    elif path.is_dir() and not _is_generated(path):
        for entry in sorted(filter(_is_data, path.iterdir())):
            if not (entry.is_symlink() and entry.is_dir()):
                yield from _files_in(entry)


def _is_generated(folder: Path) -> bool:
    """Whether a folder is a result folder or a virtual environment."""
    return any((folder / sign).exists() for sign in ("sweep.json", "pyvenv.cfg"))


def _is_data(path: Path) -> bool:
    """Whether a file or folder may travel with a solver: its name is neither hidden nor `__pycache__`."""
    return not path.name.startswith(".") and path.name != "__pycache__"


def _holds(folder: Path, files: Files) -> bool:
    """Whether the folder has all these files, with exactly this content."""
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def _unpack(files: Files, origin: Path | None, scratch: str | None) -> Path:
    """Write the files to a new folder in `scratch`, once per process, and return it. It is deleted at exit.

    Whatever else lies beside them in `origin` is linked into it.
    """
    key = (origin, hash(frozenset(files.items())))
    if key not in _unpacked:
        root = _unpacked[key] = Path(tempfile.mkdtemp(prefix="sweep-solver-", dir=scratch)).absolute()
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        if origin:  # The code has been edited since the sweep began. All else beside it is still of use.
            for folder in {parent for name in files for parent in Path(name).parents}:
                for entry in filter(_is_data, (origin / folder).glob("*")):
                    with contextlib.suppress(OSError):
                        (root / folder / entry.name).symlink_to(entry)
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
