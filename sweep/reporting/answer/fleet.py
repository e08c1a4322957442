"""How many sensors are needed, or which to buy: coverage against the fleet's size or its budget."""

import numpy as np
from matplotlib.axes import Axes

from scenarios.plans.checker import price_of
from scenarios.plans.watching import purchases
from sweep.analysis.axes import in_given_order
from sweep.analysis.queries import best_plan
from sweep.analysis.settings import describe, varying
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import MOST_SERIES, draw_curves, percent
from sweep.reporting.scenario_groups import ScenarioGroup
from sweep.store.inputs import stored_scenario

# For each axis: what it is called, and the column of what one more of it gains.
AXES = {
    "sensors": ("fleet size", "gain_per_added_sensor"),
    "budget": ("budget", "gain_per_added_unit_of_budget"),
}


def fleet_exhibit(study: Study, group: ScenarioGroup, axis: str) -> Exhibit:
    """The best coverage of one scenario folder against one of `AXES`, with the gain of each step."""
    name, points, runs, source = group
    assert source
    noun, gain = AXES[axis]
    total = float(stored_scenario(study.folder.path, source).weights.sum())
    others = [key for key in varying(points) if key != axis]
    table = runs.groupby("point").agg(coverage=("best_known", "first"), bound=("best_bound", "first"))
    table.insert(0, "fleet", in_given_order(describe(points[others]).replace("", "as in the files")))
    table.insert(1, axis, points[axis].astype(int if axis == "sensors" else float))
    table = table.sort_values(["fleet", axis])
    table["share_of_all_weight"] = table["coverage"] / (total or float("nan"))
    steps = table.groupby("fleet", observed=True)[["coverage", axis]].diff()
    table[gain] = steps["coverage"] / steps[axis]
    if axis == "budget":
        planned = runs.dropna(subset="best_known").groupby("point")["scenario_id"].first()
        plans = planned.map(lambda id: best_plan(study.folder.place, f"{id:016x}"))
        table["buys"] = plans.map(lambda best: purchases(*best))
        table["price"] = plans.map(lambda best: price_of(*best))
    drawn = table[table["fleet"].cat.codes < MOST_SERIES]

    def draw(ax: Axes) -> None:
        """Draw coverage against the axis, with bars up to the bounds and an axis of shares of all weight."""
        curves = drawn.rename(columns={"fleet": "series", axis: "x", "coverage": "mean"})
        # The bar that is an interval elsewhere is here the room that the bound leaves.
        draw_curves(ax, curves.assign(low=curves["mean"], high=curves["bound"]), axis.title(), "objective")
        ax.set_ylim(bottom=0)
        if total:
            shares = ax.secondary_yaxis(
                "right", functions=(lambda y: np.divide(y, total), lambda y: np.multiply(y, total))
            )
            shares.set_ylabel("Share of all weight")
            shares.yaxis.set_major_formatter(percent)
            shares.tick_params(labelsize=8.5)

    notes = [
        f"The best plan that any run found for each {noun}.",
        *["A larger fleet repeats the sensors in their order."] * (axis == "sensors"),
    ]
    if table["bound"].notna().any():
        notes.append("A bar above a point reaches the proven bound: no plan for that fleet covers more.")
    if unproven := int(table["bound"].isna().sum()):
        notes.append(f"{unproven:,} of the {len(table):,} fleets have no bound, so better plans may exist.")
    if len(drawn) < len(table):
        notes.append(f"The first {MOST_SERIES} kinds of fleet are drawn; the table has all.")
    file = f"{study.grid.name}-{name}-{noun.split()[0]}"
    chart = Chart(file, f"Coverage against the {noun}", draw, (6.4, 3.6))
    tables = [Table(file, table, is_folded=axis == "sensors")]
    return Exhibit(f"{name}: coverage against {noun}", " ".join(notes), [chart], tables)
