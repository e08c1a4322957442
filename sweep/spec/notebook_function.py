"""Functions that no worker could import, as from a notebook or a running script. They travel by value."""

import ast
import hashlib
import inspect
import io
import pickle
import sys
import textwrap
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from scenarios.errors import InputError
from sweep.spec.code_versions import without_comments

MAIN = "__main__"

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
# Of what cloudpickle sends of a function besides its code, these decide what it does.
_FUNCTION_PARTS = ("__defaults__", "__kwdefaults__", "__globals__", "__closure__")
_IDLE_MEMBERS = {"__dict__", "__doc__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class NotebookFunction(NamedTuple):
    """A function with all that it uses of its notebook or script."""

    pickled: bytes  # Behind a line with Python's version, since bytecode suits no other. It may hold secrets.
    source: bytes  # Its imports and definitions, for people.

    def load(self) -> Callable[..., Any]:
        """Unpickle the function, with globals of its own. One from another version of Python is refused."""
        python, _, pickled = self.pickled.partition(b"\n")
        if python.decode() != _PYTHON:
            raise InputError(
                f"it was sent from a notebook or script of Python {python.decode()}, and this is {_PYTHON}. "
                "Use that Python, or put the function in a file"
            )
        function: Callable[..., Any] = pickle.loads(pickled)
        return function


def is_importable(definition: Any) -> bool:
    """Whether another process can import a function or a class by its name."""
    module = sys.modules.get(getattr(definition, "__module__", None) or MAIN)
    is_local = "<locals>" in getattr(definition, "__qualname__", "")
    return module is not None and module.__name__ != MAIN and not is_local


def pack(function: Callable[..., Any]) -> tuple[NotebookFunction, bytes]:
    """The function for sending, and a hash of its source and of the values that it uses.

    Raises InputError if it cannot be pickled.
    """
    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:  # Each object that cannot be pickled has its own way to say so.
        raise InputError(f"it uses a value that cannot be sent to a worker: {error}") from None
    modules: set[str] = set()
    sources: list[str] = []
    digest = _StablePickler(modules, sources).digest(function)
    imports = "".join(f"import {name}\n" for name in sorted(modules - {MAIN, "builtins"}))
    source = "\n\n".join([imports, *reversed(sources)]).encode(errors="replace")
    return NotebookFunction(f"{_PYTHON}\n".encode() + pickled, source), digest


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a value for hashing only, without what depends on the process or on a cell's number.

    It adds the top-level modules and the source texts that it meets to `modules` and `sources`.
    """

    def __init__(self, modules: set[str], sources: list[str]) -> None:
        self._buffer = io.BytesIO()
        super().__init__(self._buffer, protocol=4)
        self._modules = modules
        self._sources = sources
        self._texts: dict[str, str] = {}

    def digest(self, value: Any) -> bytes:
        """A hash of the value. A pickler makes only one."""
        self.dump(value)
        return hashlib.blake2b(self._buffer.getvalue(), digest_size=16).digest()

    def persistent_id(self, value: Any) -> Any:
        """A stand-in for a text, whose pickle depends on its identity, and for a set, which has no order."""
        if type(value) is str:
            return self._texts.setdefault(value, value)
        if isinstance(value, set | frozenset):
            return sorted(_StablePickler(self._modules, self._sources).digest(each) for each in value)
        return None

    def reducer_override(self, value: Any) -> Any:
        """Reduce code, and the functions and classes that travel by value, to what decides their results."""
        if isinstance(value, types.CodeType):
            return str, (), self._definition(value)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return str, (), (value.py_func, value.targetoptions)
        reduced = super().reducer_override(value)
        if isinstance(value, types.ModuleType):
            self._modules.add(value.__name__.partition(".")[0])
        elif isinstance(value, types.FunctionType | type) and is_importable(value):
            self._modules.add(value.__module__.partition(".")[0])
        elif isinstance(value, type):
            members = [member for member in vars(value).items() if member[0] not in _IDLE_MEMBERS]
            return str, (value.__qualname__,), (value.__bases__, members)
        elif isinstance(value, types.FunctionType):
            attributes, parts = reduced[2]
            return str, (), (value.__code__, attributes, [parts[name] for name in _FUNCTION_PARTS])
        return reduced

    def _definition(self, code: types.CodeType) -> Any:
        """The code's source without comments, or its instructions if there is none, as at Python's prompt."""
        try:
            text = textwrap.dedent(inspect.getsource(code))
            ast.parse(text)  # A lambda's line may be a part of a statement.
        except (OSError, TypeError, SyntaxError):
            return code.co_code, code.co_names, code.co_varnames, code.co_consts
        self._sources.append(text)
        return without_comments(text.encode(errors="replace"))
