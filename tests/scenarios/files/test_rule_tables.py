"""The tables of the field rules."""

import warnings

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, Scenario
from scenarios.model import NO_LIMIT
from tests.commands import ROOT

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEK = "time,Quay,Mill\n" + "".join(f"{day},1,2\n" for day in DAYS)
TABLES = {
    "sensors": "sensor,lifespan,move_time,min_stay,start_zone,Range (km)\nvan,,0,2,mill,0.5\npost,3,,,NA,\n",
    "zones": "zone,x,y\nQuay,0,0\nMill,1,0\n",
    "allowed": "sensor,zone\npost,Quay\n",
    "forbidden": "sensor,zone,interval\n,Mill,weekends\npost,,Mon\n",
    "fixed": "sensor,interval,zone\nvan,Mon-Tue,Mill\npost,Fri,\n",
    "crew": "interval,max_moves\nWed,2\n,0\nweekdays,1\n",
    "targets": "zone,min_intervals,max_intervals\nMill,,4\n,1,\n",
    "coverage": "site,zone,share,sensor\nQuay,Mill,25%,\nMill,Quay,,van\n",
}
EXPECTED = Scenario(
    [[1] * 7, [2] * 7],
    lifespan=[None, 3],
    move_time=[0, None],
    min_stay=[2, 1],
    start_zone=[1, None],
    range_km=[0.5, 0],
    positions=[[0, 0], [1, 0]],
    allowed=[(1, 0)],
    forbidden=[(-1, 1, 5), (-1, 1, 6), (1, -1, 0)],
    fixed=[(0, 0, 1), (0, 1, 1), (1, 4, -1)],
    crew=[1, 1, 2, 1, 1, 0, 0],
    min_intervals=[1, 0],
    max_intervals=[None, 4],
    coverage=[(-1, 0, 1, 0.25), (0, 1, 0, 1)],
    zone_names=["Quay", "Mill"],
    sensor_names=["van", "post"],
    interval_names=DAYS,
)


def test_files_frames_and_one_workbook_give_the_same_rules(load, tmp_path):
    assert load(WEEK, **TABLES).id == EXPECTED.id
    frames = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    assert scenarios.from_tables(**frames).id == EXPECTED.id
    (folder := tmp_path / "book").mkdir()
    with pd.ExcelWriter(folder / "all.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    (folder / "scenario.toml").write_text("".join(f'[{name}]\nfile = "all.xlsx"\n' for name in frames))
    assert scenarios.load(folder).id == EXPECTED.id


def test_frames_of_numbers_alone():
    scenario = scenarios.from_tables(
        np.ones((2, 3)),
        {"sensor": ["van"]},
        crew={"interval": [None, 1], "max_moves": [2, 0]},
        targets={"min_intervals": [1]},
    )
    assert (scenario.crew.tolist(), scenario.min_intervals.tolist()) == ([2, 0, 2], [1, 1])


def test_the_rotations_crew_works_from_seven_to_five_on_weekdays():
    crew = scenarios.load(ROOT / "examples" / "auckland-rotation").crew
    assert np.flatnonzero(crew).tolist() == [24 * day + hour - 6 for day in range(5) for hour in range(7, 17)]


def test_overlapping_crews_and_a_forgotten_default(load):
    assert load(WEEK, crew="interval,max_moves\nMon-Thu,2\nThu-Sun,1\n").crew.tolist() == [2] * 3 + [1] * 4
    assert load(WEEK, crew="interval,max_moves\nweekends,0\n").crew.tolist() == [NO_LIMIT] * 5 + [0] * 2
    with pytest.raises(InputError, match="may arrive in 2 intervals"):
        load(WEEK, crew="interval,max_moves\nweekdays,1\n")
    assert (
        load(WEEK, crew="interval,max_moves\nweekdays,1\n,none\n").crew.tolist() == [1] * 5 + [NO_LIMIT] * 2
    )


def test_days_and_hours_in_two_columns(load):
    weights = "time,Quay\nMon 07:00,1\nTue 07:00,1\nMon 08:00,1\nTue 08:00,1\n"
    with warnings.catch_warnings(action="ignore"):  # About the hours between.
        assert load(weights, forbidden="Hours,Days\n8:00-9:00,Tue\n").forbidden.tolist() == [[-1, -1, 3]]


@pytest.mark.parametrize(
    "text", ["Permits\n\nzone\nMill\n", "```csv\nzone\nMill\n```\n", "zone\nMill\n\nQuay\n"]
)
def test_a_list_of_one_column(load, text):
    with warnings.catch_warnings(action="ignore"):  # About the fence below it.
        assert load(allowed=text).allowed[:, 1].tolist() == [0] * ("Quay" in text) + [1]


def test_rows_to_skip_and_tables_without_rows(load):
    tables = {name: TABLES[name].partition("\n")[0] for name in list(TABLES)[2:]}
    assert not load(WEEK, **tables).field_rules
    tables["forbidden"] = "zone,interval\nPier,Mon\nQuay,never\nMill,Tue\n"
    assert load(WEEK, toml='[forbidden]\nunknown = "skip"', **tables).forbidden.tolist() == [[-1, 1, 1]]


FIXED = "sensor,interval,zone\nvan,Mon,Mill\nvan,weekends,Quay\n"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"fixed": FIXED, "forbidden": "zone,interval\nMill,Tue\nQuay,Sun\n"},
            r"fixed.csv, row 3: van .* Quay in interval Sun, which is forbidden \(.*forbidden.csv, row 3",
        ),
        ({"fixed": FIXED, "allowed": "zone\nQuay\n"}, "fixed.csv, row 2: .*allowed.csv does not allow"),
        ({"fixed": FIXED, "allowed": "zone,sensor\nQuay,van\nMill,post\n"}, "fixed.csv, row 2: .*not allow"),
        ({"fixed": FIXED + "post,Sun,Quay\n"}, r"fixed.csv, row 4: .* and so is van \(.*row 3"),
        ({"fixed": FIXED + "van,Sat,\n"}, "fixed.csv, row 4.* otherwise by row 3, in interval Sat"),
        ({"fixed": FIXED, "targets": "max_intervals\n1\n"}, r"fixed.csv, row 3: .*targets.csv, row 2"),
        ({"fixed": "sensor,interval,zone,state\nvan,Mon,,on\n"}, "row 2.*should name the zone"),
        ({"targets": "zone,min,max\n,1,\nMill,3,2\n"}, "targets.csv, row 3: min_intervals is 3, above"),
        ({"targets": "min_intervals\n8\n"}, "targets.csv, row 2: .* its time has 7 intervals"),
        ({"targets": "zone,min_intervals\nMill,1\nMill,2\n"}, "row 3.*duplicate"),
        ({"targets": "zone,min_intervals,max_intervls\nMill,1,2\n"}, "Did you mean 'max_intervals'"),
        ({"crew": "interval,max_mvoes\nMon,1\n"}, "crew.csv.*headed 'max_moves'"),
        ({"crew": "intervl,max_moves\nMon,1\n"}, "Did you mean 'interval'"),
        ({"crew": "interval,max_moves\nweekends,0\nSat-Sun,1\n"}, "row 3.*differs from row 2"),
        ({"crew": "interval,max_moves\nMon,Wed,1\n"}, "crew.csv, row 2.*no heading"),
        ({"crew": "max_moves\n1.5\n"}, "whole number"),
        ({"forbidden": "zone,interval,note\n,,ask first\nQuay,,\n"}, "row 2.*forbid everything"),
        ({"allowed": "zone\nQuai\n"}, "Did you mean 'Quay'"),
        ({"coverage": "site,zone,share\nQuay,Mill,2\n"}, "above 1"),
        ({"sensors": "sensor,lifespn\nvan,3\n"}, "Did you mean 'lifespan'"),
        ({"sensors": "sensor,min_sty\nvan,3\n"}, "Did you mean 'min_stay'"),
        ({"sensors": "sensor,start_zone\nvan,Pier\n"}, "row 2, column 'start_zone'.*unknown zone"),
        ({"sensors": "sensor,range_km\nvan,0\npost,1\n"}, "range_km needs positions"),
    ],
)
def test_refusals(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(WEEK, **tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"crew": "name,phone\nFirst shift,123\n"},
        {"crew": ""},
        {"coverage": "zone,coverage\nQuay,0.5\n"},
        {"targets": "year,goal\n2024,5\n"},
        {"fixed": "id,name\n1,post\n"},
        {"allowed": "name\nFirst shift\n"},
        {"sensors": "sensor,lifespan,max_moves,max_switches,range\nvan,3,1,2,50\npost,2,0,1,50\n"},
    ],
)
def test_a_table_that_is_not_clearly_its_rule_is_refused(load, tables):
    with pytest.raises(InputError, match=rf"{next(iter(tables))}\.csv"):
        load(**tables)


