"""Turn finished runs into rows of the tables."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvers.interface.functions import is_function_name
from sweep.spec.grid import SolverPoint, Sweep
from sweep.store.codes import point_version, solver_versions
from sweep.store.format.batch import Batch
from sweep.store.format.schema import (
    LOGS,
    ids_as_text,
    runs_schema,
    scenario_columns,
    setting_column,
    solver_columns,
)
from sweep.store.format.versions import package_version


class RowMaker:
    """Turns a worker's batches into rows of the stored tables, with each run's settings and versions."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        versions = solver_versions(sweep)
        scenario_rows = [
            json.loads(point.params)
            | point._asdict()
            | {"scenario": point.name, "scenario_params": point.params, "scenario_source": point.source}
            for point in sweep.scenarios
        ]
        solver_rows = [
            _setting_cells(point)
            | point._asdict()
            | {"version": package_version(), "solver_version": point_version(point, versions)}
            for point in sweep.solvers
        ]
        self._scenarios = _table(
            scenario_rows, ["scenario", "scenario_params", "scenario_source", *scenario_columns()]
        )
        self._solvers = _table(
            solver_rows, ["method", "params", "version", "solver_version", *solver_columns()]
        )
        self._is_from_files = np.array([point.source is not None for point in sweep.scenarios])

    def tables(self, batches: Sequence[Batch]) -> dict[str, pa.Table]:
        """The batches' rows for `logs` and `runs`, by the table's name."""
        runs = self._sweep.runs(np.concatenate([batch.numbers for batch in batches]))
        outcomes = pa.concat_tables([batch.outcomes for batch in batches], promote_options="default")
        columns = {
            "run_id": ids_as_text(runs.id),
            "scenario_id": ids_as_text(runs.scenario_id),
            "scenario_seed": pa.array(runs.scenario_seed, mask=self._is_from_files[runs.scenario]),
            **{name: getattr(runs, name) for name in ("instance", "repeat", "seed")},
        }
        for points, rows in ((self._scenarios, runs.scenario), (self._solvers, runs.solver)):
            columns |= dict(zip(points.column_names, points.take(rows).columns, strict=True))
        for name in outcomes.column_names:  # A setting that was given comes before one that the run chose.
            columns[name] = pc.coalesce(columns[name], outcomes[name]) if name in columns else outcomes[name]
        rows = pa.table(columns)
        return {"logs": rows.select(LOGS.names).drop_null(), "runs": rows}


def _setting_cells(point: SolverPoint) -> dict[str, Any]:
    """A solver point's settings by their columns in `runs`, as JSON where a text column gets another type.

    Of a user's solver, only `time_limit` has a column.
    """
    settings = point.settings
    if is_function_name(point.method):  # Its keys may share a built-in setting's name and not its type.
        return {"time_limit": settings.get("time_limit")}
    cells = {setting_column(key): value for key, value in settings.items()}
    for name, value in cells.items():
        if solver_columns()[name] == pa.string() and not isinstance(value, str):
            cells[name] = json.dumps(value)
    return cells


def _table(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> pa.Table:
    """A table of these columns of `runs`, in their types. Other keys are dropped; missing ones are null."""
    return pa.Table.from_pylist(rows, pa.schema([runs_schema().field(name) for name in names]))
