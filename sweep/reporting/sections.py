"""What the report shows of any spec."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from sweep.analysis.axes import Axis, find_axes, in_given_order
from sweep.analysis.metrics import read_metrics
from sweep.analysis.settings import describe, is_of_fleet, varying
from sweep.analysis.statistics import summarise
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Section, Table
from sweep.reporting.exhibits.curves import exhibit_along
from sweep.reporting.exhibits.drawing import METRIC, MOST_SERIES
from sweep.reporting.exhibits.profiles import profile_exhibits
from sweep.reporting.exhibits.ranking import ranking_exhibit
from sweep.reporting.exhibits.scatter import scatter_exhibit
from sweep.reporting.scenario_groups import ScenarioGroup, scenario_groups
from sweep.tuning.views import Views

_MOST_AXES = 16
_MOST_METRICS = 6  # Each is a figure along every axis. "Every point" has them all.


def spec_section(views: Views) -> Section:
    """The report's section on one spec, with all its exhibits."""
    study = views.common
    name = study.grid.name
    description = study.grid.description
    if views.race and views.race.stages:
        description += (
            f"{'. ' * bool(description)}In a race, the points meet different numbers of instances. So the "
            "ranking, the profiles and convergence show the points of its last stage, and all else shows "
            "every point on the cases of its first."
        )
    if study.runs.empty:
        return Section(
            name, description, [Exhibit("No results", "No run of this spec has found a plan so far.")]
        )
    metrics = read_metrics(study.folder).add_prefix(METRIC)
    exhibits = [
        *([ranking_exhibit(views.leading)] if study.ranked[1:] else []),
        *profile_exhibits(views.leading),
        _solvers_exhibit(study, metrics),
    ]
    for group in scenario_groups(study):
        along = _along_axes(study, group._replace(runs=_with_metrics(group.runs, metrics)))
        exhibits += islice(along, _MOST_AXES)
        if next(along, None):
            exhibits.append(Exhibit(f"{group.name}: more axes", f"Only the first {_MOST_AXES} are drawn."))
    return Section(name, description, exhibits)


def _with_metrics(runs: pd.DataFrame, metrics: pd.DataFrame) -> pd.DataFrame:
    """The runs with a column for each metric. `metrics` is indexed by `run_id`."""
    return runs.join(metrics, "run_id") if len(metrics) else runs


def _values(study: Study, runs: pd.DataFrame, scenario_axis: str = "") -> list[str]:
    """The columns to draw along an axis: the score, seconds if they are asked for, and the first metrics.

    A score compares solvers within a scenario, so an axis of the scenario gets coverage where it changes the
    fleet, or where there is only one solver.
    """
    values = ["share_of_best"]
    if scenario_axis and not study.ranked[1:]:
        values = ["objective", "share_of_bound"]
    elif scenario_axis and is_of_fleet(scenario_axis.split(", ")):
        values.insert(0, "objective")
    metrics = [column for column in runs if column.startswith(METRIC) and runs[column].notna().any()]
    return [*values, *["seconds"] * study.asks_for_time, *metrics[:_MOST_METRICS]]


def _solvers_exhibit(study: Study, metrics: pd.DataFrame) -> Exhibit:
    """The exhibit "Every point": a table of each solver, the references too, on each kind of scenario."""
    keys = ["point", "solver"]
    table = summarise(study.runs, "objective", keys).set_index(keys).rename(columns={"mean": "coverage"})
    groups = _with_metrics(study.runs, metrics).groupby(keys)
    table = table.join(groups["objective"].agg(runs="count", worst_run="min", best_run="max"))
    table["no_plan"] = 1 - groups["has_plan"].mean()
    table = table.join(groups[["share_of_best", "share_of_bound", "seconds"]].mean())
    table = table.join(groups[list(metrics)].mean().dropna(axis=1, how="all")).reset_index()
    table["point"] = table["point"].map(study.scenario_names.astype("category"))
    table["solver"] = table["solver"].map(study.names.astype("category"))
    table = table.rename(columns={"point": "scenario", "share_of_best": "score"})
    numbers = Table(f"{study.grid.name}-points", table, is_folded=True)
    return Exhibit(
        "Every point",
        "Each solver on each kind of scenario, over all the runs of this section.",
        (),
        [numbers],
    )


