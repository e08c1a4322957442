"""What the report shows of any spec."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.axes import Axis, find_axes, in_given_order
from sweep.analysis.metrics import read_metrics
from sweep.analysis.settings import describe, varying
from sweep.analysis.statistics import summarise
from sweep.analysis.study import Study
from sweep.reporting.exhibits import progress
from sweep.reporting.exhibits.content import Exhibit, Section, Table
from sweep.reporting.exhibits.curves import VALUES, exhibit_along, sample_note
from sweep.reporting.exhibits.drawing import METRIC, MOST_SERIES
from sweep.reporting.exhibits.profiles import profile_exhibits
from sweep.reporting.exhibits.ranking import leaders, ranking_exhibit
from sweep.reporting.exhibits.scatter import scatter_exhibit
from sweep.reporting.families import Family, families_of
from sweep.reporting.views import Views

_MOST_AXES = 16
_MOST_METRICS = 6  # Each is a figure along every axis. "Every point" has them all.


def spec_section(views: Views) -> Section:
    study = views.common
    name, description = study.grid.name, study.grid.description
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
    leading = {family.name: family for family in families_of(views.leading)}
    exhibits = [
        ranking_exhibit(name, views.leading, is_race=bool(views.race)),
        *profile_exhibits(views.leading),
        _solvers_exhibit(study, metrics),
    ]
    for family in families_of(study):
        along = _along_axes(study, family._replace(runs=_with_metrics(family.runs, metrics)))
        exhibits += islice(along, _MOST_AXES)
        if next(along, None):
            exhibits.append(Exhibit(f"{family.name}: more axes", f"Only the first {_MOST_AXES} are drawn."))
        if family.name in leading:
            exhibits.append(_convergence(study, leading[family.name]))
    return Section(name, description, exhibits)


def _with_metrics(runs: pd.DataFrame, metrics: pd.DataFrame) -> pd.DataFrame:
    return runs.join(metrics, "run_id") if len(metrics) else runs


def _values(runs: pd.DataFrame) -> list[str]:
    """What is drawn along an axis."""
    metrics = [column for column in runs if column.startswith(METRIC) and runs[column].notna().any()]
    return [*VALUES, *metrics[:_MOST_METRICS]]


def _solvers_exhibit(study: Study, metrics: pd.DataFrame) -> Exhibit:
    """Unlike the ranking it leaves nothing out."""
    keys = ["point", "solver"]
    table = summarise(study.runs, "objective", keys).set_index(keys).rename(columns={"mean": "coverage"})
    groups = _with_metrics(study.runs, metrics).groupby(keys)
    table = table.join(groups["objective"].agg(runs="count", worst_run="min", best_run="max"))
    table = table.join(groups[["share_of_bound", "seconds"]].mean())
    table = table.join(groups[list(metrics)].mean().dropna(axis=1, how="all")).reset_index()
    table["point"] = table["point"].map(study.scenario_names.astype("category"))
    table["solver"] = table["solver"].map(study.names.astype("category"))
    numbers = Table(f"{study.grid.name}-points", table.rename(columns={"point": "scenario"}), is_folded=True)
    return Exhibit(
        "Every point",
        "Each solver on each kind of scenario, over all the runs of this section.",
        (),
        [numbers],
    )


def _along_axes(study: Study, family: Family) -> Iterator[Exhibit]:
    def heading(key: str, method: str | None) -> tuple[str, str]:
        subject = f"{key} of {method}" if method else key
        return f"{study.grid.name}-{family.name}-{subject}", f"{family.name}: by {subject}"

    def exhibit(method: str | None, axis: Axis, runs: pd.DataFrame, pooled: list[str]) -> Exhibit:
        pooled = pooled + ["each level's own settings"] * axis.is_pooled
        note = f"Averaged over {' and '.join(pooled)}." if pooled else ""
        is_log = axis.name in study.keys_that("is_log", method)
        return exhibit_along(*heading(axis.name, method), runs, axis.name, note, _values(runs), is_log)

    def sampled(method: str | None, points: pd.DataFrame) -> list[str]:
        return [key for key in varying(points) if key in study.keys_that("is_sampled", method)]

    def scatters(method: str | None, points: pd.DataFrame, own: str) -> Iterator[Exhibit]:
        runs = family.runs[family.runs[own].isin(points.index)]
        for key in sampled(method, points):
            is_log = key in study.keys_that("is_log", method)
            yield scatter_exhibit(*heading(key, method), runs, own, points[key], is_log, _values(runs))

    yield from scatters(None, family.points, "point")
    axes = list(find_axes(family.points, sampled(None, family.points)))
    if (
        not axes and len(family.points) > 1 and not sampled(None, family.points)
    ):  # Several settings differ at once.
        levels = describe(family.points[varying(family.points)])
        axes = [Axis("scenario", levels, pd.Series("", levels.index))]
    for axis in axes:
        runs = _placed(family.runs, axis, "point", "solver")
        has_contexts = axis.context.nunique() > 1
        pooled = ["the other scenario settings"] * has_contexts
        if len(study.solvers) == 1 and 1 < axis.context.nunique() <= MOST_SERIES:
            series, pooled = runs["point"].map(in_given_order(axis.context)), []
        elif len(study.solvers) <= MOST_SERIES:
            series = runs["solver"].map(in_given_order(study.names))
        else:
            methods = study.solvers["method"]
            series = runs["solver"].map(
                in_given_order(methods.where(methods.isin(methods.unique()[:MOST_SERIES])))
            )
            pooled.append("each method's settings")
        yield exhibit(None, axis, runs.assign(series=series).dropna(subset="series"), pooled)

    for method, solvers in study.solvers.groupby("method", sort=False):
        yield from scatters(method, solvers, "solver")
        for axis in find_axes(solvers, sampled(method, solvers)):
            runs = _placed(family.runs, axis, "solver", "point")
            are_few = axis.context.nunique() <= MOST_SERIES
            names = (f"{method} " + axis.context).str.strip() if are_few else pd.Series(method, solvers.index)
            pooled = ["the scenario settings"] * (len(family.points) > 1) + ["its other settings"] * (
                not are_few
            )
            series = runs["solver"].map(in_given_order(names))
            yield exhibit(method, axis, runs.assign(series=series), pooled)


def _placed(runs: pd.DataFrame, axis: Axis, own: str, other: str) -> pd.DataFrame:
    """The runs that lie along the axis, with `x` and `context`. `own` is the column of the axis' points."""
    runs = runs[runs[own].isin(axis.level.index)]
    level = axis.level if axis.level.dtype == float else in_given_order(axis.level)
    context = runs[own].map(pd.Series(axis.context.factorize()[0], axis.context.index))
    return runs.assign(x=runs[own].map(level), context=context * 2**32 + runs[other])


