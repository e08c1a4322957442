"""Draw tables of estimates on Matplotlib axes."""

import itertools
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from scenarios.model import Floats
from sweep.analysis.trends import trend

SCORE_LABEL = "Score: share of the best plan"
VALUE_LABELS = {
    "objective": "Coverage",
    "share_of_bound": "Share of the proven bound",
    "share_of_best": SCORE_LABEL,
    "score": SCORE_LABEL,
    "seconds": "Seconds per run",
    "elapsed": "Seconds so far",
}
METRIC = "metric:"  # Before a metric's name, which may be that of another column.
# Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MOST_SERIES = len(COLOURS)
_MARKERS = "os^Dv<P>X"
_LINES = ("-", "--", "-.", ":")
_MOST_TICKS = 12
_PART_OF_A_DECADE = 0.7  # Below a factor of 5, a log axis may hold only one of the ticks at 1, 2 and 5.
_FEW_DECADES = 2.2  # Up to here, the powers of ten alone would leave a log axis nearly bare.
_MOST_NAMED_LEVELS = 24
_MOST_DRAWN_LEVELS = 400


def value_label(value: str) -> str:
    """The axis label for a column of results, or for a user's metric."""
    return VALUE_LABELS.get(value, value.removeprefix(METRIC))


def draw_curves(ax: Axes, table: pd.DataFrame, axis: str, value: str, is_log: bool = False) -> None:
    """Draw each series' means along `x`, with error bars, or with a band if `x` has many numbers.

    `table` has the columns `series`, `x`, `mean`, `low` and `high`. `axis` is the label of `x`, and `value`
    the column of results that was averaged.
    """
    place = _place_levels(ax, table["x"], is_log)
    is_numeric = pd.api.types.is_numeric_dtype(table["x"])
    groups = _by_series(table)
    handles = {}
    for index, (name, style, rows) in enumerate(groups):
        rows = rows[rows["x"].isin(place.index)]
        x = place[rows["x"].to_numpy()].to_numpy()
        if is_numeric and len(place) > _MOST_TICKS:
            handles[name] = _band(ax, x, rows, style | {"markevery": 0.15})
            continue
        # Side by side, so that no interval hides another.
        scale = ax.xaxis.get_transform()
        step = np.ptp(scale.transform(place.to_numpy())) * 0.008 if is_numeric else 0.5 / len(groups)
        if not is_numeric:
            style["linestyle"] = "none"
        handles[name] = ax.errorbar(
            scale.inverted().transform(scale.transform(x) + (index - (len(groups) - 1) / 2) * step),
            rows["mean"],
            [(rows["mean"] - rows["low"]).fillna(0), (rows["high"] - rows["mean"]).fillna(0)],
            elinewidth=1,
            **style,
        )
    _finish(ax, table, axis, value, handles)


def draw_progress(ax: Axes, table: pd.DataFrame, axis: str, value: str, is_log: bool) -> None:
    """Draw each series' convergence curve, with its interval as a band. `table` is as for `draw_curves`.

    A marker shows where each curve ends, which is all that there is of a method that reports once. `is_log`
    gives a log axis only if `x` spans more than a decade.
    """
    handles = {
        name: _band(ax, rows["x"].to_numpy(), rows, style | {"markevery": [-1]})
        for name, style, rows in _by_series(table)
    }
    if is_log and table["x"].max() > 10 * table["x"].min():
        ax.set_xscale("log")
    _plain_ticks(ax.xaxis)
    _finish(ax, table, axis, value, handles)


def draw_ranking(ax: Axes, table: pd.DataFrame) -> None:
    """Draw each solver's `mean` share of the best plan with its interval, the first row on top."""
    rows = np.arange(len(table))
    reach = (table["high"] - table["mean"]).fillna(0)
    ax.errorbar(table["mean"], rows, xerr=reach, fmt="o", color="#56616e", markersize=5, elinewidth=1.2)
    ax.set_yticks(rows, [literal(name, 44) for name in table["solver"]], fontsize=8.5)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel(VALUE_LABELS["share_of_best"])
    ax.set_ylabel("Solver")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(percent)
    _frame(ax)


