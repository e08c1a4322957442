"""Every use of Numba's private parts. Each is left out if Numba has changed it, at a cost in time."""

import contextlib
import hashlib
import importlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def _private(module: str, name: str) -> Any:
    """`object` if it is gone, so that a class can still be derived from it, and has none of its parts."""
    try:
        return getattr(importlib.import_module(f"numba.core.{module}"), name, object)
    except ImportError:
        return object


def _has(owner: Any, *names: str) -> bool:
    return all(hasattr(owner, name) for name in names)


_FunctionCache = _private("caching", "FunctionCache")
_CodeLibrary = _private("codegen", "JITCodeLibrary")
_Compiler = _private("compiler", "Compiler")
_dumps = _private("serialize", "dumps")


class _CheckedFiles:
    """Numba's cache files, each with a checksum and its key.

    Damaged machine code would crash the process. And two processes that compile at once can pick the same
    file for different signatures.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def save(self, key: Any, code: Any) -> None:
        content = _dumps(code)
        self._files.save(key, (key, hashlib.blake2b(content).digest(), content))

    def load(self, key: Any) -> Any:
        saved_key, checksum, content = self._files.load(key) or (None, None, b"")
        is_sound = saved_key == key and checksum == hashlib.blake2b(content).digest()
        return pickle.loads(content) if is_sound else None

    def flush(self) -> None:
        self._files.flush()


class _KernelCache(_FunctionCache):  # type: ignore[misc, valid-type]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if _has(getattr(self, "_cache_file", None), "save", "load", "flush") and _dumps is not object:
            self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that it could compile, SciPy included, which doubles the start-up."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # A damaged file can raise anything as it is unpickled. It is compiled again.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(Exception):  # The disk is full, or a damaged index cannot be replaced.
            super().save_overload(signature, code)


def cache_in(dispatcher: Any, folder: Path) -> None:
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        with contextlib.suppress(RuntimeError):  # Numba can write nowhere, so each process compiles.
            if _has(dispatcher, "_cache") and _has(_FunctionCache, "_load_overload", "flush"):
                dispatcher._cache = _KernelCache(dispatcher.py_func)
            else:
                dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder


class _NoEngine:
    """Stands in for the code generator of a library that has no machine code to point at its environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkedOnly(_CodeLibrary):  # type: ignore[misc, valid-type]
    """A helper's code. Numba would optimise and assemble it, and then do so again in each caller."""

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            is_own = not function.is_declaration and function.name.startswith("_ZN")
            if is_own and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")  # LLVM would paste it into every caller, at great cost.
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _HelperCompiler(_Compiler):  # type: ignore[misc, valid-type]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def helper_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """One that only compiled code can call."""
    steps = ("add_ir_module", "_optimize_final_module", "_finalize_final_module", "_ensure_finalized")
    if _has(_CodeLibrary, *steps) and _has(_Compiler, "compile_extra"):
        options = options | {"pipeline_class": _HelperCompiler}
    dispatcher = numba.njit(no_cpython_wrapper=True, **options)(function)
    if not _has(dispatcher, "get_call_template"):
        return dispatcher
    template_for = dispatcher.get_call_template

    # Numba would compile one copy per integer width and per constant argument.
    def widened(kinds: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        plain = [
            numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
            for kind in kinds
        ]
        return template_for(tuple(plain), keywords)

    dispatcher.get_call_template = widened
    return dispatcher
