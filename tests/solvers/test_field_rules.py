"""Every method against brute force, on scenarios that mix the field rules."""

import highspy
import numpy as np
import pytest

import scenarios
from scenarios import InputError, Scenario
from solvers import solve
from solvers.interface.monitor import Deadline, Monitor
from solvers.methods.decomposition.branch_and_price import branch_and_price
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.state import SearchState
from solvers.methods.milp.backends import solve_model
from solvers.methods.milp.compact import compact_model
from solvers.methods.milp.job import Job
from solvers.methods.milp.method import networks_of
from solvers.model.mask import mask_of
from solvers.pricing.pricer import build_pricer, with_beam
from solvers.pricing.sizing import Purpose
from tests.oracles import all_plans, attended_scenario, field_case, field_scenario

SEEDS = range(520)


def assert_solved(result, optimum):
    if optimum is None:
        assert (result.status, result.plan, result.objective) == ("infeasible", None, None)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=0))


def test_the_seeds_use_every_rule_and_some_have_no_plan():
    cases = [field_case(seed) for seed in SEEDS]
    assert len({rule for scenario, _ in cases for rule in scenario.field_rules}) == 12
    assert 20 < sum(optimum is None for _, optimum in cases) < 200


@pytest.mark.parametrize("first", SEEDS[::20])
def test_decomposition_equals_brute_force(first):
    for seed in range(first, first + 20):
        scenario, optimum = field_case(seed)
        assert_solved(solve(scenario, time_limit=60), optimum)


@pytest.mark.parametrize("first", SEEDS[::40])
def test_the_tree_alone_finds_and_proves_the_optimum(first):
    """From no incumbent and with no heuristic beside it, which could hide a branch that loses plans."""
    for seed in range(first, first + 40):
        scenario, optimum = field_case(seed)
        state = SearchState(scenario, 0, Monitor())
        state.incumbent.nearest, state.new_columns = state.schedules, []
        state.incumbent.plan, state.incumbent.coverage = None, -np.inf
        state.repair = lambda schedules, order, state=state: (
            schedules,
            0 * _offer_if_feasible(state, schedules),
        )
        for _ in branch_and_price(state):
            pass
        expected = -np.inf if optimum is None else pytest.approx(optimum, rel=2e-6, abs=1e-12)
        assert (state.incumbent.coverage, state.incumbent.bound) == (expected, expected), seed


def _offer_if_feasible(state, schedules):
    verdict = scenarios.check(state.scenario, schedules)
    return verdict.feasible and state.incumbent.update(schedules, verdict.objective)


