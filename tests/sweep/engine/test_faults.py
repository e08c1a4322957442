"""Users' solvers that misbehave, and sweeps that are killed. On real Ray, unless with one worker."""

import os
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

import sweep
from scenarios import InputError
from tests.commands import command, contents, finish, is_alive, start, stored_count, wait_until

FIELD = "[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n"
SOLVER = """
import ctypes, os, signal, sys, time
from pathlib import Path
import numpy as np
from helpers import unused

def plan(scenario, seed, fault="none", pause=0.0, flag=""):
    time.sleep(pause)
    if fault == "raises" or (fault == "until mended" and not Path(flag).exists()):
        raise KeyError("no luck")
    if fault == "exits":
        sys.exit(3)
    if fault == "dies once" and not Path(flag).exists():
        Path(flag).touch()
        fault = "dies"
    if fault == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "hangs":
        time.sleep(600)
    if fault == "freezes":
        ctypes.PyDLL(None).sleep(600)  # Holds the GIL.
    if fault == "edits":
        scenario.weights[0] = 1e6
    if fault == "returns nothing":
        return None
    return unused(scenario) + (fault == "cheats")
"""


@pytest.fixture
def write(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVER)
    (tmp_path / "helpers.py").write_text(
        "import numpy\ndef unused(s): return numpy.full((s.sensors, s.horizon), -1)"
    )

    def write(settings, head=""):
        (tmp_path / "spec.toml").write_text(f'{head}\n{FIELD}[[solver]]\nmethod = "mine:plan"\n{settings}')
        return tmp_path / "spec.toml"

    return write


@pytest.mark.slow
def test_each_fault_is_one_failed_row_and_the_rest_finish(write, tmp_path):
    causes = {
        "raises": "KeyError: 'no luck' (mine.py, line 10)",
        "exits": "SystemExit",
        "dies": "worker died",
        "hangs": "past its time limit",
        "freezes": "past its time limit",
        "edits": "read-only",
        "returns nothing": "whole numbers",
        "cheats": "infeasible plan",
    }
    # Quick runs come first, so that the faulty ones land in the middle of batches.
    quick = "time_limit = 0.1\npause = { from = 0, to = 2e-6, step = 1e-7 }\n"
    faults = f"fault = {[*causes, 'dies once', 'last']}\nflag = '{tmp_path / 'flag'}'\ntime_limit = 0.1"
    spec = write(f'{quick}[[solver]]\nmethod = "mine:plan"\n{faults}')
    (tmp_path / "temp").mkdir()
    output, _ = command(
        "run",
        spec,
        "--out",
        tmp_path / "out",
        "--workers",
        2,
        "--address",
        "local",
        status=1,
        TMPDIR=str(tmp_path / "temp"),
    )
    assert not list((tmp_path / "temp").iterdir())
    assert "23 done, 8 failed, 0 remaining" in output
    errors = sweep.results(tmp_path / "out").dropna(subset="error").set_index("fault")["error"]
    assert all(causes[fault] in errors[fault] for fault in causes), errors.to_dict()
    assert len(contents(tmp_path / "out")["plans"]) == 23


def test_failed_rows_stay_until_retried(write, tmp_path):
    spec, out = (
        write(f"fault = ['until mended', 'none']\nflag = '{tmp_path / 'flag'}'", "repeats = 3"),
        tmp_path / "out",
    )
    assert sweep.run(spec, out, workers=1).failed == 3
    failed = pd.read_parquet(out / "runs").query("status == 'failed'")["run_id"].iloc[0]
    with pytest.raises(KeyError, match="no luck"):
        sweep.replay(out, failed)
    (tmp_path / "flag").touch()
    assert sweep.run(spec, out, workers=1).failed == 3
    assert sweep.run(spec, out, workers=1, retry_failed=True).done == len(contents(out)["plans"]) == 6


def test_a_solver_gets_its_own_types_and_may_change_directory(write, tmp_path, monkeypatch):
    spec = write("rate = [0.5, 2.0]\nscale = 3.0")
    (tmp_path / "tools").mkdir()
    (tmp_path / "helpers.py").rename(tmp_path / "tools" / "plans.py")
    (tmp_path / "mine.py").write_text("""
import os
from tools.plans import unused

def plan(scenario, scale: float, rate=0.5, decay=1.0, depth=1):
    os.chdir("/")
    assert list(map(type, (scale, rate, decay, depth))) == [float, float, float, int]
    return unused(scenario)
""")
    monkeypatch.chdir(tmp_path)
    assert sweep.run(spec, "out", workers=1).done == 2


