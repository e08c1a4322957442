"""The problem: scenarios, the plan checker, the generator, and reading and writing files."""

from scenarios.errors import InputError, InputWarning
from scenarios.files import from_tables, load, read_plan, save, write_plan
from scenarios.generating.generator import generate
from scenarios.model import Scenario
from scenarios.plans.checker import Verdict, check
from scenarios.plans.replanning import keep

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
