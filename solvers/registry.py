"""The built-in methods. Each is a module with a `Settings` class, `run` and `warm_up`."""

import importlib
from typing import Any, Protocol, cast

from scenarios.errors import InputError, suggest
from scenarios.model import Scenario
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings

METHODS = {
    "ga": "solvers.methods.ga",
    "sa": "solvers.methods.sa",
    "milp": "solvers.methods.milp.method",
    "decomposition": "solvers.methods.decomposition.method",
    "greedy": "solvers.methods.greedy",
    "random": "solvers.methods.random",
}


class Solver(Protocol):
    Settings: type[SolverSettings]

    def run(self, scenario: Scenario, settings: Any, seed: int, monitor: Monitor) -> Outcome: ...

    def warm_up(self, settings: Any, has_field_rules: bool) -> None:
        """Compile or load the kernels that these settings need, so that no run's clock pays for it."""


def solver_for(method: str) -> Solver:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggest(method, METHODS)}")
    return cast(Solver, importlib.import_module(METHODS[method]))