def test_fail_fast_stops_early(write, tmp_path):
    summary = sweep.run(
        write("fault = 'raises'\npause = 0.05", "repeats = 500"), tmp_path / "out", workers=1, fail_fast=True
    )
    assert summary.failed >= 1
    assert summary.remaining > 400


def test_a_solvers_helper_is_part_of_its_version_and_replay_uses_the_stored_one(write, tmp_path):
    sweep.run(write(""), tmp_path / "out", workers=1)
    (tmp_path / "helpers.py").write_text("def unused(scenario): raise ValueError('edited')")
    assert sweep.replay(tmp_path / "out", pd.read_parquet(tmp_path / "out" / "runs")["run_id"][0]).matches
    summary = sweep.run(write("", "repeats = 2"), tmp_path / "out", workers=1)
    assert (summary.done, summary.failed) == (0, 2)


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        (SOLVER, "paus = 1", "Did you mean 'pause'"),
        (SOLVER, "time_limit = -1", "time_limit = -1"),
        (SOLVER, "flag = 2024-01-01", "settings must be"),
        ("def plan(scenario, depth): pass", "", "'depth' is missing"),
        ("def plans(scenario): pass", "", "Did you mean 'plans'"),
        ("def plan(:", "", "SyntaxError"),
    ],
)
def test_a_bad_solver_is_refused_before_anything_runs(write, tmp_path, source, settings, cause):
    spec = write(settings)
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        sweep.run(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_sweep_killed_again_and_again_ends_as_an_undisturbed_one(write, tmp_path):
    built_in = (
        '\n[[solver]]\nmethod = ["sa", "ga", "random"]\niterations = 30\n[[solver]]\nmethod = "decomposition"'
    )
    spec = write("pause = 0.1\nfault = 'waits'" + built_in, "instances = 20\nrepeats = 5")
    out = tmp_path / "out"
    undisturbed = start("run", spec, "--out", tmp_path / "whole", "--workers", 1)

    def has_grown_and_is_readable():
        if not (out / "incumbents.parquet").exists():
            return False
        runs, plans, traces = (
            pd.read_parquet(out / table)["run_id"] for table in ("runs", "plans", "traces")
        )
        assert runs.is_unique
        assert set(runs) <= set(plans) <= set(traces)
        return len(runs) > before

    left_behind = []
    for workers, moment, ending in [
        (1, lambda: (out / "sweep.json").exists(), signal.SIGKILL),
        (1, has_grown_and_is_readable, signal.SIGKILL),
        (2, has_grown_and_is_readable, signal.SIGKILL),
        (1, has_grown_and_is_readable, signal.SIGTERM),
    ]:
        before = stored_count(out)
        driver = start("run", spec, "--out", out, "--workers", workers)
        wait_until(moment)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.send_signal(ending)
        _, errors = finish(driver, -ending if ending == signal.SIGKILL else 130)
        assert ending == signal.SIGKILL or "To resume: sweep run" in errors
        left_behind += family
    assert 0 < stored_count(out) < 500
    command("run", spec, "--out", out, "--workers", 1)
    finish(undisturbed)
    assert contents(out) == contents(tmp_path / "whole")
    wait_until(lambda: not any(map(is_alive, left_behind)))


@pytest.mark.slow
def test_local_ray_is_private_and_long_runs_report_as_they_go(tmp_path):
    spec, out, home = tmp_path / "spec.toml", tmp_path / "out", tmp_path / "home"
    home.mkdir()
    spec.write_text(f"repeats = 2\n{FIELD}[[solver]]\nmethod = 'sa'\ntime_limit = 600")
    driver = start("run", spec, "--out", out, "--workers", 2, "--address", "local", HOME=str(home))
    wait_until(
        lambda: (out / "incumbents.parquet").exists() and len(pd.read_parquet(out / "incumbents.parquet"))
    )
    assert "(unfinished run)" in command("status", out)[0]
    family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
    pids = {process.pid for process in family}
    links = [link for link in psutil.net_connections() if link.pid in pids]
    listening = {link.laddr.ip for link in links if link.status == "LISTEN"}
    (server,) = (process for process in family if process.name() == "gcs_server")
    environment = server.environ()
    private_home = Path(environment["HOME"])
    assert (private_home / "ray_bootstrap_config.yaml").exists()
    os.killpg(driver.pid, signal.SIGINT)  # As a terminal does.
    finish(driver, 130)
    assert listening <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert listening
    assert environment["RAY_AUTH_MODE"] == "token"
    assert not any(map(is_alive, family))
    assert not private_home.exists()
    assert not list(home.iterdir())
    assert stored_count(out) == 0
    assert sweep.best_plan(out)[1].shape == (3, 5)
