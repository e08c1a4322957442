"""Every bound that the decomposition reports, against brute force or a planted plan."""

import numpy as np
import pytest

import scenarios
from benchmarks.planted import campaign
from solvers import solve
from solvers.interface.monitor import Deadline, Monitor
from solvers.methods.decomposition import dual_search, state
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.model.rules import with_visit_limits
from solvers.pricing import pricer, sizing
from tests.oracles import CASES, all_plans, all_schedules, field_case, fleet_case, obeys_rules
from tests.solvers.methods.shrinking import make_pricing_inexact


@pytest.fixture(params=["exact", "inexact"])
def pricing(request, monkeypatch):
    if request.param == "inexact":
        make_pricing_inexact(monkeypatch)
        monkeypatch.setattr(sizing, "_MOST_AGE_CELLS", 0)
    monkeypatch.setattr(dual_search, "_COLD_STEPS", 10)
    monkeypatch.setattr(dual_search, "_FIRST_ROUND", 4)


def solved_above(scenario, known, **settings):
    """The result, of which no bound may lie below the coverage of a known plan."""
    bounds = []
    result = solve(scenario, on_progress=lambda progress: bounds.append(progress.bound), **settings)
    assert min([*bounds, result.bound]) >= known * (1 - 1e-12)
    return result


def in_other_order(scenario, rng):
    zones = rng.permutation(scenario.zones)
    new_index = np.append(np.argsort(zones), -1)

    def renumbered(table, *columns):
        table = table.copy()
        table[:, columns] = new_index[table[:, columns].astype(int)]
        return table

    return scenario.replace(
        weights=scenario.weights[zones],
        positions=scenario.positions[zones],
        min_intervals=scenario.min_intervals[zones],
        max_intervals=scenario.max_intervals[zones],
        start_zone=new_index[scenario.start_zone],
        allowed=renumbered(scenario.allowed, 1),
        forbidden=renumbered(scenario.forbidden, 1),
        fixed=renumbered(scenario.fixed, 2),
        coverage=renumbered(scenario.coverage, 1, 2),
        move_costs={
            (sensor, int(new_index[origin]), int(new_index[destination]), interval): cost
            for (sensor, origin, destination, interval), cost in scenario.move_costs.items()
        },
    )


def test_permuted_scaled_and_relaxed_cases(pricing):
    for seed in range(48):
        scenario, optimum = field_case(seed)
        if optimum is None:
            continue
        rng = np.random.default_rng(seed)
        scale = 10 ** rng.uniform(-8, 8)
        changed = in_other_order(scenario.replace(weights=scenario.weights * scale), rng)
        result = solved_above(changed, optimum * scale)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum * scale, rel=2e-6))
        rule = rng.choice(["lifespan", "max_moves", "crew", "min_intervals", "max_intervals"])
        solved_above(scenario.replace(**{rule: None}), optimum)


def test_heavy_cells_that_no_plan_can_use(pricing):
    tried = 0
    for seed in range(320):
        scenario, optimum = field_case(seed)
        if optimum and not scenario.has_ranges:
            is_used = (all_plans(scenario)[0][..., None] == np.arange(scenario.zones)).any(axis=(0, 1)).T
            if not is_used.all():
                heavy = np.where(is_used, scenario.weights, min(optimum * 10.0 ** (6 + seed % 11), 1e18))
                solved_above(scenario.replace(weights=heavy), optimum, time_limit=0.1)
                tried += 1
    assert tried >= 20


