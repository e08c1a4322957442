import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

import scenarios
import sweep
from tests.commands import command, finish, start
from tests.oracles import CASES, EXPECTED

TINY = CASES / "tiny-0"


def test_generate_inspect_solve_check(tmp_path):
    field, plan = tmp_path / "field", tmp_path / "plan.xlsx"
    command(
        "generate",
        field,
        "--zones",
        7,
        "--sensors",
        3,
        "--horizon",
        5,
        "--seed",
        4,
        "--set",
        "reliability=0.5",
    )
    expected = scenarios.generate(7, 3, 5, seed=4, reliability=0.5)
    assert scenarios.load(field).id == expected.id
    seen = json.loads(command("inspect", field, "--json")[0])
    assert [seen[key] for key in ("zones", "sensors", "horizon", "total_weight")] == [
        7,
        3,
        5,
        expected.weights.sum(),
    ]
    solved = json.loads(command("solve", field, "--out", plan, "--json")[0])
    assert set(solved) == {"status", "objective", "bound", "gap", "seconds"}
    assert solved["status"] == "optimal"
    assert json.loads(command("check", field, plan, "--json")[0])["objective"] == solved["objective"]


def test_check_names_each_broken_rule(tmp_path):
    (tmp_path / "plan.csv").write_text("sensor,interval,zone,state\ns0,0,z0,on\ns1,0,z0,on\ns0,2,z1,on\n")
    output, _ = command("check", TINY, tmp_path / "plan.csv", status=1)
    assert all(rule in output for rule in ("shared_zone", "moved_while_off", "max_switches"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", TINY, "--method", "ga", "--set", "population"], "KEY=VALUE"),
        (["solve", TINY, "--time-limit", "0"], "time_limit = 0"),
        (["solve", TINY, "--out", "absent/plan.csv"], "no folder"),
        (["solve", "absent"], "absent"),
        (["solve", TINY, "--out", TINY / "Sensors.xlsx"], "own tables"),
        (["status", "absent"], "holds no sweep"),
    ],
)
def test_bad_input_has_status_2(arguments, cause, tmp_path):
    assert cause in command(*arguments, status=2, cwd=tmp_path)[1]


def test_names_print_on_a_console_that_lacks_their_letters(tmp_path):
    scenarios.save(scenarios.generate(1, 1, 1).replace(zone_names=["Zürich"]), tmp_path / "field")
    assert r"Z\xfcrich" in command("inspect", tmp_path / "field", PYTHONIOENCODING="ascii")[0]


@pytest.mark.slow
def test_chains_keep_the_best(tmp_path):
    arguments = ("solve", TINY, "--method", "sa", "--set", "iterations=1", "--json", "--chains", 12)
    spec = {"repeats": 12, "scenario": {"path": str(TINY)}, "solver": {"method": "sa", "iterations": 1}}
    solved = json.loads(command(*arguments)[0])
    objectives = sweep.results(sweep.run(spec, tmp_path, workers=1).out)["objective"]
    assert objectives.min() < solved["objective"] == objectives.max()


def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    scenarios.save(scenarios.generate(300, 200, 12), tmp_path / "field")
    process = start("solve", "field", "--time-limit", 600, "--out", "plan.csv", "--json", cwd=tmp_path)
    while "gap" not in (line := process.stderr.readline()):
        assert line
    process.send_signal(signal.SIGINT)
    solved = json.loads(finish(process, 130)[0])
    assert (
        json.loads(command("check", "field", "plan.csv", "--json", cwd=tmp_path)[0])["objective"]
        == solved["objective"]
    )


def test_export_and_replay(tmp_path):
    out = sweep.run(
        {"scenario": {"path": str(TINY)}, "solver": {"method": ["greedy", "decomposition"]}},
        tmp_path / "out",
        workers=1,
    ).out
    command("export", out, "--out", tmp_path / "plan.csv")
    assert str(EXPECTED["tiny-0"][0]) in command("check", TINY, tmp_path / "plan.csv")[0]
    assert "matches" in command("replay", out, pd.read_parquet(out / "runs")["run_id"][0])[0]
    assert "no run" in command("replay", out, "zz", status=2)[1]


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import sweep.cli", {"numpy", "pydantic", "rich"}),
        (
            f"import scenarios, solvers; solvers.solve(scenarios.load({str(TINY)!r}))",
            {"ray", "matplotlib", "sweep"},
        ),
    ],
)
def test_layers_import_only_what_they_need(statement, unwanted):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not unwanted & set(loaded.split())
