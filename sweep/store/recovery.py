"""Bring a folder's tables into agreement before anything is added to them."""

import secrets

from sweep.console.display import say
from sweep.spec.grid import contains
from sweep.store.folder import Folder
from sweep.store.format.files import move
from sweep.store.format.naming import is_part
from sweep.store.format.schema import table_schemas
from sweep.store.index import PartIndex
from sweep.store.migration import migrate
from sweep.store.parts import close_abandoned_parts
from sweep.store.superseding import remove_void_rows

_CONFLICTS = "conflicts"


def recover(folder: Folder) -> PartIndex:
    """Finish or remove what a crash left half done, migrate the folder, and return its index.

    The caller holds its lock. All is read before any row is removed, so a damaged part stops the command with
    the tables as they were.
    """
    close_abandoned_parts(folder)
    index = PartIndex(folder)
    migrate(folder)
    _move_copies_aside(folder)
    remove_void_rows(index)
    stored = index.ids("runs")
    for table, parts in index.held.items():
        for part, held in parts.items():
            index.remove(table, part, held[~contains(stored, held)])
    return index


def _move_copies_aside(folder: Folder) -> None:
    """Move a sync tool's copies of parts out of the tables, where other programs would count them."""
    for table in table_schemas():
        for copy in (folder.path / table).glob("[!._]*.parquet"):
            if not is_part(copy):
                move(copy, folder.path / _CONFLICTS / f"{table}-{secrets.token_hex(4)}-{copy.name}")
                say(f"{table}/{copy.name} is no part of the results, and has moved to {_CONFLICTS}/.")
