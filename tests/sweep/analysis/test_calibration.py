"""Studies whose truth is known: how often a winner or an effect is claimed wrongly, or is found."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sweep.analysis.effects import effects_of, effects_table
from sweep.analysis.findings import findings
from sweep.analysis.statistics import ALPHA, holm, paired_p_values
from sweep.analysis.study import Study
from sweep.analysis.verdict import verdict
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint

INSTANCES = (2, 3, 5, 6, 8, 12, 20, 40)
SPREAD = 0.01
# Each gives identical solvers' shares of the optimum. NaN is a run that failed.
NOISES = {
    "normal": lambda rng, shape: rng.normal(0.9, SPREAD, shape),
    "skewed": lambda rng, shape: 1 - 0.01 * rng.lognormal(size=shape),
    "half fail": lambda rng, shape: np.where(rng.random(shape) < 0.5, np.nan, rng.normal(0.9, 0.001, shape)),
    "all or nothing": lambda rng, shape: np.where(rng.random(shape) < 0.5, np.nan, 1.0),
    "mostly ties": lambda rng, shape: np.where(rng.random(shape) < 0.1, 0.98, 1.0),
}
CLAIM = "its lead over every rival is significant"


def study_with(shares, settings=None, zones=(3,)):
    """From an array of instances x (zones x solvers). The instances differ far more than the solvers do."""
    shares = shares.reshape(len(shares), len(zones), -1)
    settings = settings or [{"x": x} for x in range(shares.shape[2])]
    solvers = [SolverPoint("mine:plan", json.dumps(given)) for given in settings]
    kinds = [ScenarioPoint("generated", None, count, 2, 3, "{}") for count in zones]
    unit, point, solver = np.indices(shares.shape).reshape(3, -1)
    runs = pd.DataFrame(
        {"unit": unit, "point": point, "scenario_id": unit * len(zones) + point, "solver": solver}
    )
    runs["objective"] = shares.ravel() * (1 + unit)
    runs["best_known"] = runs.groupby("scenario_id")["objective"].transform("max")
    same = {"best_bound": np.nan, "seconds": 1.0, "evaluations": 1.0, "host": "here", "solver_version": "1"}
    return Study(None, Grid("trial", "", 0, len(shares), 1, kinds, solvers), runs.assign(**same))


def said(study):
    return " ".join(sentence for _, sentence in findings(effects_of(study)))


def grid_of(**levels):
    return [dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())]


def is_within_the_level(claims):
    """The share may exceed it by chance, though not by more than in one calibration of a thousand."""
    return stats.binomtest(int(np.sum(claims)), len(claims), ALPHA, "greater").pvalue > 0.001


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("solvers", [2, 4])
def test_the_test_tells_identical_solvers_apart_in_at_most_one_study_of_twenty(noise, solvers):
    """Any pair, which is more than a winner needs."""
    rng, pairs = np.random.default_rng(solvers), np.array(list(itertools.combinations(range(solvers), 2)))
    for instances in INSTANCES:
        scores = np.nan_to_num(NOISES[noise](rng, (instances, 2000, solvers)))
        differences = (scores[..., pairs[:, 0]] - scores[..., pairs[:, 1]]).reshape(instances, -1)
        p = paired_p_values(pd.DataFrame(differences)).reshape(2000, -1)
        claims = [holm(of_study, len(pairs)).min() < ALPHA for of_study in p]
        assert is_within_the_level(claims) and (instances >= 6 or not any(claims)), instances


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
def test_the_verdict_and_the_effects_claim_nothing_more_often_than_that(noise):
    rng, winners, effects = np.random.default_rng(1), [], []
    for instances, solvers in itertools.product(INSTANCES, (2, 3)):
        study = study_with(NOISES[noise](rng, (instances, solvers)))
        if study.comparison:
            winners.append(CLAIM in verdict(study, study.comparison))
            effects.append(bool(said(study)))
    assert is_within_the_level(winners) and is_within_the_level(effects)


@pytest.mark.slow
@pytest.mark.parametrize("instances", [6, 12, 40])
def test_a_lead_of_three_standard_errors_is_mostly_found(instances):
    rng, winners, effects = np.random.default_rng(instances), [], []
    lead = 3 * SPREAD * np.sqrt(2 / instances)
    for _ in range(25):
        study = study_with(rng.normal([0.9, 0.9 + lead], SPREAD, (instances, 2)))
        sentence = verdict(study, study.comparison)
        winners.append("the best is mine:plan x=1" in sentence and CLAIM in sentence)
        effects.append("x matters: 1 leads 0" in said(study))
    assert np.mean(winners) > 0.5 and np.mean(effects) > 0.5


def test_the_words_say_which_rivals_and_levels_were_told_apart():
    noise = np.random.default_rng(0).normal(0, 0.001, (20, 4))
    # The third is a little behind on every instance. The fourth is far behind on one, and so proves nothing.
    shares = np.array([0.9, 0.9, 0.89, 0.9]) + noise - noise.mean(axis=0) + [1e-4, 0, 0, 0]
    shares[0, 3] = 0.5
    study = study_with(shares)
    assert verdict(study, study.comparison).endswith("from 2 of 3 rivals (mine:plan x=1; mine:plan x=3).")
    assert said(study_with(shares[:, :3])).startswith("The setting x matters: 0 leads 2 by 1.1 points (95%")


def test_more_time_for_as_many_evaluations_is_called_that():
    study = study_with(np.tile([0.9, 0.8], (8, 1)))
    runs = study.runs.assign(evaluations=5000.0, seconds=1.0 + 13 * study.runs["solver"])
    study = Study(None, study.grid, runs)
    assert verdict(study, study.comparison).endswith("14 times the time that mine:plan x=0 did.")


@pytest.mark.parametrize("design", ["crossed", "lopsided", "sampled"])
def test_a_setting_without_effect_is_not_credited_beside_one_that_has_a_large_effect(design):
    rng, found, credited = np.random.default_rng(2), [], []
    for instances in (8, 12, 20, 40) * 10:
        levels = {
            "crossed": list(itertools.product(range(3), range(2))),
            # The idle setting's last level comes mostly with the best of the other.
            "lopsided": [(0, 0), (1, 0), (0, 1), (1, 1), (1, 2), (2, 1), (2, 2)],
            "sampled": rng.random((24, 2)) * 2,
        }[design]
        strong = np.array(levels)[:, 0]
        points = [{"strong": float(one), "idle": float(other)} for one, other in levels]
        study = study_with(rng.normal(0.5 + 0.1 * strong, SPREAD, (instances, len(points))), points)
        claimed = effects_table(effects_of(study)).query("p_value < @ALPHA")["term"].tolist()
        found.append("strong" in claimed)
        credited.append(claimed != ["strong"])
    assert all(found) and is_within_the_level(credited)


def test_a_setting_is_measured_only_where_it_applies_and_varies():
    settings = [
        {"kind": "a", "heat": 1},
        {"kind": "a", "heat": 2},
        *({"kind": "b", "rate": r, "end": 50} for r in (1, 2)),
    ]
    study = study_with(np.tile([0.5, 0.6, 1.0, 1.0], (10, 1)), settings)
    gains = effects_table(effects_of(study)).set_index("term")["size"].to_dict()
    assert gains == pytest.approx({"kind": 0.45, "heat": 0.1, "rate": 0})


def test_f_is_that_of_the_textbooks_analysis_with_repeated_measures():
    study = study_with(
        np.random.default_rng(3).normal(0.9, SPREAD, (9, 24)), grid_of(a=range(3), b=range(4)), (3, 5)
    )
    scores = study.runs["share_of_best"].to_numpy().reshape(9, 2, 3, 4)

    def textbook(*axes):
        """A term's mean square, over that of its interaction with the instances."""
        cells = scores.mean(axis=tuple({1, 2, 3} - set(axes)), keepdims=True)
        for axis in axes:
            cells = cells - cells.mean(axis=axis, keepdims=True)
        return 9 * (cells.mean(axis=0) ** 2).sum() / (((cells - cells.mean(axis=0)) ** 2).sum() / 8)

    terms = {"a": (2,), "b": (3,), "a:b": (2, 3), "a:zones": (1, 2), "b:zones": (1, 3)}
    found = effects_table(effects_of(study)).set_index("term")["F"].to_dict()
    assert found == pytest.approx({term: textbook(*axes) for term, axes in terms.items()})


