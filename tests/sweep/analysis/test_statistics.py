import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sweep.analysis.comparison import MOST_RANKED, compare
from sweep.analysis.statistics import holm, paired_p_values, ratio_samples, summarise
from sweep.reporting.exhibits.curves import curves


def runs_of(scores):
    """From an array of instances x solvers."""
    table = pd.DataFrame(scores).rename_axis(index="unit", columns="solver").stack().dropna()
    return (
        table.rename("share_of_best")
        .reset_index()
        .assign(scenario_id=lambda runs: runs["unit"], has_plan=True)
    )


def ranked(runs, methods=None):
    names = pd.Series([f"s{solver}" for solver in range(runs["solver"].max() + 1)])
    return compare(runs, names if methods is None else pd.Series(methods))


def test_an_interval_is_students():
    values = np.random.default_rng(0).normal(size=9)
    row = summarise(runs_of(values[:, None]), "share_of_best", ["solver"]).iloc[0]
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_repeats_and_more_points_of_the_same_instances_do_not_narrow_it():
    runs = runs_of([[1.0], [2.0], [6.0]])
    more = pd.concat([runs, runs.assign(scenario_id=runs["unit"] + 10), *[runs[:1]] * 50])
    pd.testing.assert_frame_equal(*(summarise(table, "share_of_best", ["solver"]) for table in (runs, more)))


def test_intervals_cover_the_true_mean_when_repeats_are_alike():
    rng = np.random.default_rng(1)
    trial, unit, _ = np.indices((2000, 6, 8)).reshape(3, -1)
    value = rng.normal(size=(2000, 6))[trial, unit] + rng.normal(scale=0.2, size=len(trial))
    runs = pd.DataFrame({"solver": trial, "unit": unit, "scenario_id": unit, "value": value})
    table = summarise(runs, "value", ["solver"])
    assert ((table["low"] < 0) & (table["high"] > 0)).mean() == pytest.approx(0.95, abs=0.015)


def test_a_ratio_of_means_has_the_error_that_the_bootstrap_finds():
    rng = np.random.default_rng(5)
    bottom = rng.exponential(size=300)
    top = 2 * bottom + rng.exponential(size=300)
    samples = ratio_samples(pd.Series(top), pd.Series(bottom))
    drawn = rng.integers(300, size=(4000, 300))
    assert samples.mean() == pytest.approx(top.mean() / bottom.mean())
    assert samples.sem() == pytest.approx((top[drawn].sum(1) / bottom[drawn].sum(1)).std(), rel=0.05)


def test_p_values_are_those_of_the_paired_t_test():
    one, other = np.random.default_rng(2).normal(size=(2, 8, 5))
    assert paired_p_values(pd.DataFrame(one - other)) == pytest.approx(stats.ttest_rel(one, other).pvalue)


def test_rounding_is_no_difference_and_a_constant_lead_is_as_sure_as_a_coin():
    for instances in (2, 5, 20):
        differences = pd.DataFrame({"a": [1e-16] * instances, "b": 0.0, "c": 0.25})
        assert paired_p_values(differences).tolist() == [1, 1, 2 / 2**instances]


def test_a_lead_needs_six_instances_that_differ():
    leads = np.random.default_rng(0).normal(1, 0.001, 6)
    assert paired_p_values(pd.DataFrame({"six": [*leads, 0], "five": [*leads[:5], 0, 0]})) == pytest.approx(
        [stats.ttest_1samp([*leads, 0], 0).pvalue, 2 / 2**5]
    )


def test_holm_by_hand():
    # In order: 0.005 x 4, 0.01 x 3, 0.03 x 2, and 0.04 x 1 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005], 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.01, 0.2], 10) == pytest.approx([0.1, 1])


def test_pairing_finds_a_lead_that_the_spread_of_instances_would_hide():
    rng = np.random.default_rng(3)
    scores = rng.uniform(0.3, 0.9, (10, 1)) + np.array([0, 0.01]) + rng.normal(scale=0.001, size=(10, 2))
    assert stats.ttest_ind(*scores.T).pvalue > 0.5
    assert ranked(runs_of(scores)).places["beaten_by"].to_dict() == {1: 0, 0: 1}


def test_the_correction_counts_the_pairs_that_are_not_shown():
    scores = np.random.default_rng(4).normal(size=(12, 50))
    scores[:, 49] -= 5
    ranking = ranked(runs_of(scores), ["ga"] * 49 + ["random"])
    assert len(ranking.places) == MOST_RANKED
    assert ranking.places.index[-1] == 49  # The worst of all, but its method's best.
    assert ranking.pairs["p_holm"].min() == pytest.approx(ranking.pairs["p"].min() * 50 * 49 / 2)
    assert ranking.places["beaten_by"].tolist() == [0] * (MOST_RANKED - 1) + [MOST_RANKED - 1]


def test_a_solver_gains_nothing_by_missing_the_hard_scenario():
    ranking = ranked(runs_of([[0.9, 0.8], [0.9, 0.7], [0.1, np.nan]]))
    assert ranking.places["mean"].tolist() == pytest.approx([0.9, 0.75])
    assert ranked(runs_of([[1, np.nan], [np.nan, 1]])) is None


def test_a_half_done_curve_keeps_the_instances_that_every_level_has():
    runs = runs_of([[1, 2], [3, 4], [100, np.nan]]).assign(
        x=lambda runs: runs["solver"], series="", context=0
    )
    table, is_matched = curves(runs, "share_of_best")
    assert (table["mean"].tolist(), is_matched) == ([2, 3], True)
    table, is_matched = curves(runs.assign(context=runs["x"]), "share_of_best")
    assert (table["instances"].tolist(), is_matched) == ([3, 2], False)
