from itertools import groupby, product

import numpy as np
import pytest

import scenarios
from benchmarks.real_shapes import city
from solvers import solve
from solvers.interface.monitor import Deadline, Monitor
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.state import SearchState
from solvers.model.problem import coverage_of, problem_of
from solvers.pricing import pricer as pricer_module
from solvers.pricing import sizing
from solvers.pricing.pricer import build_pricer, with_beam
from solvers.pricing.sizing import Purpose
from tests.oracles import awkward_scenario, brute_force


@pytest.mark.parametrize("seed", range(60))
def test_pricing_with_every_limit_priced_brackets_the_best_schedule(seed):
    """Long horizons take this path. A beam of one label must keep the bound valid, a wide one close it."""
    scenario = awkward_scenario(seed, zones=2, sensors=1, horizon=6)
    problem, optimum = problem_of(scenario), brute_force(scenario)
    relax_all = build_pricer(scenario, Deadline(), Purpose.ROUGH)
    for width, keeps_limits in ((1, False), (1, True), (500, True)):
        solution = LagrangianRelaxation(
            SearchState(scenario, 0, Monitor()), with_beam(relax_all, width), keeps_limits
        ).solve(np.zeros(scenario.weights.size))
        assert solution.bound >= optimum * (1 - 1e-12)
        assert not keeps_limits or scenarios.check(scenario, solution.schedules).feasible
    assert solution.bound == pytest.approx(optimum) == coverage_of(problem, solution.schedules)


def alternating(scenario, monkeypatch):
    """A relaxation that has neither labels nor a graph that enforces anything."""
    monkeypatch.setattr(sizing, "_SHORT_STAY", 0)
    pricer = build_pricer(scenario, Deadline(), Purpose.ROUGH)
    assert not pricer.graphs["has_labels"].any()
    return LagrangianRelaxation(SearchState(scenario, 0, Monitor()), pricer, keeps_limits=True)


@pytest.mark.parametrize("seed", range(40))
def test_alternation_leaves_no_better_times_for_its_route(seed, monkeypatch):
    def route(schedule):
        return [zone for zone, _ in groupby(zone for zone in schedule if zone >= 0)]

    scenario = awkward_scenario(seed, zones=3, sensors=1, horizon=6).replace(move_costs={})
    solution = alternating(scenario, monkeypatch).solve(np.zeros(scenario.weights.size))
    found = scenarios.check(scenario, solution.schedules)
    assert found.feasible
    for schedule in product(range(-1, scenario.zones), repeat=scenario.horizon):
        if route(schedule) == route(solution.schedules[0]):
            verdict = scenarios.check(scenario, [schedule])
            assert not verdict.feasible or verdict.objective <= found.objective * (1 + 1e-9)


def test_alternation_spends_a_battery_that_no_multiplier_can_price(monkeypatch):
    """Three equal days, and energy for two and a half. Only the second zone is busy on the last."""
    day, idle = [0, 10, 10, 10, 10, 0], [0] * 6
    scenario = scenarios.Scenario(
        [day + day + idle, idle + idle + day], lifespan=[11], max_moves=1, max_switches=6
    )
    solution = alternating(scenario, monkeypatch).solve(np.zeros(scenario.weights.size))
    assert scenarios.check(scenario, solution.schedules).objective == solve(scenario, "milp").objective == 100


def test_the_pool_brings_back_a_schedule_when_its_prices_return(monkeypatch):
    scenario = city(0)
    relaxation, rng = alternating(scenario, monkeypatch), np.random.default_rng(0)
    prices = [scenario.weights.T.ravel() * rng.random(scenario.weights.size) for _ in range(4)]
    first, again = ([relaxation.solve(duals, passes=0).profits for duals in prices] for _ in range(2))
    assert (np.array(again) >= np.array(first)).all()


def test_a_search_of_labels_that_runs_out_of_time_leaves_a_valid_bound(monkeypatch):
    scenario = scenarios.generate(4, 1, 24, lifespan=10)
    wide = with_beam(build_pricer(scenario, Deadline(), Purpose.ROUGH), 5000)
    wide.graphs["table_cells"] = 0
    monkeypatch.setattr(pricer_module, "_SLICE_CELLS", 1)
    monkeypatch.setattr(pricer_module, "_CELLS_PER_SECOND", 1e-9)
    state = SearchState(scenario, 0, Monitor(Deadline(1000)))
    solution = LagrangianRelaxation(state, wide, keeps_limits=True).solve(np.zeros(96), passes=0)
    assert solution.bound > solve(scenario).objective > solution.profits[0]


@pytest.mark.parametrize("seed", range(30))
def test_labels_alone_are_exact_where_moves_leave_fractions_of_energy(seed):
    rng = np.random.default_rng(seed)
    scenario = scenarios.Scenario(
        rng.random((2, 6)) ** 3,
        lifespan=[rng.uniform(3, 6)],
        max_moves=int(rng.integers(1, 3)),
        move_cost_per_km=rng.uniform(0, 1),
        positions=[[0, 0], [0, 1]],
    )
    pricer = with_beam(build_pricer(scenario, Deadline(), Purpose.ROUGH), 500)
    pricer.graphs["table_cells"] = 0
    solution = LagrangianRelaxation(SearchState(scenario, 0, Monitor()), pricer, True).solve(
        np.zeros(12), passes=0
    )
    assert solution.profits[0] == pytest.approx(brute_force(scenario)) == solution.bound
