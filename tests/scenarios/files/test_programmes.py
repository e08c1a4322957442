"""The tables of a real programme, and the papers for its crew."""

import datetime as dt
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, Scenario
from scenarios.plans.jobs import jobs_of


def programme(sensors=None, recipe=None, **tables):
    sensors = pd.DataFrame(sensors or {"sensor": ["unit"], "count": [2]})
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return scenarios.from_tables(np.ones((3, 4)), sensors, recipe=recipe, **frames)


def test_a_row_with_a_count_is_so_many_sensors_and_its_name_stands_for_each():
    sensors = {"sensor": ["low", "van", "none"], "count": [2, None, 0], "price": [5, 9, 1]}
    allowed = {"sensor": ["low", "low-2"], "zone": ["z0", "z1"]}
    scenario = programme(sensors, {"fleet": {"budget": 12}}, allowed=allowed)
    assert scenario.sensor_names == ("low-1", "low-2", "van")
    assert (scenario.price.tolist(), scenario.budget) == ([5, 5, 9], 12)
    assert scenario.allowed.tolist() == [[0, 0], [1, 0], [1, 1]]


def test_a_row_without_a_zone_gives_way_only_to_one_for_the_same_time_and_sensor():
    targets = {
        "zone": [None, "z0", "z1", None],
        "sensor": [None, None, "unit-2", None],
        "interval": ["0 to 1", "0 to 1", "0 to 1", None],
        "min_intervals": [1, 2, 2, 1],
    }
    scenario = programme(targets=targets)
    assert scenario.min_intervals.tolist() == [1, 1, 1]
    assert scenario.periods.tolist() == [[True, True, False, False]]
    assert scenario.targets[:, :4].tolist() == [[-1, 0, 0, 2], [-1, 1, 0, 1], [-1, 2, 0, 1], [1, 1, 0, 2]]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"recipe": {"fleet": {"budget": 5}}}, "a budget needs the sensors' price"),
        ({"recipe": {"fleet": {"min_distance_km": 1}}}, "min_distance_km needs positions"),
        ({"recipe": {"fleet": {"bugdet": 5}}}, "Did you mean 'budget'"),
        ({"sensors": {"sensor": ["a", "a-1"], "count": [1, None]}}, "two have one name"),
        ({"targets": {"interval": ["0 to 1"], "min_intervals": [3]}}, "its time has 2 intervals"),
        ({"targets": {"interval": ["0 to 1"] * 2, "min_intervals": [1, 2]}}, "is a duplicate"),
        (
            {
                "sensors": {"sensor": ["a"], "service_every": [2]},
                "crew": {"interval": [None, "3"], "max_moves": [0, 1]},
            },
            "after interval 0 the crew cannot come for 3 intervals",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        programme(**given)


def is_served(schedule, visits, every):
    """Whether the sensor is never on so long after it was last set up or visited."""
    last = place = None
    for interval, zone in enumerate(schedule):
        last = interval if interval in visits or zone not in (-1, place) else last
        place = place if zone < 0 else zone
        if zone >= 0 and interval - last >= every:
            return False
    return True


@pytest.mark.parametrize("seed", range(40))
def test_the_job_list_has_the_fewest_service_visits_that_will_do(seed):
    rng = np.random.default_rng(seed)
    crew = (np.arange(12) % 3 == 0) | (rng.random(12) < 0.3)
    every = int(rng.integers(3, 6))
    schedule = np.repeat(rng.choice([-1, 0, 0, 0, 1], 6), 2).tolist()
    scenario = Scenario(np.ones((2, 12)), move_time=0, crew=crew * 1, service_every=every)
    visits = [job.interval for job in jobs_of(scenario, np.array([schedule])) if job.action == "service"]
    assert is_served(schedule, visits, every) and crew[visits].all()
    fewer = itertools.combinations(np.flatnonzero(crew), len(visits) - 1) if visits else ()
    assert not any(is_served(schedule, some, every) for some in fewer)


def sheets(scenario, plan, path):
    scenarios.write_plan(scenario, plan, path)
    assert scenarios.read_plan(scenario, path).tolist() == plan
    return {page.title: list(page.values) for page in openpyxl.load_workbook(path)}


def test_a_workbook_opens_on_the_stays_and_counts_each_days_jobs(tmp_path):
    days = [f"2027-03-0{day}" for day in (1, 2, 3)]
    scenario = Scenario(np.ones((2, 3)), move_time=0, positions=[[0, 0], [3, 4]], interval_names=days)
    book = sheets(scenario, [[0, 0, 1]], tmp_path / "plan.xlsx")
    first, second, third = (dt.datetime(2027, 3, day) for day in (1, 2, 3))
    assert next(iter(book.values()))[1:] == [("z0", "s0", first, second), ("z1", "s0", third, third)]
    assert book["days"][1:3] == [("Monday 2027-03-01", 1, 0), ("Wednesday 2027-03-03", 2, 5)]


def test_a_stay_of_hours_ends_when_the_next_interval_begins(tmp_path):
    scenario = Scenario(np.ones((1, 2)), interval_names=["2027-03-01 22:00", "2027-03-01 23:00"])
    stays = sheets(scenario, [[0, 0]], tmp_path / "plan.xlsx")["stays"]
    assert stays[1][2:] == (dt.datetime(2027, 3, 1, 22), dt.datetime(2027, 3, 2))


def test_columns_that_do_not_apply_are_left_out(tmp_path):
    book = sheets(Scenario(np.ones((1, 2))), [[0, 0]], tmp_path / "plan.xlsx")
    assert list(book) == ["stays", "jobs", "zones", "plan"]
    assert book["jobs"][0] == ("interval", "job", "sensor", "zone")
    assert book["zones"][0] == ("zone", "intervals_watched", "coverage")
