"""Bring a folder up to this release's format and columns. Only a writer does so; readers take it as it is."""

import hashlib
import shutil
from dataclasses import replace

import pyarrow as pa

from sweep.spec.code_versions import code_version
from sweep.spec.grid import Sweep
from sweep.spec.user_code import UserCode
from sweep.store.folder import FORMAT, MANIFEST, Folder, as_json
from sweep.store.format.files import Pieces, publish, read_in_pieces, stored_schema
from sweep.store.format.schema import runs_schema_with, table_schemas, with_all_columns


def migrate(folder: Folder, *incoming: pa.Schema) -> None:
    """Raise the folder's format to this release's, and rewrite each part that lacks its table's columns.

    `runs` also gets the columns of `incoming` rows. Each step is one rename, and the next writer takes up
    where an interrupted one left off. The manifest goes first, so that an earlier release refuses the folder
    before it can meet a new column.
    """
    manifest = folder.manifest()
    if manifest and manifest["format"] < FORMAT:
        for draft in [*folder.path.glob(".*.staged"), *folder.path.glob("*/.*.staged")]:  # Of format 1.
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        publish(folder.path, {folder.path / MANIFEST: as_json(manifest | {"format": FORMAT})})
    for table, schema in table_schemas().items():
        parts = folder.parts(table) + (folder.superseded.parts(table) if table == "runs" else [])
        stored = {part: stored_schema(part) for part in parts}
        if table == "runs":
            schema = runs_schema_with([*stored.values(), *incoming])
        for part, columns in stored.items():
            if columns != schema:
                pieces = (with_all_columns(rows, schema) for rows in read_in_pieces(part))
                publish(folder.path, {part: Pieces(schema, pieces)})


def with_stored_versions(folder: Folder, sweep: Sweep) -> Sweep:
    """The sweep, where users' code that the folder has from an earlier format keeps its version of then."""
    history = (folder.manifest() or {}).get("history", [])
    renamed = {}
    for name, code in sweep.user_code.items():
        used = dict.fromkeys(entry["solver_versions"].get(name) for entry in history)
        for version in filter(None, used):
            if version != code.version and _was_named(folder, version, code):
                renamed[name] = code._replace(version=version)
    return replace(sweep, user_code={**sweep.user_code, **renamed}) if renamed else sweep


def _was_named(folder: Folder, version: str, code: UserCode) -> bool:
    """Whether this is the code's version in formats 1 to 3, which hashed the bytes of its modules alone."""
    try:
        stored = {name: (folder.path / "code" / version / name).read_bytes() for name in code.files}
    except OSError:
        return False
    modules = sorted((name, stored[name]) for name in code.modules)
    earlier = hashlib.blake2b(repr(modules).encode(), digest_size=6).hexdigest()
    return version == earlier and code_version(stored) == code.version
