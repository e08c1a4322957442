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
from sweep.store.format.batch import UNCOUNTED, BatchResult
from sweep.store.format.schema import (
    LOGS,
    PLANS,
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
        self._cells = np.array([point.sensors * point.horizon for point in sweep.scenarios])
        self._is_from_files = np.array([point.source is not None for point in sweep.scenarios])

    def tables(self, batch: BatchResult) -> dict[str, pa.Table]:
        """A batch's rows for `traces`, `plans`, `logs` and `runs`, by the table's name."""
        runs = self._sweep.runs(batch.number)
        run_id = ids_as_text(runs.id)
        has_plan = ~np.isnan(batch.objective)
        bound = batch.bound
        objective = batch.objective
        gap = np.divide(bound - objective, bound, out=bound * 0, where=bound > 0)
        columns = {
            "run_id": run_id,
            "scenario_id": ids_as_text(runs.scenario_id),
            "scenario_seed": pa.array(runs.scenario_seed, mask=self._is_from_files[runs.scenario]),
            "gap": pa.array(gap, mask=np.isnan(gap)),
            **{name: getattr(runs, name) for name in ("instance", "repeat", "seed")},
            **{
                name: getattr(batch, name)
                for name in ("status", "error", "reason", "metrics", "node", "seconds")
            },
        }
        for name in ("objective", "bound", "iterations", "evaluations", "cpu_seconds"):
            values = getattr(batch, name)
            columns[name] = pa.array(np.nan_to_num(values), mask=np.isnan(values))
        for points, rows in ((self._scenarios, runs.scenario), (self._solvers, runs.solver)):
            columns |= dict(zip(points.column_names, points.take(rows).columns, strict=True))
        for key in {key for chosen in batch.chosen if chosen for key in chosen}:
            used = pa.array([chosen.get(key) if chosen else None for chosen in batch.chosen], pa.float64())
            columns[setting_column(key)] = pc.coalesce(columns[setting_column(key)], used)

        plan_ends = np.cumsum(np.append(0, self._cells[runs.scenario[has_plan]])).astype(np.int32)
        plans = [run_id.filter(has_plan), pa.ListArray.from_arrays(plan_ends, batch.plans)]
        traced_run = np.repeat(np.arange(len(run_id), dtype=np.int32), batch.trace_length)
        traces = {
            name: getattr(batch, f"trace_{name}") for name in ("iteration", "seconds", "current", "best")
        }
        traces["evaluations"] = pa.array(batch.trace_evaluations, mask=batch.trace_evaluations == UNCOUNTED)
        return {
            "traces": pa.table({"run_id": pa.DictionaryArray.from_arrays(traced_run, run_id), **traces}),
            "plans": pa.table(plans, schema=PLANS),
            "logs": pa.table([run_id, pa.array(batch.printed, pa.string())], schema=LOGS).drop_null(),
            "runs": pa.table(columns, schema=runs_schema()),
        }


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
