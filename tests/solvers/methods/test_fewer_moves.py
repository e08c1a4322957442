"""No plan of an exact method has a move that could go, and the simple plan has the fewest."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.planted import campaign
from scenarios import Scenario, check
from scenarios.plans.jobs import jobs_of
from solvers import solve
from solvers.interface.monitor import Deadline
from solvers.methods.decomposition.move_saver import MoveSaver
from solvers.simple_plan import simple_plan, without_needless_moves
from tests.oracles import all_plans, field_case, moves_in


def moves(scenario, plan):
    return sum(
        len(moves_in(scenario, sensor, schedule)) for sensor, schedule in enumerate(np.array(plan).tolist())
    )


def saved(scenario, plan):
    return without_needless_moves(scenario, np.array(plan, np.int32), math.inf)


def relabellings(plan):
    """The plan with two sensors' cells exchanged from some interval on."""
    for pair in map(list, itertools.combinations(range(len(plan)), 2)):
        for interval in range(plan.shape[1]):
            other = plan.copy()
            other[pair, interval:] = plan[pair[::-1], interval:]
            yield other


@pytest.mark.parametrize("seed", range(12))
def test_no_relabelling_saves_a_move_on_a_planted_campaign(seed):
    scenario, planted = campaign(seed, (12, 4, 24))
    scenario = scenario.replace(reliability=0.9)
    for plan in (saved(scenario, planted), solve(scenario, target_gap=0.3).plan):
        verdict = check(scenario, plan)
        assert verdict.feasible
        for other in relabellings(plan):
            if moves(scenario, other) < moves(scenario, plan):
                found = check(scenario, other)
                assert not found.feasible or found.objective < verdict.objective
    assert check(scenario, saved(scenario, planted)).objective == pytest.approx(
        check(scenario, planted).objective, rel=1e-12
    )


@pytest.mark.parametrize("move_time", [0, 1])
def test_identical_sensors_get_the_fewest_moves_of_all_plans_that_watch_the_same_cells(move_time):
    """The weights are the watched cells themselves, so that all such plans cover the most."""
    rng = np.random.default_rng(move_time)
    rules = Scenario(np.ones((3, 4)), sensors=2, move_time=move_time)
    plans = all_plans(rules)[0]
    cells = np.stack([(plans == zone).any(axis=1) for zone in range(3)], axis=1)
    for index in rng.integers(len(plans), size=40):
        scenario = rules.replace(weights=cells[index])
        alike = plans[(cells == cells[index]).all(axis=(1, 2))]
        assert moves(scenario, saved(scenario, plans[index])) <= min(moves(scenario, plan) for plan in alike)


@pytest.mark.parametrize(
    ("weights", "rules", "plan", "expected"),
    [
        ([[1, 1, 1, 1], [0, 1, 1, 0]], {}, [[0, 1, 1, 0]], [[0, 0, 0, 0]]),
        ([[1, 0, 0, 1]], {}, [[0, -1, -1, 0]], [[0, 0, 0, 0]]),
        ([[1, 0, 0, 1]], {"lifespan": 3}, [[0, -1, -1, 0]], [[0, -1, -1, 0]]),
        ([[1, 1, 1], [0, 0, 0]], {"min_intervals": [0, 1]}, [[0, 0, 1]], [[0, 0, 1]]),
        # The second sensor adds nothing in either of its zones.
        (
            [[5, 5], [5, 5], [0, 0]],
            {"positions": [[0, 0], [1, 0], [9, 0]], "range_km": [1, 0]},
            [[0, 0], [2, 1]],
            [[0, 0], [2, 2]],
        ),
    ],
)
def test_what_costs_nothing_goes_and_what_the_rules_need_stays(weights, rules, plan, expected):
    assert saved(Scenario(weights, **rules), plan).tolist() == expected


@pytest.mark.parametrize("method", ["decomposition", "milp"])
def test_the_exact_methods_hand_no_site_from_one_twin_to_the_other(method):
    weights = [[9, 9, 0, 0], [5, 5, 5, 5], [0, 0, 9, 9]]
    scenario = Scenario(weights, sensors=2, move_time=0)
    result = solve(scenario, method, start=[[0, 0, 1, 1], [1, 1, 2, 2]])
    assert (result.objective, moves(scenario, result.plan)) == (56, 1)