@pytest.mark.parametrize(("case", "optimum"), [("closed-heavy-zone-a", 11.7), ("closed-heavy-zone-b", 3.6)])
@pytest.mark.parametrize("method", ["decomposition", "milp"])
def test_a_heavy_zone_that_its_target_closes(case, optimum, method):
    result = solved_above(scenarios.load(CASES / "field" / case), optimum, method=method)
    assert method == "milp" or (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_duals_far_larger_than_the_coverage_do_not_round_the_bound_down():
    """The target takes the one sensor's whole time, so its dual cancels out of the bound at any size."""
    scenario = scenarios.Scenario([[0.1, 0.2, 0.4]], sensors=1, min_intervals=3)
    search = state.SearchState(scenario, 0, Monitor())
    relaxation = LagrangianRelaxation(search, search.pricer, keeps_limits=True)
    for size in 1.7 ** np.arange(80):
        duals = np.zeros_like(search.duals)
        duals[search.rows.least] = size
        assert 0.7 <= relaxation.solve(duals).bound <= 0.7 + 1e-11 * size


def test_planted_campaigns(pricing):
    for seed in range(16):
        scenario, planted = campaign(seed, (8, 3, 12))
        solved_above(scenario, scenarios.check(scenario, planted).objective, time_limit=0.1)


@pytest.mark.parametrize("seed", range(30))
def test_pricing_pays_a_target_for_each_visit_and_for_its_intervals_up_to_the_cap(seed):
    """One sensor's best profit, against that of every schedule. Half have costs by distance."""
    rng = np.random.default_rng(seed)
    scenario = scenarios.Scenario(
        rng.random((3, 6)),
        lifespan=[rng.uniform(3, 8)],
        positions=rng.random((3, 2)),
        move_cost_per_km=seed % 2,
        move_time=rng.choice([-1, 0, 1]),
        min_stay=rng.choice([1, 1, 2]),
        start_zone=rng.choice([-1, 0]),
        min_intervals=rng.integers(1, 4, 3) * (seed % 3 > 0),
        max_intervals=rng.integers(3, 6, 3) - 2 * (seed % 3 == 0),
    )
    search = state.SearchState(scenario, 0, Monitor())
    rows = search.rows
    duals = np.zeros_like(search.duals)
    per_visit, per_interval = rng.random((2, 3)) * (scenario.min_intervals > 0)
    if rows.most > rows.visits:
        duals[rows.visits : rows.most] = np.append(per_visit, per_interval)

    def profit(schedule):
        earned, place, age = 0.0, scenario.start_zone[0], 0
        for interval, zone in enumerate(schedule):
            if zone >= 0:
                age = age + 1 if zone == place else 1
                if age > scenario.max_intervals[zone]:
                    return -np.inf
                earned += scenario.weights[zone, interval] + per_visit[zone] * (zone != place)
                earned += per_interval[zone] * (age <= scenario.min_intervals[zone])
                place = zone
        return earned

    best = max(profit(schedule) for schedule in all_schedules(scenario) if obeys_rules(scenario, 0, schedule))
    rough = pricer.build_pricer(scenario, Deadline(), sizing.Purpose.ROUGH, with_visit_limits(scenario, 6))
    for width, keeps_limits in ((1, False), (1, True), (500, True)):
        solution = LagrangianRelaxation(search, pricer.with_beam(rough, width), keeps_limits).solve(duals)
        assert solution.bound - duals @ rows.limits >= best - 1e-12
    if search.pricer.graphs["is_exact"].all():
        assert LagrangianRelaxation(search, search.pricer, True).solve(duals).bound == pytest.approx(
            solution.bound
        )
    assert solution.bound - duals @ rows.limits == pytest.approx(best) == profit(solution.schedules[0])


@pytest.mark.parametrize("keeps_limits", [False, True])
def test_any_duals_and_multipliers_bound_the_optimum(keeps_limits):
    rng = np.random.default_rng(0)
    for scenario, optimum in map(fleet_case, range(120)):
        search = state.SearchState(scenario, 0, Monitor())
        rough = pricer.build_pricer(scenario, Deadline(), sizing.Purpose.ROUGH)
        relaxation = LagrangianRelaxation(search, rough, keeps_limits)
        for _ in range(0 if optimum is None else 30):
            size = scenario.weights.max() * rng.choice([0.1, 1, 5])
            duals = size * rng.random(len(search.duals)) * (rng.random(len(search.duals)) < 0.3)
            relaxation.start_from(None, size * rng.random((scenario.sensors, 3)) * (rng.random(3) < 0.5))
            assert relaxation.solve(duals, passes=0).bound >= optimum * (1 - 1e-9)


def test_a_sensor_that_is_not_worth_its_price_adds_nothing_to_the_bound():
    """The cheap sensor covers 1. Without its battery the dear one would cover 40, and with it 10."""
    scenario = scenarios.Scenario(
        np.full((2, 4), 10), reliability=[0.025, 1], lifespan=[4, 1], price=[1, 3], budget=1
    )
    search = state.SearchState(scenario, 0, Monitor())
    rough = pricer.build_pricer(scenario, Deadline(), sizing.Purpose.ROUGH)
    relaxation = LagrangianRelaxation(search, rough, keeps_limits=False)
    relaxation.start_from(None, np.array([[0, 0, 0], [9.0, 0, 0]]))
    duals = np.zeros_like(search.duals)
    duals[-1] = 10 / search.rows.limits[-1]  # For each unit of money.
    assert relaxation.solve(duals, passes=0).bound == pytest.approx(10)


def test_under_a_budget_no_bound_is_below_a_known_plan(pricing):
    """These are too large for brute force, and so have batteries that only multipliers can price."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        kind = np.arange(6) % 3
        scenario = scenarios.Scenario(
            rng.lognormal(0, 1, (8, 1)) * rng.gamma(2, 1, (8, 12)),
            reliability=rng.uniform(0.4, 1, 3)[kind],
            lifespan=rng.uniform(3, 9, 3)[kind],
            max_moves=rng.integers(4, size=3)[kind],
            move_cost=0.5,
            price=rng.integers(1, 4, 3)[kind],
            budget=5,
        )
        known = solve(scenario, "sa", iterations=30_000).objective
        assert solve(scenario, time_limit=0.2).bound >= known * (1 - 1e-9)
