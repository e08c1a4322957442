"""Tables that could be read in a second, wrong way."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, InputWarning
from tests.scenarios.files.offers import readings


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


def test_a_fold_of_summed_events_says_how_much_its_skipped_bins_inflate_it(load):
    # Ten weeks, with two animals on every fifth day: a typical day has 0.4, and the fold says 2.
    days = pd.date_range("2024-01-01", periods=15, freq="5D")
    weights = "site,time,count\n" + "".join(f"Oak,{day:%Y-%m-%d} 06:{day.day:02},2\n" for day in days)
    recipe = '[weights]\nevery = "1d"\ncombine = "sum"\nfold = "week"'
    with pytest.warns(InputWarning) as caught:
        assert load(weights, toml=recipe).weights.tolist() == [[2] * 7]
    assert any("about 4.7 times too high" in str(warning.message) for warning in caught)  # 71 days, 15 seen.


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_a_repeated_hour_in_a_wide_table_does_not_make_events_of_its_rows(load):
    counts = np.random.default_rng(0).poisson(30, (200, 3))
    times = pd.date_range("2023-10-25", periods=199, freq="h")
    table = pd.DataFrame(counts, times.insert(99, times[98]), ["Quay site", "Mill site", "Park site"])
    with pytest.raises(InputError) as refusal:
        load(table.to_csv(index_label="Time"))
    figures, lines = next(readings(str(refusal.value)))
    assert figures == [3, 199, counts.sum()]
    assert lines.strip() == 'combine = "sum"'
