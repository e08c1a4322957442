"""How kernels are compiled and cached.

Kernels allocate nothing: Python hands them their buffers. That lets them run without Numba's reference
counting, which would otherwise touch every array of a named tuple on every call.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from scenarios.errors import InputError
from solvers.jit.numba_internals import cache_in, helper_dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_CACHE_NAME = "sensor-sweep-kernels"
# Of `scenarios`, kernels use only the constants of these modules.
_IMPORT = re.compile(rb"^from (solvers\.[\w.]+|scenarios\.(?:model[\w.]*|plans\.checker)) import", re.M)
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, and the solvers work only when compiled; unset it")


def kernel(function: Function) -> Function:
    """Decorate an entry point that Python calls. It is compiled, cached on disk, and releases the GIL."""
    return _cached(function, nogil=True)


def c_function(function: Function) -> Function:
    """Decorate an entry point that is called by its address (see `native`). It is cached on disk."""
    return _cached(function, no_cfunc_wrapper=False, no_cpython_wrapper=True)


def _cached(function: Function, **options: Any) -> Function:
    """Wrap the function for Numba with these options, and with a disk cache that goes by its source."""
    dispatcher = numba.njit(**(_OPTIONS | options))(function)
    # Numba notices edits to a kernel's own file only, so the folder's name covers the files that it imports.
    cache_in(dispatcher, _cache_root() / _source_digest(function.__module__))
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Decorate a function that only compiled code calls."""
    return _internal(function)


def inline(function: Function) -> Function:
    """Decorate a helper to be inlined: a hot one, where passing the named tuples costs more than the work."""
    return _internal(function, forceinline=True)


def view(function: Function) -> Function:
    """Decorate a helper that returns part of an array.

    Without reference counts it must be pasted into its callers.
    """
    return _internal(function, inline="always")


def vectorised(function: Function) -> Function:
    """Decorate an inline loop whose maxima may be taken in any order. Its values must be finite."""
    return _internal(function, forceinline=True, fastmath={"nnan", "ninf", "nsz"})


def _internal(function: Function, **options: Any) -> Function:
    """Wrap the function for Numba with these options, for calls from compiled code only."""
    # An option that is not given is inherited from the first caller.
    options = {"fastmath": False, "forceinline": False, **_OPTIONS, **options}
    return cast(Function, helper_dispatcher(function, options))


@cache
def _cache_root() -> Path:
    """Create and return the folder of the kernels' cache, in the first place that can be written.

    The places are Numba's cache folder if one is set, the package's `__pycache__`, the user's cache and the
    temporary folder. Every process of a sweep comes to the same one, unless all fail and it makes its own.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR).absolute()] if numba.config.CACHE_DIR else []
    for parent in (*chosen, _PACKAGE / "__pycache__", Path(user_cache)):
        # Without a home, the tilde is still there.
        if parent.is_absolute() and _is_writable(folder := parent / _CACHE_NAME):
            return folder
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"{_CACHE_NAME}-{os.getuid()}")
        # The cache holds code, so a folder that someone else has put there will not do.
        if _is_writable(folder, mode=0o700) and folder.lstat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix=f"{_CACHE_NAME}-"))


def _is_writable(folder: Path, mode: int = 0o777) -> bool:
    """Create the folder if it is missing, and return whether it can be written."""
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@cache
def _source_digest(module: str) -> str:
    """A hash of a module's source, and of that of our modules that it imports from, directly or not."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = _IMPORT.findall(source)
    below = "".join(_source_digest(name.decode()) for name in imported)
    return hashlib.blake2b(source + below.encode(), digest_size=6).hexdigest()
