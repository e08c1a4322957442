"""Users' own functions, which a spec or a command names as `module:function`."""

import importlib
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from scenarios.errors import InputError, suggest

_importing = ContextVar("importing", default="")  # The user's module that this thread is in the middle of.


def refuse_during_import() -> None:
    """Refuse to start a sweep from a module that is being imported for its solver, as by each worker."""
    if module := _importing.get():
        raise InputError(
            f"{module} starts a sweep whenever it is imported, and each worker imports it. "
            'Put that call under `if __name__ == "__main__":`'
        )


def is_function_name(value: object) -> bool:
    """Whether a method or a setting's value names a user's function, and not something built in."""
    return isinstance(value, str) and ":" in value


def split_function_name(name: str) -> tuple[str, str]:
    """Split `module:function` into its two names. Any other form is refused, as is a module ending in .py."""
    module, _, function = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), function)) or module.endswith(".py"):
        raise InputError("write it as module:function, such as my_solver:plan")
    return module, function


def name_of_function(function: Callable[..., Any]) -> str:
    """The function's name as `module:function`. A callable without a name goes by that of its class."""
    return f"{getattr(function, '__module__', '')}:{getattr(function, '__name__', type(function).__name__)}"


def import_function(
    name: str, describe: Callable[[BaseException], str] = lambda error: f"{type(error).__name__}: {error}"
) -> Callable[..., Any]:
    """Import and return the function that `module:function` names.

    It refuses a malformed name, a module whose import fails, and one without such a function. `describe`
    words the error that the import raised.
    """
    module_name, function_name = split_function_name(name)
    before = _importing.set(module_name)
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {module_name} raised {describe(error)}") from None
    finally:
        _importing.reset(before)
    function: Callable[..., Any] | None = getattr(module, function_name, None)
    if not callable(function):
        names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        hint = suggest(function_name, names) if names else ""
        raise InputError(f"{module_name} has no function '{function_name}'. {hint}")
    return function
