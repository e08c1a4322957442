import numpy as np
import pytest

from scenarios import InputError, Scenario, check
from tests.oracles import all_schedules, awkward_scenario, equations_accept_schedule


def two_sensors(**changes):
    fleet = {"lifespan": [9, 9], "max_moves": 9, "max_switches": 9, "reliability": [1, 0.5]}
    return Scenario([[1, 2, 4, 8], [16, 32, 64, 128]], **(fleet | changes))


def broken_rules(scenario, plan):
    return [violation.rule for violation in check(scenario, plan).violations]


def test_coverage_and_usage_by_hand():
    verdict = check(two_sensors(move_cost=0.25, switch_cost=0.1), [[0, 1, -1, 1], [-1, 0, 0, -1]])
    assert verdict.feasible
    assert verdict.objective == 1 + 32 + 128 + 0.5 * (2 + 4)
    assert verdict.usage[0] == (3, 1, 2, pytest.approx(3.45))


@pytest.mark.parametrize(
    ("changes", "plan", "rules"),
    [
        ({}, [[0, 0, 0, 0], [0, -1, -1, -1]], ["shared_zone"]),
        ({}, [[0, -1, 1, 1], [-1] * 4], ["moved_while_off"]),
        ({}, [[0, -1, -1, 0], [-1, 0, 0, -1]], []),
        ({"max_moves": 1}, [[0, 1, 0, 0], [-1] * 4], ["max_moves"]),
        ({"max_switches": 1}, [[-1, 0, 0, -1], [1, 1, -1, -1]], ["max_switches"]),
        ({"max_switches": 0}, [[0] * 4, [-1] * 4], []),
        ({"lifespan": [0.3, 0], "active_cost": 0.1}, [[0, 0, 0, -1], [-1] * 4], []),
        ({"lifespan": [2.999999, 0]}, [[0, 0, 0, -1], [-1] * 4], ["lifespan"]),
    ],
)
def test_each_rule(changes, plan, rules):
    assert broken_rules(two_sensors(**changes), plan) == rules


@pytest.mark.parametrize("seed", range(25))
def test_checker_accepts_exactly_what_the_printed_equations_accept(seed):
    scenario = awkward_scenario(seed, sensors=2)
    for sensor in range(scenario.sensors):
        for schedule in all_schedules(scenario):
            plan = np.full((scenario.sensors, scenario.horizon), -1)
            plan[sensor] = schedule
            assert check(scenario, plan).feasible == equations_accept_schedule(scenario, sensor, schedule)


def test_the_most_specific_move_cost_wins():
    listed = {(-1, 0, 1, -1): 1, (-1, 0, 1, 2): 2, (1, 0, 1, -1): 3, (1, 0, 1, 0): 4}
    scenario = two_sensors(move_costs=listed, move_cost=0.5, move_cost_per_km=2, positions=[[0, 0], [3, 4]])
    assert [scenario.move_energy(sensor, 0, 1, interval) for sensor in (0, 1) for interval in (0, 2)] == [
        1,
        2,
        4,
        3,
    ]
    assert scenario.move_energy(0, 1, 0, 0) == 10.5


def test_a_quarter_of_a_great_circle():
    scenario = two_sensors(positions=[[0, 10], [90, 77]], geographic=True)
    assert scenario.distance(0, 1) == pytest.approx(np.pi / 2 * 6371.0088)


@pytest.mark.parametrize(
    "plan", [None, "plan", [[0] * 4], [[0] * 4, [1]], [[0.5] * 4] * 2, [[2] * 4] * 2, [[-2] * 4] * 2]
)
def test_what_is_no_plan_is_refused(plan):
    with pytest.raises(InputError, match="plan"):
        check(two_sensors(), plan)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reliability": 1.5}, "reliability"),
        ({"lifespan": [1, np.nan]}, r"lifespan\[1\]"),
        ({"max_moves": 1.5}, "whole number"),
        ({"move_cost": [1, 2, 3]}, "shape"),
        ({"move_cost_per_km": 1}, "positions"),
        ({"move_costs": {(0, 0, 5, -1): 1}}, "does not exist"),
        ({"zone_names": ["a", "a"]}, "different names"),
    ],
)
def test_bad_scenarios_name_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        two_sensors(**changes)
