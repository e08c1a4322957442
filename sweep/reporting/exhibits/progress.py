"""Convergence curves, from the traces of a bounded sample of the runs."""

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

MOST_INSTANCES = 20
_MOST_RUNS_EACH = 3
_LOG_STEPS = 120
_EVEN_STEPS = 400
_FEWEST_COARSE_POINTS = 64  # An evenly spaced trace had at least so many.
_FIRST_FINE_POINT = 10  # From this one on, even steps are within a tenth of the iteration.
# A trace's columns that a curve can run along, with their labels.
AXES = {"elapsed": "Seconds", "evaluated": "Evaluations", "iteration": "Iteration"}


def sample(runs: pd.DataFrame) -> pd.DataFrame:
    """All the runs if they are few. Else the first instances, and of each a few runs of every `series`."""
    if len(runs) <= runs["series"].nunique() * MOST_INSTANCES * _MOST_RUNS_EACH:
        return runs
    runs = runs[runs["unit"].isin(np.unique(runs["unit"])[:MOST_INSTANCES])]
    return runs.sort_values("scenario_id").groupby(["series", "unit"], observed=True).head(_MOST_RUNS_EACH)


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
    traces = _with_coarseness(traces.rename(columns={"seconds": "elapsed", "evaluations": "evaluated"}))
    if len(traces) and not runs["has_plan"].all():  # A run without a plan scores 0 all along.
        missed = runs.loc[~runs["has_plan"], ["run_id"]]
        flat = missed.assign(iteration=0, elapsed=0.0, current=0.0, best=0.0, evaluated=0, is_coarse=False)
        traces = pd.concat([traces, flat], ignore_index=True)
    traces = traces.merge(runs, on="run_id")
    # Until a run has a plan, it scores 0 too.
    scores = score(traces["best"], traces["best_known"])
    return traces.assign(objective=traces["best"].fillna(0.0), share_of_best=scores)


def _with_coarseness(traces: pd.DataFrame) -> pd.DataFrame:
    """The traces with `is_coarse`, which marks the evenly spaced ones of formats 1 and 2.

    The first points of those are dropped, as too far apart.
    """
    by_run = traces.groupby("run_id")
    place = by_run.cumcount()
    strides = by_run["iteration"].diff().where(place < _FEWEST_COARSE_POINTS - 1).groupby(traces["run_id"])
    is_even = (strides.transform("min") == strides.transform("max")) & (strides.transform("min") > 1)
    is_long = by_run["iteration"].transform("size") >= _FEWEST_COARSE_POINTS
    is_coarse = is_even & is_long & traces["evaluated"].isna()
    return traces.assign(is_coarse=is_coarse)[~is_coarse | (place >= _FIRST_FINE_POINT)]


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
        values = [run[value].to_numpy()[np.searchsorted(run[along], steps, "right") - 1] for _, run in by_run]
        samples = pd.DataFrame(values).groupby(by_run["unit"].first().to_numpy()).mean()
        tables.append(summarise_columns(samples).assign(series=name, x=steps))
    columns = ["series", "x", "mean", "low", "high", "instances"]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
    return table[columns].astype({"series": traces["series"].dtype})


def progress_chart(name: str, table: pd.DataFrame, axis: str, value: str, is_log: bool) -> Chart:
    """The chart of a table of convergence curves."""
    description = f"{VALUE_LABELS[value]} against {axis.lower()}"
    return Chart(name, description, lambda ax: draw_progress(ax, table, axis, value, is_log))