def test_saving_beside_an_unrelated_file_loses_nothing(tmp_path):
    (tmp_path / "crew.csv").write_text("name,phone\nFirst shift,123\n")
    with pytest.raises(InputError, match="already holds"):
        scenarios.save(EXPECTED, tmp_path)
    assert "First shift" in (tmp_path / "crew.csv").read_text()


@pytest.mark.parametrize("seed", range(60))
def test_any_rules_are_saved_and_read_back_even_contradictory_ones(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names = ["NA", "", " ", "Total", "=1", "weekends", "Mon", "07", "7", "1 to 2", "-", "h", "Note: a", "a,b"]

    def maybe(*values):
        return [values[at] for at in rng.integers(len(values), size=3)]

    def rows(*lowest):
        return rng.integers(lowest, 3, (rng.integers(3), len(lowest))).tolist()

    scenario = Scenario(
        rng.random((3, 3)),
        lifespan=maybe(None, 2, 1e18),
        max_moves=maybe(None, 0, 2),
        move_time=maybe(None, 0, 1),
        min_stay=maybe(1, 9),
        start_zone=maybe(None, 0, 2),
        allowed=rows(-1, 0),
        forbidden=rows(-1, -1, -1) + [[-1, -1, -1]] * (seed % 10 == 0),
        fixed=list({(row[0], row[1]): row for row in rows(0, 0, -1)}.values()),
        coverage=[(*row, 0.125) for row in rows(-1, 0, 0)],
        crew=maybe(None, 0, 1),
        min_intervals=maybe(0, 0, 1, 4),
        max_intervals=maybe(None, None, 0),
        **{
            f"{noun}_names": rng.permutation(names)[:3] for noun in ("zone", "sensor", "interval") if seed % 2
        },
    )
    scenarios.save(scenario, tmp_path)
    assert scenarios.load(tmp_path).id == scenario.id


def test_a_negative_coordinate_with_three_decimals_is_not_thousands(load):
    assert load(zones="zone,lat,lon\nQuay,40.851,-73.853\nMill,-40.8,-73.9\n").positions[0, 1] == -73.853