@pytest.mark.parametrize("rules", [{}, {"move_time": 0}], ids=["paper", "field"])
@pytest.mark.parametrize(("slack", "coverage", "fewest"), [(0, 402, 3), (0.003, 401, 1), (0.3, 301, 0)])
def test_slack_buys_the_cheapest_moves_and_the_gap_is_the_returned_plans(rules, slack, coverage, fewest):
    scenario = Scenario([[100, 100, 100, 1], [0, 101, 0, 0], [0, 0, 0, 101]], **rules)
    result = solve(scenario, slack=slack)
    assert (result.objective, moves(scenario, result.plan)) == (coverage, fewest)
    assert result.gap == pytest.approx(1 - coverage / 402, abs=1e-9)
    assert result.trace.best.max() == result.trace.best[-1] == coverage


def test_slack_never_goes_below_the_start():
    scenario = Scenario([[100, 100, 100, 1], [0, 101, 0, 0], [0, 0, 0, 101]])
    assert solve(scenario, slack=0.5, start=[[0, 0, 0, 2]]).plan.tolist() == [[0, 0, 0, 2]]


def test_with_all_slack_few_plans_keep_a_move_that_the_rules_do_not_need():
    needless = []
    for scenario, optimum in map(field_case, range(0, 520, 6)):
        if optimum is not None:
            saver = MoveSaver(scenario, solve(scenario).plan, Deadline(), 1e9)
            saver.buy(0.0, 1.0)
            needless.append(
                moves(scenario, saver.best.plan)
                - min(moves(scenario, p) for p in all_plans(scenario)[0][:3000])
            )
    assert len(needless) > 50 and sum(count > 0 for count in needless) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_the_simple_plan_is_the_best_of_those_with_the_fewest_moves(seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        rng.integers(1, 50, (3, 4)), reliability=[1, 0.5], move_time=0, min_intervals=seed % 2
    )
    plans, coverages = all_plans(scenario)
    counts = np.count_nonzero(
        [
            [len(moves_in(scenario, s, plan[s])) > at for s in (0, 1) for at in (0, 1)]
            for plan in plans.tolist()
        ],
        axis=1,
    )
    simple = simple_plan(scenario, solve(scenario).plan, 60)
    assert moves(scenario, simple) == counts.min() == seed % 2
    assert check(scenario, simple).objective == coverages[counts == counts.min()].max()


def km(scenario, plan):
    return sum(job.km or 0 for job in jobs_of(scenario, np.array(plan)))


@pytest.mark.parametrize("seed", range(40))
def test_an_optimal_plan_has_the_fewest_moves_of_all_optimal_plans(seed):
    rng = np.random.default_rng(seed)
    rules = [
        {},
        {"move_time": 0},
        {"move_time": 0, "min_intervals": 1},
        {"move_time": 1, "crew": 1, "attended": True},
    ]
    scenario = Scenario(rng.integers(0, 3, (3, 4)), reliability=[1, rng.choice([1, 0.5])], **rules[seed % 4])
    plans, coverages = all_plans(scenario)
    fewest = min(moves(scenario, plan) for plan in plans[coverages == coverages.max()])
    result = solve(scenario)
    assert (result.objective, moves(scenario, result.plan)) == (coverages.max(), fewest)


def test_six_sites_that_need_eight_weeks_each_of_two_units_take_five_moves():
    scenario = Scenario(np.arange(6, 0, -1)[:, None] * np.ones(26), sensors=2, move_time=0, min_intervals=8)
    result = solve(scenario)
    assert (result.status, moves(scenario, result.plan)) == ("optimal", 5)


def test_a_round_of_sites_on_a_line_goes_from_one_end_to_the_other():
    along = np.random.default_rng(0).permutation(8)
    positions = np.column_stack([along, np.zeros(8)])
    scenario = Scenario(np.ones((8, 24)), move_time=0, min_intervals=3, positions=positions)
    assert km(scenario, solve(scenario).plan) == 7


@pytest.mark.parametrize("rules", [{}, {"move_time": 0, "min_intervals": 2}], ids=["paper", "field"])
def test_a_heuristics_plan_loses_moves_and_keeps_its_coverage(rules):
    scenario = Scenario(np.arange(1, 7)[:, None] * np.ones(20), sensors=3, **rules)
    plan = (np.arange(3)[:, None] + np.arange(20)) % 6
    verdict = check(scenario, fewer := saved(scenario, plan))
    assert verdict.feasible and verdict.objective == check(scenario, plan).objective
    assert moves(scenario, fewer) <= 6


@pytest.mark.parametrize(("active_cost", "more"), [(1, "3"), (360, "45"), (0.5, "0.3")])
def test_the_advice_asks_for_the_least_lifespan(active_cost, more):
    lifespan = 8 * active_cost - float(more)
    scenario = Scenario(np.ones((2, 12)), min_intervals=4, lifespan=lifespan, active_cost=active_cost)
    assert f"a lifespan that is higher by {more}\n" in solve(scenario).reason + "\n"
