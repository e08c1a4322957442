import numpy as np
import pytest

import scenarios
from solvers import solve
from solvers.model.problem import problem_of
from solvers.pricing.construction import stationary_plan
from tests.oracles import awkward_scenario, brute_force


def test_greedy_is_optimal_for_one_sensor():
    for seed in range(30):
        scenario = awkward_scenario(seed, sensors=1)
        assert solve(scenario, "greedy").objective == pytest.approx(brute_force(scenario))


def test_with_no_time_for_pricing_every_sensor_is_still_used():
    scenario = scenarios.generate(1000, 400, 48)
    result = solve(scenario, "greedy", time_limit=1e-9)
    assert (result.plan >= 0).any(axis=1).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_stationary_plan_is_feasible(seed):
    scenario = awkward_scenario(seed)
    assert scenarios.check(
        scenario, stationary_plan(problem_of(scenario), np.arange(scenario.sensors, dtype=np.int32))
    ).feasible


def test_the_most_reliable_sensor_chooses_first():
    scenario = scenarios.Scenario([[1], [9], [5]], sensors=3, reliability=[0.5, 0.2, 0.9])
    assert solve(scenario, "greedy").plan.tolist() == [[2], [0], [1]]
