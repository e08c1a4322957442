"""Reading and writing scenario folders and plan files."""

from scenarios.files.cells import safe_cell
from scenarios.files.folder import load
from scenarios.files.saving import save

__all__ = ["load", "safe_cell", "save"]
