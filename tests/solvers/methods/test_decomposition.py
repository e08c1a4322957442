import math
from threading import Event

import numpy as np
import pytest

import scenarios
from benchmarks.planted import campaign
from benchmarks.real_shapes import rotation
from scenarios import Scenario, check
from solvers import solve
from solvers.interface.monitor import Monitor
from solvers.methods.decomposition import dual_search, lagrangian, searching
from solvers.methods.decomposition.primal_heuristic import find_plans
from solvers.methods.decomposition.state import SearchState
from solvers.model.bounds import matching_bound
from solvers.model.problem import problem_of
from tests.oracles import CASES, EXPECTED, TABLE_1, TINY, awkward_scenario, brute_force, field_scenario
from tests.solvers.methods.shrinking import make_pricing_inexact


@pytest.mark.parametrize("case", TINY)
def test_every_exact_method_equals_brute_force_on_the_tiny_cases(case):
    scenario = scenarios.load(CASES / case)
    optimum = brute_force(scenario)
    assert optimum == pytest.approx(EXPECTED[case][0])
    for result in (solve(scenario), solve(scenario, "milp"), solve(scenario, "milp", formulation="paper")):
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(250))
def test_decomposition_equals_brute_force(seed):
    scenario = awkward_scenario(seed)
    result, optimum = solve(scenario), brute_force(scenario)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=0))
    assert min(result.bound, matching_bound(problem_of(scenario))[0]) >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_decomposition_agrees_with_the_programme_beyond_brute_force(seed):
    scenario = awkward_scenario(1000 + seed, zones=6, sensors=4, horizon=6)
    assert solve(scenario).objective == pytest.approx(solve(scenario, "milp").objective, rel=2e-6, abs=0)


@pytest.mark.parametrize("case", TABLE_1)
def test_table_1_sizes_are_proven(case):
    result, (best_known, upper_bound) = solve(scenarios.load(CASES / case)), EXPECTED[case]
    assert result.status == "optimal"
    assert best_known - 1e-2 <= result.objective <= upper_bound + 1e-4


def test_auckland_reaches_its_target_gap_and_agrees_with_the_known_bracket():
    result = solve(
        scenarios.load(CASES.parents[1] / "examples" / "auckland"), target_gap=0.04, time_limit=600
    )
    assert result.gap <= 0.04
    assert result.objective <= 333001.4675
    assert result.bound >= 327794.3237


@pytest.mark.parametrize(
    "settings", [{"method": "milp", "formulation": "paper"}, {"method": "decomposition"}]
)
def test_out_of_time_is_feasible_with_a_valid_bound(settings):
    result = solve(scenarios.load(CASES / "random-20x10x12-0"), time_limit=1e-6, **settings)
    assert result.status == "feasible"
    assert 0 < result.objective <= EXPECTED["random-20x10x12-0"][0] <= result.bound


@pytest.mark.parametrize(
    "make", [lambda: scenarios.generate(150, 40, 24), lambda: rotation(0, 12, 4), lambda: campaign(27)[0]]
)
def test_the_result_is_the_same_whatever_the_threads(make, monkeypatch):
    monkeypatch.setattr(searching, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(lagrangian, "_WORTH_SHARING", 1)
    one, *others = (
        solve(make(), seed=1, target_gap=0.02, threads=threads, time_limit=600) for threads in (1, 2, 8)
    )
    for other in others:
        assert (one.plan == other.plan).all()
        assert (one.bound, one.iterations, one.evaluations) == (
            other.bound,
            other.iterations,
            other.evaluations,
        )


def test_branching_on_visits_proves_two_sensors_and_four_targets():
    """The relaxation is 22% above the optimum, and branching on cells alone hardly lowers it."""
    result = solve(campaign(50)[0], time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(638.288))


def test_a_campaign_on_which_annealing_alone_finds_no_plan_gets_one():
    stop = Event()
    result = solve(campaign(91)[0], time_limit=600, on_progress=lambda _: stop.set(), stop=stop)
    assert result.status == "feasible"


def test_a_fleet_of_five_sensors_to_a_zone_gives_up_the_light_cells_that_it_crosses():
    result = solve(scenarios.generate(30, 150, 12, 2), target_gap=0.01, time_limit=600)
    assert result.iterations < 300


def test_a_sparse_rotation_keeps_the_targets_that_the_duals_plan_meets():
    """Steps are counted, not timed. From a plan that has given its targets up, 4,000 steps do not suffice."""
    result = solve(rotation(0, 100, 15, 0.6), target_gap=0.015, time_limit=600)
    assert result.gap <= 0.015
    assert result.iterations < 2000


@pytest.mark.parametrize("make", [awkward_scenario, field_scenario])
def test_the_stages_for_large_scenarios_keep_the_bound_valid(make, monkeypatch):
    """Small ones are sent through them: relaxed limits, a core of zones, and a beam of one label."""
    optima = {seed: solve(make(seed, 9, 2, 7)) for seed in range(25)}
    make_pricing_inexact(monkeypatch)
    monkeypatch.setattr(dual_search, "_COLD_STEPS", 4)
    monkeypatch.setattr(dual_search, "_FIRST_ROUND", 4)
    for seed, optimum in optima.items():
        result = solve(make(seed, 9, 2, 7))
        assert result.status == optimum.status
        assert (result.objective or 0) == pytest.approx(optimum.objective or 0, rel=2e-6)


def test_it_has_a_plan_before_its_duals_are_ready_where_greedy_has_one():
    rng = np.random.default_rng(0)
    hours = np.arange(168)
    weights = rng.lognormal(3, 1, (100, 1)) * (1.05 + np.sin(2 * np.pi * (hours / 24 + rng.random((100, 1)))))
    scenario = Scenario(
        weights, sensors=10, move_time=1, min_stay=3, crew=(hours % 24 < 16) * 1, min_intervals=6
    )
    state = SearchState(scenario, 0.0, Monitor())
    assert state.incumbent.plan is None and solve(scenario, "greedy").plan is not None
    assert any(work == math.inf for work in find_plans(state, math.inf))
    assert check(scenario, state.incumbent.plan).feasible
