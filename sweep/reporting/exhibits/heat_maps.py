"""The mean score by two axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from sweep.reporting.exhibits.drawing import SCORE_LABEL, literal

_MOST_WRITTEN = 10  # Levels along a side. With more, a cell has no room for its number.


def draw_heat_map(ax: Axes, scores: pd.DataFrame, x: str, y: str) -> None:
    """Draw a table of mean scores, whose columns are the levels of `x`. Each column's best has a frame."""
    values = 100 * scores.to_numpy(float)
    middle = np.nanmin(values) + 0.6 * (np.nanmax(values) - np.nanmin(values))
    ax.imshow(values, cmap="Blues", aspect="auto", origin="lower")
    for (row, column), value in np.ndenumerate(values):
        if max(values.shape) <= _MOST_WRITTEN and not np.isnan(value):
            colour = "white" if value > middle else "black"
            ax.text(column, row, f"{value:.1f}", ha="center", va="center", color=colour, fontsize=8.5)
        if value == np.nanmax(values[:, column], initial=0):
            ax.add_patch(Rectangle((column - 0.47, row - 0.45), 0.94, 0.9, fill=False, color="#E69F00", lw=2))
    labels = [literal(str(level).replace(" to ", " to\n"), 12) for level in scores.columns]
    ax.set_xticks(range(len(labels)), labels, rotation=90 * (len(labels) > _MOST_WRITTEN))
    ax.set_yticks(range(len(scores)), [literal(str(level), 20) for level in scores.index])
    ax.set(xlabel=literal(x), ylabel=literal(y, 24))
    ax.set_title(f"{SCORE_LABEL}, in %", fontsize=8.5, loc="left")
    ax.tick_params(labelsize=8.5, length=0)
    ax.spines[:].set_visible(False)
