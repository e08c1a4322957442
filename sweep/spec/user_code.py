"""The code of a user's `module:function`. What lies beside the spec travels to the workers as bytes."""

import contextlib
import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.errors import InputError
from solvers.interface.functions import import_function, name_of_function, split_function_name
from solvers.own_solver import mentions_search
from sweep.spec import user_files
from sweep.spec.outside_modules import outside_modules
from sweep.spec.unfiled import MAIN, Unfiled, is_unfiled, pack


class UserCode(NamedTuple):
    """All that another process needs to import a user's function."""

    version: str  # A hash of the code alone: a solver may write to the files that it names.
    files: user_files.Files  # Its modules. Empty for an installed one.
    data: dict[str, bytes]  # Other files beside it that the code or its settings name.
    origin: Path | None = None  # The folder that it was found in.
    working_folder: Path | None = None
    is_callers: bool = False  # It is installed, and the calling program has imported it for its own use.
    makes_searches: bool = False  # It mentions `Search`, whose kernels are then loaded before any run.
    unfiled: Unfiled | None = (
        None  # The function itself, if it is in no module. `files` are those it imports.
    )

    @property
    def travels(self) -> bool:
        """Whether it is sent to the workers, and not installed there."""
        return bool(self.files or self.unfiled)

    def add_named_files(self, settings: Mapping[str, Any]) -> None:
        """Add to `data` the files beside the code that these settings' values name."""
        if self.travels and self.origin:
            names = (value for value in settings.values() if isinstance(value, str))
            user_files.add_named_files(self.data, names, self.origin)

    def import_root(self, scratch: str | None) -> Path | None:
        """The folder to import it from, or None for an installed module without a file.

        If it has to be unpacked, that is in `scratch`. For code that travels, other versions of its modules
        are dropped from `sys.modules`.
        """
        if not self.travels:
            return self.origin
        return user_files.import_root(self.files, self.data, self.origin, scratch)

    def working_folder_here(self, scratch: str | None) -> Path:
        """The working folder for the function's calls: that of the program which read the spec.

        On a machine that lacks the user's files, it is the copy of those that were sent, in `scratch`.
        """
        has_files = self.origin and all((self.origin / name).exists() for name in (*self.files, *self.data))
        return (self.working_folder if has_files or not self.travels else self.import_root(scratch)) or Path()


def find_code(name: str, folder: Path) -> UserCode:
    """The code of a `module:function`: its module in `folder`, with the modules and data there that it uses.

    A module that is not in `folder` must be installed. A file named as one of our packages is refused.
    """
    module = split_function_name(name)[0]
    top = module.partition(".")[0]
    folder = folder.absolute()
    if top in user_files.OUR_PACKAGES and (folder / f"{top}.py").is_file():
        raise InputError(f"'{top}' is one of sensor-sweep's packages; rename {top}.py")
    files = _modules_in(folder, [top])
    if not files:
        return _installed_code(module, folder)
    version = _digest(repr(sorted(files.items())).encode())
    makes_searches = any(map(mentions_search, files.values()))
    return UserCode(
        version, files, _data_of(files, folder), folder, Path.cwd(), makes_searches=makes_searches
    )


def unfiled_code(function: Callable[..., Any]) -> UserCode:
    """The code of a function from a notebook or a script, with the modules beside that which it uses."""
    script = getattr(sys.modules.get(MAIN), "__file__", None)
    folder = Path(script).absolute().parent if script else Path.cwd()
    unfiled, fingerprint = pack(function)
    files = _modules_in(folder, user_files.imports_of(unfiled.source))
    sources = [unfiled.source, *files.values()]
    beside = {user_files.top_module(name) for name in files}
    outside = outside_modules(MAIN, sources, {MAIN, *beside})
    return UserCode(
        version=_digest(repr([fingerprint, sorted(files.items()), sorted(outside.items())]).encode()),
        files=files,
        data=_data_of({MAIN: unfiled.source, **files}, folder),
        origin=folder,
        working_folder=Path.cwd(),
        makes_searches=any(map(mentions_search, [*sources, *outside.values(), unfiled.pickled])),
        unfiled=unfiled,
    )


