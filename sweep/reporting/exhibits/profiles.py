"""Performance profiles, and time to a target."""

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.axes import in_given_order
from sweep.analysis.profiles import performance_profiles, times_to_target
from sweep.analysis.study import Study
from sweep.reporting.exhibits import progress
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import MOST_SERIES, draw_distributions

_TARGETS = (0.9, 0.99)  # One that a rough method reaches, and one that takes a good one.


def profile_exhibits(study: Study) -> list[Exhibit]:
    """The performance profile and the time to a target of the leading solvers. Empty with no two to compare.

    Both are on the scenarios that all the solvers have tried.
    """
    comparison = study.comparison
    if comparison is None or not comparison.rivals:
        return []
    chosen = comparison.leaders(MOST_SERIES)
    runs = comparison.runs[comparison.runs["solver"].isin(chosen)]
    runs = runs.assign(series=runs["solver"].map(series_names(study, chosen)))
    who = f" These are {len(chosen)} leading solvers." * (len(chosen) <= len(comparison.rivals))
    return [_performance(study, runs, who), *_time_to_target(study, runs, who)]


def series_names(study: Study, chosen: list[int]) -> pd.Series:
    """The names of these solvers' curves. If all fit in a figure, each has the same colour in every one."""
    return in_given_order(study.names if len(study.names) <= MOST_SERIES else study.names[chosen])


def _performance(study: Study, runs: pd.DataFrame, who: str) -> Exhibit:
    """The exhibit of the runs' performance profile. `who` ends its note, and says which solvers these are."""
    name = f"{study.grid.name}-profile"
    table = performance_profiles(runs)
    chart = _chart(name, table, "Shortfall from the best plan found", is_time=False)
    note = (
        "The share of each solver's runs that come within a given distance of the best plan found, on "
        f"{counted(runs['scenario_id'].nunique(), 'scenario')}. Higher and further left is better.{who}"
    )
    return Exhibit("Performance profile", note, [chart], [Table(name, table, is_folded=True)])


def _time_to_target(study: Study, all_runs: pd.DataFrame, who: str) -> list[Exhibit]:
    """The exhibit of how soon a sample of the runs reach 90% and 99% of the best plan, as a list of one.

    It is empty if they have no traces that are fine enough. `who` ends the note.
    """
    name = f"{study.grid.name}-time-to-target"
    runs = progress.sample(all_runs)
    traces = progress.read_traces(study.folder, runs)
    is_coarse = runs["series"].isin(traces["series"][traces["is_coarse"]])
    runs = runs[~is_coarse]
    if traces.empty or runs.empty:
        return []
    if is_coarse.any():
        who += " Solvers whose traces are too coarse, from an earlier release, are left out."
    tables = {target: times_to_target(runs, traces, target) for target in _TARGETS}
    charts = [
        _chart(f"{name}-{target:.0%}", table, f"Seconds to {target:.0%} of the best plan found", is_time=True)
        for target, table in tables.items()
    ]
    numbers = pd.concat([table.assign(target=target) for target, table in tables.items()])
    note = (
        f"The share of each solver's runs that have reached the target by a given time, from "
        f"{progress.sample_size(runs, all_runs)}. A curve that ends below 100% has runs that never do.{who}"
    )
    return [Exhibit("Time to a target", note, charts, [Table(name, numbers, is_folded=True)])]


def _chart(name: str, table: pd.DataFrame, axis: str, is_time: bool) -> Chart:
    """The chart of a table of distributions: each series' share of its runs along `axis`."""
    return Chart(
        name, f"Share of runs against: {axis}", lambda ax: draw_distributions(ax, table, axis, is_time)
    )
