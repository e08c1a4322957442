import datetime as dt
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scenarios import InputError, from_tables

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")

FLEET = pd.DataFrame({"sensor": ["van"], "lifespan": 2.125, "max_moves": 1, "max_switches": 1})
LONG = pd.DataFrame({"zone": ["NA", "NA", "007", "007"], "interval": [9, 10] * 2, "weight": [1.234, 2, 3, 4]})
WIDE = LONG.pivot_table(index="zone", columns="interval", values="weight", sort=False)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return book


def test_typed_cells(load, tmp_path):
    rows = [["Counts"], [], ["date", "time", "Quay"]]
    rows += [[dt.date(2024, 1, 2), dt.time(0), "2,5"], [dt.date(2024, 1, 1), dt.time(23), 1.234]]
    workbook(tmp_path / "weights.xlsx", About=[["Read this first"]], Data=rows)
    scenario = load(weights=None)
    assert scenario.weights.tolist() == [[1.234, 2.5]]
    assert scenario.interval_names == ("2024-01-01 23:00", "2024-01-02 00:00")


def test_choice_of_sheet(load, tmp_path):
    workbook(tmp_path / "weights.xlsx", May=[["zone", 0], ["a", 1]], June=[["zone", 0], ["a", 2]])
    with pytest.raises(InputError, match="'May', 'June'"):
        load(weights=None)
    assert load(weights=None, toml="[weights]\nsheet = 'June'").weights.tolist() == [[2]]


def test_a_formula_without_a_result_is_not_a_missing_weight(load, tmp_path):
    workbook(tmp_path / "weights.xlsx", Data=[["zone", 0, 1], ["a", 1, "=B2*2"]])
    with pytest.raises(InputError, match="cell C2: the formula was never calculated"):
        load(weights=None)


def with_results(path, results, pending=True):
    """Store these as the formulas' results, as a library that cannot calculate them does."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    results = iter(results)
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            xml = re.sub(r"</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{next(results)}</v>", xml)
            archive.writestr(name, xml if pending else xml.replace('fullCalcOnLoad="1"', ""))


@pytest.fixture
def formulas(tmp_path):
    workbook(tmp_path / "weights.xlsx", Data=[["zone", 0, 1, 2], ["a", 1, "=B2-1", "=B2*2"]])
    return tmp_path / "weights.xlsx"


def test_formulas_that_were_never_calculated(load, formulas):
    with_results(formulas, [0, 0])
    with pytest.raises(InputError, match="cell C2: the formula was never calculated"):
        load(weights=None)


def test_a_calculated_formula_may_give_0(load, formulas):
    with_results(formulas, [0, 2], pending=False)
    assert load(weights=None).weights.tolist() == [[1, 0, 2]]


def test_a_merged_label_fills_its_rows_but_a_merged_weight_counts_once(load, tmp_path):
    rows = [["date", "hour", "Quay", None], [None, None, "in", "out"]]
    rows += [[dt.date(2024, 1, 1), 22, 1, 2], [None, 23, 3, None], [dt.date(2024, 1, 2), 0, 5, 6]]
    book = workbook(tmp_path / "weights.xlsx", Data=rows)
    for cells in ("A1:A2", "B1:B2", "C1:D1", "A3:A4", "D3:D4"):
        book["Data"].merge_cells(cells)
    book.save(tmp_path / "weights.xlsx")
    scenario = load(weights=None, toml="[weights]\nheader_row = [1, 2]\nfill = false")
    assert (scenario.zone_names, scenario.interval_names[1]) == (("Quay in", "Quay out"), "2024-01-01 23")
    assert scenario.weights.tolist() == [[1, 3, 5], [2, 0, 6]]


def test_one_date_in_two_display_formats(load, tmp_path):
    days = (1, 2)
    rows = [["a", dt.date(2024, 1, day), day] for day in days]
    rows += [["b", dt.datetime(2024, 1, day), 10 * day] for day in days]
    workbook(tmp_path / "weights.xlsx", Data=[["zone", "date", "count"], *rows])
    scenario = load(weights=None)
    assert scenario.interval_names == ("2024-01-01", "2024-01-02")
    assert scenario.weights.tolist() == [[1, 2], [10, 20]]


def test_workbooks_that_would_expand(load, tmp_path):
    path = tmp_path / "weights.xlsx"
    book = workbook(path, weights=[["zone", 0], *([f"z{at}", 1] for at in range(2000))])
    book["weights"]["XFD3000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="too large: the number of cells"):
        load(weights=None)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", b" " * 20_000_000)
    with pytest.raises(InputError, match="too large: its unpacked size"):
        load(weights=None)


@pytest.mark.parametrize(
    "weights",
    [
        LONG,
        LONG.set_index(["zone", "interval"])["weight"],
        LONG.to_dict("list"),
        LONG.astype({"zone": "category", "interval": "Int64"}),
        WIDE,
        WIDE.T,
        WIDE.reset_index(),
        WIDE.rename_axis(index=None, columns=None),
        WIDE.T.rename_axis(index=None, columns=None),
    ],
)
def test_frames(weights):
    scenario = from_tables(weights, FLEET.set_index("sensor"))
    assert (scenario.zone_names, scenario.interval_names) == (("NA", "007"), ("9", "10"))
    assert scenario.weights.tolist() == [[1.234, 2], [3, 4]]
    assert scenario.lifespan.tolist() == [2.125]


def test_a_frame_of_dates_with_the_optional_tables():
    days = pd.date_range("2024-01-31", periods=2)
    scenario = from_tables(
        pd.DataFrame({"Quay": [1, 2], "Mill": [3, 4]}, index=days),
        FLEET,
        reliability=pd.DataFrame([[0.5, 0.25]], index=["van"], columns=days),
        zones=pd.DataFrame({"x": [0, 3], "y": [0, 4]}, index=["Mill", "Quay"]),
        move_costs=pd.DataFrame({"from": ["Quay"], "to": ["Mill"], "cost": [2], "sensor": [None]}),
    )
    assert scenario.interval_names == ("2024-01-31", "2024-02-01")
    assert scenario.reliability.tolist() == [[0.5, 0.25]]
    assert (scenario.distance(0, 1), scenario.move_energy(0, 0, 1, 0)) == (5, 2)


def test_an_array_of_weights():
    assert from_tables(np.array([[1, 0]]), FLEET).weights.tolist() == [[1, 0]]
    with pytest.raises(InputError, match="1 weight of 2 missing"):
        from_tables(np.array([[1, np.nan]]), FLEET)


@pytest.mark.parametrize(
    ("weights", "sensors", "message"),
    [
        (LONG.assign(weight=-1), FLEET, "weights, row 1, column 'weight': '-1' is negative"),
        (LONG, 3, "sensors: this cannot be read as a DataFrame"),
        (LONG, None, "no column 'sensor'"),
        ([1, 2], FLEET, "zones x horizon"),
    ],
)
def test_bad_frames(weights, sensors, message):
    with pytest.raises(InputError, match=message):
        from_tables(weights, sensors)


def test_the_package_alone_imports_no_heavy_library():
    script = "import sys, scenarios; scenarios.generate(3, 2, 4); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"pandas", "pyarrow", "openpyxl", "babel"} & set(run.stdout.split())


def test_an_open_document_spreadsheet(load, tmp_path):
    rows = [["zone", "8:00", "9:00"], ["Quay", "1,5", "2"]]
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "weights.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:body><table:table table:name="A">{body}</table:table></office:body>'
        )
    assert load(weights=None).weights.tolist() == [[1.5, 2]]
