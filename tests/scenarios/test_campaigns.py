"""Jobs, GeoJSON, planning again, and changes to a fleet that has field rules."""

import json

import numpy as np
import openpyxl
import pytest

import scenarios
from scenarios import InputError, InputWarning, Scenario
from scenarios.files import JobList
from scenarios.generating.fleet import FleetChanges, change_fleet
from scenarios.plans.jobs import jobs_of
from scenarios.plans.watching import sensor_coverage, zone_results
from tests.oracles import all_plans, field_case

CAMPAIGN = Scenario(
    np.ones((3, 6)),
    positions=[[0, 179.99], [0, 180.01], [0.02, 179.99]],
    geographic=True,
    move_time=1,
    start_zone=[0, None],
    crew=[0, 1, 1, 1, 1, 0],
    min_intervals=[1, 3, 0],
    zone_names=["Quay", "=Mill", "Pier"],
    sensor_names=["van", "post"],
)
PLAN = [[0, -1, -1, -1, 1, 1], [-1, 2, -1, 2, 2, -1]]
KM = round(0.02 * 111.195, 3)


def test_the_workbook_has_the_jobs_and_the_targets(tmp_path):
    scenarios.write_plan(CAMPAIGN, PLAN, path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    assert [tuple(cell for cell in row[:6] if cell is not None) for row in book["jobs"].values][1:] == [
        ("1", "switch off", "van", "Quay"),
        ("1", "set up", "post", "Pier"),
        ("2", "switch off", "post", "Pier"),
        ("3", "take down", "van", "Quay"),
        ("3", "carry", "van", "Quay", "=Mill", KM),
        ("3", "switch on", "post", "Pier"),
        ("4", "set up", "van", "=Mill"),
        ("5", "switch off", "post", "Pier"),
        ("end", "collect", "van", "=Mill"),
        ("end", "collect", "post", "Pier"),
    ]
    assert list(book["jobs"].values)[5][6:] == (0, 179.99, 0, 180.01)
    assert [row[:4] for row in book["zones"].values][1:] == [
        ("Quay", 1, 1, True),
        ("=Mill", 2, 3, False),
        ("Pier", 3, None, None),
    ]
    assert not [cell for page in book for row in page for cell in row if cell.data_type == "f"]
    assert scenarios.read_plan(CAMPAIGN, path).tolist() == PLAN


@pytest.mark.parametrize("seed", range(30))
def test_doing_the_jobs_gives_the_plan_and_the_parts_add_up(seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        rng.random((4, 8)),
        reliability=rng.choice([0.5, 1], 3),
        positions=rng.random((4, 2)),
        range_km=rng.random(3),
        move_time=[None, 0, 2],
        start_zone=rng.permutation([0, 1, np.nan]),
    )
    plan = rng.choice([-1, -1, 0, 1, 2, 3], (3, 8)).astype(np.int32)
    done = np.repeat(scenario.start_zone[:, None], 8, axis=1)
    for job in jobs_of(scenario, plan):
        done[job.sensor, job.interval :] = job.zone if job.action in ("set up", "switch on") else -1
    assert done.tolist() == plan.tolist()
    coverage = pytest.approx(scenarios.check(scenario, plan).objective)
    assert sensor_coverage(scenario, plan).sum() == coverage
    assert sum(result.coverage for result in zone_results(scenario, plan)) == coverage


def test_geojson(tmp_path):
    scenarios.write_plan(CAMPAIGN, PLAN, path := tmp_path / "plan.geojson")
    features = json.loads(path.read_text())["features"]
    assert [one["properties"]["kind"] for one in features] == [
        *["zone"] * 3,
        "stay",
        "stay",
        "move",
        "stay",
        "stay",
    ]
    assert features[4]["geometry"]["coordinates"] == pytest.approx([-179.99, 0])
    assert (
        features[4]["properties"].items() >= {"zone": "=Mill", "first_interval": "4", "intervals": 2}.items()
    )
    assert features[5]["properties"]["km"] == KM
    assert np.ravel(features[5]["geometry"]["coordinates"])[::2] == pytest.approx(
        [179.99, 180, -180, -179.99]
    )
    with pytest.raises(InputError, match="needs latitudes"):
        scenarios.write_plan(CAMPAIGN.replace(geographic=False), PLAN, path)


def test_the_plan_of_a_sensor_that_is_gone(tmp_path):
    scenarios.write_plan(CAMPAIGN, PLAN, path := tmp_path / "plan.xlsx")
    smaller = change_fleet(CAMPAIGN, FleetChanges(sensors=1))
    with pytest.raises(InputError, match="'post' is an unknown sensor"):
        scenarios.read_plan(smaller, path)
    with pytest.warns(InputWarning, match="left out 'post'"):
        assert scenarios.read_plan(smaller, path, skip_unknown_sensors=True).tolist() == PLAN[:1]
    with pytest.raises(InputError, match="unknown sensor"):
        scenarios.read_plan(smaller.replace(sensor_names=["other"]), path, skip_unknown_sensors=True)


def test_keep_fixes_the_past_and_leaves_what_was_fixed_for_later():
    kept = scenarios.keep(CAMPAIGN.replace(fixed=[(0, 0, 0), (1, 5, 1)]), PLAN, 2)
    assert kept.fixed.tolist() == [[0, 0, 0], [0, 1, -1], [1, 0, -1], [1, 1, 2], [1, 5, 1]]
    assert [1, 2, 1] in scenarios.keep(CAMPAIGN.replace(fixed=[(1, 2, 1)]), PLAN, 2).fixed.tolist()
    assert scenarios.keep(CAMPAIGN, PLAN, 0).id == CAMPAIGN.id
    with pytest.raises(InputError, match=r"kept breaks a rule: post is on in Pier .* forbidden"):
        scenarios.keep(CAMPAIGN.replace(forbidden=[(-1, 2, -1)]), PLAN, 2)
    with pytest.raises(InputError, match="from 0 to 6"):
        scenarios.keep(CAMPAIGN, PLAN, 7)


def test_a_changed_fleet_keeps_the_rules():
    ruled = CAMPAIGN.replace(allowed=[(0, 1), (-1, 0)], forbidden=[(1, -1, 2)], fixed=[(0, 0, 0), (1, 0, -1)])
    larger = change_fleet(ruled, FleetChanges(sensors=3, crew=2, min_stay=2, range_km=1, max_intervals=4))
    assert larger.crew.tolist() == [0, 2, 2, 2, 2, 0]
    assert larger.start_zone.tolist() == [0, -1, -1]
    assert larger.allowed.tolist() == [[-1, 0], [0, 1], [2, 1]]
    assert (larger.forbidden.tolist(), larger.fixed.tolist()) == ([[1, -1, 2]], ruled.fixed.tolist())
    assert (larger.min_stay.tolist(), larger.range_km.tolist()) == ([2] * 3, [1] * 3)
    assert (larger.min_intervals.tolist(), larger.max_intervals.tolist()) == ([1, 3, 0], [4] * 3)
    smaller = change_fleet(ruled, FleetChanges(sensors=1))
    assert (smaller.forbidden.tolist(), smaller.fixed.tolist()) == ([], [[0, 0, 0]])


def test_a_plan_for_maps_is_not_read_back(tmp_path):
    with pytest.raises(InputError, match="GeoJSON plan is for maps"):
        scenarios.read_plan(CAMPAIGN, tmp_path / "plan.geojson")


@pytest.mark.parametrize("seed", range(320, 360))
def test_no_job_of_an_attended_sensor_falls_outside_the_crews_hours(seed):
    scenario = field_case(seed)[0].replace(attended=True)
    for plan in all_plans(scenario)[0][::7][:200]:
        jobs = [job for job in jobs_of(scenario, plan) if job.action != "collect"]
        assert all(scenario.crew[job.interval] for job in jobs)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2027-06-06 23:00", "2027-06-07 00:00"], ("Monday", "Monday 2027-06-07", "00:00")),
        (["30.05.2027", "31.05.2027"], ("Monday", "Monday 2027-05-31", "")),
        (["Sat 06:00", "Sat 07:30"], ("Saturday", "Saturday", "07:30")),
        (["01/06/2027", "02/06/2027"], (None, None, "02/06/2027")),  # It may be February.
        (["early", "late"], (None, None, "late")),
    ],
)
def test_a_job_has_its_day_where_the_labels_tell_it(labels, expected):
    job_list = JobList(Scenario([[1, 1]], interval_names=labels), np.array([[-1, 0]]))
    job = job_list.listed(job_list.jobs[0])
    assert (job.weekday, job.day, job.time) == expected


def test_a_move_that_is_too_fast_gets_a_warning():
    hours = [f"Mon {hour}:00" for hour in (7, 8, 9, 10)]
    scenario = Scenario(np.ones((2, 4)), positions=[[0, 0], [200, 0]], move_time=1, interval_names=hours)
    plan = np.array([[0, -1, -1, 1]])
    assert (
        "In interval Mon 9:00, s0 goes 200.0 km from z0 to z1, at 200 km/h"
        in JobList(scenario, plan).speed_warning()
    )
    assert JobList(scenario.replace(move_time=2), plan).speed_warning() is None


def test_the_past_of_an_attended_sensor_may_end_outside_the_crews_hours():
    scenario = Scenario(np.ones((1, 4)), attended=True, crew=[1, 0, 0, 1])
    assert scenarios.keep(scenario, [[0, 0, 0, -1]], 2).fixed.tolist() == [[0, 0, 0], [0, 1, 0]]
    with pytest.raises(scenarios.InputError, match="goes off in interval 1; it is attended"):
        scenarios.keep(scenario, [[0, -1, -1, -1]], 2)
