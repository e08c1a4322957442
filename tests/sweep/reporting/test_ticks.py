"""The numbers along an axis stay apart, whatever times were measured."""

import itertools

import pandas as pd
import pytest

from sweep.reporting.exhibits.content import Chart
from sweep.reporting.exhibits.drawing import draw_distributions
from sweep.reporting.writing import figure_of


@pytest.mark.parametrize("factor", [1, 1.24, 2, 60])
@pytest.mark.parametrize("quickest", [1.1e-5, 1.59e-3, 2e6])
def test_a_time_axis_has_numbers_and_none_on_another(quickest, factor):
    table = pd.DataFrame(
        {"series": pd.Categorical(["sa", "sa"]), "x": [quickest, quickest * factor], "share": [0.5, 1]}
    )
    figure = figure_of(
        Chart("times", "", lambda ax: draw_distributions(ax, table, "Seconds", is_effort=True))
    )
    figure.draw_without_rendering()
    ax = figure.axes[0]
    left, right = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels() if left <= label.get_position()[0] <= right]
    assert len(labels) >= 2
    for label in labels:
        assert float(label.get_text().replace(",", "")) == pytest.approx(label.get_position()[0])
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(two) for one, two in itertools.pairwise(boxes))
