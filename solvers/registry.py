"""The built-in methods. Each is a module with a `Settings` class, `run` and `warm_up`."""

import importlib
from typing import Any, Protocol, cast

from scenarios.errors import InputError, suggest
from scenarios.model import Scenario
from solvers.result import Outcome
from solvers.settings import SolverSettings
from solvers.watch import Watch

METHODS = {
    "ga": "solvers.genetic",
    "sa": "solvers.annealing",
    "milp": "solvers.milp",
    "decomposition": "solvers.decomposition",
    "greedy": "solvers.greedy",
    "random": "solvers.random_search",
}


class Solver(Protocol):
    Settings: type[SolverSettings]

    def run(self, scenario: Scenario, settings: Any, seed: int, watch: Watch) -> Outcome: ...

    def warm_up(self, settings: Any) -> None:
        """Compile or load the kernels that these settings need, so that no run's clock pays for it."""


def solver_for(method: str) -> Solver:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggest(method, METHODS)}")
    return cast(Solver, importlib.import_module(METHODS[method]))
