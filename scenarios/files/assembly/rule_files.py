"""Telling a rule's table from another file of the same name, such as a list of the crew's names."""

import difflib
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.assembly.rules import interval_columns
from scenarios.files.cells.formats import read_sheet
from scenarios.files.cells.spelling import squeezed
from scenarios.files.source.log import Log, Source
from scenarios.files.source.options import TABLE_COLUMNS
from scenarios.files.table.header import find_table
from scenarios.files.table.table import Table
from scenarios.files.table.words import NEAR_MISS, NOTES, heading_word

# A rule's table has a column from each of these groups.
_MARKS = {
    "allowed": [["zone"]],
    "forbidden": [["sensor", "zone", "interval"]],
    "fixed": [["sensor"], ["interval"], ["zone", "state"]],
    "crew": [["max_moves"]],
    "targets": [["min_intervals", "max_intervals"]],
    "coverage": [["site"], ["zone"]],
}


def why_not_rule(name: str, path: Path) -> str | None:
    """Why the file is not the table of the rule `name`, as a clause, or None if it is.

    A heading that is nearly right counts, and so does a broken file with the right headings: both are refused
    later.
    """
    source = Source(path.name, Log(), section=name)
    try:
        table = find_table(read_sheet(path, source), source, TABLE_COLUMNS[name])
    except InputError as error:
        problem = getattr(error, "problem", str(error))
        return None if _names_a_column(name, path) else f"it is no table ({problem.rstrip('.')})"
    taken: set[int] = set()
    for roles in _MARKS[name]:
        if not (found := [at for role in roles for at in _columns(table, role) if at not in taken]):
            return f"it has no column {' or '.join(map(repr, roles))}"
        taken.add(found[0])
    return None


def _columns(table: Table, role: str) -> list[int]:
    """The columns whose heading gives them this role, or else those whose heading nearly spells it."""
    words = {at: heading_word(table.headings[at]) for at in table.columns}
    named = interval_columns(table) if role == "interval" else table.candidates(role)
    near = [at for at in words if difflib.get_close_matches(words[at], [squeezed(role)], 1, NEAR_MISS)]
    return [at for at in named if words[at] not in NOTES] or near


def _names_a_column(name: str, path: Path) -> bool:
    """Whether the top of a broken file has the rule's headings. To pass over it would drop the rule."""
    try:
        with path.open("rb") as file:
            top = squeezed(file.readline(1000).decode("ascii", "ignore"))
    except OSError:
        return False
    return all(any(squeezed(role) in top for role in roles) for roles in _MARKS[name])
