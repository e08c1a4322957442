"""The report's plots. Each takes rows of `sweep.results`, draws on `ax` and returns it."""

from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes

from scenarios.errors import InputError
from scenarios.inputs.settings import plain_number
from sweep.analysis.axes import in_given_order
from sweep.analysis.comparison import Comparison
from sweep.analysis.frames import study_of_results
from sweep.analysis.profiles import effort_to_target, performance_profiles
from sweep.analysis.statistics import per_instance, summarise
from sweep.analysis.study import Study
from sweep.reporting.exhibits import drawing, profiles, progress
from sweep.reporting.exhibits.critical_difference import draw_critical_difference
from sweep.reporting.exhibits.heat_maps import draw_heat_map
from sweep.store.format.schema import ids_as_numbers
from sweep.store.places import existing_folder

__all__ = ["along", "convergence", "critical_difference", "ecdf", "heatmap", "profile", "ranking"]

Effort = Literal["seconds", "evaluations", "iteration"]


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
    known = _scored(runs, x, y, *[by] if by else [])
    if not pd.api.types.is_numeric_dtype(known[y]):
        raise InputError(f"'{y}' is not a column of numbers")
    levels = known[x] if pd.api.types.is_numeric_dtype(known[x]) else known[x].map(str, na_action="ignore")
    series = pd.Series("", known.index) if by is None else _series_names(known[by])
    known = known.assign(value=known[y], x=levels, series=series, solver=known["solver_number"])
    table = summarise(known, "value", ["series", "x"])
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
    study, comparison = _compared(runs)
    drawing.draw_ranking(ax := ax or _new_axes(), comparison.places.assign(solver=study.names))
    return ax


def convergence(
    runs: pd.DataFrame,
    out: str | Path,
    x: Effort = "seconds",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the leading solvers' best plan so far, from the runs' traces.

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
    _, traces, column = _traces(runs, out, x)
    table = progress.progress_curves(traces, column, "share_of_best", is_log=True)
    drawing.draw_progress(ax := ax or _new_axes(), table, x.capitalize(), "share_of_best", is_log=True)
    return ax


def ecdf(
    runs: pd.DataFrame,
    out: str | Path,
    x: Effort = "evaluations",
    *,
    target: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of each leading solver's runs that have reached a target, by the effort so far.

    Args:
        runs: Rows of `sweep.results`.
        out: The result folder that has their traces.
        x: The measure of effort along the horizontal axis, which is logarithmic.
        target: The score to reach.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: As for `convergence`.

    Examples:
        >>> sweep.plots.ecdf(sweep.results("results/mine"), "results/mine").get_xlabel()
        'Evaluations to 90% of the best plan found'
    """
    known, traces, column = _traces(runs, out, x)
    label = f"{x.capitalize()} to {drawing.percent(target)} of the best plan found"
    table = effort_to_target(known, traces, target, column)
    drawing.draw_distributions(ax := ax or _new_axes(), table, label, is_effort=True)
    return ax


def profile(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the share of each leading solver's runs that come within a distance of the best plan.

    Args:
        runs: Rows of `sweep.results`.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: As for `ranking`.

    Examples:
        >>> sweep.plots.profile(sweep.results("results/mine")).get_xlabel()
        'Shortfall from the best plan found'
    """
    table = performance_profiles(profiles.leading_runs(_compared(runs)[0]))
    drawing.draw_distributions(ax := ax or _new_axes(), table, profiles.SHORTFALL, is_effort=False)
    return ax


def critical_difference(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the solvers' mean ranks, with a bar across those that the ranking's tests cannot tell apart.

    Args:
        runs: Rows of `sweep.results`.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: As for `ranking`.

    Examples:
        >>> sweep.plots.critical_difference(sweep.results("results/mine")).get_xlabel()
        'Mean rank'
    """
    study, comparison = _compared(runs)
    draw_critical_difference(ax := ax or _new_axes(), comparison, study.names)
    return ax


def heatmap(runs: pd.DataFrame, x: str, y: str, facet: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the mean score by two columns. The best of each level of `x` has a frame.

    Args:
        runs: Rows of `sweep.results`.
        x: The column along the horizontal axis.
        y: The column along the vertical axis.
        facet: Each value of this column gets a map, side by side in the place of `ax`.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes, or those of the first map.

    Raises:
        InputError: A column is missing, no run has a plan, or no run has all the columns.

    Examples:
        >>> sweep.plots.heatmap(sweep.results("results/mine"), "zones", "method").get_xlabel()
        'zones'
    """
    keys = [facet or "", y, x]
    known = _scored(runs, *filter(None, keys)).assign(**{"": 0})
    known = known.assign(
        **{f"level {at}": known[key] for at, key in enumerate(keys)}, solver=known["solver_number"]
    )
    levels = [f"level {at}" for at in range(len(keys))]
    means = per_instance(known, "share_of_best", levels).groupby(levels).mean()
    if means.empty:
        raise InputError(f"no run has all of {', '.join(filter(None, keys))}")
    means = means.rename(lambda level: plain_number(level) if isinstance(level, float) else level)
    panels = [ax or _new_axes()]
    if facet and (place := panels[0].get_subplotspec()):
        figure = panels[0].figure
        panels[0].remove()
        cells = place.subgridspec(1, len(means.index.unique(0)))
        panels = [figure.add_subplot(cells[at]) for at in range(cells.ncols)]
    for panel, value in zip(panels, means.index.unique(0), strict=False):
        draw_heat_map(panel, means[value].unstack(), x, y)
        if facet:
            panel.set_title(drawing.literal(f"Score in %, {facet} = {value}"), fontsize=8.5, loc="left")
    return panels[0]


def _scored(runs: pd.DataFrame, *more: str) -> pd.DataFrame:
    """The runs that have a score, with the columns in `more` as they were, and `unit` and `solver_number`."""
    known = study_of_results(runs, *more).runs
    labels = {"solver": runs["solver"].to_numpy()[known.index]} if "solver" in more else {}
    return known.assign(solver_number=known["solver"], **labels)


def _compared(runs: pd.DataFrame, *more: str) -> tuple[Study, Comparison]:
    """The study of these runs and its comparison.

    Refuses runs with no scenario that every solver has tried.
    """
    study = study_of_results(runs, *more)
    if study.comparison is None:
        raise InputError("no scenario has been tried by every solver")
    return study, study.comparison


def _traces(runs: pd.DataFrame, out: str | Path, x: str) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The leading solvers' runs, their traces, and the traces' column for `x`. Refuses traces without it."""
    columns = {label.lower(): column for column, label in progress.AXES.items()}
    if x not in columns:
        raise InputError(f"x = {x!r}: it should be 'seconds', 'evaluations' or 'iteration'")
    known = progress.sample(profiles.leading_runs(_compared(runs, "run_id")[0]))
    known = known[["run_id", "unit", "series", "best_known", "has_plan"]]
    known = known.assign(run_id=ids_as_numbers(pa.array(known["run_id"].tolist())))
    traces = progress.read_traces(existing_folder(out), known)
    if traces[columns[x]].isna().all():
        raise InputError(f"{out} has no traces of these runs against {x}")
    return known, traces, columns[x]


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
