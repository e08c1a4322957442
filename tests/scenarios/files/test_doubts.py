"""Tables that could be read in a second, wrong way."""

import pytest

import scenarios
from scenarios import InputError, InputWarning


def field(folder, weights):
    (folder / "sensors.csv").write_text("sensor,lifespan,max_moves,max_switches\nvan,9,1,1\n")
    (folder / "weights.csv").write_text(weights)
    return folder


def test_a_renamed_state_column_still_switches_sensors_off(tmp_path):
    scenario = scenarios.load(field(tmp_path, "zone,interval,weight\nQuay,0,1\nQuay,1,2\n"))
    (tmp_path / "plan.csv").write_text("sensor,interval,zone,On or off\nvan,0,Quay,on\nvan,1,Quay,off\n")
    with pytest.warns(InputWarning, match="taken as the state"):
        assert scenarios.read_plan(scenario, tmp_path / "plan.csv").tolist() == [[0, -1]]


def test_a_zone_called_station_is_asked_about_and_the_advice_works(tmp_path):
    field(tmp_path, "time,Station,Mill\n08:00,120,15\n09:00,80,40\n")
    with pytest.raises(InputError, match='layout = "time in rows"'):
        scenarios.load(tmp_path)
    (tmp_path / "scenario.toml").write_text('[weights]\nlayout = "time in rows"')
    assert scenarios.load(tmp_path).weights.tolist() == [[120, 80], [15, 40]]


def test_times_that_may_be_from_a_12_hour_clock_are_not_reordered_silently(tmp_path):
    with pytest.warns(InputWarning, match="24-hour clock"):
        scenarios.load(field(tmp_path, "time,Quay,Mill\n11:00,1,5\n12:00,2,6\n1:00,3,7\n2:00,4,8\n"))
