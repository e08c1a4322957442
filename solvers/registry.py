"""The built-in methods, by name. Each is a module with a `METHOD`, which is imported at first use."""

import importlib
from functools import cache
from typing import Any

from scenarios.errors import InputError, suggest
from solvers.interface.method import Method
from solvers.interface.readiness import getting_ready

METHODS = {
    "ga": "solvers.methods.ga",
    "sa": "solvers.methods.sa",
    "milp": "solvers.methods.milp.method",
    "decomposition": "solvers.methods.decomposition.method",
    "greedy": "solvers.methods.greedy",
    "random": "solvers.methods.random_search",
}


@cache
def method_named(name: str) -> Method[Any]:
    """Import and return the built-in method of that name. An unknown name is refused."""
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'. {suggest(name, METHODS)}")
    with getting_ready():
        method: Method[Any] = importlib.import_module(METHODS[name]).METHOD
    return method
