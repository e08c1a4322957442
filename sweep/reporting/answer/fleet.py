"""How many sensors are needed: coverage against fleet size on a user's own scenario."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.axes import in_given_order
from sweep.analysis.settings import describe, varying
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import MOST_SERIES, draw_curves, percent
from sweep.store.inputs import stored_scenario


def fleet_exhibit(study: Study, name: str, source: str, points: pd.DataFrame, runs: pd.DataFrame) -> Exhibit:
    """The best coverage of one scenario folder against the size of its fleet, with each sensor's gain."""
    total = float(stored_scenario(study.folder.path, source).weights.sum())
    others = [key for key in varying(points) if key != "sensors"]
    table = runs.groupby("point").agg(coverage=("best_known", "first"), bound=("best_bound", "first"))
    table.insert(0, "fleet", in_given_order(describe(points[others]).replace("", "as in the files")))
    table.insert(1, "sensors", points["sensors"].astype(int))
    table = table.sort_values(["fleet", "sensors"])
    table["share_of_all_weight"] = table["coverage"] / (total or float("nan"))
    steps = table.groupby("fleet", observed=True)[["coverage", "sensors"]].diff()
    table["gain_per_added_sensor"] = steps["coverage"] / steps["sensors"]
    drawn = table[table["fleet"].cat.codes < MOST_SERIES]

    def draw(ax: Axes) -> None:
        """Draw coverage against sensors, with bars up to the bounds and an axis of shares of all weight."""
        curves = drawn.rename(columns={"fleet": "series", "sensors": "x", "coverage": "mean"})
        # The bar that is an interval elsewhere is here the room that the bound leaves.
        draw_curves(ax, curves.assign(low=curves["mean"], high=curves["bound"]), "Sensors", "objective")
        ax.set_ylim(bottom=0)
        if total:
            shares = ax.secondary_yaxis(
                "right", functions=(lambda y: np.divide(y, total), lambda y: np.multiply(y, total))
            )
            shares.set_ylabel("Share of all weight")
            shares.yaxis.set_major_formatter(percent)
            shares.tick_params(labelsize=8.5)

    notes = [
        "The best plan that any run found for each fleet. A larger fleet repeats the sensors in their order."
    ]
    if table["bound"].notna().any():
        notes.append("A bar above a point reaches the proven bound: no plan for that fleet covers more.")
    if unproven := int(table["bound"].isna().sum()):
        notes.append(f"{unproven:,} of the {len(table):,} fleets have no bound, so better plans may exist.")
    if len(drawn) < len(table):
        notes.append(f"The first {MOST_SERIES} kinds of fleet are drawn; the table has all.")
    file = f"{study.grid.name}-{name}-fleet"
    chart = Chart(file, "Coverage against the number of sensors", draw, (6.4, 3.6))
    return Exhibit(
        f"{name}: coverage against fleet size", " ".join(notes), [chart], [Table(file, table, is_folded=True)]
    )
