"""The problem: scenarios, the plan checker, the generator, and reading and writing files."""

import importlib
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError, InputWarning
from scenarios.generating.generator import generate
from scenarios.model import Scenario
from scenarios.plans.checker import Verdict, check
from scenarios.plans.replanning import keep

if TYPE_CHECKING:
    from scenarios.files import from_tables, load, read_plan, save, write_plan

__all__ = [
    "InputError",
    "InputWarning",
    "Scenario",
    "Verdict",
    "check",
    "from_tables",
    "generate",
    "keep",
    "load",
    "read_plan",
    "save",
    "write_plan",
]


def __getattr__(name: str) -> Any:
    """A function on files. They are imported on first use, since a worker should not wait for pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'scenarios' has no attribute '{name}'")
    return getattr(importlib.import_module("scenarios.files"), name)


def __dir__() -> list[str]:
    return list(__all__)