@pytest.mark.parametrize("first", SEEDS[::20])
def test_the_compact_programme_equals_brute_force(first):
    """In this process and with no start. Every other seed has the limits as rows."""
    highspy.Highs.resetGlobalScheduler(True)
    for seed in range(first, first + 20):
        (scenario, optimum), updates = field_case(seed), []
        networks = networks_of(scenario, *[0] * (seed // 4 % 2))
        solve_model(
            compact_model(scenario, networks), Job(scenario, networks, "HiGHS", None, np.inf), updates.append
        )
        bound = min(update.bound for update in updates if update.bound is not None)
        assert bound == (-np.inf if optimum is None else pytest.approx(optimum, rel=2e-6, abs=1e-12)), seed
        if optimum is not None:
            verdict = scenarios.check(
                scenario, [update.plan for update in updates if update.plan is not None][-1]
            )
            assert (verdict.feasible, verdict.objective) == (True, pytest.approx(optimum, rel=2e-6, abs=0)), (
                seed
            )


@pytest.mark.parametrize("first", range(0, 160, 20))
def test_labels_with_every_limit_relaxed_bracket_the_best_schedule(first):
    for seed in range(first, first + 20):
        scenario = field_scenario(seed, 2, 1, 7).replace(crew=None)
        scenario = scenario if seed < 120 else attended_scenario(seed, 2, 1, 7)
        scenario = scenario.replace(min_intervals=None, max_intervals=None)
        coverages, state = all_plans(scenario)[1], SearchState(scenario, 0, Monitor())
        for width in (1, 500):
            pricer = with_beam(build_pricer(scenario, Deadline(), Purpose.ROUGH), width)
            solution = LagrangianRelaxation(state, pricer, keeps_limits=True).solve(state.duals * 0)
            assert solution.bound >= coverages.max(initial=-np.inf) * (1 - 1e-12)
        if len(coverages):
            verdict = scenarios.check(scenario, solution.schedules)
            assert verdict.feasible
            rounding = 1e-11 * scenario.weights.max()
            assert (
                solution.bound == pytest.approx(coverages.max(), rel=1e-6, abs=rounding) == verdict.objective
            )
        else:
            assert solution.bound < 0


@pytest.mark.parametrize(
    ("settings", "least_share"),
    [
        ({"method": "sa", "iterations": 10_000}, 0.98),
        ({"method": "sa", "iterations": 2000, "candidates": 4, "init": "greedy"}, 0.98),
        ({"method": "ga", "iterations": 300}, 0.98),
        ({"method": "ga", "iterations": 300, "crossover": "se", "init": "guided"}, 0.95),
        ({"method": "ga", "iterations": 4, "population": 4, "operators": "memetic"}, 0.95),
        ({"method": "greedy"}, 0.9),
        ({"method": "random", "iterations": 2}, 0.4),
    ],
    ids=str,
)
def test_heuristics_keep_every_rule_and_know_their_own_score(settings, least_share):
    """`solve` raises if the checker finds a fault in a plan."""
    shares = []
    for scenario, optimum in map(field_case, [*SEEDS[:120], *SEEDS[-60:]]):
        if optimum is not None:
            result = solve(scenario, **settings)
            shares.append((result.objective or 0) / optimum if optimum else float(result.plan is not None))
            if result.plan is not None:
                assert result.trace.best[-1] == pytest.approx(
                    result.objective, abs=scenario.weights.max() * 1e-7
                )
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) >= least_share


@pytest.mark.parametrize("seed", range(40))
def test_larger_scenarios_get_plans_that_keep_the_rules_and_the_bound(seed):
    scenario = field_scenario(seed, 9, 5, 20)
    scenario = scenario if seed < 25 else attended_scenario(seed, 9, 5, 20).replace(start_zone=None)
    scenario = scenario.replace(fixed=(), min_intervals=None)
    exact = solve(scenario, seed=seed, target_gap=0.05)
    assert exact.plan is not None
    for method, iterations in (("sa", 5000), ("ga", 100), ("random", None), ("greedy", None)):
        budget = {"iterations": iterations} if iterations else {}
        assert solve(scenario, method, seed, **budget).objective <= exact.bound * (1 + 1e-9), method


def rotation(**changes):
    """Two sensors and six zones, each of which wants two intervals."""
    rules = {"move_time": 1, "min_stay": 2, "min_intervals": 2, "crew": [0, 0, 0, 1] * 3}
    return Scenario(np.arange(72).reshape(6, 12) % 7, sensors=2, **(rules | changes))


@pytest.mark.parametrize("method", ["sa", "greedy", "milp", "decomposition"])
def test_a_count_proves_that_there_is_no_plan_and_the_advice_is_true(method):
    result = solve(rotation(), method)
    assert (result.status, result.bound, result.gap) == ("infeasible", None, None)
    assert "The targets need 6 stays, and the crew allows 5" in result.reason
    assert "These rules clash: crew and min_intervals." in result.reason
    assert "- 1 more move in each interval in which the crew works" in result.reason
    assert "- no min_intervals for 2 zones" in result.reason  # The third move would come too late.
    assert solve(rotation(crew=[0, 0, 0, 2] * 3)).status == "optimal"


def test_without_a_proof_a_heuristic_says_unknown_and_what_its_nearest_plan_breaks():
    scenario = rotation(min_intervals=None, min_stay=1, crew=0, fixed=[(0, 1, 0), (0, 9, 1)])
    result = solve(scenario, "sa", iterations=1000)
    assert (result.status, result.plan) == ("unknown", None)
    assert "In the nearest, " in result.reason
    for method in ("decomposition", "milp"):
        proven = solve(scenario, method)
        assert proven.status == "infeasible"
        assert "clash: fixed and crew" in proven.reason
        assert "no fixed row for s0, z0, interval 1" in proven.reason


@pytest.mark.parametrize("rule", [{"min_stay": 2}, {"crew": 1}, {"max_intervals": 1}])
def test_the_printed_formulation_names_the_rule_that_it_lacks(rule):
    with pytest.raises(InputError, match=next(iter(rule)).replace("max_intervals", "targets")):
        solve(scenarios.generate(2, 2, 2).replace(**rule), "milp", formulation="paper")


def test_identical_sensors_are_one_pricing_problem():
    places = np.random.default_rng(0).uniform(0, 10, (60, 2))
    scenario = Scenario(np.arange(60)[:, None] % 9, sensors=8, positions=places, range_km=1.5)
    state = SearchState(scenario, 0, Monitor())
    assert LagrangianRelaxation(state, state.pricer, True).root.leaders.tolist() == [0]
    assert solve(scenario).objective == pytest.approx(solve(scenario, "milp").objective)


def test_a_fixed_cell_is_closed_to_the_other_sensors():
    mask = mask_of(Scenario([[1, 1], [1, 1]], sensors=2, fixed=[(0, 1, 0)]))
    assert mask.is_open[mask.kind[1]].tolist() == [[True, True], [False, True]]
