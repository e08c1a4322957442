"""Functions that no worker could import, as from a notebook or a running script. They travel by value."""

import ast
import contextlib
import dis
import hashlib
import inspect
import io
import pickle
import sys
import textwrap
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cloudpickle

from scenarios.errors import InputError

MAIN = "__main__"

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_UNSTABLE_MEMBERS = {"__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class Unfiled(NamedTuple):
    """A function with all that it uses of its notebook or script."""

    pickled: bytes  # Behind a line with Python's version, since bytecode suits no other.
    source: bytes  # For people, and to find the files and modules that it names.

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


def is_unfiled(definition: Any) -> bool:
    """Whether a function or a class cannot be imported by its name."""
    module = sys.modules.get(getattr(definition, "__module__", None) or MAIN)
    return module is None or module.__name__ == MAIN or "<locals>" in getattr(definition, "__qualname__", "")


def pack(function: Callable[..., Any]) -> tuple[Unfiled, bytes]:
    """The function for sending, and a fingerprint of its source and of the values that it uses.

    Raises InputError if it cannot be pickled.
    """
    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:  # Each object that cannot be pickled has its own way to say so.
        raise InputError(f"{_culprit(function)} cannot be sent to a worker: {error}") from None
    describer = _Describer()
    fingerprint = describer.fingerprint(function)
    imports = "".join(f"import {name}\n" for name in sorted(describer.modules - {MAIN, "builtins"}))
    source = "\n\n".join([imports, *reversed(describer.sources)]).encode(errors="replace")
    return Unfiled(f"{_PYTHON}\n".encode() + pickled, source), fingerprint


class _Describer:
    """Fingerprints values so that they do not depend on the process, or on a cell's number."""

    def __init__(self) -> None:
        self.modules: set[str] = set()  # The top-level ones that the values come from.
        self.sources: list[str] = []
        self._seen: dict[int, tuple[Any, bytes]] = {}  # The value is kept, so that its id is not used again.

    def fingerprint(self, value: Any) -> bytes:
        """A hash of the value's content, made once per object.

        The packages and the source texts that it meets are added to `modules` and `sources`.
        """
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, b"itself")  # For a function that calls itself.
            self._seen[id(value)] = (value, hashlib.blake2b(self._pickled(value), digest_size=16).digest())
        return self._seen[id(value)][1]

    def _pickled(self, value: Any) -> bytes:
        """The bytes to hash for a value: its pickle with stand-ins, also if the value holds itself."""
        try:
            return self._pickled_once(value, is_tree=True)
        except (RecursionError, ValueError):  # It holds itself.
            return self._pickled_once(value, is_tree=False)

    def _pickled_once(self, value: Any, is_tree: bool) -> bytes:
        """The value's pickle, for hashing only, with stand-ins for the parts whose own pickles may vary.

        With `is_tree`, an object is written out wherever it occurs, which fails if it holds itself.
        """

        def stand_in(part: Any) -> Any:
            """The text that is pickled in place of this part, or None to pickle it as usual."""
            parts = self._parts_of(part)
            return None if parts is None else repr(parts)

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            """A pickler that writes a part's stand-in, where it has one."""

            def persistent_id(self, part: Any) -> Any:
                return None if isinstance(part, str) else stand_in(part)

        buffer = io.BytesIO()
        pickler = Pickler(buffer, protocol=4)
        pickler.fast = is_tree  # Else it matters whether two equal values are one object.
        pickler.dump(value)
        return buffer.getvalue()

    def _parts_of(self, value: Any) -> Any:
        """A stable stand-in for a module, set, function or class, whose pickle would not do; else None.

        What can be imported goes by its name, and its package is added to `modules`. The rest goes by
        content.
        """
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__.partition(".")[0])
            return value.__name__
        if isinstance(value, set | frozenset):  # Their order changes from one process to the next.
            return sorted(map(self.fingerprint, value))
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self.fingerprint(value.py_func), self.fingerprint(value.targetoptions)
        if not isinstance(value, types.FunctionType | type):
            return None
        if not is_unfiled(value):
            self.modules.add(value.__module__.partition(".")[0])
            return value.__module__, value.__qualname__
        key = -id(value)  # Apart from that of its whole fingerprint, which is being made.
        if key not in self._seen:
            self._seen[key] = (value, value.__qualname__.encode())
            parts = self._members(value) if isinstance(value, type) else self._definition(value)
            self._seen[key] = (value, repr([(name, self.fingerprint(part)) for name, part in parts]).encode())
        return hashlib.blake2b(self._seen[key][1], digest_size=16).digest()

    def _members(self, kind: type) -> list[tuple[str, Any]]:
        """What defines a class, as (name, value): its bases, and the members that all processes share."""
        members = [(name, member) for name, member in vars(kind).items() if name not in _UNSTABLE_MEMBERS]
        return [(kind.__qualname__, kind.__bases__), *members]

    def _definition(self, function: types.FunctionType) -> list[tuple[str, Any]]:
        """What defines a function, as (name, value): its source or bytecode, defaults and outside variables.

        Its source is added to `sources`, and what it imports to `modules`.
        """
        code = function.__code__
        text = _source_of(code)
        self.sources += filter(None, [text])
        self.modules |= {name.partition(".")[0] for name in _operands(code, "IMPORT_NAME")}
        defaults = (function.__defaults__, function.__kwdefaults__)
        return [("code", text or _bytecode(code)), ("defaults", defaults), *_used_by(function)]


def _used_by(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """The global and enclosing variables that a function reads, with their values."""
    for name in sorted(
        _operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME") & function.__globals__.keys()
    ):
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # It has no value yet.
            yield name, cell.cell_contents


def _operands(code: types.CodeType, *operations: str) -> set[str]:
    """The names that these bytecode operations take, in the code and in all that is nested in it."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return names.union(*(_operands(each, *operations) for each in inner))


def _source_of(code: types.CodeType) -> str | None:
    """The dedented source. None if it does not parse alone, or was not kept, as at Python's prompt."""
    try:
        text = textwrap.dedent(inspect.getsource(code))
        ast.parse(text)  # A lambda's line may be a part of a statement.
    except (OSError, TypeError, SyntaxError):
        return None
    return text


def _bytecode(code: types.CodeType) -> tuple[Any, ...]:
    """The code's instructions, names and constants, nested code included, without its file or lines."""
    constants = [_bytecode(each) if isinstance(each, types.CodeType) else each for each in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, constants


def _culprit(function: Callable[..., Any]) -> str:
    """The subject of an error message: the variable that keeps a function from being pickled, or "it"."""
    for name, value in _used_by(function) if isinstance(function, types.FunctionType) else ():
        try:
            cloudpickle.dumps(value)
        except Exception:
            return f"'{name}', which it uses,"
    return "it"
