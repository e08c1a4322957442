"""A part of a plan is a scenario whose plans fit back into the whole."""

import numpy as np
import pytest

from benchmarks.planted import campaign
from scenarios import check
from solvers import solve
from solvers.interface.monitor import Monitor
from solvers.methods.decomposition.fix_and_optimise import fix_and_optimise
from solvers.methods.decomposition.parts import Part
from solvers.methods.decomposition.state import SearchState
from solvers.methods.decomposition.steps import up_to
from tests.oracles import all_plans, field_case


def part_of(scenario, plan, sensors, window):
    return Part(scenario, plan, np.array(sensors), window, np.arange(scenario.zones, dtype=np.int32))


@pytest.mark.parametrize("seed", range(30))
def test_a_part_keeps_its_own_rules_and_joins_to_the_plan_that_it_came_from(seed):
    scenario, plan = campaign(seed, (12, 4, 48))
    part = part_of(scenario, plan, [3, 1], range(seed, seed + 15))
    assert check(part.scenario, part.plan).feasible
    assert (part.joined(part.plan, plan) == plan).all()


def test_the_optimum_of_one_sensors_part_is_the_best_plan_that_keeps_the_others():
    tried = 0
    for seed in range(120):
        scenario, optimum = field_case(seed)
        if optimum is None or scenario.sensors < 2 or scenario.has_ranges or scenario.attended.any():
            continue
        plans, coverages = all_plans(scenario)
        plan = plans[seed * 7919 % len(plans)].astype(np.int32)
        part = part_of(scenario, plan, [0], range(scenario.horizon))
        verdict = check(scenario, part.joined(solve(part.scenario).plan, plan))
        assert verdict.feasible
        assert verdict.objective == pytest.approx(
            coverages[(plans[:, 1:] == plan[1:]).all(axis=(1, 2))].max()
        )
        tried += 1
    assert tried >= 20


@pytest.mark.parametrize("seed", range(3))
def test_fix_and_optimise_alone_brings_a_planted_plan_near_the_best(seed):
    scenario, planted = campaign(seed, (10, 3, 14))
    state = SearchState(scenario, 0.0, Monitor(), first_plan=planted)
    list(up_to(1e9, fix_and_optimise(state)))
    assert check(scenario, state.incumbent.plan).feasible
    assert state.incumbent.coverage >= 0.97 * solve(scenario, target_gap=0.02).objective
