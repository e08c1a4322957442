"""The code of a user's `module:function`. What lies beside the spec travels to the workers as bytes."""

import importlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.errors import InputError
from solvers.interface.functions import import_function, name_of_function, split_function_name
from solvers.own_solver import mentions_search
from sweep.spec import user_files
from sweep.spec.code_versions import code_version
from sweep.spec.listed_files import WATCHES, FileWatch, Listing, read_listed
from sweep.spec.notebook_function import MAIN, NotebookFunction, is_importable, pack
from sweep.spec.outside_modules import outside_modules


class UserCode(NamedTuple):
    """All that another process needs to import a user's function."""

    modules: user_files.Files  # Empty if it is installed.
    origin: Path | None = None  # The folder that it was found in.
    listing: Listing | None = None  # The spec's `files`. Without a spec, it may read what it likes.
    working_folder: Path | None = None
    notebook_function: NotebookFunction | None = None  # If it is in no module. It imports the `modules`.
    script: Path | None = None  # The file of that function, if it has one.
    version: str = ""
    makes_searches: bool = False  # It mentions `Search`, whose kernels are then loaded before any run.

    @property
    def is_sent(self) -> bool:
        """Whether it is sent to the workers, and not installed there."""
        return bool(self.modules or self.notebook_function)

    @property
    def data(self) -> user_files.Files:
        """The listed files."""
        return self.listing.contents if self.listing else {}

    @property
    def files(self) -> user_files.Files:
        """All the files that are sent and stored."""
        return {**self.data, **self.modules}

    def working_folder_here(self, scratch: str | None) -> Path:
        """The working folder for the function's calls: that of the program which read the spec.

        On a machine that lacks the user's files, it is a copy of those that were sent, in `scratch`.
        """
        home = self.listing.folder if self.listing else self.origin
        has_modules = home and all((home / name).exists() for name in self.modules)
        if home and has_modules and self.working_folder and user_files.holds(home, self.data):
            return self.working_folder
        return user_files.unpacked(self.files, scratch)


def load_code(name: str, folder: Path, files: Sequence[str] | None) -> tuple[UserCode, Callable[..., Any]]:
    """Find and import a `module:function`, and return its code and itself.

    Its module is in `folder`, as are the spec's `files`, or else is installed. A file that is named as one of
    our packages is refused.
    """
    module = split_function_name(name)[0]
    top = module.partition(".")[0]
    folder = folder.absolute()
    if top in user_files.OUR_PACKAGES and (folder / f"{top}.py").is_file():
        raise InputError(f"'{top}' is one of sensor-sweep's packages; rename {top}.py")
    modules = _modules_in(folder, [top])
    code = UserCode(modules, folder) if modules else _installed_code(module, folder)
    listing = None if files is None else read_listed(files, folder)
    code = code._replace(listing=listing, working_folder=Path.cwd())
    imported = UserFunction(name, code)
    imported.watch = None  # Its version takes in modules that it may not read itself.
    with Surroundings([imported]):
        return _with_version(code, top, {}), imported.function


def notebook_code(function: Callable[..., Any], files: Sequence[str] | None) -> UserCode:
    """The code of a function from a notebook or a script, with the modules and `files` beside that."""
    file = getattr(sys.modules.get(MAIN), "__file__", None)
    script = Path(file).absolute() if file else None
    folder = script.parent if script else Path.cwd()
    packed, digest = pack(function)
    code = UserCode(
        _modules_in(folder, user_files.imports_of(packed.source)),
        folder,
        None if files is None else read_listed(files, folder),
        Path.cwd(),
        notebook_function=packed,
        script=script,
    )
    return _with_version(code, MAIN, {MAIN: digest})


def _with_version(code: UserCode, top: str, more: user_files.Files) -> UserCode:
    """The code with its version, which also covers `more` and the user's modules in other folders.

    `top` is its own top-level module. It must have been imported.
    """
    sources = list(code.modules.values())
    if code.notebook_function:
        sources.append(code.notebook_function.source)
    known = {MAIN, *map(user_files.top_module, code.modules)}
    outside = outside_modules(top, sources, known)
    mentioning = [*sources, *outside.values(), *(code.notebook_function or ())]
    return code._replace(
        version=code_version(code.files, outside, more), makes_searches=any(map(mentions_search, mentioning))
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


def _installed_code(module: str, folder: Path) -> UserCode:
    """The code of an installed module: its place, and no modules to send.

    Raises InputError if there is no such module. `folder`, where it was not found, is for that message.
    """
    try:
        installed = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        installed = None
    if installed is None or not installed.origin or user_files.is_users_file(installed.origin):
        raise InputError(
            f"there is no file {folder / module.partition('.')[0]}.py and no installed module '{module}'"
        )
    path = Path(installed.origin)
    return UserCode({}, _import_root_of(path, module) if path.is_file() else None)


def _import_root_of(file: Path, module: str) -> Path:
    """The folder from which the module of this file and this dotted name is imported."""
    return file.absolute().parents[module.count(".") + (file.stem == "__init__")]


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
    if not is_importable(function) or not file:
        return f"{MAIN}:{function_name}", None
    if getattr(module, function_name, None) is not function:
        raise InputError(
            f"this {function_name} is not the one that {module_name} has now, as after a reload. "
            f"Give {module_name}.{function_name} itself"
        )
    return f"{module_name}:{function_name}", _import_root_of(Path(file), module_name)


class UserFunction:
    """A user's function, imported from its code."""

    def __init__(self, name: str, code: UserCode, scratch: str | None = None) -> None:
        """Import or unpickle the function, as `function`.

        If the code has to be unpacked, that is in `scratch`, or else in the system's temporary folder.
        """
        self.root = code.origin
        if code.is_sent:
            self.root = user_files.import_root(code.files, code.origin, scratch)
        elif str(code.origin) in sys.path:  # An installed one's is added only where it would not be found.
            self.root = None
        self.watch = None
        if code.listing:
            own = [code.origin, code.script, *(code.listing.folder / module for module in code.modules)]
            self.watch = FileWatch(code.listing, filter(None, own))
        with Surroundings([self]):
            packed = code.notebook_function
            self.function = _load(packed) if packed else import_function(name, describe_exception)


class Surroundings:
    """A context for calls of users' functions, in which they can import their neighbours and change folder.

    Reading an unlisted file beside the spec raises InputError, also after the block if the function has
    caught that.
    """

    def __init__(self, functions: Sequence[UserFunction]) -> None:
        self._roots = [str(function.root) for function in reversed(functions) if function.root]
        self._watches = tuple(function.watch for function in functions if function.watch)

    def __enter__(self) -> None:
        self._working_folder = os.getcwd()  # noqa: PTH109 (A Path would cost a tiny run a tenth of its time.)
        self._watches_before = WATCHES.set(WATCHES.get() + self._watches)
        sys.path[:0] = self._roots

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        """Restore all three. A folder that stayed on the path could hide libraries from the program."""
        WATCHES.reset(self._watches_before)
        for root in self._roots:
            if root in sys.path:
                sys.path.remove(root)
        os.chdir(self._working_folder)
        for watch in self._watches:
            refusal = watch.refusal
            watch.refusal = None
            if refusal and not kind:
                raise refusal


def _load(packed: NotebookFunction) -> Callable[..., Any]:
    """Unpickle a function from a notebook or a script, and turn any error in that into an InputError."""
    try:
        return packed.load()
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
