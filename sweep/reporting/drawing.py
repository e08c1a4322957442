"""Draw tables of estimates on Matplotlib axes."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from scenarios.model import Floats

VALUE_LABELS = {
    "objective": "Coverage",
    "share_of_bound": "Share of the proven bound",
    "share_of_best": "Share of the best plan found",
    "seconds": "Seconds per run",
    "elapsed": "Seconds so far",
}
# Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MOST_SERIES = len(COLOURS)
_MARKERS = "os^Dv<P>X"
_LINES = ("-", "--", "-.", ":")
_MOST_TICKS = 12
_MOST_NAMED_LEVELS = 24
_MOST_DRAWN_LEVELS = 400


def draw_curves(ax: Axes, table: pd.DataFrame, axis: str, value: str) -> None:
    """`table` has the columns `series`, `x`, `mean`, `low` and `high`."""
    place = _place_levels(ax, table["x"])
    is_numeric, groups = pd.api.types.is_numeric_dtype(table["x"]), _by_series(table)
    handles = {}
    for index, (name, style, rows) in enumerate(groups):
        rows = rows[rows["x"].isin(place.index)]
        x = place[rows["x"].to_numpy()].to_numpy()
        if is_numeric and len(place) > _MOST_TICKS:
            handles[name] = _band(ax, x, rows, style | {"markevery": 0.15})
            continue
        # Side by side, so that no interval hides another.
        step = np.ptp(place) * 0.008 if is_numeric else 0.5 / len(groups)
        if not is_numeric:
            style["linestyle"] = "none"
        handles[name] = ax.errorbar(
            x + (index - (len(groups) - 1) / 2) * step,
            rows["mean"],
            [(rows["mean"] - rows["low"]).fillna(0), (rows["high"] - rows["mean"]).fillna(0)],
            elinewidth=1,
            **style,
        )
    _finish(ax, table, axis, value, handles)


def draw_progress(ax: Axes, table: pd.DataFrame, axis: str, value: str, is_log: bool) -> None:
    """A marker shows where each curve ends, which is all that there is of a method that reports once."""
    handles = {
        name: _band(ax, rows["x"].to_numpy(), rows, style | {"markevery": [-1]})
        for name, style, rows in _by_series(table)
    }
    if is_log and table["x"].max() > 10 * table["x"].min():
        ax.set_xscale("log")
    _plain_ticks(ax.xaxis)
    _finish(ax, table, axis, value, handles)


def draw_ranking(ax: Axes, table: pd.DataFrame) -> None:
    rows = np.arange(len(table))
    reach = (table["high"] - table["mean"]).fillna(0)
    ax.errorbar(table["mean"], rows, xerr=reach, fmt="o", color=COLOURS[0], markersize=5, elinewidth=1.2)
    ax.set_yticks(rows, [literal(name, 44) for name in table["solver"]], fontsize=8.5)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel(VALUE_LABELS["share_of_best"])
    ax.set_ylabel("Solver")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(percent)
    _frame(ax)


def literal(text: str, width: int = 52) -> str:
    """On two lines at most, and never read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, width)
    if len(lines) > 2:  # Names differ at their ends more often than in the middle.
        lines = [lines[0], "…" + printable[1 - width :]]
    return "\n".join(lines).replace("$", r"\$")


def _by_series(table: pd.DataFrame) -> list[tuple[str, dict[str, Any], pd.DataFrame]]:
    """A series' look comes from its place among the categories, so it is the same in every chart."""
    series = table["series"].astype("category")
    groups = []
    for code, rows in table.groupby(series.cat.codes):
        style = {
            "color": COLOURS[code % len(COLOURS)],
            "marker": _MARKERS[code % len(_MARKERS)],
            "linestyle": _LINES[code % len(_LINES)],
            "markersize": 4.5,
            "linewidth": 1.4,
        }
        groups.append((str(series.cat.categories[code]), style, rows))
    return groups


def _band(ax: Axes, x: Floats, rows: pd.DataFrame, style: Mapping[str, Any]) -> Any:
    if rows["low"].notna().any():
        ax.fill_between(x, rows["low"], rows["high"], color=style["color"], alpha=0.15, linewidth=0)
    return ax.plot(x, rows["mean"], **style)[0]


def _place_levels(ax: Axes, x: pd.Series) -> pd.Series:
    """Set the ticks, and give the place of each level that is drawn."""
    levels, is_numeric = x.drop_duplicates().sort_values().to_numpy(), pd.api.types.is_numeric_dtype(x)
    most = _MOST_DRAWN_LEVELS if is_numeric else _MOST_NAMED_LEVELS
    levels = levels[np.linspace(0, len(levels) - 1, min(most, len(levels))).round().astype(int)]
    if is_numeric and len(levels) > _MOST_TICKS:
        if levels[0] > 0 and np.median(levels) < levels[-1] / 10:
            ax.set_xscale("log")
        _plain_ticks(ax.xaxis)
        return pd.Series(levels, levels, float)
    # Numbers too close for their labels are spaced evenly.
    is_to_scale = is_numeric and (np.diff(levels) >= np.ptp(levels) * 0.06).all()
    place = pd.Series(levels if is_to_scale else np.arange(len(levels)), levels, float)
    labels = [_number(level) if is_numeric else literal(str(level), 20) for level in levels]
    is_crowded = max(map(len, labels), default=0) * len(labels) > 48
    turned: dict[str, Any] = {
        "rotation": 40 if len(labels) <= _MOST_TICKS else 90,
        "ha": "right",
        "rotation_mode": "anchor",
    }
    ax.set_xticks(place, labels, **turned if is_crowded else {})
    if not is_numeric:
        ax.set_xlim(-0.5, len(levels) - 0.5)
    return place


def _finish(ax: Axes, table: pd.DataFrame, axis: str, value: str, handles: Mapping[str, Any]) -> None:
    ax.set_xlabel(literal(axis))
    ax.set_ylabel(literal(VALUE_LABELS.get(value, value), 34))
    least, most = table["mean"].min(), table["mean"].max()
    if value == "seconds" and 0 < 30 * least < most:
        ax.set_yscale("log")
        ax.set_ylim(least / 2, max(most, table["high"].max()) * 2)
    elif value == "seconds":
        ax.set_ylim(0, max(most, table["high"].max()) * 1.08 or 1)
    if value.startswith("share_of"):
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(percent)
    else:
        _plain_ticks(ax.yaxis)
    _frame(ax)
    if any(handles):
        # Above the axes it covers no data. Names go in last: one that starts with _ would be dropped.
        legend = ax.legend(
            list(handles.values()),
            ["."] * len(handles),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(1, min(4, 50 // (max(map(len, handles)) + 8))),
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.2,
            columnspacing=1,
        )
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set_text(literal(name, 44))


def _frame(ax: Axes) -> None:
    ax.grid(color="#e6e6e6", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8.5)


def _plain_ticks(axis: Axis) -> None:
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda number, _: _number(number)))
    axis.set_minor_formatter(NullFormatter())


def percent(share: float, _: object = None) -> str:
    return f"{round(share * 100, 8):z.9g}%"


def _number(number: float) -> str:
    return f"{number:,.9g}"
