"""Where two readings fit, the table is refused with its cause, and an offered line gives the right one."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError
from scenarios.files import understand
from tests.scenarios.files.offers import offered

HOURS = [f"2027-03-01 {hour:02}:00" for hour in range(8, 14)]
BY_HOUR = "time,Quay,Mill\n" + "".join(f"{hour},{50 + 7 * n},{20 + n * n}\n" for n, hour in enumerate(HOURS))
DISTRICTS = [[4, 5, 6, 5, 4, 9], [7, 1, 3, 8, 2, 2], [3, 9, 2, 4, 4, 1]]
SUMS = np.sum(DISTRICTS, axis=0).tolist()


def wide(**zones):
    return "\n".join(
        ",".join(map(str, row)) for row in [["zone", *HOURS], *([z, *w] for z, w in zones.items())]
    )


@pytest.mark.parametrize(
    ("weights", "recipe", "cause", "offer", "expected"),
    [
        ("zone\tinterval\tweight\nA\t1\t1.250\nA\t2\t2.125\nA\t3\t3\n", "", "'1.250'", 0, [[1.25, 2.125, 3]]),
        ("zone;0;1\na;1,234;5\n", "", "decimal mark", 1, [[1.234, 5]]),
        ("time;a\n6.30;1.234\n", "", "decimal mark", 1, [[1234]]),
        ("date,a\n24-03-01,2\n24-02-29,1\n", "", "year first", 0, [[1, 2]]),
        ("date,a\n01/03/2024,3\n02/01/2024,1\n", "", "month first or day first", 0, [[3, 1]]),
        ("date,a\n7. listopada 2024,3\n8. listopada 2024,1\n", "", "listopada", 0, [[3, 1]]),
        ("time,a\n9:00,1\n8:00,2\n1o:00,3\n", "", "'1o:00' is not a time", 0, [[1, 2, 3]]),
        ("zone,8:00,9:0o,10:00\na,1,5,3\n", "", "'9:0o' is not a time", 0, [[1, 5, 3]]),
        ("site,time,value,ok\na,0,1,V\na,1,9999,N\na,2,2,V\n", "", "'ok' has 'V', 'N'", 0, [[1, 2]]),
        ("site,time,gas,value\na,0,no2,3\na,0,co,400\n", 'combine = "mean"', "'no2', 'co'", 1, [[3]]),
        ("site,time,unit,value\na,0,ppb,3\nb,0,ppm,4\n", "", "'unit' has", 0, [[3]]),
        ("site,H01,V01,H02,V02\na,1,V,2,V\nb,3,V,4,N\n", "", "'V02' has", 0, [[1, 2], [3, 4]]),
        ("time,NO2,O3,PM10\n0,1,2,9\n1,3,4,8\n", "", "'NO2', 'O3', 'PM10'", 1, [[2, 4]]),
        ("time,Temp (°C),Quay\n0,-1,2\n1,3,4\n", "", "'Temp", 0, [[2, 4]]),
        ("time,ref,Quay\n0,200004711,2\n1,200004711,4\n2,200004711,3\n", "", "'ref'", 0, [[2, 4, 3]]),
        ("time,Station,Mill\n8:00,120,3\n9:00,80,4\n", "", "'Station' name", 0, [[120, 80], [3, 4]]),
        ("borough,hour,visits\na,0,1\nb,0,2\n", "", "'borough'", 0, [[1], [2]]),
        ("site,area,hour,weight\na,n,0,1\nb,n,0,2\n", "", "headed 'zone'", 0, [[1], [2]]),
        ("zone,hour,in,out\na,0,1,2\n", "", "headed 'weight'", 1, [[2]]),
        ("what,early,late\na,1,2\n", "", "headed 'zone'", 0, [[1, 2]]),
        ("date,T1,T2\n2024-01-01,1,2\n", "", "names, or a part of the time", 0, [[1], [2]]),
        ("month,2021,2022\nJan,1,3\nFeb,2,4\n", "", "names, or a part", 1, [[1, 2, 3, 4]]),
        ("zone,0,1\na,1,2\nb,3,5\nc,4,7\n", "", "'c' made of the others", 0, [[1, 2], [3, 5]]),
        ("zone,0,1\na,1,2\nb,3,5\nc,4,7\n", "", "'c' made of the others", 1, [[1, 2], [3, 5], [4, 7]]),
        ("zone,0,1\na,1,2\nb,5,6\nAverage,3,4\n", "", "'Average'", 0, [[1, 2], [5, 6]]),
        ("zone,0,1\na,1,\nb,3,6\n", "", "1 weight of 4 missing", 0, [[1, 2], [3, 6]]),
        ("zone,0,1\na,1,\nb,3,6\n", "", "1 weight of 4 missing", 1, [[1, 0], [3, 6]]),
        ("time,a\n0:00,1\n0:30,2\n1:00,3\n1:30,\n", 'every = "1h"\ncombine = "sum"', "lack", 0, [[3, 6]]),
        ("time,a\n0:00,1\n0:30,2\n1:00,3\n1:30,\n", 'every = "1h"\ncombine = "sum"', "lack", 1, [[3, 3]]),
        (
            ",time,a\n0,8:00,1\n1,9:00,2\n2,8:00,1\n",
            'combine = "sum"',
            "row 4 is a copy of row 2",
            0,
            [[1, 2]],
        ),
        ("zone,0\nQuay,1\nquay,2\n", "", "look like one zone", 0, [[1], [2]]),
        ("zone,interval,weight\na,0,1\n,0,5\n", "", "should name the zone", 0, [[1]]),
        ("date,L0,L1\nDay,Quay,Mill\n2024-03-04,1,2\n", "", "'Quay' is not a number", 0, [[1], [2]]),
    ],
)
def test_an_offered_line_settles_it(load, weights, recipe, cause, offer, expected):
    message, recipes = offered(load, weights=weights, toml=f"[weights]\n{recipe}")
    assert cause in message
    np.testing.assert_allclose(load(weights, toml=recipes[offer]).weights, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("days", "recipe"),
    [
        ("24-02-27 24-02-28 24-02-29 24-03-01 24-03-02", ""),
        ("27/02/24 28/02/24 29/02/24 01/03/24 02/03/24", ""),
        ("30/12/99 31/12/99 01/01/00 02/01/00", ""),
        ("2023364 2023365 2024001", 'time_format = "%Y%j"'),
        ("2024年2月29日 2024年3月1日 2024年10月1日", ""),
    ],
)
def test_days_come_in_their_order(load, days, recipe):
    rows = sorted(f"{day},{n}" for n, day in enumerate(days.split()))
    scenario = load("\n".join(["date,Quay", *rows]), toml=f"[weights]\n{recipe}")
    assert scenario.weights.tolist() == [list(range(len(rows)))]


@pytest.mark.parametrize(
    "labels",
    [
        ["janvier", "février", "mars", "avril"],
        ["lun", "mar", "mié", "jue"],
        ["segunda-feira", "terça-feira", "quarta-feira"],
        ["Mo 23:00", "Di 00:00", "Di 01:00"],
        ["30 de abril de 2024", "1 de mayo de 2024", "2 de mayo de 2024"],
    ],
)
def test_months_and_weekdays_in_other_languages(load, labels):
    rows = [f"{label},{labels.index(label)}" for label in sorted(labels)]
    assert load("\n".join(["time,Quay", *rows])).interval_names == tuple(labels)


def test_a_total_is_known_by_its_figures_and_not_by_a_word(load):
    assert load(wide(**dict(zip(("Aisne", "Oise", "Somme"), DISTRICTS, strict=True)))).zones == 3
    districts = dict(zip(("Wola", "Ochota", "Bemowo"), DISTRICTS, strict=True))
    for zones in (districts | {"Razem": SUMS}, {"Razem": SUMS} | districts):
        assert load(wide(**zones)).weights.tolist() == DISTRICTS
    by_hour = "zone,8:00,9:00,Razem\na,14,25,39\nb,31,17,48\nc,9,60,69\n"
    assert load(by_hour).weights.tolist() == [[14, 25], [31, 17], [9, 60]]
    parts = {"Quay": SUMS, "Quay a": DISTRICTS[0], "Quay b": DISTRICTS[1], "Quay c": DISTRICTS[2]}
    assert load(wide(**parts, Mill=DISTRICTS[0])).zone_names == ("Quay", "Mill")
    with pytest.raises(InputError, match="'Centre' made of the others"):
        load(wide(Port=DISTRICTS[0][::-1], Centre=SUMS, **districts))


def test_durations_with_a_unit_become_intervals(load):
    sensors = "sensor,move_time (min),min_stay [hours],lifespan (h),active_cost\nvan,90,3,2.5,2\n"
    scenario = load(BY_HOUR, sensors, targets="zone,min_intervals (min)\nMill,61\n")
    assert (*scenario.move_time, *scenario.min_stay, *scenario.lifespan) == (2, 3, 5)
    assert scenario.min_intervals.tolist() == [0, 2]
    with pytest.raises(
        InputError, match=r"'lifespan \(h\)' is a time, but the intervals have no known length"
    ):
        load(sensors=sensors)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"crew": "interval,limit\n,0\n"}, "headed 'max_moves'"),
        ({"crew": "name,phone\nAnn,555\n"}, "headed 'max_moves'"),
        ({"crew": "interval,max_moves\n08:00-10:00,1\n"}, "no row says how many moves"),
        ({"targets": "zone,min_hours\nMill,2\n"}, "'min_hours' is not known"),
        ({"sensors": "sensor,lifespan,max_moves,max_switches,min_stya\nvan,6,2,2,3\n"}, "mean 'min_stay'"),
        ({"sensors": "sensor,battery_hours\nvan,2\n"}, "'battery_hours' is not known"),
        ({"sensors": "sensor,max_moves (per day)\nvan,2\n"}, "cannot be in 'per day'"),
        ({"sensors": "sensor,lifespan\nvan,2\nTotal,2\n"}, "'Total' looks like no sensor"),
        ({"forbidden": f"zone,start\nQuay,{HOURS[1]}\n"}, "needs the columns start and end"),
        ({"forbiden": "zone\nQuay\n"}, "forbiden.csv would not be read"),
    ],
)
def test_no_rule_is_passed_over(load, tables, cause):
    with pytest.raises(InputError, match=cause):
        load(BY_HOUR, **tables)


@pytest.mark.parametrize("headings", ["from,to", "start,end", "Start time,End time"])
def test_a_span_in_two_columns(load, headings):
    scenario = load(BY_HOUR, forbidden=f"zone,{headings}\nQuay,{HOURS[1]},{HOURS[4]}\nMill,{HOURS[5]},\n")
    assert scenario.forbidden[:, 1:].tolist() == [[0, 1], [0, 2], [0, 3], [1, 5]]


def test_northings_are_not_taken_for_km(load):
    zones = "zone,x,y\nQuay,500000,4649000\nMill,500300,4649000\n"
    message, recipes = offered(load, zones=zones)
    assert "metres" in message
    assert load(zones=zones, toml=recipes[0]).distance(0, 1) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1250", "Łódź Wrocław Gdańsk Białystok Częstochowa"), ("cp1251", "Красная Новый Площадь")],
)
def test_a_legacy_code_page(load, encoding, names):
    weights = "zone,0\n" + "".join(f"{name},1\n" for name in names.split())
    assert load(weights.encode(encoding)).zone_names == tuple(names.split())


def test_sparse_counts_are_smoothed_unless_the_recipe_says_not(load, tmp_path):
    random = np.random.default_rng(0)
    rates = np.outer(random.gamma(2, 0.25, 30), np.ones(48))

    def busiest(counts, heading="count", **given):
        rows = "".join(f"z{zone},{time},{count}\n" for (zone, time), count in np.ndenumerate(counts))
        return np.sort(load(f"zone,interval,{heading}\n{rows}", **given).weights, axis=0)[-3:].sum()

    sparse, dense = random.poisson(rates), random.poisson(1000 * rates)
    assert busiest(dense) == np.sort(dense, axis=0)[-3:].sum()
    assert busiest(sparse) == pytest.approx(np.sort(rates, axis=0)[-3:].sum(), rel=0.2)
    as_seen = np.sort(sparse, axis=0)[-3:].sum()
    assert busiest(sparse, "weight") == as_seen
    with pytest.warns(scenarios.InputWarning, match="so sparse"):
        understand(tmp_path)
    assert busiest(sparse, toml="[weights]\nsmooth = false") == as_seen


def test_several_files_are_one_table_or_a_zone_each(load, tmp_path):
    (tmp_path / "y2024.csv").write_text("date,Quay,Mill\n2024-01-01,3,4\n")
    (tmp_path / "y2023.csv").write_text("MILL;Date;Quay\n2;2023-12-31;1\n")
    for files in ('"*.csv"', '["y2023.csv", "y2024.csv"]'):
        assert load(None, toml=f"[weights]\nfile = {files}").weights.tolist() == [[2, 4], [1, 3]]
    (tmp_path / "y2024.csv").write_text("date,count\n2024-01-01,3\n2024-01-02,4\n")
    (tmp_path / "y2023.csv").write_text("date,count\n2024-01-01,3\n2024-01-02,x\n")
    message, recipes = offered(load, weights=None, toml='[weights]\nfile = "y*.csv"\nfill = false')
    assert "row 3 of y2023.csv" in message
    scenario = load(None, toml=recipes[0])
    assert (scenario.zone_names, scenario.weights.tolist()) == (("y2023", "y2024"), [[3, 0], [3, 4]])


def test_a_frame_is_asked_in_its_own_terms():
    frame = pd.DataFrame({"Quay": [1, None]}, index=[dt.date(2024, 1, 1), dt.date(2024, 1, 2)])
    fleet = pd.DataFrame({"sensor": ["van"]})
    with pytest.raises(InputError, match=r"recipe=.'weights': .'fill': True"):
        scenarios.from_tables(frame, fleet)
    assert scenarios.from_tables(frame, fleet, recipe={"weights": {"fill": False}}).weights.tolist() == [
        [1, 0]
    ]


def test_a_folder_that_an_earlier_save_wrote_raises_no_question(tmp_path):
    """Those releases found no doubt in it, and so wrote no `scenario.toml`."""
    scenario = scenarios.Scenario(
        [[1, 2], [3, 5], [4, 7]], sensors=1, positions=[[5e5, 4e6], [5e5, 4.1e6], [6e5, 4e6]]
    )
    scenarios.save(scenario, tmp_path)
    (tmp_path / "scenario.toml").unlink()
    assert scenarios.load(tmp_path).id == scenario.id
