"""Targets by period and sensor, the budget and the least distance, against brute force."""

import csv

import numpy as np
import pytest

import scenarios
from scenarios import Scenario, check
from solvers import solve
from tests.commands import ROOT
from tests.oracles import CASES, all_plans, fleet_case
from tests.solvers.methods.shrinking import make_pricing_inexact

with (CASES / "fleet" / "expected.csv").open() as file:
    OPTIMA = {row["case"]: row["best_known"] for row in csv.DictReader(file)}


def assert_solved(result, optimum):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6, abs=1e-4))


@pytest.mark.parametrize("method", ["decomposition", "milp"])
@pytest.mark.parametrize("case", OPTIMA)
def test_the_exact_methods_equal_the_known_optima(case, method):
    optimum = None if OPTIMA[case] == "infeasible" else float(OPTIMA[case])
    assert_solved(solve(scenarios.load(CASES / "fleet" / case), method), optimum)


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_decomposition_equals_brute_force(is_exact, monkeypatch):
    if not is_exact:
        make_pricing_inexact(monkeypatch)
    for seed in (*range(120), 219, 279, 324):  # In the last three, slacks hide an excess over the budget.
        scenario, optimum = fleet_case(seed)
        assert_solved(solve(scenario, time_limit=30), optimum)


@pytest.mark.slow
def test_the_integer_programme_equals_brute_force():
    for seed in range(20):
        scenario, optimum = fleet_case(seed)
        assert_solved(solve(scenario, "milp"), optimum)


@pytest.mark.parametrize(("method", "iterations"), [("sa", 20_000), ("ga", 300)])
def test_the_heuristics_keep_the_rules_and_find_a_plan_if_there_is_one(method, iterations):
    for scenario, optimum in map(fleet_case, range(120)):
        # Where there is no plan, each first plan uses up all its tries at a repair.
        limit = {"evaluations": 2} if optimum is None and method == "ga" else {"iterations": iterations}
        plan = solve(scenario, method, **limit).plan
        assert (plan is None) == (optimum is None)
        assert plan is None or (all_plans(scenario)[0] == plan).all(axis=(1, 2)).any()


@pytest.mark.parametrize("rule", [{"price": 1, "budget": 4}, {"min_distance_km": 2.5}])
def test_in_a_single_interval_the_heuristics_leave_sensors_off(rule):
    """Twelve sites lie 1 km apart. Either rule allows four sensors, which the heavy sites should get."""
    weights = np.tile([5, 1, 1], 4)[:, None]
    scenario = Scenario(weights, sensors=10, positions=[[km, 0] for km in range(12)], **rule)
    assert solve(scenario, "sa", iterations=20_000).objective == 20
    assert solve(scenario, "ga", iterations=300).objective == 20
    assert solve(scenario, "random").plan is not None


def test_the_checker_accepts_just_the_plans_of_brute_force():
    refused = 0
    for scenario, _ in map(fleet_case, range(60)):
        feasible = {plan.tobytes() for plan in all_plans(scenario)[0]}
        loose = all_plans(scenario.replace(targets=(), budget=None, min_distance_km=None))[0]
        for plan in loose[:: len(loose) // 20 + 1]:
            assert check(scenario, plan).feasible == (plan.tobytes() in feasible)
            refused += plan.tobytes() not in feasible
    assert refused > 100


def test_a_saved_scenario_comes_back_with_its_id(tmp_path):
    for seed in range(30):
        scenario = fleet_case(seed)[0]
        scenarios.save(scenario, tmp_path / str(seed))
        assert scenarios.load(tmp_path / str(seed)).id == scenario.id


def test_under_a_budget_greedy_buys_for_reliability_or_for_value():
    """The dear device suits one heavy site, and three cheap ones suit three equal sites."""
    fleet = {"reliability": [0.4, 0.4, 0.4, 1], "price": [1, 1, 1, 3], "budget": 3}
    assert solve(Scenario([[10], [1], [1]], **fleet), "greedy").objective == pytest.approx(10)
    assert solve(Scenario([[10], [10], [10]], **fleet), "greedy").objective == pytest.approx(12)


def test_a_budget_buys_the_best_of_three_kinds():
    """The knapsack's optimum is a dear device and a cheap one, though the middle one is the best value."""
    scenario = Scenario(
        np.ones((6, 4)),
        reliability=np.repeat([0.3, 0.7, 1], 2),
        price=np.repeat([300, 610, 900], 2),
        budget=1200,
    )
    assert_solved(solve(scenario), 4 * 1.3)


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ({"min_intervals": 2, "price": 70, "budget": 100}, "a budget that is higher by 40"),
        ({"min_intervals": 2, "min_distance_km": 2}, "a min_distance_km of at most 1"),
        (
            {"targets": [(0, 0, 0, 1, None), (0, 1, 0, 1, None)], "periods": [[1, 0]]},
            "no targets for the intervals from 0 to 0",
        ),
    ],
)
def test_the_diagnosis_names_the_least_change(rules, advice):
    scenario = Scenario(np.ones((2, 2)), sensors=2, positions=[[0, 0], [1, 0]], **rules)
    assert f"{advice}\n" in solve(scenario).reason + "\n"


@pytest.mark.parametrize("example", ["air-quality", "what-to-buy"])
def test_the_examples_are_planned_to_within_two_percent(example):
    assert solve(scenarios.load(ROOT / "examples" / example), target_gap=0.02).gap <= 0.02
