import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats

import sweep
from scenarios import InputError
from sweep import plots
from sweep.reporting.exhibits.critical_difference import alike_groups
from sweep.reporting.exhibits.drawing import draw_curves
from tests.sweep.analysis.test_calibration import study_with


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure()).figure.add_subplot()


@pytest.fixture(scope="module")
def runs(searches):
    return sweep.results(searches)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_along_draws_means_and_intervals_over_instances(runs, ax):
    assert plots.along(runs, "population", "share_of_bound", by="zones", ax=ax) is ax
    assert legend(ax) == ["zones=6", "zones=12"]
    shares = runs.query("zones == 12 and population == 10").groupby("instance")["share_of_bound"].mean()
    line, _, (bars,) = ax.containers[1]
    assert line.get_ydata()[1] == pytest.approx(shares.mean())
    assert bars.get_segments()[1][:, 1] == pytest.approx(stats.ttest_1samp(shares, 0).confidence_interval())


def test_ranking_and_convergence_take_a_selection(runs, searches, ax):
    searchers = runs.query("method == 'ga'")
    names = ["ga population=10", "ga population=1"]
    assert [label.get_text() for label in plots.ranking(searchers, ax=ax).get_yticklabels()] == names
    ax.clear()
    assert legend(plots.convergence(searchers, searches, "iteration", ax=ax)) == names
    assert ax.lines[0].get_xdata()[-1] == 40


@pytest.mark.parametrize("name", ["$x_{$", "$a$", r"\$", "_private:plan"])
def test_a_name_is_drawn_as_it_is(runs, ax, name):
    plots.along(runs.assign(name=name), "name", by="name", ax=ax).figure.canvas.draw()
    for text in (*ax.get_legend().get_texts(), *ax.get_xticklabels()):
        assert text._preprocess_math(text.get_text()) == (name, False)


def test_mistakes_are_named(runs, ax):
    with pytest.raises(InputError, match="Did you mean 'zones'"):
        plots.along(runs, "zone", ax=ax)
    with pytest.raises(InputError, match="no run has both"):
        plots.along(runs, "candidates", ax=ax)
    with pytest.raises(InputError, match="no successful run"):
        plots.ranking(runs[:0], ax=ax)


def test_a_heat_map_has_the_mean_scores(runs):
    runs = runs.query("method == 'ga'")
    ax = plots.heatmap(runs, "zones", "population", ax=Figure().add_subplot())
    expected = 100 * runs.pivot_table("score", "population", "zones").to_numpy()
    assert ax.images[0].get_array().ravel().tolist() == pytest.approx(expected.ravel())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1", "10"]
    ax = plots.heatmap(runs, "instance", "solver", "zones", ax=Figure().add_subplot())
    assert len(ax.figure.axes) == runs["zones"].nunique()


def test_a_bar_joins_only_solvers_that_cannot_be_told_apart():
    shares = np.random.default_rng(0).normal([0.9, 0.9, 0.8, 0.7, 0.7], 0.01, (12, 5))
    assert alike_groups(study_with(shares).comparison) == [(0, 1), (3, 4)]


@pytest.mark.parametrize(
    ("levels", "scale"),
    [([0.001, 0.01, 0.03, 0.1, 0.3], "log"), ([10, 40, 70, 100], "linear"), ([0, 1, 100], "linear")],
)
def test_a_numeric_axis_is_to_scale(levels, scale):
    table = pd.DataFrame({"series": "", "x": levels, "mean": 1.0, "low": 1.0, "high": 1.0})
    draw_curves(ax := Figure().add_subplot(), table, "rate", "score")
    assert (ax.get_xscale(), list(ax.lines[0].get_xdata())) == (scale, pytest.approx(levels))