def _convergence(study: Study, family: Family) -> Exhibit:
    # Of the points that most solvers have reached, the largest.
    reached = family.runs.groupby("point")["solver"].nunique()
    sizes = family.points.loc[reached.index[reached == reached.max()], ["zones", "sensors", "horizon"]]
    point = sizes.astype(float).prod(axis=1).idxmax()
    runs = family.runs[family.runs["point"] == point]
    chosen = leaders(runs.groupby("solver")["share_of_best"].mean(), study.solvers["method"], MOST_SERIES)
    names = study.names if len(study.names) <= MOST_SERIES else study.names[chosen]
    runs = runs[runs["solver"].isin(chosen)]
    traces = progress.read_traces(
        study.folder, progress.sample(runs.assign(series=runs["solver"].map(in_given_order(names))))
    )
    title, name = f"{family.name}: convergence", f"{study.grid.name}-{family.name}-convergence"
    if traces.empty:
        return Exhibit(title, "The folder has no traces of these runs.")
    axes = {"elapsed": "Seconds", "iteration": "Iteration"}
    tables = {
        axis: progress.progress_curves(traces, along, "share_of_best", True) for along, axis in axes.items()
    }
    charts = [
        progress.progress_chart(f"{name}-{axis}", table, axis, "share_of_best", True)
        for axis, table in tables.items()
    ]
    numbers = pd.concat([table.assign(axis=axis.lower()) for axis, table in tables.items()])
    settings = describe(family.points.loc[[point], list(dict.fromkeys([*sizes, *varying(family.points)]))])[
        point
    ]
    note = f"The best plan so far, at {settings}, from {counted(traces['run_id'].nunique(), 'run')}"
    note += f" of {len(chosen)} leading solvers. " if len(chosen) < reached.max() else ". "
    return Exhibit(
        title, note + sample_note(numbers["instances"]), charts, [Table(name, numbers, is_folded=True)]
    )
