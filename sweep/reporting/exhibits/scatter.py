"""Sampled settings, which have a value of their own at every point and so no levels to average over."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.statistics import per_instance
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import draw_scatter, value_label


def scatter_exhibit(
    name: str, title: str, runs: pd.DataFrame, own: str, x: pd.Series, is_log: bool, values: Sequence[str]
) -> Exhibit:
    """An exhibit with a chart for each of the `values`: each point's mean against a sampled setting.

    `x` is the setting at each point, and `own` the runs' column of those points: "solver" or "point". Only
    the cases that every point has met count, if there are any.
    """
    x = pd.to_numeric(x, errors="coerce").dropna()
    runs = runs[runs[own].isin(x.index)]
    other = "point" if own == "solver" else "solver"
    is_whole = runs.groupby([other, "unit"])[own].transform("nunique") == runs[own].nunique()
    runs = runs[is_whole] if is_whole.any() else runs
    table = pd.DataFrame({value: per_instance(runs, value, [own]).groupby(own).mean() for value in values})
    table = table.dropna(axis=1, how="all")
    if table.empty:
        return Exhibit(title, "No run that this needs has finished.")
    axis = str(x.name)
    x = x[table.index]
    charts = [
        Chart(
            f"{name}-{value}",
            f"{value_label(value)} against {axis}",
            partial(draw_scatter, x=x, y=table[value], axis=axis, value=value, is_log=is_log),
        )
        for value in table
    ]
    note = (
        f"Each dot is a point's mean over {counted(runs['unit'].nunique(), 'instance')}, and the line is a "
        "local regression. The other settings, and chance, make the scatter around it."
    )
    if not is_whole.any():
        note += " The points do not all rest on the same scenarios, so compare them with care."
    return Exhibit(title, note, charts, [Table(name, table.assign(x=x)[["x", *table]], is_folded=True)])
