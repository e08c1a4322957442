"""Exports of the kinds that publishers write, and text and shapes at the edges of the formats."""

import csv
import datetime as dt
import io
import json
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, Scenario
from tests.commands import invoke
from tests.oracles import CASES

EXPORTS = CASES / "exports"


def has_right_weights(folder, case):
    scenario = scenarios.load(folder)
    right = pd.read_csv(EXPORTS / "right" / f"{case}.csv", index_col=0, dtype={"zone": str})
    is_alike = sorted(scenario.zone_names) == sorted(right.index) and scenario.horizon == right.shape[1]
    return is_alike and np.allclose(scenario.weights, right.loc[list(scenario.zone_names)])


@pytest.mark.parametrize(
    ("case", "outcome", "options"), pd.read_csv(EXPORTS / "expected.csv").fillna("").values
)
def test_each_export_is_read_right_or_refused_and_init_settles_it(case, outcome, options, tmp_path):
    try:
        assert has_right_weights(EXPORTS / case, case)
    except InputError:
        assert outcome == "read or refused"
    if options:
        invoke("init", tmp_path, "--weights", next((EXPORTS / case).glob("weights.*")), *shlex.split(options))
        assert has_right_weights(tmp_path, case)


def test_start_and_end_may_be_labels(load):
    weights = "zone,dic-23,ene-24,feb-24,mar-24\nQuay,1,2,3,4\n"
    recipe = '[weights]\norder = "file"\nstart = "ene-24"\nend = "Mar-24"'
    assert load(weights, toml=recipe).weights.tolist() == [[2, 3]]


def test_other_dates_settle_a_month_that_two_languages_differ_on(load):
    weights = "date,Quay\n1 listopada 2024,2\n31 października 2024,1\n"
    assert load(weights).weights.tolist() == [[1, 2]]


def test_hours_past_midnight_across_a_sheet(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(
        ["zone", dt.time(22, 59, 59, 999_000), dt.datetime(1900, 1, 1), dt.datetime(1900, 1, 1, 1)]
    )
    book.active.append(["Quay", 1, 2, 3])
    book.save(tmp_path / "weights.xlsx")
    assert load(None).interval_names == ("23:00", "24:00", "25:00")


def test_one_very_long_line_is_refused_before_it_is_split(load):
    with pytest.raises(InputError, match="the number of columns reaches 2,000,001"):
        load("zone,0\na,1\n" + "1," * 2_000_000 + "\nb,2\n")


NAMES = ["x;=2+2", "a,@b", "c\t+1", "d\n-1", "e;'=1", 'f;"=1', "A_x0041_B"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_no_part_of_a_name_becomes_a_formula_or_another_letter(suffix, tmp_path):
    scenario = Scenario(np.ones((len(NAMES), len(NAMES))), zone_names=NAMES)
    plan = [list(range(len(NAMES)))]
    scenarios.write_plan(scenario, plan, path := tmp_path / f"plan.{suffix}")
    assert scenarios.read_plan(scenario, path).tolist() == plan
    if suffix == "xlsx":
        with zipfile.ZipFile(path) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
        assert b"A_x005F_x0041_B" in content and b"A_x0041_B" not in content
    for delimiter in ",;\t" * (suffix != "xlsx"):
        rows = csv.reader(io.StringIO(path.read_text()), delimiter=delimiter)
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]


def test_inspect_spells_out_a_terminals_escape_codes(load, tmp_path):
    load("zone,0\n\x1b[2Jgone\x9b,1\n", "sensor,start_zone\n\x1b]0;title\x07,\x1b[2Jgone\x9b\n")
    printed = invoke("inspect", tmp_path)
    assert r"\x1b[2Jgone\x9b" in printed and r"\x1b]0;title\x07" in printed
    assert not set(printed) & set("\x1b\x07\x9b")


@pytest.mark.parametrize(
    ("geometry", "position"),
    [
        ({"type": "LineString", "coordinates": [[0, 0], [0, 1], [0, 2], [0, 10]]}, [5, 0]),
        ({"type": "LineString", "coordinates": [[0, 0], [2, 0], [2, 3]]}, [0.5, 2]),
        ({"type": "MultiLineString", "coordinates": [[[0, 0], [1, 0]], [[5, 0], [8, 0]]]}, [0, 6]),
        ({"type": "Point", "coordinates": [10, 54, 31.5]}, [54, 10]),
    ],
)
def test_geojson_with_lines_heights_and_empty_shapes(load, tmp_path, geometry, position):
    empty = [{"type": "Point", "coordinates": []}, {"type": "GeometryCollection", "geometries": []}]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape}
        for name, shape in zip(("Quay", "gone", "lost"), (geometry, *empty), strict=True)
    ]
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4979"}}
    content = {"type": "FeatureCollection", "crs": system, "features": features}
    (tmp_path / "zones.geojson").write_text(json.dumps(content))
    scenario = load("zone,0\nQuay,1", toml='[zones]\nunknown = "skip"')
    assert scenario.positions[0].tolist() == pytest.approx(position)
