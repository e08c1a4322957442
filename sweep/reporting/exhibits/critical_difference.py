"""The critical-difference diagram (Demšar 2006), with the ranking's own paired tests."""

from itertools import combinations

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.comparison import Comparison
from sweep.analysis.statistics import ALPHA
from sweep.reporting.exhibits.drawing import literal


def mean_ranks(comparison: Comparison) -> pd.Series:
    """The listed solvers' mean rank over the instances, from the best."""
    ranks = comparison.scores[comparison.listed].round(12).rank(axis=1, ascending=False)
    return ranks.mean().sort_values(kind="stable")


def alike_groups(comparison: Comparison) -> list[tuple[int, int]]:
    """The longest stretches of `mean_ranks`, as first and last place, in which no test tells two apart."""
    order = mean_ranks(comparison).index.tolist()
    pairs = comparison.pairs[comparison.pairs["p_holm"] < ALPHA]
    apart = set(map(frozenset, zip(pairs["better"], pairs["worse"], strict=True)))
    groups: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = first
        while order[last + 1 :] and apart.isdisjoint(
            map(frozenset, combinations(order[first : last + 2], 2))
        ):
            last += 1
        if last > max([first, *(end for _, end in groups)]):
            groups.append((first, last))
    return groups


def draw_critical_difference(ax: Axes, comparison: Comparison, names: pd.Series) -> None:
    """Draw each solver at its mean rank, and a bar across those that cannot be told apart."""
    ranks = mean_ranks(comparison)
    groups = alike_groups(comparison)
    for row, ends in enumerate(groups, start=1):
        ax.plot(ranks.iloc[list(ends)] + [-0.04, 0.04], [0.45 * row] * 2, color="black", linewidth=3)
    rows = [0.45 * len(groups) + place for place in range(1, len(ranks) + 1)]
    for height, rank in zip(rows, ranks, strict=True):
        ax.plot([rank, rank, 0.8], [0, height, height], color="#56616e", linewidth=0.9)
    ax.set_yticks(rows, [literal(name, 44) for name in names[ranks.index]])
    ax.set_xticks(range(1, len(ranks) + 1))
    ax.set(xlim=(0.8, len(ranks) + 0.2), ylim=(rows[-1] + 0.5, 0), xlabel="Mean rank", ylabel="Solver")
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.tick_params(labelsize=8.5, left=False)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
