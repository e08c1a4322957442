"""Bring a folder up to this release's format and columns. Only a writer does so; readers take it as it is."""

import pyarrow as pa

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
        publish(folder.path, {folder.path / MANIFEST: as_json(manifest | {"format": FORMAT})})
    for table, schema in table_schemas().items():
        stored = {part: stored_schema(part) for part in folder.parts(table)}
        if table == "runs":
            schema = runs_schema_with([*stored.values(), *incoming])
        for part, columns in stored.items():
            if columns != schema:
                pieces = (with_all_columns(rows, schema) for rows in read_in_pieces(part))
                publish(folder.path, {part: Pieces(schema, pieces)})
