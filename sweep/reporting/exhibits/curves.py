"""Means along an axis, over like with like."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.statistics import paired_summary, per_instance, summarise
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import draw_curves, value_label

VALUES = ("objective", "share_of_bound", "seconds")


def curves(runs: pd.DataFrame, value: str) -> tuple[pd.DataFrame, bool]:
    """The mean of `value` and its interval at each `series` and `x`, and whether all rest on the same cases.

    A case is an instance in a `context`. If the levels had different cases, as in a sweep that is half done,
    a curve would show the cases and not the axis. So a series keeps those that it has at every level, if
    there are any.
    """
    runs = runs[runs[value].notna()]
    levels = runs.groupby("series", observed=True)["x"].transform("nunique")
    is_whole = runs.groupby(["series", "context", "unit"], observed=True)["x"].transform("nunique") == levels
    has_whole = is_whole.groupby(runs["series"], observed=True).transform("any").astype(bool)
    runs = runs[is_whole | ~has_whole]
    are_alike = runs.groupby("series", observed=True)["scenario_id"].nunique().nunique() <= 1
    table = summarise(runs, value, ["series", "x"])
    if value == "share_of_best" and len(table):
        paired = paired_summary(per_instance(runs, value, ["series", "x"]).unstack("unit").T)
        table[["low", "high"]] = paired[["low", "high"]].to_numpy()
    return table, bool(has_whole.all() and are_alike)


def exhibit_along(
    name: str,
    title: str,
    runs: pd.DataFrame,
    axis: str,
    note: str = "",
    values: Sequence[str] = VALUES,
    is_log: bool = False,
) -> Exhibit:
    """An exhibit with a chart of each of these `values` along one axis, and the numbers behind them.

    `runs` has the columns `series`, `x` and `context`, and `axis` is the label of `x`.
    """
    charts = []
    tables = []
    are_matched = True
    for value in values:
        table, is_matched = curves(runs, value)
        are_matched &= is_matched
        if len(table):
            charts.append(curve_chart(f"{name}-{value}", table, axis, value, is_log))
            tables.append(table.assign(value=value))
    if not tables:
        return Exhibit(title, "No run that this needs has finished.")
    numbers = pd.concat(tables)[["value", "series", "x", "mean", "low", "high", "instances"]]
    notes = [note, sample_note(numbers["instances"])]
    if not are_matched:
        notes.append(
            "The points do not all rest on the same scenarios and settings, so compare them with care."
        )
    return Exhibit(title, " ".join(filter(None, notes)), charts, [Table(name, numbers, is_folded=True)])


def curve_chart(name: str, table: pd.DataFrame, axis: str, value: str, is_log: bool = False) -> Chart:
    """The chart of a table of `curves`: the means of `value` along the axis that is labelled `axis`."""
    return Chart(
        name, f"{value_label(value)} against {axis}", lambda ax: draw_curves(ax, table, axis, value, is_log)
    )


def sample_note(instances: pd.Series) -> str:
    """The sentence that says how many instances lie behind each mean, given those counts."""
    least = instances.min()
    most = instances.max()
    if most < 2:
        return "There is one instance, so there is no interval, and a difference may be chance."
    return f"Means with 95% intervals over {f'{least:,} to ' * int(least < most)}{most:,} instances."
