from itertools import islice

import numpy as np
import pytest

from scenarios import check, generate
from solvers import solve
from solvers.interface.monitor import Deadline
from solvers.jit.rng import stream
from solvers.methods.memetic import Population
from solvers.search.ruin_and_recreate import Recreator
from tests.oracles import awkward_scenario, field_scenario


@pytest.mark.parametrize("make", [awkward_scenario, field_scenario])
def test_every_plan_that_it_tries_is_scored_as_the_checker_does(make):
    for seed in range(30):
        scenario = make(seed, 6, 8, 10)
        start = np.full((scenario.sensors, scenario.horizon), -1, np.int32)
        for plan, coverage in islice(
            Recreator(scenario, stream(seed), Deadline()).search(start, -np.inf), 10
        ):
            verdict = check(scenario, plan)
            expected = verdict.objective if verdict.feasible else -np.inf
            assert coverage == pytest.approx(expected, abs=scenario.weights.max() * 1e-9)


def test_related_sensors_share_a_zone_but_for_one_and_each_comes_once():
    plan = np.repeat(np.arange(12, dtype=np.int32) // 3, 3).reshape(12, 3)
    recreator = Recreator(generate(4, 12, 3), stream(0), Deadline())
    for sensors in (recreator.related(plan) for _ in range(50)):
        assert len(set(sensors)) == len(sensors)
        assert sorted(np.bincount(sensors // 3))[-2:] in ([0, 3], [1, 3], [3])


def test_the_memetic_ga_beats_the_standard_one_with_far_fewer_children():
    scenario = generate(40, 20, 12)
    memetic = solve(scenario, "ga", operators="memetic", population=10, iterations=40)
    assert (memetic.iterations, memetic.evaluations) == (40, 410)
    assert memetic.objective > solve(scenario, "ga", population=10, iterations=2000).objective


def test_survival_keeps_the_best_and_a_distant_member_and_drops_copies():
    population, plans = Population(generate(9, 1, 9), 5), np.zeros((7, 1, 9), np.int32)
    plans[np.arange(1, 5), 0, np.arange(4)] = 1
    plans[5], plans[6] = 2, plans[1]
    for plan, coverage in zip(plans, [6, 10, 9, 8, 7, 5, 11], strict=True):
        population.add(plan, coverage)
    assert sorted(population.coverage) == [-np.inf, 5, 7, 8, 9, 10]


def test_the_hybrid_chain_goes_on_from_its_own_best_plan():
    result = solve(generate(40, 20, 12), "sa", operators="hybrid", iterations=100, time_limit=0.3)
    assert result.objective > solve(generate(40, 20, 12), "sa", iterations=100).objective
    assert (np.diff(result.trace.best) > -1e-6).all()
    assert result.trace.best[-1] == pytest.approx(result.objective)
