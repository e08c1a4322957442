"""What is written is read back."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from scenarios import InputError, Scenario, check, generate, load, read_plan, save, write_plan
from scenarios.files import safe_cell

AWKWARD = [
    "",
    " ",
    "a",
    " a",
    "A",
    "'",
    "=1+1",
    "'=1+1",
    "-1",
    "Total",
    "zone",
    "NA",
    "007",
    "7",
    "1.0",
    "23:00",
]
LABELS = st.sampled_from(AWKWARD) | st.text(",;\t\"'\r\n =@aé0", max_size=4) | st.text(max_size=4)
AMOUNTS = st.floats(0, 1e18) | st.sampled_from([1.234, 1000.0])


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


@st.composite
def any_scenario(draw):
    names = [draw(st.lists(LABELS, min_size=1, max_size=3, unique=True)) for _ in range(3)]
    zones, sensors, horizon = map(len, names)
    zone = st.integers(0, zones - 1)
    moves = st.tuples(st.integers(-1, sensors - 1), zone, zone, st.integers(-1, horizon - 1))
    return Scenario(
        draw(arrays(float, (zones, horizon), elements=AMOUNTS)),
        reliability=draw(arrays(float, (sensors, horizon), elements=st.floats(0, 1))),
        lifespan=draw(arrays(float, sensors, elements=AMOUNTS)),
        max_moves=draw(st.integers(0, 10**6)),
        max_switches=1,
        positions=draw(st.none() | arrays(float, (zones, 2), elements=st.floats(-90, 90))),
        geographic=draw(st.booleans()),
        move_costs=draw(st.dictionaries(moves, AMOUNTS, max_size=3)),
        zone_names=names[0],
        sensor_names=names[1],
        interval_names=names[2],
    )


@pytest.mark.filterwarnings("error::scenarios.InputWarning")
@seeded(80)
@given(any_scenario(), st.data())
def test_scenarios_and_plans_come_back_exactly(scenario, data):
    cells = st.integers(-1, scenario.zones - 1)
    plan = data.draw(arrays(np.int32, (scenario.sensors, scenario.horizon), elements=cells))
    with tempfile.TemporaryDirectory() as folder:
        save(scenario, folder)
        assert load(folder).id == scenario.id
        for path in (Path(folder, "plan.csv"), Path(folder, "plan.tsv")):
            write_plan(scenario, plan, path)
            assert read_plan(scenario, path).tolist() == plan.tolist()


def test_a_plain_scenario_needs_no_options_and_is_not_overwritten(tmp_path):
    save(generate(3, 2, 4), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"weights.csv", "sensors.csv", "reliability.csv"}
    with pytest.raises(InputError, match="already holds a scenario"):
        save(generate(2, 2, 2), tmp_path)
    assert load(tmp_path).id == generate(3, 2, 4).id


@pytest.fixture
def scenario():
    names = {
        "zone_names": ["=A1", "'=A1"],
        "sensor_names": ["@van", "007"],
        "interval_names": ["-1", "0", "+1"],
    }
    return Scenario(np.ones((2, 3)), lifespan=[3, 3], max_moves=0, max_switches=2, **names)


def test_a_plan_file_shows_where_sensors_wait(scenario, tmp_path):
    write_plan(scenario, [[-1, 0, -1], [-1, -1, -1]], tmp_path / "plan.csv")
    assert list(csv.reader((tmp_path / "plan.csv").read_text().splitlines()))[:5] == [
        ["sensor", "interval", "zone", "state"],
        ["'@van", "'-1", "'=A1", "off"],
        ["'@van", "0", "'=A1", "on"],
        ["'@van", "'+1", "'=A1", "off"],
        ["007", "'-1", "", "off"],
    ]
    assert [safe_cell(text) for text in ("", "a-b", "-a")] == ["", "a-b", "'-a"]


def test_a_workbook_holds_names_as_text(scenario, tmp_path):
    plan, path = [[1, 0, -1], [-1, -1, -1]], tmp_path / "plan.xlsx"
    write_plan(scenario, plan, path)
    row = openpyxl.load_workbook(path)["plan"][3]
    assert [(cell.value, cell.data_type) for cell in row] == [
        (text, "s") for text in ("@van", "0", "=A1", "on")
    ]
    assert read_plan(scenario, path).tolist() == plan


def test_a_failed_write_leaves_nothing_behind(scenario, tmp_path):
    (tmp_path / "plan.csv").mkdir()
    for name, message in (("plan.csv", "cannot be written"), ("plan.pdf", "must end in")):
        with pytest.raises(InputError, match=message):
            write_plan(scenario, np.zeros((2, 3)), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["plan.csv"]


def test_a_typed_plan_is_read_even_if_it_breaks_rules(scenario, tmp_path):
    (tmp_path / "plan.csv").write_text("Sensor;Time;Zone\n7;0;=A1\n@van;0;=A1\n")
    plan = read_plan(scenario, tmp_path / "plan.csv")
    assert (plan.dtype, plan.tolist()) == (np.int32, [[-1, 0, -1], [-1, 0, -1]])
    assert [violation.rule for violation in check(scenario, plan).violations] == ["shared_zone"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("007,0,Moon,on", "row 2, column 'zone': 'Moon' is an unknown zone"),
        ("007,0,,on", "should name the zone"),
        ("007,0,=A1,maybe", "should be 'on' or 'off'"),
        ("007,0,=A1,on\n7,0,=A1,off", "is a duplicate"),
    ],
)
def test_bad_plan_files(scenario, tmp_path, rows, message):
    (tmp_path / "plan.csv").write_text(f"sensor,interval,zone,state\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_plan(scenario, tmp_path / "plan.csv")
