"""Convergence curves, from the runs' traces."""

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarios.errors import counted
from sweep.analysis.scores import score
from sweep.analysis.statistics import summarise_columns
from sweep.reporting.exhibits.content import Chart
from sweep.reporting.exhibits.drawing import VALUE_LABELS, draw_progress
from sweep.store.folder import Folder
from sweep.store.format.schema import TRACES, ids_as_numbers, ids_as_text

_MOST_RUNS_EACH = 2000  # Of a solver. Its curve is then known to a fortieth of its runs' spread.
_LOG_STEPS = 120
_EVEN_STEPS = 400
# A trace's columns that a curve can run along, with their labels.
AXES = {"elapsed": "Seconds", "evaluated": "Evaluations", "iteration": "Iteration"}


def sample(runs: pd.DataFrame) -> pd.DataFrame:
    """All the runs, or of very many those of the first instances."""
    each = runs.groupby("unit").size().cumsum() / runs["series"].nunique()
    return runs[runs["unit"].isin(each.index[each.shift(fill_value=0) < _MOST_RUNS_EACH])]


def sample_size(sampled: pd.DataFrame, runs: pd.DataFrame) -> str:
    """How many of the runs a `sample` has, in words."""
    in_all = counted(len(runs), "run")
    return f"a sample of {len(sampled):,} of {in_all}" if len(sampled) < len(runs) else in_all


def read_traces(folder: Folder, runs: pd.DataFrame) -> pd.DataFrame:
    """Read the trace points of these runs, each with its run's columns and its `share_of_best` so far.

    `objective` becomes the best coverage so far, and a trace's seconds and evaluations are `elapsed` and
    `evaluated`. A run without a plan gets one point, at 0. One part of the folder is read at a time.
    """
    ids = ids_as_text(runs["run_id"][runs["has_plan"]].to_numpy())
    parts = []
    found = 0
    for part in folder.rows_of("traces", ids):
        parts.append(part)
        found += len(part["run_id"].unique())
        if found >= len(ids):
            break
    table = pa.concat_tables(parts) if parts else TRACES.empty_table()
    traces = table.drop_columns("run_id").to_pandas().assign(run_id=ids_as_numbers(table["run_id"]))
    traces = traces.rename(columns={"seconds": "elapsed", "evaluations": "evaluated"})
    if len(traces) and not runs["has_plan"].all():  # A run without a plan scores 0 all along.
        missed = runs.loc[~runs["has_plan"], ["run_id"]]
        flat = missed.assign(iteration=0, elapsed=0.0, current=0.0, best=0.0, evaluated=0)
        traces = pd.concat([traces, flat], ignore_index=True)
    traces = traces.merge(runs, on="run_id")
    # Until a run has a plan, it scores 0 too.
    scores = score(traces["best"], traces["best_known"])
    return traces.assign(objective=traces["best"].fillna(0.0), share_of_best=scores)


def progress_curves(traces: pd.DataFrame, along: str, value: str, is_log: bool) -> pd.DataFrame:
    """Each series' mean `value` over instances, with its 95% interval, at steps `x` of the column `along`.

    A curve starts once all its runs have a point, and a run that has ended keeps its last value. A series
    that lacks `along`, or has no plan, gets no curve.
    """
    tables = []
    is_count = along != "elapsed"
    for name, points in traces[traces[value].notna()].groupby("series", observed=True):
        if points[along].isna().any() or not points["has_plan"].any():
            continue
        by_run = points.groupby("run_id")
        first = max(by_run[along].min().max(), (1 if is_count else 1e-6) * is_log)
        last = max(points[along].max(), first)
        steps = np.geomspace(first, last, _LOG_STEPS) if is_log else np.linspace(first, last, _EVEN_STEPS)
        steps = np.unique(steps.round() if is_count else steps.clip(first, last))
        x, y, unit = (points[column].to_numpy() for column in (along, value, "unit"))
        rows = list(by_run.indices.values())
        values = np.array([y[own][np.searchsorted(x[own], steps, "right") - 1] for own in rows])
        samples = pd.DataFrame(values).groupby(unit[[own[0] for own in rows]]).mean()
        tables.append(summarise_columns(samples).assign(series=name, x=steps))
    columns = ["series", "x", "mean", "low", "high", "instances"]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
    return table[columns].astype({"series": traces["series"].dtype})


def progress_chart(name: str, table: pd.DataFrame, axis: str, value: str, is_log: bool) -> Chart:
    """The chart of a table of convergence curves."""
    description = f"{VALUE_LABELS[value]} against {axis.lower()}"
    return Chart(name, description, lambda ax: draw_progress(ax, table, axis, value, is_log))
