"""`sweep init` and `sweep inspect`, from a raw export."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import scenarios
from tests.commands import command, invoke, snapshot

TIDY = "time,Quay,Mill\n08:00,120,15\n09:00,80,40\n"
POLLUTANTS = "Site,Time,Parameter,Value\nQuay,08:00,no2,1\nQuay,08:00,o3,20\n"


def test_from_an_export_to_a_scenario(tmp_path):
    (tmp_path / "counts 2024.CSV").write_text(TIDY)
    said = command("init", "my field", "--weights", "counts 2024.CSV", cwd=tmp_path)[0]
    assert "2 zones, 2 intervals, total weight 255" in said
    assert "sweep solve 'my field'" in said
    (tmp_path / "counts 2024.CSV").unlink()
    seen = json.loads(command("inspect", tmp_path / "my field", "--json")[0])
    assert (seen["zones"], seen["sensors"], seen["total_weight"]) == (2, 3, 255)


def test_without_a_terminal_it_lists_the_options_to_add_and_writes_nothing(tmp_path):
    (tmp_path / "export.csv").write_text(POLLUTANTS)
    said = command("init", "air", "--weights", "export.csv", cwd=tmp_path, status=2)[1]
    assert "--where Parameter=o3" in said and not (tmp_path / "air").exists()
    invoke("init", tmp_path / "air", "--weights", tmp_path / "export.csv", "--where", "Parameter=o3")
    assert scenarios.load(tmp_path / "air").weights.tolist() == [[20]]


def test_in_a_terminal_it_shows_the_columns_and_asks(tmp_path):
    (tmp_path / "export.csv").write_text(
        "Ort,Tag,Stunde,Wert,Grad\nQuay,2024-03-04,8,5,1\nQuay,2024-03-04,9,-1,2\n"
    )
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"nonsense\n1\ncolumns.interval = ['Tag', 'Stunde']\n1\n1\n2\n")
    arguments = [sys.executable, "-m", "sweep", "init", "town", "--weights", "export.csv"]
    run = subprocess.run(arguments, cwd=tmp_path, stdin=terminal, capture_output=True, text=True, timeout=100)
    assert "'Wert': '5', '-1'" in run.stdout, run.stderr
    scenario = scenarios.load(tmp_path / "town")
    assert (scenario.interval_names[0], scenario.weights.tolist()) == ("2024-03-04 8", [[5, 0]])


def test_it_settles_gaps_and_copies_and_writes_each_decision_down(tmp_path):
    rows = "Quay;08:00;2,5;1;2\nQuay;09:00;5;1;2\nMühle;08:00;1.000;3;4\nQuay;09:00;5;1;2\n"
    (tmp_path / "export.csv").write_text(f"site;time;value;lat;lon\n{rows}", encoding="cp1252")
    assert "Taken: fill = true" in invoke("init", tmp_path / "field", "--weights", tmp_path / "export.csv")
    recipe = tomllib.loads((tmp_path / "field" / "scenario.toml").read_text())["weights"]
    assert (
        recipe.items() >= {"fill": True, "copies": "drop", "decimal": ",", "encoding": "windows-1252"}.items()
    )
    scenario = scenarios.load(tmp_path / "field")
    assert scenario.weights.ravel().tolist() == pytest.approx([2.5, 5, 1000, 2000], rel=1e-4)
    assert scenario.positions.tolist() == [[1, 2], [3, 4]]


def test_every_export_counts(tmp_path):
    for year in (2023, 2024):
        (tmp_path / f"{year}.csv").write_text(f"date,Quay,Mill\n{year}-01-01,{year},1\n")
    invoke("init", tmp_path / "field", "--weights", tmp_path / "2024.csv", "--weights", tmp_path / "2023.csv")
    assert scenarios.load(tmp_path / "field").weights.tolist() == [[2023, 2024], [1, 1]]


def test_it_completes_a_folder_and_keeps_the_old_recipe_and_its_comments(tmp_path):
    (tmp_path / "weights.csv").write_text("Ort,Tag,Wert\na,1,1\na,2,2\nb,1,3\n")
    (tmp_path / "sensors.csv").write_text("sensor\nvan\n")
    old = '[weights]\n# Mine.\ncolumns.zone = "Ort"\ncolumns.interval = "Tag"\n'
    (tmp_path / "scenario.toml").write_text(old)
    invoke("init", tmp_path, "--weight", "Wert")
    assert scenarios.load(tmp_path).weights.ravel().tolist() == pytest.approx([1, 2, 3, 6])
    assert (tmp_path / "scenario.old.toml").read_text() == old
    assert "# Mine." in (tmp_path / "scenario.toml").read_text()
    before = snapshot(tmp_path)
    assert "complete already" in invoke("init", tmp_path)
    assert snapshot(tmp_path) == before


def test_a_fleet_that_is_there_is_kept(tmp_path):
    (tmp_path / "weights.csv").write_text(TIDY)
    (tmp_path / "Sensors.tsv").write_text("sensor\tlifespan\tmoves\tswitches\nmine\t1\t1\t1\n")
    assert "Wrote scenario.toml in" in invoke("init", tmp_path, "--weights", tmp_path / "weights.csv")
    assert scenarios.load(tmp_path).sensor_names == ("mine",)


@pytest.mark.parametrize(
    ("present", "export", "message"),
    [
        ("scenario.toml", TIDY, "already holds"),
        ("weights.xlsx", TIDY, "already holds"),
        ("notes.txt", "", "no table"),
        ("notes.txt", "a,b\nc,d", "pandas"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, present, export, message):
    (tmp_path / "field").mkdir()
    (tmp_path / "field" / present).write_text("mine")
    (tmp_path / "export.csv").write_text(export)
    before = snapshot(tmp_path)
    assert message in command("init", "field", "--weights", "export.csv", cwd=tmp_path, status=2)[1]
    assert snapshot(tmp_path) == before