def _along_axes(study: Study, group: ScenarioGroup) -> Iterator[Exhibit]:
    """Yield an exhibit for each setting that varies in the group: first the scenarios', then each method's.

    A sampled setting gets a scatter plot, and any other gets curves.
    """

    def heading(key: str, method: str | None) -> tuple[str, str]:
        """The file name and the title of the exhibit on a method's setting, or with None a scenario's."""
        subject = f"{key} of {method}" if method else key
        return f"{study.grid.name}-{group.name}-{subject}", f"{group.name}: by {subject}"

    def exhibit(method: str | None, axis: Axis, runs: pd.DataFrame, pooled: list[str]) -> Exhibit:
        """The curves along one axis. `pooled` names what they are averaged over, for the note."""
        pooled = pooled + ["each level's own settings"] * axis.is_pooled
        note = f"Averaged over {' and '.join(pooled)}." if pooled else ""
        is_log = axis.name in study.keys_that("is_log", method)
        values = _values(study, runs, "" if method else axis.name)
        return exhibit_along(*heading(axis.name, method), runs, axis.name, note, values, is_log)

    def sampled(method: str | None, points: pd.DataFrame) -> list[str]:
        """The sampled settings that vary among a method's points, or with None the scenarios'."""
        return [key for key in varying(points) if key in study.keys_that("is_sampled", method)]

    def scatters(method: str | None, points: pd.DataFrame, own: str) -> Iterator[Exhibit]:
        """Yield a scatter exhibit for each sampled setting. `own` is the runs' column of these points."""
        runs = group.runs[group.runs[own].isin(points.index)]
        for key in sampled(method, points):
            is_log = key in study.keys_that("is_log", method)
            values = _values(study, runs, "" if method else key)
            yield scatter_exhibit(*heading(key, method), runs, own, points[key], is_log, values)

    shown = study.ranked or list(study.grid.references)
    group = group._replace(runs=group.runs[group.runs["solver"].isin(shown)])
    yield from scatters(None, group.points, "point")
    axes = list(find_axes(group.points, sampled(None, group.points)))
    if (
        not axes and len(group.points) > 1 and not sampled(None, group.points)
    ):  # Several settings differ at once.
        levels = describe(group.points[varying(group.points)])
        axes = [Axis("scenario", levels, pd.Series("", levels.index))]
    for axis in axes:
        runs = _placed(group.runs, axis, "point", "solver")
        has_contexts = axis.context.nunique() > 1
        pooled = ["the other scenario settings"] * has_contexts
        if len(shown) == 1 and 1 < axis.context.nunique() <= MOST_SERIES:
            series = runs["point"].map(in_given_order(axis.context).cat.as_ordered())
            pooled = []
        elif len(shown) <= MOST_SERIES:
            series = runs["solver"].map(in_given_order(study.names[shown]))
        else:
            methods = study.solvers["method"][shown]
            methods = methods.where(methods.isin(methods.unique()[:MOST_SERIES]))
            series = runs["solver"].map(in_given_order(methods).cat.as_ordered())
            pooled.append("each method's settings")
        yield exhibit(None, axis, runs.assign(series=series).dropna(subset="series"), pooled)

    for method, solvers in study.solvers.loc[shown].groupby("method", sort=False):
        yield from scatters(method, solvers, "solver")
        axes = list(find_axes(solvers, sampled(method, solvers)))
        for axis in axes:
            runs = _placed(group.runs, axis, "solver", "point")
            are_few = axis.context.nunique() <= MOST_SERIES
            names = (f"{method} " + axis.context).str.strip() if are_few else pd.Series(method, solvers.index)
            pooled = ["the scenario settings"] * (len(group.points) > 1) + ["its other settings"] * (
                not are_few
            )
            series = runs["solver"].map(in_given_order(names).cat.as_ordered())
            if not _fuller_axis(axis, axes):
                yield exhibit(method, axis, runs.assign(series=series), pooled)


def _fuller_axis(axis: Axis, axes: list[Axis]) -> Axis | None:
    """For an axis of two levels, another one whose figures already show each of its points. Else None."""
    candidates = [other for other in axes if other.context.nunique() <= MOST_SERIES and not other.is_pooled]
    fullest = max(
        candidates, key=lambda other: (other.level.nunique(), other.level.dtype == float), default=axis
    )
    has_points = axis.level.index.isin(fullest.level.index).all()
    return fullest if fullest is not axis and axis.level.nunique() == 2 and has_points else None


def _placed(runs: pd.DataFrame, axis: Axis, own: str, other: str) -> pd.DataFrame:
    """The runs that lie along the axis, with their level as `x` and a code for all else as `context`.

    `own` is the runs' column of the axis' points, "point" or "solver", and `other` is the other of the two.
    """
    runs = runs[runs[own].isin(axis.level.index)]
    level = axis.level if axis.level.dtype == float else in_given_order(axis.level)
    context = runs[own].map(pd.Series(axis.context.factorize()[0], axis.context.index))
    return runs.assign(x=runs[own].map(level), context=context * 2**32 + runs[other])
