"""One run: a scenario, settings and a seed in; a checked result out."""

import importlib
from typing import TYPE_CHECKING, Any

from solvers.interface.readiness import getting_ready

if TYPE_CHECKING:
    from solvers.interface.result import Progress, Result, Status
    from solvers.interface.trace import Trace
    from solvers.search.own.toolkit import Search
    from solvers.solving import solve

__all__ = ["Progress", "Result", "Search", "Status", "Trace", "solve"]

# Imported at first use, so that `sweep --help` need not wait for NumPy, nor a plain solver for Numba.
_MODULES = {
    "Progress": "interface.result",
    "Result": "interface.result",
    "Search": "search.own.toolkit",
    "Status": "interface.result",
    "Trace": "interface.trace",
    "solve": "solving",
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module at first use, and keep it here."""
    if name not in _MODULES:
        raise AttributeError(f"module 'solvers' has no attribute '{name}'")
    with getting_ready():
        globals()[name] = getattr(importlib.import_module(f"solvers.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
