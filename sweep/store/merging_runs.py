"""Which of one folder's runs belong in another, and copying them there."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.spec.grid import Ids, contains
from sweep.store.codes import ATTEMPT_COLUMNS, CODE_COLUMNS, Versions, is_stale
from sweep.store.folder import Folder, read_part
from sweep.store.format.schema import ids_as_numbers, runs_schema, table_schemas, with_all_columns
from sweep.store.index import PartIndex, with_runs
from sweep.store.migration import migrate
from sweep.store.parts import OpenParts, start_tables
from sweep.store.superseding import add_superseded
from sweep.store.writer import FULL_PART_BYTES


def new_runs(source: Folder, target: Folder, prefers_source: bool = True) -> pd.DataFrame:
    """The `_attempts` of the source that belong in `target`: the stale ones in `superseded/`.

    A run of the present code replaces one that is stale, or that the source has replaced, and a result
    replaces a failure. With `prefers_source` it replaces any, except that a failure replaces no result.
    """
    required = target.required_versions()
    theirs = _attempts(source, required).drop_duplicates("run_id", keep="last")
    ours = _attempts(target, required)
    theirs = theirs[~theirs["key"].isin(ours["key"])]
    was_replaced_here = theirs["key"].isin(_attempts(target.superseded, {})["key"])
    was_replaced_there = ours["key"].isin(_attempts(source.superseded, {})["key"])
    standing = ours[~(ours["is_stale"] | was_replaced_there)]
    meets_result = theirs["run_id"].isin(standing["run_id"][~standing["is_failed"]])
    is_better = (
        ~(theirs["is_failed"] & meets_result) if prefers_source else ~(theirs["is_failed"] | meets_result)
    )
    is_lacking = ~theirs["run_id"].isin(standing["run_id"]) & ~theirs["is_stale"]
    return theirs[is_lacking | ((is_better | theirs["is_stale"]) & ~was_replaced_here)]


def _attempts(folder: Folder, required: Versions) -> pd.DataFrame:
    """A row for each stored run, with its `run_id`, its attempt's `key`, and what kind of run it is."""
    columns = list(dict.fromkeys([*ATTEMPT_COLUMNS, *CODE_COLUMNS, "status"]))
    return pd.concat(
        (
            pd.DataFrame(
                {
                    "run_id": ids_as_numbers(part["run_id"]),
                    "key": _keys(part),
                    "is_stale": is_stale(part, required),
                    "is_failed": part["status"].to_numpy() == "failed",
                }
            )
            for part in chain([runs_schema().empty_table()], folder.read_parts("runs", columns))
        ),
        ignore_index=True,
    )


def _keys(runs: pa.Table) -> Ids:
    """For each row of `runs`, a hash that tells it from other attempts at the same run."""
    return np.asarray(pd.util.hash_pandas_object(runs.select(ATTEMPT_COLUMNS).to_pandas(), index=False))


def merge_runs(source: PartIndex, target: Folder, prefers_source: bool) -> int:
    """Copy the source's `new_runs` and its superseded ones to a recovered target.

    Returns the number that went into `runs/`. A run whose plan is missing from the source is left out.
    """
    start_tables(target)
    migrate(target, source.folder.schema("runs"))
    wanted = new_runs(source.folder, target, prefers_source)
    schema = target.schema("runs")
    _merge_superseded(source.folder.superseded, target, schema)
    parts = OpenParts(target, np.sort(_attempts(target, {})["run_id"].to_numpy()))
    added = 0
    for are_stale, attempts in wanted.groupby("is_stale"):
        for tables in _whole_runs(source, attempts, schema):
            if are_stale:
                add_superseded(target, tables)
            else:
                parts.add(tables)
                parts.close()
                added += len(tables["runs"])
    return added


def _whole_runs(
    source: PartIndex, attempts: pd.DataFrame, schema: pa.Schema
) -> Iterator[dict[str, pa.Table]]:
    """The tables of these attempts, in pieces of about a full part, with `runs` in this schema.

    Left out are those that lack their plan, or that the source's writer has replaced meanwhile.
    """
    keys = np.sort(attempts["key"].to_numpy())
    gathered: list[dict[str, pa.Table]] = []
    chunks = list(source.chunks(attempts["run_id"].to_numpy()))
    for number, chunk in enumerate(chunks, 1):
        tables = source.rows(chunk)
        runs = tables["runs"].filter(contains(keys, _keys(tables["runs"])))
        has_plan = pc.is_in(runs["run_id"], tables["plans"]["run_id"].combine_chunks())
        tables["runs"] = with_all_columns(runs.filter(pc.or_(has_plan, runs["objective"].is_null())), schema)
        ids = ids_as_numbers(tables["runs"]["run_id"])
        gathered.append({table: with_runs(rows, ids) for table, rows in tables.items()})
        size = sum(rows.nbytes for piece in gathered for rows in piece.values())
        if size >= FULL_PART_BYTES or number == len(chunks):
            yield {table: pa.concat_tables(piece[table] for piece in gathered) for table in tables}
            gathered = []


def _merge_superseded(superseded: Folder, target: Folder, schema: pa.Schema) -> None:
    """Add to the target's `superseded/` those of another's that it has in neither place."""
    known = np.sort(np.concatenate([_attempts(each, {})["key"] for each in (target, target.superseded)]))
    schemas = table_schemas() | {"runs": schema}
    for part in superseded.parts("runs"):
        paths = {table: superseded.path / table / part.name for table in schemas}
        runs = read_part(part, "runs", schema)
        ids = ids_as_numbers(runs["run_id"])[~contains(known, _keys(runs))]
        if len(ids) and all(path.exists() for path in paths.values()):
            tables = {table: read_part(path, table, schemas[table]) for table, path in paths.items()}
            add_superseded(target, {table: with_runs(rows, ids) for table, rows in tables.items()})
