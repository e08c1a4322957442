import itertools
import pickle

import numpy as np
import pytest

from scenarios import InputError, Scenario, check
from tests.oracles import (
    all_plans,
    all_schedules,
    attended_scenario,
    awkward_scenario,
    equations_accept_schedule,
    field_scenario,
)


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
        ({"lifespan": [1, -1]}, r"lifespan\[1\]"),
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


@pytest.mark.parametrize("seed", range(60))
def test_checker_accepts_exactly_the_plans_that_keep_the_field_rules(seed):
    make = attended_scenario if seed % 4 == 0 else field_scenario
    scenario = make(seed, *[(2, 2, 3), (3, 1, 4), (3, 2, 2)][seed % 3])
    plans, coverages = all_plans(scenario)
    expected = {plan.tobytes(): coverage for plan, coverage in zip(plans, coverages, strict=True)}
    for plan in itertools.product(all_schedules(scenario), repeat=scenario.sensors):
        verdict, coverage = check(scenario, plan), expected.get(np.array(plan, np.int8).tobytes())
        assert (verdict.objective if verdict.feasible else None) == pytest.approx(coverage)


@pytest.mark.parametrize(
    ("changes", "rule", "message"),
    [
        (
            {"move_time": 2},
            "move_time",
            "van is off for 1 interval between Quay and Park, where it arrives in interval Thu",
        ),
        (
            {"min_stay": 2},
            "min_stay",
            "van is on in Park in interval Thu and stays for 1 interval; its min_stay is 2",
        ),
        ({"start_zone": [1, None], "move_time": 0, "max_moves": 1}, "max_moves", "van makes 2 moves"),
        ({"allowed": [(0, 0)]}, "allowed", "van is on in Park in interval Thu, but that zone is not allowed"),
        ({"forbidden": [(-1, -1, 1)]}, "forbidden", "van is on in Quay in interval Tue, which is forbidden"),
        ({"fixed": [(1, 2, 1)]}, "fixed", "bike is off in interval Wed, where it is fixed to be on in Park"),
        ({"crew": [1, 1, 1, 0]}, "crew", "interval Thu has 1 move; the crew can make 0"),
        ({"min_intervals": 2}, "targets", "Park has a sensor for 1 interval; its min_intervals is 2"),
        ({"max_intervals": 1}, "targets", "Quay has a sensor for 2 intervals; its max_intervals is 1"),
    ],
)
def test_a_broken_field_rule_is_named_in_the_planners_labels(changes, rule, message):
    labels = {
        "zone_names": ["Quay", "Park"],
        "sensor_names": ["van", "bike"],
        "interval_names": ["Mon", "Tue", "Wed", "Thu"],
    }
    (violation,) = check(
        two_sensors(**labels, **{"move_time": 1} | changes), [[0, 0, -1, 1], [-1] * 4]
    ).violations
    assert violation.rule == rule
    assert message in violation.message


def test_rules_without_effect_leave_the_id_alone_and_each_other_rule_changes_it():
    plain = two_sensors(positions=[[0, 0], [0, 1]])
    assert plain.replace(min_stay=1, move_time=None, crew=np.inf, min_intervals=0, fixed=[]).id == plain.id
    tables = {"allowed": [(0, 1)], "forbidden": [(0, 1, 1)], "fixed": [(0, 1, 1)], "coverage": [(0, 0, 1, 1)]}
    numbers = dict.fromkeys(
        ["move_time", "start_zone", "range_km", "crew", "min_intervals", "max_intervals"], 1
    )
    changed = [plain.replace(**{name: value}) for name, value in (tables | numbers | {"min_stay": 2}).items()]
    assert len({scenario.id for scenario in [plain, *changed]}) == 12
    assert [pickle.loads(pickle.dumps(one)).id for one in changed] == [one.id for one in changed]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"min_stay": 0}, "min_stay"),
        ({"move_time": 0.5}, "whole number"),
        ({"start_zone": 2}, "start_zone"),
        ({"range_km": 1}, "needs the zones' positions"),
        ({"crew": [1, 1]}, "shape"),
        ({"allowed": [(2, 0)]}, "the sensor 2"),
        ({"fixed": [(0, 1, 0), (0, 1, 1)]}, "two different rows for sensor 0, interval 1"),
        ({"coverage": [(0, 0, 1, 1.5)]}, "the share 1.5"),
        ({"forbidden": [(0, 1)]}, "rows of"),
    ],
)
def test_bad_field_rules(changes, cause):
    with pytest.raises(InputError, match=cause):
        two_sensors(**changes)
