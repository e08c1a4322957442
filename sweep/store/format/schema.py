"""The tables' columns. Every part of a table has them all, since readers take the first part's schema."""

import types
import typing
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import pyarrow as pa

from scenarios.generating.generator import Recipe
from solvers.registry import METHODS, method_named
from sweep.spec.grid import Ids

# The result columns `iterations` and `evaluations` count those done, so these settings go by other names.
_LIMIT_COLUMNS = {"iterations": "iteration_limit", "evaluations": "evaluation_limit"}
_SETTING_TYPES = {int: pa.int64(), float: pa.float64(), bool: pa.bool_()}  # Any other setting is text.

# The columns that format 1 lacks, besides those of settings, which are no part of a format.
_ADDED_COLUMNS = {"runs": {"reason", "metrics", "cpu_seconds"}, "traces": {"evaluations"}}

PLANS = pa.schema({"run_id": pa.string(), "plan": pa.list_(pa.int32())})
TRACES = pa.schema(
    {
        "run_id": pa.string(),
        "iteration": pa.int64(),
        "seconds": pa.float64(),
        "current": pa.float64(),
        "best": pa.float64(),
        "evaluations": pa.int64(),
    }
)
LOGS = pa.schema({"run_id": pa.string(), "text": pa.string()})
INCUMBENTS = pa.schema(
    {
        "scenario_id": pa.string(),
        "run_id": pa.string(),
        "objective": pa.float64(),
        "bound": pa.float64(),
        "plan": pa.list_(pa.int32()),
    }
)


def _typed(kind: Any, *names: str) -> dict[str, Any]:
    """Columns of these names, all of one Arrow type, as a dict of name to type."""
    return dict.fromkeys(names, kind)


# The columns of `runs` that come before the settings, and those after them.
_LEADING = (
    _typed(pa.string(), "run_id", "scenario_id", "scenario")
    | _typed(pa.int64(), "zones", "sensors", "horizon", "instance", "repeat", "seed")
    | _typed(pa.string(), "method", "status")
    | _typed(pa.float64(), "objective", "bound", "gap", "seconds", "cpu_seconds")
    | _typed(pa.int64(), "iterations", "evaluations")
)
_TRAILING = (
    _typed(pa.string(), "params", "scenario_params", "scenario_source")
    | _typed(pa.int64(), "scenario_seed")
    | _typed(pa.string(), "error", "reason", "metrics", "node", "version", "solver_version")
)


@cache
def scenario_columns() -> dict[str, Any]:
    """The type of each scenario setting's column."""
    return {key: _setting_type(field.annotation) for key, field in Recipe.model_fields.items()}


@cache
def solver_columns() -> dict[str, Any]:
    """The type of the column of each built-in method's setting. Methods share a column of one name."""
    columns: dict[str, Any] = {}
    for method in METHODS:
        for key, field in method_named(method).settings.model_fields.items():
            _widen(columns, setting_column(key), _setting_type(field.annotation))
    return columns


def setting_column(key: str) -> str:
    """The name of the column that holds a method's setting."""
    is_taken = key in _LEADING or key in _TRAILING or key in scenario_columns()
    return _LIMIT_COLUMNS.get(key, f"param_{key}" if is_taken else key)


@cache
def runs_schema() -> pa.Schema:
    """The columns of `runs` in a new folder."""
    return pa.schema(_LEADING | solver_columns() | scenario_columns() | _TRAILING)


def runs_schema_with(stored: Sequence[pa.Schema]) -> pa.Schema:
    """The columns of `runs` in a folder with such parts, which may have settings that this release lacks."""
    columns = {field.name: field.type for field in runs_schema()}
    for schema in dict.fromkeys(stored):
        for field in schema:
            _widen(columns, field.name, field.type)
    if stored and columns == {field.name: field.type for field in stored[0]}:
        return stored[0]  # Another order would only have every part written again.
    return pa.schema(columns)


def table_schemas() -> dict[str, pa.Schema]:
    """Each table's schema by name, in the order in which new parts appear.

    A run's row in `runs` comes last, and so commits it.
    """
    return {"traces": TRACES, "plans": PLANS, "logs": LOGS, "runs": runs_schema()}


@cache
def required_columns(table: str) -> frozenset[str]:
    """The columns that a part of the table has in every format."""
    names = _LEADING | _TRAILING if table == "runs" else table_schemas()[table].names
    return frozenset(names) - _ADDED_COLUMNS.get(table, set())


def with_all_columns(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """The rows in these columns, with nulls in those that they lack."""
    if rows.column_names == schema.names and all(map(_fits, rows.schema.types, schema.types)):
        return rows
    columns = [rows[name] if name in rows.column_names else pa.nulls(len(rows)) for name in schema.names]
    return pa.table(columns, names=schema.names).cast(schema)


def _fits(kind: Any, wanted: Any) -> bool:
    """Whether this is exactly the wanted Arrow type, apart from a dictionary encoding."""
    return bool((kind.value_type if pa.types.is_dictionary(kind) else kind) == wanted)


def has_known_columns(names: list[str], table: str) -> bool:
    """Whether a part with these columns belongs to the table. One of `runs` may have any settings."""
    is_complete = required_columns(table).issubset(names)
    return is_complete and (table == "runs" or set(names) <= set(table_schemas()[table].names))


def ids_as_text(ids: Ids) -> pa.Array:
    """Ids as the texts of 16 hexadecimal digits that the tables store."""
    digits = ids.astype(">u8").tobytes().hex().encode()
    offsets = np.arange(len(ids) + 1, dtype=np.int32) * 16
    return pa.StringArray.from_buffers(len(ids), pa.py_buffer(offsets), pa.py_buffer(digits))


def ids_as_numbers(texts: pa.Array | pa.ChunkedArray) -> Ids:
    """Stored ids as the unsigned 64-bit numbers that are used in memory."""
    return np.frombuffer(bytes.fromhex("".join(texts.to_pylist())), ">u8").astype(np.uint64)


def _setting_type(annotation: Any) -> Any:
    """The Arrow type of a setting's column: integer, float, boolean or else text. A union gets the widest."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        kinds = [_setting_type(kind) for kind in typing.get_args(annotation) if kind is not types.NoneType]
        return reduce(_wider, kinds)
    return _SETTING_TYPES.get(annotation, pa.string())


def _widen(columns: dict[str, Any], name: str, kind: Any) -> None:
    """Add the column to `columns`, or widen its type there to hold values of `kind` too."""
    columns[name] = _wider(columns.get(name, kind), kind)


def _wider(one: Any, other: Any) -> Any:
    """The Arrow type that holds the values of both: float for integer and float, text if others differ."""
    if one == other:
        return one
    return pa.float64() if {one, other} == {pa.int64(), pa.float64()} else pa.string()
