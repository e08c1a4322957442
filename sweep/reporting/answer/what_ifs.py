"""Which change to a campaign gains the most: a second crew, two more sensors, a longer range."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.settings import describe, varying
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import COLOURS, percent

_MOST_BARS = 16  # More do not fit on a screen; the table has all.


def what_if_exhibit(study: Study, name: str, points: pd.DataFrame) -> Exhibit:
    """The exhibit of each variant's gain in coverage over the first variant that has a plan.

    `points` has the variants of one scenario folder. The bounds give the range of each true gain.
    """
    runs = study.stored[~study.stored["is_failed"]]
    table = (
        runs[runs["point"].isin(points.index)]
        .groupby("point")
        .agg(
            coverage=("best_known", "first"),
            bound=("best_bound", "first"),
            is_infeasible=("is_infeasible", "any"),
        )
    )
    settings = points.loc[table.index, varying(points)]
    first = table["coverage"].first_valid_index()
    base = table.loc[first]
    differs = settings.ne(settings.loc[first]) & settings.notna()
    table.insert(0, "change", describe(settings.where(differs)).replace("", "as in the files"))
    table.loc[first, "change"] = "none"
    table["gain"] = table["coverage"] / (base["coverage"] or np.nan) - 1
    table["least_gain"] = table["coverage"] / (base["bound"] or np.nan) - 1
    table["most_gain"] = table["bound"] / (base["coverage"] or np.nan) - 1
    table.loc[first, ["least_gain", "most_gain"]] = table.loc[first, "gain"]  # Against itself, no gap counts.
    table["plan"] = np.select(
        [table["coverage"].notna(), table.pop("is_infeasible")], ["yes", "infeasible"], "unknown"
    )
    others = table.drop(index=first).sort_values("gain", ascending=False, kind="stable")
    singles = others[differs.sum(axis=1)[others.index] <= 1].dropna(subset="gain")
    note = f"Each gain is against {describe(settings.loc[[first]])[first] or 'the files as they are'}."
    drawn = others.dropna(subset="gain").head(_MOST_BARS)[::-1]

    def draw(ax: Axes) -> None:
        """Draw a bar for each variant's gain, with the range that the bounds leave."""
        reach = [drawn["gain"] - drawn["least_gain"], drawn["most_gain"] - drawn["gain"]]
        errors = np.nan_to_num(np.array(reach, float)).clip(0)
        ax.barh(drawn["change"].tolist(), drawn["gain"], xerr=errors, color=COLOURS[0], height=0.6, capsize=2)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.xaxis.set_major_formatter(percent)
        ax.set_ylabel("Change")
        ax.set_xlabel("Gain in coverage, and the range that the bounds leave")

    file = f"{study.grid.name}-{name}-what-if"
    table = pd.concat([table.loc[[first]], others])
    gains = {column: table[column].map("{:+.1%}".format, "ignore") for column in table if "gain" in column}
    charts = (
        [Chart(file, "The gain from each change", draw, (6.4, 0.9 + 0.28 * len(drawn)))] if len(drawn) else []
    )
    tables = [Table(file, table, table.assign(**gains))]
    return Exhibit(f"{name}: what if", note, charts, tables, _verdict(singles))


def _verdict(singles: pd.DataFrame) -> str:
    """The headline: the best change to one setting, the best to another, and whether bounds prove that order.

    `singles` has the variants that differ from the first in one setting, the highest gain first.
    """
    if singles.empty:
        return "No variant with a plan differs from the first in one setting alone."
    best = singles.iloc[0]
    sentence = f"Of the changes to one setting, the best is {best['change']} ({best['gain']:+.1%})"
    key = singles["change"].str.partition("=")[0]
    rivals = singles[key != key.iloc[0]]
    if rivals.empty:
        return f"{sentence}."
    rival = rivals.iloc[0]
    is_proven = (rivals["bound"] < best["coverage"]).all()
    proof = "The bounds prove that order." if is_proven else "The bounds do not settle that order."
    if rival["gain"] < 0 <= rival["most_gain"]:
        proof += " That loss may be only the gap that the runs left; give them more time to close it."
    return f"{sentence}, and the best of another setting is {rival['change']} ({rival['gain']:+.1%}). {proof}"
