"""Studies whose truth is known: how often a winner or an effect is claimed wrongly, or is found."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sweep.analysis.importance import main_effects
from sweep.analysis.statistics import ALPHA, holm, paired_p_values
from sweep.analysis.study import Study
from sweep.analysis.verdict import verdict
from sweep.reporting.answer.importance import effects_of, importance_exhibits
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
CLAIM = "beats every rival with 95% confidence"


def study_with(shares, settings=None):
    """From an array of instances x solvers. The instances differ far more than the solvers do."""
    instances, count = shares.shape
    solvers = [
        SolverPoint("mine:plan", json.dumps(given)) for given in settings or ({"x": x} for x in range(count))
    ]
    grid = Grid("trial", "", 0, instances, 1, [ScenarioPoint("generated", None, 3, 2, 3, "{}")], solvers)
    unit, solver = np.indices(shares.shape).reshape(2, -1)
    runs = pd.DataFrame(
        {"unit": unit, "scenario_id": unit, "solver": solver, "objective": shares.ravel() * (1 + unit)}
    )
    runs["best_known"] = runs.groupby("unit")["objective"].transform("max")
    same = {"point": 0, "best_bound": np.nan, "seconds": 1.0, "evaluations": 1.0, "version_age": 0}
    return Study(None, grid, runs.assign(**same, host="here", solver_version="1"))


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
            effects.append((effects_of(study)["p_holm"] < ALPHA).any())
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
        effects.append(effects_of(study).query("p_holm < @ALPHA")["best_values"].tolist() == ["1"])
    assert np.mean(winners) > 0.5 and np.mean(effects) > 0.5


def test_the_words_say_which_rivals_and_levels_were_told_apart():
    noise = np.random.default_rng(0).normal(0, 0.001, (20, 4))
    # The third is a little behind on every instance. The fourth is far behind on one, and so proves nothing.
    shares = np.array([0.9, 0.9, 0.89, 0.9]) + noise - noise.mean(axis=0) + [1e-4, 0, 0, 0]
    shares[0, 3] = 0.5
    study = study_with(shares)
    assert verdict(study, study.comparison).endswith("from 2 of 3 rivals (mine:plan x=1; mine:plan x=3).")
    (exhibit,) = importance_exhibits(study_with(shares[:, :3]))
    assert exhibit.tables[0].shown["Finding"].tolist() == ["Better at 0 than at 2"]


def test_more_time_for_as_many_evaluations_is_called_that():
    study = study_with(np.tile([0.9, 0.8], (8, 1)))
    runs = study.runs.assign(evaluations=5000.0, seconds=1.0 + 13 * study.runs["solver"])
    study = Study(None, study.grid, runs)
    assert verdict(study, study.comparison).endswith(
        "14 times the time that it did, for as many evaluations."
    )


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
        points = pd.DataFrame(levels, columns=["strong", "idle"])
        scores = pd.DataFrame(rng.normal(0.5 + 0.1 * points["strong"], SPREAD, (instances, len(points))))
        effects = main_effects(points, scores, points.columns if design == "sampled" else ())
        is_claimed = dict(zip(effects["setting"], holm(effects["p"], 2) < ALPHA, strict=True))
        found.append(is_claimed["strong"])
        credited.append(is_claimed["idle"])
    assert all(found) and is_within_the_level(credited)


def test_a_setting_is_measured_only_where_it_applies_and_varies():
    settings = [
        {"kind": "a", "heat": 1},
        {"kind": "a", "heat": 2},
        *({"kind": "b", "rate": r, "end": 50} for r in (1, 2)),
    ]
    study = study_with(np.tile([0.5, 0.6, 1.0, 1.0], (10, 1)), settings)
    gains = effects_of(study).set_index("setting")["gain"].to_dict()
    assert gains == pytest.approx({"kind": 0.45, "heat": 0.1, "rate": 0})