def _modules_in(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    """The files of those top-level modules that lie in the folder, and of those there that they import."""
    files: dict[str, bytes] = {}
    waiting = list(names)
    while waiting:
        top = waiting.pop()
        is_package = (folder / top / "__init__.py").is_file() or not (
            (folder / f"{top}.py").is_file() or top in sys.stdlib_module_names
        )
        paths = sorted((folder / top).rglob("*.py")) if is_package else [folder / f"{top}.py"]
        for path in paths:
            relative = path.relative_to(folder).as_posix()
            if top not in user_files.OUR_PACKAGES and path.is_file() and relative not in files:
                files[relative] = path.read_bytes()
                waiting += user_files.imports_of(files[relative])
    return files


def _data_of(files: user_files.Files, folder: Path) -> dict[str, bytes]:
    """The other files in the folder that these modules name."""
    data: dict[str, bytes] = {}
    for relative, source in files.items():
        for below in dict.fromkeys((".", Path(relative).parent.as_posix())):
            user_files.add_named_files(data, user_files.names_in(source), folder, below)
    return {name: content for name, content in data.items() if name not in files}


def _installed_code(module: str, folder: Path) -> UserCode:
    """The code of an installed module: its file's hash and its place, and no files to send.

    Raises InputError if there is no such module. `folder`, where it was not found, is for that message.
    """
    is_callers = module in sys.modules
    try:
        installed = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        installed = None
    if installed is None or not installed.origin or user_files.is_users_file(installed.origin):
        raise InputError(
            f"there is no file {folder / module.partition('.')[0]}.py and no installed module '{module}'"
        )
    path = Path(installed.origin)
    if not path.is_file():
        return UserCode(_digest(b""), {}, {}, None, Path.cwd(), is_callers)
    root = path.absolute().parents[module.count(".") + (path.stem == "__init__")]
    source = path.read_bytes()
    return UserCode(_digest(source), {}, {}, root, Path.cwd(), is_callers, mentions_search(source))


def with_outside_modules(name: str, code: UserCode) -> UserCode:
    """The code, with a version that also covers the user's modules elsewhere. It must have been imported."""
    top = name.partition(":")[0].partition(".")[0]
    beside = {user_files.top_module(path) for path in code.files}
    outside = outside_modules(top, code.files.values(), beside)
    if len(outside) <= (0 if code.files else 1):  # An installed module's own file is in its version already.
        return code
    return code._replace(
        version=_digest(repr([code.version, *sorted(outside.items())]).encode()),
        makes_searches=code.makes_searches or any(map(mentions_search, outside.values())),
    )


def name_and_folder(function: Callable[..., Any]) -> tuple[str, Path | None]:
    """A function that a spec holds itself, as `module:function` and the folder to import it from.

    One that cannot be imported has no folder, and `__main__` for its module. Refuses a method, a callable
    without a name, such as a lambda, and a function that its module no longer has.
    """
    module_name, _, function_name = name_of_function(function).partition(":")
    if not getattr(function, "__name__", "").isidentifier() or inspect.ismethod(function):
        raise InputError(
            f"{function_name} has no name of its own to store its runs under. "
            "Define a function with `def`, and give its settings as keys of the block"
        )
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if is_unfiled(function) or not file:
        return f"{MAIN}:{function_name}", None
    if getattr(module, function_name, None) is not function:
        raise InputError(
            f"this {function_name} is not the one that {module_name} has now, as after a reload. "
            f"Give {module_name}.{function_name} itself"
        )
    path = Path(file).absolute()
    return f"{module_name}:{function_name}", path.parents[module_name.count(".") + (path.stem == "__init__")]


class UserFunction:
    """A user's function, imported from its code."""

    def __init__(self, name: str, code: UserCode, scratch: str | None = None) -> None:
        """Import or unpickle the function, as `function`.

        If the code has to be unpacked, that is in `scratch`, or else in the system's temporary folder.
        """
        root = code.import_root(scratch)
        # An installed module's folder is added only if this process would not find it, as on a worker.
        self._root = root if code.travels or str(root) not in sys.path else None
        with self.surroundings():
            self.function = _load(code.unfiled) if code.unfiled else import_function(name, describe_exception)

    @contextlib.contextmanager
    def surroundings(self) -> Iterator[None]:
        """For the function's calls: put its folder first on `sys.path`, and restore the working folder after.

        So it can import its neighbours, and may change the working folder.
        """
        with user_files.first_on_path(self._root), contextlib.chdir("."):
            yield


def _load(unfiled: Unfiled) -> Callable[..., Any]:
    """Unpickle a function from a notebook or a script, and turn any error in that into an InputError."""
    try:
        return unfiled.load()
    except InputError:
        raise
    except Exception as error:  # It imports the modules that the function uses.
        raise InputError(f"loading it raised {describe_exception(error)}") from None


def describe_exception(error: BaseException) -> str:
    """The exception's type and message, cut at 2,000 characters, and the user's file and line, if any."""
    text = f"{'out of memory: ' * isinstance(error, MemoryError)}{type(error).__name__}: {error}"[:2000]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if user_files.is_users_file(frame.filename)
    ]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return (text + where).encode(errors="replace").decode()


def _digest(content: bytes) -> str:
    """A hash of 12 hexadecimal digits, as a version of code."""
    return hashlib.blake2b(content, digest_size=6).hexdigest()