@pytest.mark.slow
@pytest.mark.parametrize("noise", [*NOISES, "unequal"])
def test_without_an_effect_at_most_one_study_of_twenty_claims_one(noise):
    rng, claims = np.random.default_rng(4), []
    for instances in (6, 10, 20) * 30:
        shape = (instances, 12)
        unequal = rng.normal(0.9, SPREAD * np.tile([0.1, 0.1, 0.3, 0.3, 1, 3], 2), shape)
        shares = unequal if noise == "unequal" else NOISES[noise](rng, shape)
        claims.append(bool(said(study_with(shares, grid_of(a=range(3), b=range(2)), (3, 5)))))
    assert is_within_the_level(claims)


@pytest.mark.parametrize(
    ("signs", "sentence"),
    [
        ([1, -1, -1, 1] * 2, "The best a depends on the b: 0 at 0, and 1 at 1."),
        ([1, 1, -1, -1, -1, -1, 1, 1], "The best a depends on the zones: 0 at 3, and 1 at 5."),
    ],
)
def test_an_interaction_of_one_standard_deviation_is_found_with_20_instances(signs, sentence):
    rng = np.random.default_rng(5)
    means = 0.9 + SPREAD / 2 * np.array(signs)  # Each level of `a` leads by one deviation where it is best.
    studies = (
        study_with(rng.normal(means, SPREAD, (20, 8)), grid_of(a=[0, 1], b=[0, 1]), (3, 5)) for _ in range(10)
    )
    assert all(sentence in said(study) for study in studies)


@pytest.mark.parametrize(("means", "flips"), [([0.9, 0.7, 0.88, 0.9], True), ([1, 0.7, 1, 0.9], False)])
def test_the_verdict_says_if_the_best_is_behind_on_some_kind(means, flips):
    study = study_with(np.random.default_rng(6).normal(means, 0.001, (12, 4)), zones=(3, 5))
    sentence = verdict(study, study.comparison)
    assert "the best is mine:plan x=0" in sentence
    assert ("not on every kind of scenario" in sentence) == flips


def test_a_settings_effect_is_stated_only_if_no_interaction_reverses_it():
    noise = np.random.default_rng(6).normal(0, 0.001, (12, 4))
    assert "x matters" not in said(study_with(np.add(noise, [0.9, 0.7, 0.88, 0.9]), zones=(3, 5)))
    sentences = said(study_with(np.add(noise, [1, 0.7, 1, 0.9]), zones=(3, 5)))
    assert "x matters: 0 leads 1 by 20.0" in sentences
    assert re.search(
        r"effect of x depends on the zones: 0 leads 1 by 30.\d points at 3, and by (9|10).\d at 5", sentences
    )
