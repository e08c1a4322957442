"""The leading solvers over all their runs: performance profiles, effort to a target, and convergence."""

from functools import partial

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.axes import in_given_order
from sweep.analysis.fairness import counts_plans
from sweep.analysis.profiles import effort_to_target, performance_profiles
from sweep.analysis.study import Study
from sweep.reporting.exhibits import progress
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.curves import sample_note
from sweep.reporting.exhibits.drawing import MOST_SERIES, draw_distributions

_TARGETS = (0.9, 0.99)  # One that a rough method reaches, and one that takes a good one.
SHORTFALL = "Shortfall from the best plan found"


def leading_runs(study: Study) -> pd.DataFrame:
    """The compared runs of as many solvers as a figure holds.

    As a `series`, each has one look in all figures.
    """
    assert study.comparison
    chosen = study.ranked if len(study.ranked) <= MOST_SERIES else study.comparison.leaders(MOST_SERIES)
    runs = study.comparison.runs[study.comparison.runs["solver"].isin(chosen)]
    return runs.assign(series=runs["solver"].map(in_given_order(study.names[chosen])))


def profile_exhibits(study: Study) -> list[Exhibit]:
    """The exhibits of the leading solvers, on the scenarios that all have tried. One alone only converges."""
    if study.comparison is None:
        return []
    name = study.grid.name
    all_runs = leading_runs(study)
    exhibits = []
    if study.comparison.rivals:
        table = performance_profiles(all_runs)
        note = (
            "The share of each solver's runs that come within a given distance of the best plan found, on "
            f"{counted(all_runs['scenario_id'].nunique(), 'scenario')}. Higher and further left is better."
        )
        if len(study.ranked) > MOST_SERIES:
            note += f" This and the next figures have {MOST_SERIES} leading solvers."
        chart = _chart(f"{name}-profile", table, SHORTFALL, is_effort=False)
        exhibits.append(
            Exhibit("Performance profile", note, [chart], [Table(chart.name, table, is_folded=True)])
        )

    runs = progress.sample(all_runs)
    traces = progress.read_traces(study.folder, runs)
    if traces.empty:
        return exhibits
    traces["evaluated"] = traces["evaluated"].where(traces["solver"].map(counts_plans(study, runs)))
    axes = ["evaluated"] * bool(traces["evaluated"].notna().any())
    axes += ["elapsed"] * (study.asks_for_time or not axes)
    size = progress.sample_size(runs, all_runs)
    if study.comparison.rivals:
        exhibits.append(_effort_to_target(name, runs, traces, axes, size))
    tables = {
        progress.AXES[axis]: progress.progress_curves(traces, axis, "share_of_best", True) for axis in axes
    }
    tables = {label: table for label, table in tables.items() if len(table)}
    if tables:
        charts = [
            progress.progress_chart(f"{name}-convergence-{label}", table, label, "share_of_best", True)
            for label, table in tables.items()
        ]
        numbers = pd.concat([table.assign(axis=label.lower()) for label, table in tables.items()])
        note = f"The best plan so far, from {size}. {sample_note(numbers['instances'])}"
        exhibits.append(
            Exhibit("Convergence", note, charts, [Table(f"{name}-convergence", numbers, is_folded=True)])
        )
    return exhibits


def _effort_to_target(
    name: str, runs: pd.DataFrame, traces: pd.DataFrame, axes: list[str], size: str
) -> Exhibit:
    """The exhibit of how soon the runs reach 90% and 99% of the best plan, along each of these `axes`."""
    charts = []
    tables = []
    for axis in axes:
        for target in _TARGETS:
            table = effort_to_target(runs, traces, target, axis)
            label = f"{progress.AXES[axis]} to {target:.0%} of the best plan found"
            charts.append(
                _chart(f"{name}-{progress.AXES[axis]}-to-{target:.0%}", table, label, is_effort=True)
            )
            tables.append(table.assign(axis=progress.AXES[axis].lower(), target=target))
    note = (
        f"The share of each solver's runs that have reached the target, from {size}. "
        "A curve that ends below 100% has runs that never do."
    )
    return Exhibit(
        "Effort to a target", note, charts, [Table(f"{name}-to-target", pd.concat(tables), is_folded=True)]
    )


def _chart(name: str, table: pd.DataFrame, axis: str, is_effort: bool) -> Chart:
    """The chart of a table of distributions: each series' share of its runs along `axis`."""
    draw = partial(draw_distributions, table=table, axis=axis, is_effort=is_effort)
    return Chart(name, f"Share of runs against: {axis}", draw)
