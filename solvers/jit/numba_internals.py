"""Every use of Numba's private parts, which is why pyproject.toml caps its version.

docs/benchmarks.md says what each of them saves.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.serialize import dumps


def cache_in(dispatcher: Any, folder: Path) -> None:
    """Keep a kernel's machine code in `folder`, whose name must change with the kernel's source."""
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        with contextlib.suppress(RuntimeError):  # Numba can write nowhere, so each process compiles.
            dispatcher._cache = _KernelCache(dispatcher.py_func, folder)
    finally:
        numba.config.CACHE_DIR = usual_folder


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, for which a damaged file or a full disk only costs a compilation."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        # Numba's own files go by the source's path and date, and so would serve only one installation.
        files = IndexDataCacheFile(str(folder), self._impl.filename_base, source_stamp=None)
        self._cache_file: Any = _CheckedFiles(files)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a variant, or return None if it is not cached. A damaged file also empties the index.

        Numba's own method first imports all that it could compile, SciPy included.
        """
        try:
            return self._load_overload(signature, context)
        except Exception:  # A damaged file can raise anything as it is unpickled.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """Write a compiled variant to the cache. A failure is ignored."""
        with contextlib.suppress(Exception):  # The disk is full, or a damaged index cannot be replaced.
            super().save_overload(signature, code)


class _CheckedFiles:
    """Numba's cache files, each with a checksum and its key.

    Damaged machine code would crash the process. And two processes that compile at once can pick the same
    file for different variants.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def save(self, key: Any, code: Any) -> None:
        """Write the code under its key, with a copy of the key and a checksum."""
        content = dumps(code)
        self._files.save(key, (key, hashlib.blake2b(content).digest(), content))

    def load(self, key: Any) -> Any:
        """The code saved under the key, or None if there is none or its key or checksum does not match."""
        saved_key, checksum, content = self._files.load(key) or (None, None, b"")
        is_sound = saved_key == key and checksum == hashlib.blake2b(content).digest()
        return pickle.loads(content) if is_sound else None

    def flush(self) -> None:
        """Empty the cache's index, so that every variant is compiled anew."""
        self._files.flush()


def c_address(dispatcher: Any, kinds: tuple[Any, ...]) -> int:
    """Compile or load a kernel for arguments of these types, and return the address of its C entry point."""
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))


def helper_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba's wrapper for a function that only compiled code calls, set up to compile it just once."""
    dispatcher = numba.njit(no_cpython_wrapper=True, pipeline_class=_HelperCompiler, **options)(function)
    _widen_arguments(dispatcher)
    return dispatcher


def _widen_arguments(dispatcher: Any) -> None:
    """Patch a helper's dispatcher to take every integer as 64 bits, and no argument as a constant.

    Numba would compile a copy for each width and each constant argument.
    """
    template_for = dispatcher.get_call_template

    def widened(kinds: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Numba's call template for these types, with integers as 64 bits and constants as plain types."""
        plain = [
            numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
            for kind in kinds
        ]
        return template_for(tuple(plain), keywords)

    dispatcher.get_call_template = widened


class _HelperCompiler(Compiler):  # type: ignore[misc]
    """Compiles into a `_LinkedOnly` library."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile the function as Numba does, but into a new `_LinkedOnly` library."""
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, which is optimised and assembled only as a part of each kernel that calls it."""

    @property
    def codegen(self) -> Any:
        """The code generator, wrapped so that it sets no environment."""
        return _NoEngine(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        """Add an LLVM module, with its own functions marked `noinline` unless they ask to be inlined."""
        for function in module.functions:
            is_own = not function.is_declaration and function.name.startswith("_ZN")
            if is_own and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")  # LLVM would paste it into every caller, at great cost.
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Do nothing: each kernel optimises the helper along with itself."""

    def _finalize_final_module(self) -> None:
        """Mark the library as finished, without making machine code."""
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Finish the library and return 0, since it has no machine code to point at."""
        self._ensure_finalized()
        return 0


class _NoEngine:
    """Stands in for the code generator of a library that has no machine code to point at its environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing: there is no machine code to point at the environment."""
