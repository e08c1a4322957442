"""The runs that failed or found no plan, counted for the terminal and the report."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.store.folder import Folder


def failures(folder: Folder) -> pd.DataFrame:
    """A row for each `method` and `error`, the commonest first, with its `runs` and an `example_run_id`."""
    by_cause = _runs_with(folder, "error", "run_id", "method").groupby(["method", "error"], as_index=False)
    counts = by_cause["run_id"].agg(runs="size", example_run_id="min")
    return counts.sort_values("runs", ascending=False, kind="stable")


def runs_without_a_plan(folder: Folder) -> pd.DataFrame:
    """A row for each run that ended as infeasible or unknown, with its `reason`."""
    return _runs_with(folder, "reason", "run_id", "scenario", "scenario_params", "method", "status")


def _runs_with(folder: Folder, column: str, *others: str) -> pd.DataFrame:
    """These columns of the runs that have a value in the first."""
    parts = [part.filter(pc.is_valid(part[column])) for part in folder.read_runs([column, *others])]
    return pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame(columns=[column, *others])