def draw_scatter(ax: Axes, x: pd.Series, y: pd.Series, axis: str, value: str, is_log: bool) -> None:
    """Draw a dot for each pair of `x` and `y`, and their trend as a line."""
    across = x[y.notna()].to_numpy(float)
    up = y.dropna().to_numpy(float)
    ax.plot(
        across, up, "o", color=COLOURS[0], markersize=3.5, alpha=0.7, rasterized=len(up) > _MOST_DRAWN_LEVELS
    )
    if is_log and across.min() > 0:
        ax.set_xscale("log")
    scale = ax.xaxis.get_transform()
    steps, fitted = trend(scale.transform(across), up)
    ax.plot(scale.inverted().transform(steps), fitted, color=COLOURS[1], linewidth=1.8)
    _plain_ticks(ax.xaxis)
    _finish(ax, pd.DataFrame({"mean": up, "high": up}), axis, value, {})


def draw_distributions(ax: Axes, table: pd.DataFrame, axis: str, is_effort: bool) -> None:
    """Draw each series' share of the runs up to `x`, as a step curve from edge to edge.

    `table` has the columns `series`, `x` and `share`. With `is_effort`, `x` is seconds or evaluations on a
    log axis, and otherwise a percentage.
    """
    known = table["x"].dropna() if table["x"].notna().any() else pd.Series([1.0])
    if is_effort:
        ax.set_xscale("log")
        left = max(known.min(), 1e-6) / 1.5
        right = max(known.max(), 1e-6) * 1.5
    else:
        left = 0.0
        right = known.max() * 1.05 or 0.01
    handles = {}
    for name, style, rows in _by_series(table):
        x = [left, *rows["x"].fillna(left).clip(left), right]
        shares = [0, *rows["share"], rows["share"].iloc[-1]]
        handles[name] = ax.step(x, shares, where="post", markevery=[-2], **style)[0]
    _plain_ticks(ax.xaxis)
    if not is_effort:
        ax.xaxis.set_major_formatter(percent)
    ax.set(xlabel=axis, ylabel="Share of the runs", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(percent)
    _frame(ax)
    _legend(ax, handles)


def draw_counts(ax: Axes, x: pd.Series, counts: Mapping[str, pd.Series], axis: str, kind: str) -> None:
    """Draw a line for each named series of counts, on axes of whole numbers from 0."""
    table = pd.concat(pd.DataFrame({"series": name, "x": x, "count": y}) for name, y in counts.items())
    handles = {
        name: ax.plot(rows["x"], rows["count"], **style)[0]
        for name, style, rows in _by_series(table.reset_index())
    }
    ax.set(xlabel=axis, ylabel=kind, xlim=(0, None), ylim=(0, table["count"].max() * 1.08))
    for side in (ax.xaxis, ax.yaxis):
        side.set_major_locator(MaxNLocator(6, integer=True))
    _frame(ax)
    _legend(ax, handles)


def literal(text: str, width: int = 52) -> str:
    """The text as a Matplotlib label: at most two lines of `width` letters, and never read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, width)
    if len(lines) > 2:  # Names differ at their ends more often than in the middle.
        lines = [lines[0], "…" + printable[1 - width :]]
    return "\n".join(lines).replace("$", r"\$")


def _by_series(table: pd.DataFrame) -> list[tuple[str, dict[str, Any], pd.DataFrame]]:
    """Split a table by `series`, into each one's name, line style and rows.

    A series' look comes from its place among the categories, so it is the same in every chart. Ordered ones
    are the levels of a setting, and get shades of their own, so that a solver's colour means that solver
    alone.
    """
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
        if series.cat.ordered:
            style["color"] = colormaps["copper"](0.85 * code / max(len(series.cat.categories) - 1, 1))
        groups.append((str(series.cat.categories[code]), style, rows))
    return groups


def _band(ax: Axes, x: Floats, rows: pd.DataFrame, style: Mapping[str, Any]) -> Any:
    """Draw the rows' `mean` as a line, shaded from `low` to `high`, and return the line for the legend."""
    if rows["low"].notna().any():
        ax.fill_between(x, rows["low"], rows["high"], color=style["color"], alpha=0.15, linewidth=0)
    return ax.plot(x, rows["mean"], **style)[0]


def _place_levels(ax: Axes, x: pd.Series, is_log: bool) -> pd.Series:
    """Set the x axis' scale and ticks, and return the position on it of each level that is drawn.

    Of too many levels, some are picked evenly. Numbers are to scale, and on a log axis with `is_log` or if
    they span a decade and are more evenly spaced there.
    """
    levels = x.drop_duplicates().sort_values().to_numpy()
    is_numeric = pd.api.types.is_numeric_dtype(x)
    most = _MOST_DRAWN_LEVELS if is_numeric else _MOST_NAMED_LEVELS
    levels = levels[np.linspace(0, len(levels) - 1, min(most, len(levels))).round().astype(int)]
    place = pd.Series(levels if is_numeric else np.arange(len(levels)), levels, float)
    if is_numeric:
        is_wide = len(levels) > 2 and 0 < 10 * levels[0] <= levels[-1]
        if levels[0] > 0 and (is_log or (is_wide and _unevenness(np.log(levels)) < _unevenness(levels))):
            ax.set_xscale("log")
        scaled = ax.xaxis.get_transform().transform(place.to_numpy())
        labels_collide = len(levels) > _MOST_TICKS or (np.diff(scaled) < np.ptp(scaled) * 0.06).any()
        if labels_collide:
            ax.update_datalim([(levels[0], 0), (levels[-1], 0)], updatey=False)
            ax.autoscale(axis="x")
            _plain_ticks(ax.xaxis)
            return place
        ax.xaxis.set_minor_locator(FixedLocator([]))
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


def _unevenness(levels: Floats) -> float:
    """How far rising levels are from evenly spaced ones, as a share of their range."""
    return float(np.abs(levels - np.linspace(levels[0], levels[-1], len(levels))).mean() / np.ptp(levels))


def _finish(ax: Axes, table: pd.DataFrame, axis: str, value: str, handles: Mapping[str, Any]) -> None:
    """Label both axes, set the y axis' scale and ticks to suit `value`, and add the grid and the legend."""
    ax.set_xlabel(literal(axis))
    ax.set_ylabel(literal(value_label(value), 34))
    least = table["mean"].min()
    most = table["mean"].max()
    if value == "seconds" and 0 < 30 * least < most:
        ax.set_yscale("log")
        ax.set_ylim(least / 2, max(most, table["high"].max()) * 2)
    elif value == "seconds":
        ax.set_ylim(0, max(most, table["high"].max()) * 1.08 or 1)
    if value.startswith(("share_of", "score")):
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(percent)
    else:
        _plain_ticks(ax.yaxis)
    _frame(ax)
    _legend(ax, handles)


def _legend(ax: Axes, handles: Mapping[str, Any]) -> None:
    """Put a legend of the named `handles` above the axes, unless no name has any text."""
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
    """Give the axes the report's look: a light grid, small tick labels and no top or right border."""
    ax.grid(color="#e6e6e6", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8.5)


def _plain_ticks(axis: Axis) -> None:
    """Put an axis' ticks at round numbers, and write them as plain numbers, also on a log scale."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif (decades := np.ptp(np.log10(axis.get_view_interval()))) < _PART_OF_A_DECADE:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    elif decades < _FEW_DECADES:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda number, _: _number(number)))
    axis.set_minor_formatter(NullFormatter())


def thin_ticks(ax: Axes) -> None:
    """Drop numbers from a laid-out x axis until the rest are apart. Fixed ticks, such as names, stay."""
    if isinstance(ax.xaxis.get_major_locator(), FixedLocator):
        return
    left, right = sorted(ax.get_xlim())
    ticks = [tick for tick in ax.get_xticks() if left <= tick <= right]
    for step in range(1, len(ticks) + 1):
        boxes = [label.get_window_extent().padded(1) for label in ax.get_xticklabels()]
        if not any(one.overlaps(two) for one, two in itertools.pairwise(boxes)):
            return
        ax.set_xticks(ticks[::step])


def percent(share: float, _: object = None) -> str:
    """A share as a percentage without trailing zeros. It also serves as Matplotlib's tick formatter."""
    return f"{round(share * 100, 8):z.9g}%"


def _number(number: float) -> str:
    """A tick's label: up to nine significant digits, with commas between thousands."""
    return f"{number:,.9g}"
