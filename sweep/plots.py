"""The report's plots. Each takes rows of `sweep.results`, draws on `ax` and returns it."""

import math
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes

from scenarios.errors import InputError, suggest
from sweep.analysis.axes import in_given_order
from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.scores import scored
from sweep.analysis.settings import solver_names, solver_table
from sweep.analysis.statistics import summarise
from sweep.reporting.exhibits import drawing, progress
from sweep.spec.grid import SolverPoint
from sweep.store.format.schema import ids_as_numbers
from sweep.store.places import existing_folder

__all__ = ["along", "convergence", "ranking"]

_NEEDED = ("scenario_id", "scenario_seed", "scenario_source", "method", "params", "objective", "best_known")


def along(
    runs: pd.DataFrame,
    x: str,
    y: str = "objective",
    *,
    by: str | None = "method",
    ax: Axes | None = None,
    log: bool = False,
) -> Axes:
    """Draw the mean of one column along another, with 95% intervals over instances.

    A run without a plan has a coverage of 0.

    Args:
        runs: Rows of `sweep.results`.
        x: The column along the horizontal axis.
        y: The column of numbers to average.
        by: Each value of this column gets a line. With None there is one line.
        ax: The axes to draw on, by default new ones.
        log: Whether `x` has a logarithmic axis.

    Returns:
        The axes.

    Raises:
        InputError: A column is missing, no run has a plan, `y` holds no numbers, or no run has both.

    Examples:
        >>> sweep.plots.along(sweep.results("results/mine"), "zones").get_xlabel()
        'zones'
    """
    known, _ = _prepared(runs, x, y, *[by] if by else [])
    if not pd.api.types.is_numeric_dtype(known[y]):
        raise InputError(f"'{y}' is not a column of numbers")
    levels = known[x] if pd.api.types.is_numeric_dtype(known[x]) else known[x].map(str, na_action="ignore")
    series = pd.Series("", known.index) if by is None else _series_names(known[by])
    table = summarise(known.assign(value=known[y], x=levels, series=series), "value", ["series", "x"])
    if table.empty:
        raise InputError(f"no run has both '{x}' and '{y}'")
    drawing.draw_curves(ax := ax or _new_axes(), table, x, y, log)
    return ax


def ranking(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the leading solvers by their share of the best plan, on the scenarios that all have tried.

    Args:
        runs: Rows of `sweep.results`.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: A column is missing, no run has a plan, or no scenario was tried by every solver.

    Examples:
        >>> sweep.plots.ranking(sweep.results("results/mine")).figure.savefig("ranking.png")
    """
    comparison, names = _compared(runs)
    drawing.draw_ranking(ax := ax or _new_axes(), comparison.places.assign(solver=names))
    return ax


def convergence(
    runs: pd.DataFrame,
    out: str | Path,
    x: Literal["seconds", "evaluations", "iteration"] = "seconds",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the leading solvers' best plan so far, from the traces of a sample of the runs.

    Args:
        runs: Rows of `sweep.results`.
        out: The result folder that has their traces.
        x: The measure of effort along the horizontal axis, which is logarithmic.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: As for `ranking`, or `x` is unknown, or `out` is no result folder with such traces.

    Examples:
        >>> runs = sweep.results("results/mine")
        >>> sweep.plots.convergence(runs, "results/mine", "evaluations").get_xscale()
        'log'
    """
    columns = {label.lower(): column for column, label in progress.AXES.items()}
    if x not in columns:
        raise InputError(f"x = {x!r}: it should be 'seconds', 'evaluations' or 'iteration'")
    comparison, names = _compared(runs, "run_id")
    series = comparison.runs["solver"].map(in_given_order(names[comparison.leaders(drawing.MOST_SERIES)]))
    known = progress.sample(comparison.runs.assign(series=series).dropna(subset="series"))
    known = known[["run_id", "unit", "series", "best_known", "has_plan"]]
    known = known.assign(run_id=ids_as_numbers(pa.array(known["run_id"].tolist())))
    traces = progress.read_traces(existing_folder(out), known)
    table = progress.progress_curves(traces, columns[x], "share_of_best", is_log=True)
    if table.empty:
        raise InputError(f"{out} has no traces of these runs against {x}")
    drawing.draw_progress(ax := ax or _new_axes(), table, x.capitalize(), "share_of_best", is_log=True)
    return ax


def _compared(runs: pd.DataFrame, *more: str) -> tuple[Comparison, pd.Series]:
    """Compare the solvers of these rows of `sweep.results`, and return that with the solvers' names.

    References count only if there is nothing else. `more` names further columns to keep. Refuses what
    `_prepared` does, and runs with no scenario that every solver has tried.
    """
    if "is_reference" in runs and not runs["is_reference"].all():
        runs = runs[~runs["is_reference"]]
    known, solvers = _prepared(runs, *more)
    comparison = compare(known, solvers["method"])
    if comparison is None:
        raise InputError("no scenario has been tried by every solver")
    return comparison, solver_names(solvers)


def _prepared(runs: pd.DataFrame, *more: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs that count, with their scores, `unit` and `solver`; and a table of each solver's settings.

    `more` names further columns to keep. Refuses runs that lack a column, or of which none has a plan.
    """
    for column in (*_NEEDED, *more):
        if column not in runs:
            raise InputError(f"the runs have no column '{column}'. {suggest(column, map(str, runs))}")
    if runs["objective"].isna().all():
        raise InputError("there is no successful run to draw")
    wanted = [*_NEEDED, *more, *{"best_bound"}.intersection(runs)]
    runs = runs[list(dict.fromkeys(wanted))].reset_index(drop=True)
    by_solver = runs.groupby(["method", "params"])
    points = [SolverPoint(*key) for key in by_solver.size().index]
    runs = runs.assign(
        solver=by_solver.ngroup(),
        unit=runs.groupby(["scenario_source", "scenario_seed"], dropna=False).ngroup(),
        best_bound=runs.get("best_bound", math.nan),
    )
    return scored(runs), solver_table(points)


def _series_names(column: pd.Series) -> pd.Series:
    """Each row's name in the legend: its text, or `column=value` for numbers, which sort by value."""
    if not pd.api.types.is_numeric_dtype(column):
        return column.map(str, na_action="ignore")
    return in_given_order(
        column.sort_values().map(lambda value: f"{column.name}={value:.12g}", na_action="ignore")
    )


def _new_axes() -> Axes:
    """The axes of a new pyplot figure."""
    from matplotlib import pyplot  # It picks a screen, which those who pass axes may not have.

    return pyplot.subplots(layout="constrained")[1]
