"""[campaign], typical years, lists of sites, `fill` and `smooth`."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, InputWarning
from scenarios.files import understand

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")
JUNE = "[campaign]\nstart = 2027-06-01\nend = 2027-06-11\n"  # From a Tuesday.


def export(start, end, step, value):
    times = pd.date_range(start, end, freq=step, inclusive="left")
    return pd.DataFrame({"time": times, "Quay": value(times)}).to_csv(index=False)


@pytest.mark.parametrize(
    ("fold", "step", "value"),
    [
        ("day", "1h", lambda times: times.hour),
        ("week", "6h", lambda times: 100 * times.day_of_week + times.hour),
        ("week", "1D", lambda times: times.day_of_week),
        ("year", "1D", lambda times: 100 * times.month + times.day - (times.strftime("%m%d") == "0229")),
        ("year", "12h", lambda times: 100 * times.month + times.hour),
    ],
)
@pytest.mark.parametrize("is_binned", [False, True])
def test_a_typical_period_repeats_over_the_dates(load, fold, step, value, is_binned):
    every = f'every = "{step.lower()}"' if is_binned else ""
    recipe = f'[weights]\n{every}\nfold = "{fold}"\n[campaign]\nstart = 2027-12-25\nend = "2028-03-03"'
    scenario = load(export("2023-02-08", "2024-04-01", step, value), toml=recipe)
    times = pd.date_range("2027-12-25", "2028-03-03", freq=step, inclusive="left")
    assert pd.DatetimeIndex(scenario.interval_names).equals(times)
    assert scenario.weights[0].tolist() == list(value(times))


def test_a_typical_year_is_the_mean_of_its_dates(load):
    weights = export("2022-01-01", "2024-01-01", "1D", lambda times: times.year - 2022 + times.day)
    scenario = load(weights, toml='[weights]\nfold = "year"')
    assert (scenario.horizon, scenario.interval_names[59], scenario.weights[0, 59]) == (365, "Mar 01", 1.5)


@pytest.mark.parametrize(
    ("weights", "every", "expected"),
    [
        (
            export("2024-03-04", "2024-03-05", "1h", lambda times: times.hour % 2).replace("2024-03-04 ", ""),
            "1d",
            [12] * 10,
        ),
        ("zone,Mon,Tue,Wed,Thu,Fri,Sat,Sun\nQuay,1,2,3,4,5,6,7", "1w", [28, 9]),
        ("zone,Mon,Tue,Wed,Thu,Fri,Sat,Sun\nQuay,2,2,2,2,2,2,2", "12h", [1] * 20),
        ("zone,Apr,May,Jun,Jul\nQuay,1,2,60,4", "1d", [2] * 10),
    ],
    ids=["hours", "weekdays", "halves", "months"],
)
def test_another_every_shares_the_weights_out_by_time(load, weights, every, expected):
    assert load(weights, toml=f'{JUNE}every = "{every}"').weights[0].tolist() == expected


def test_hours_without_weights_count_as_0_if_the_recipe_says_so(load):
    with pytest.raises(InputError, match="say nothing of 92% of the campaign's time"):
        load("zone,08:00,09:00\nQuay,1,2", toml=JUNE)
    scenario = load("zone,08:00,09:00\nQuay,1,2", toml=f"{JUNE}[weights]\nfill = false")
    assert scenario.weights[0, 7:11].tolist() == [0, 1, 2, 0] and scenario.weights.sum() == 30


def test_next_years_holiday_is_a_date_of_the_campaign(load):
    crew = "interval,max_moves\n,0\nweekdays,1\n2027-06-03,0"
    scenario = load("site\nQuay\nMill", crew=crew, toml=f'{JUNE}every = "1d"')
    assert scenario.crew.tolist() == [1, 1, 0, 1, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("sites", "weights", "has_positions"),
    [
        ("site\nQuay\nMill", [1, 1], False),
        ("Name,weight\nQuay,2.5\nMill,4\nTotal,6.5", [2.5, 4], False),
        ("id,Site name,Latitude,Longitude\n1,Quay,54.3,10.1\n2,Mill,54.4,10.2", [1, 1], True),
        ("zone;x;y;importance\nQuay;0;0;3\nMill;1;0;0", [3, 0], True),
    ],
)
@pytest.mark.usefixtures("quietly")
def test_a_list_of_sites_is_constant_in_time(load, sites, weights, has_positions):
    scenario = load(sites, toml=f'{JUNE}every = "1w"')
    assert (scenario.zone_names, scenario.interval_names) == (("Quay", "Mill"), ("2027-06-01", "2027-06-08"))
    assert scenario.weights.T.tolist() == [weights] * 2
    assert (scenario.positions is not None) == has_positions


def test_a_zones_table_alone_is_a_list_of_sites(load):
    scenario = load(None, zones="site,lat,lon\nQuay,54.3,10.1", toml=f'{JUNE}every = "1d"')
    assert (scenario.weights.tolist(), scenario.geographic) == ([[1] * 10], True)


@pytest.mark.parametrize(
    ("weights", "toml", "cause"),
    [
        ("site,weight\nQuay,1", None, "plain list of sites, give it dates"),
        ("site,weight\nQuay,1", JUNE, "needs an `every`"),
        ("site,weight\nQuay,1\nQuay,2", f'{JUNE}every = "1d"', "row 2 has the same site"),
        ("site,shops,flats\nQuay,1,5\nMill,7,2", f'{JUNE}every = "1d"', 'columns.weight = "shops"'),
        ("site\nQuay", f'[weights]\nfold = "week"\n{JUNE}every = "1d"', "`fold` does not apply"),
        ("site\nQuay", f'{JUNE}every = "1s"', "shrink it"),
        ("site\nQuay", f'{JUNE}every = "often"', r"\[campaign\]: every = 'often'"),
        ("site\nQuay", "[campaign]\nstart = 2027-06-01\nend = 2027-06-01", "must be after"),
        ("site\nQuay", "[campaign]\nstart = 'June'\nend = 2027-06-01", "start = 'June': it should be a date"),
        ("site\nQuay", "[campaign]\nstart = 2027-06-01", "'end' is missing"),
        ("time,Quay\n2024-03-04,1\n2024-03-05,2", JUNE, 'fold = "week"'),
        ("zone,Apr,May,Jun\nQuay,1,2,3", JUNE, "differ in length"),
        ("time,Quay\n2024-03-04,1", '[weights]\nevery = "1w"\nfold = "year"', "does not divide a day"),
    ],
)
def test_what_cannot_be_placed_on_dates_is_refused_with_the_cause(load, weights, toml, cause):
    with pytest.raises(InputError, match=cause):
        load(weights, toml=toml)


def wide(values):
    return pd.DataFrame(values).rename(index="site {}".format).rename_axis("zone").to_csv()


def test_fill_gives_a_zones_level_times_an_intervals(load):
    rng = np.random.default_rng(0)
    truth = np.outer(rng.integers(1, 90, 6), rng.integers(1, 90, 20)).astype(float)
    is_missing = rng.random(truth.shape) < 0.3
    is_missing[0, 2:] = True  # Its counter was nearly always broken.
    is_missing[0, :2] = is_missing[1] = False
    scenario = load(wide(np.where(is_missing, np.nan, truth)), toml="[weights]\nfill = true")
    assert scenario.weights == pytest.approx(truth, rel=1e-4)
    assert (scenario.weights == truth)[~is_missing].all()


def test_fill_says_when_it_has_nothing_to_go_by(load, tmp_path):
    scenario = load(wide([[2, 4], [4, 8], [np.nan] * 2]), toml="[weights]\nfill = true")
    assert "none at all for 'site 2'" in "".join(understand(tmp_path).sources[0].notes)
    assert scenario.weights[2].tolist() == pytest.approx([3, 6])


@pytest.mark.parametrize("seed", range(3))
def test_smooth_brings_sparse_counts_near_their_rates_and_leaves_large_ones(load, seed, tmp_path):
    rng = np.random.default_rng(seed)
    rates = np.outer(rng.gamma(1, 1, 40), rng.gamma(4, 0.1, 48)) * rng.gamma(10, 0.1, (40, 48))
    sparse = rng.poisson(rates)
    assert (load(wide(sparse)).weights == sparse).all()
    with pytest.warns(InputWarning, match="so sparse.*`smooth`"):
        understand(tmp_path)
    smoothed = load(wide(sparse), toml="[weights]\nsmooth = true").weights
    assert ((smoothed - rates) ** 2).sum() < ((sparse - rates) ** 2).sum() / 3
    assert smoothed.sum() == pytest.approx(sparse.sum(), rel=0.02)
    understand(tmp_path)

    dense = rng.poisson(5000 * rates)
    load(wide(dense))
    understand(tmp_path)
    smoothed = load(wide(dense), toml="[weights]\nsmooth = true").weights
    assert smoothed[dense > 1000] == pytest.approx(dense[dense > 1000], rel=0.03)


def test_attended_is_yes_or_no_and_comes_back_from_a_saved_folder(load, tmp_path):
    scenario = load(sensors="sensor,Attended\na,Yes\nb,no\nc,\nd,TRUE")
    assert scenario.attended.tolist() == [1, 0, 0, 1]
    scenarios.save(scenario, tmp_path / "saved")
    assert scenarios.load(tmp_path / "saved").id == scenario.id != scenario.replace(attended=False).id
    with pytest.raises(InputError, match="row 2, column 'attended': 'weekly' should be 'yes' or 'no'"):
        load(sensors="sensor,attended\na,weekly")
