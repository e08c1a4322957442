"""The race's decisions, on tables of objectives whose true means are known."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios import InputError
from sweep.analysis.statistics import ALPHA
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint, Sweep
from sweep.spec.reading import read_sweep
from sweep.tuning.design import design_of
from sweep.tuning.evidence import beaten
from sweep.tuning.outcome import outcome_of
from sweep.tuning.race import budget_for, race
from sweep.tuning.stored import StoredObjectives


def grid_of(points, instances, repeats=1, kinds=1, source=None, budget=None):
    scenarios = [ScenarioPoint("s", source, 3, 2, 3, f'{{"crew": {kind}}}') for kind in range(kinds)]
    solvers = [SolverPoint("mine:plan", f'{{"x": {point}}}') for point in range(points)]
    grid = Grid("trial", "", 0, instances, repeats, scenarios, solvers)
    return replace(grid, budget=budget_for(grid, budget))


def scores_of(grid, objectives):
    """`objectives` is scenarios x points x repeats, which is the order of the runs."""
    ids = Sweep([grid]).runs(np.arange(len(grid))).id
    return pd.DataFrame(
        {"run_id": ids, "objective": np.ravel(objectives), "best_bound": np.nan, "is_failed": False}
    )


def raced(grid, objectives):
    return race(grid, StoredObjectives(grid, scores_of(grid, objectives)))


NOISES = {
    "normal": lambda rng, shape: rng.normal(1, 0.01, shape),
    "skewed": lambda rng, shape: 1 - 0.01 * rng.lognormal(size=shape),
    "half fail": lambda rng, shape: np.where(rng.random(shape) < 0.5, np.nan, rng.normal(1, 0.01, shape)),
    "a few erratic": lambda rng, shape: rng.normal(1, np.where(np.arange(shape[1]) % 8, 0.001, 0.02), shape),
}


@pytest.mark.slow
@pytest.mark.parametrize("points", [2, 24])
def test_equal_points_are_told_apart_no_more_often_than_the_level(points):
    grid, rng, claims = grid_of(points, 20), np.random.default_rng(points), []
    for noise in [*NOISES.values()] * 25:
        objectives = noise(rng, (20, points)) * rng.uniform(50, 200, (20, 1))
        claims.append(len(raced(grid, objectives).survivors) < points)
    assert np.mean(claims) <= ALPHA


def test_two_points_get_the_paired_t_test():
    scores = np.random.default_rng(0).normal([0.9, 0.89], 0.01, (9, 2))
    p = stats.ttest_rel(*scores.T, alternative="greater").pvalue
    assert beaten(scores, p * 1.001).tolist() == [False, True]
    assert not beaten(scores, p * 0.999).any()


def test_few_or_equal_differences_drop_nothing():
    lucky = np.random.default_rng(0).normal([1, 0], 0.001, (5, 2))
    constant = np.tile([1, 0.9, 0.8, 0.7], (5, 1))
    for scores in (lucky, constant):
        assert not beaten(scores, 0.01).any()
    assert beaten(np.tile(constant, (2, 1)), 0.01)[1:].all()


def test_pairing_finds_the_best_among_instances_that_differ_far_more():
    rng, grid = np.random.default_rng(1), grid_of(64, 40)
    means = rng.permutation(np.linspace(0.8, 1, 64) ** 2)
    state = raced(grid, rng.normal(means, 0.005, (40, 64)) * rng.lognormal(5, 1, (40, 1)))
    assert state.survivors[0] == means.argmax()
    assert len(state.survivors) < 6
    assert len(state.used) <= len(grid) / 4


def test_a_point_that_often_has_no_plan_loses_to_a_steady_one():
    objectives = np.tile([100.0, 90.0], (30, 1))
    objectives[::3, 0] = np.nan
    assert raced(grid_of(2, 30), objectives).survivors[0] == 1


def test_the_winners_figure_is_not_flattered(tmp_path):
    grid, rng, claimed, on_the_race = grid_of(12, 10), np.random.default_rng(2), [], []
    for _ in range(40):
        scores = scores_of(grid, objectives := rng.normal(100, 5, (10, 12)))
        state = race(grid, StoredObjectives(grid, scores))
        claimed.append(outcome_of(tmp_path, grid, state, scores).coverage.mean)
        assert claimed[-1] == pytest.approx(objectives[8:, state.survivors[0]].mean())
        on_the_race.append(objectives[:8, state.survivors[0]].mean())
    assert stats.ttest_1samp(claimed, 100).pvalue > 0.01 > stats.ttest_1samp(on_the_race, 100).pvalue


def test_runs_that_it_did_not_ask_for_change_nothing():
    rng, grid = np.random.default_rng(3), grid_of(30, 20)
    objectives = rng.normal(np.linspace(95, 100, 30), 1, (20, 30)).ravel()
    state = raced(grid, objectives)
    others = np.full_like(objectives, 1e6)
    others[state.used] = objectives[state.used]
    assert raced(grid, others).survivors.tolist() == state.survivors.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_any_shape_of_spec_keeps_its_budget_and_never_races_a_held_out_case(seed):
    rng = np.random.default_rng(seed)
    points, instances, repeats, kinds = (
        int(rng.choice(n)) for n in ([1, 2, 7, 40], [1, 3, 14], [1, 2, 11], [1, 3])
    )
    grid = grid_of(points, instances, repeats, kinds)
    if seed % 2:  # The smallest budget that is accepted.
        design = design_of(grid)
        first = design.cases_in(2)
        grid = grid_of(
            points,
            instances,
            repeats,
            kinds,
            budget=points * first + min(points, 2) * (len(grid) // points - first),
        )
    state = raced(
        grid, rng.normal(rng.uniform(90, 100, (points, 1)), 2, (kinds * instances, points, repeats))
    )
    assert not len(state.lacking)
    assert len(state.used) <= grid.budget
    design = state.design
    assert len(design.raced) + len(design.held_out) == len(grid) // points
    assert not set(design.raced["block"]) & set(design.held_out["block"])
    runs = Sweep([grid]).runs(design.runs(design.raced, np.arange(points)).ravel())
    assert (runs.solver.reshape(-1, points) == np.arange(points)).all()
    assert (design.raced["scenario_id"].to_numpy() == runs.scenario_id.reshape(-1, points).T).all()


def test_with_the_whole_budget_every_survivor_meets_every_raced_case():
    grid = grid_of(20, 20, budget=400)
    state = raced(grid, np.random.default_rng(4).normal(100, 1, (20, 20)))
    assert set(state.steps[state.survivors]) == {16}


@pytest.mark.parametrize(
    ("shape", "blocks", "held_out"),
    [
        ({"instances": 40, "repeats": 3, "kinds": 2}, 40, 8 * 6),
        ({"instances": 1, "repeats": 20, "kinds": 2, "source": "ab"}, 20, 4 * 2),
        ({"instances": 1, "kinds": 15}, 15, 3),
        ({"instances": 2}, 2, 0),
    ],
)
def test_the_sample_is_the_instances_where_there_are_enough(shape, blocks, held_out):
    design = design_of(grid_of(3, **shape))
    assert pd.concat([design.raced, design.held_out])["block"].nunique() == blocks
    assert len(design.held_out) == held_out


def sampled_race(seed, mean, noise):
    """Of 24 samples of two settings, with `mean` a function of them."""
    grid = sampled_grid()
    sweep = Sweep([grid])
    runs = sweep.runs(np.arange(20 * len(sweep.solvers)))
    means = np.array([mean(**json.loads(point.params)) for point in sweep.solvers])
    scores = pd.DataFrame(
        {"run_id": runs.id, "objective": np.random.default_rng(seed).normal(means[runs.solver], noise)}
    )
    return race(grid, StoredObjectives(grid, scores)), means


@cache
def sampled_grid():
    block = {
        "method": "ga",
        "samples": 24,
        "mutation_rate": {"from": 0, "to": 1},
        "crossover_rate": {"from": 0, "to": 1},
    }
    spec = {"instances": 20, "scenario": {"zones": 3, "sensors": 2, "horizon": 3}, "solver": block}
    return replace(read_sweep(spec, reserve=240).grids[0], budget=200)


def test_sampling_again_finds_a_better_point_than_the_spec_has():
    def hill(mutation_rate, crossover_rate, **_):
        return 100 - 20 * np.hypot(mutation_rate - 0.3, crossover_rate - 0.9)

    state, means = sampled_race(0, hill, 0.1)
    assert means[state.survivors[0]] > means[:24].max()
    assert len(state.used) <= 200


def test_sampling_again_among_equal_points_claims_no_more():
    races = [sampled_race(seed, lambda **_: 100, 1)[0] for seed in range(20)]
    assert all(len(state.solvers) > 24 for state in races)
    assert np.mean([len(state.survivors) < len(state.solvers) for state in races]) <= ALPHA


def test_too_small_a_budget_is_refused():
    with pytest.raises(InputError, match="64 points needs at least 204 runs"):
        grid_of(64, 40, budget=100)


def test_a_tie_goes_to_the_first_in_the_spec():
    assert raced(grid_of(4, 20), np.ones((20, 4))).survivors[0] == 0
