"""Nothing but a user's own code decides its time and its results."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sweep
from tests.commands import command

SPEC = '{}\n[[scenario]]\nzones = 30\nsensors = 2\nhorizon = 4\n[[solver]]\nmethod = "mine:plan"\n{}\n'


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_compiling_our_methods_is_neither_a_hang_nor_the_runs_time(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    Path("mine.py").write_text(
        "import sys, solvers\n"
        "def plan(scenario, seed, time_limit):\n"
        "    was_ready = 'numba' in sys.modules\n"
        "    found = solvers.solve(scenario, 'random', seed, iterations=10)\n"
        "    return found.plan, {'was_ready': int(was_ready)}\n"
    )
    Path("spec.toml").write_text(SPEC.format("repeats = 2", "time_limit = 0.2"))
    command("run", "spec.toml", "--out", "out", "--workers", 1)
    runs = pd.read_parquet("out/runs")
    assert runs["status"].tolist() == ["feasible"] * 2
    assert sweep.results("out")["was_ready"].tolist() == [1, 1]


def test_loading_a_method_stops_the_clock_of_the_solver_that_calls_it():
    script = (
        "import scenarios, solvers\nfrom solvers.interface import readiness\n"
        "def plan(scenario):\n"
        "    before = readiness._deadlines[0].paused_seconds\n"
        "    found = solvers.solve(scenario, 'random', iterations=1)\n"
        "    after = readiness._deadlines[0].paused_seconds\n"
        "    print(after > before and readiness.seconds_getting_ready() > 0)\n"
        "    return found.plan\n"
        "solvers.solve(scenarios.generate(3, 2, 2), plan)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


def test_a_solver_that_walks_a_set_gives_one_result_and_replays(monkeypatch):
    Path("mine.py").write_text(
        "def plan(scenario):\n"
        "    order = [scenario.zone_names.index(name) for name in set(scenario.zone_names)]\n"
        "    return [[zone, -1, -1, -1] for zone in order[:2]]\n"
    )
    Path("spec.toml").write_text(SPEC.format("", ""))
    for hash_seed in ("1", "2"):
        monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
        command("run", "spec.toml", "--out", hash_seed, "--workers", 1)
    one, other = (pd.read_parquet(f"{out}/runs").iloc[0] for out in "12")
    assert one["objective"] == other["objective"]
    assert "The replay matches" in command("replay", "1", one["run_id"])[0]


def test_a_script_that_names_itself_without_a_main_guard_is_told_so():
    Path("mine.py").write_text(
        "import sweep\ndef plan(scenario):\n    return [[-1] * 4] * 2\n"
        "sweep.run('spec.toml', 'out', workers=1)\n"
    )
    Path("spec.toml").write_text(SPEC.format("", ""))
    for start in (["mine.py"], ["-c", "import mine"]):
        run = subprocess.run([sys.executable, *start], capture_output=True, text=True, timeout=100)
        assert 'under `if __name__ == "__main__":`' in run.stderr
