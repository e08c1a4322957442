"""What works in a plain script works in a sweep, and none of its processes outlives the sweep."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest

import sweep
from scenarios import InputError
from sweep.engine import backlog
from sweep.engine.running import Options, execute
from sweep.spec.reading import read_sweep
from tests.commands import ROOT, command, finish, is_alive, start, stored_count, wait_until, write_solver
from tests.markers import needs_cbc
from tests.sweep.engine.ordinary_solver import TRICKS

FIELD = "[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n"


@pytest.fixture
def ordinary(tmp_path, monkeypatch):
    (home := tmp_path / "my work").mkdir()
    monkeypatch.chdir(home)
    shutil.copy(Path(__file__).with_name("ordinary_solver.py"), home)
    (home / "data").mkdir()
    for name, text in {
        "table-1.csv": "beside",
        "data/costs.txt": "listed",
        "neighbour.py": "VALUE = 5",
        "private.txt": "not listed",
        "solvers.py": "raise RuntimeError('it hides a package of the same name')",
        "spec.toml": "files = ['table-*.csv', 'data', 'neighbour.py']\n"
        f"{FIELD}[[solver]]\nmethod = 'ordinary_solver:plan'\ntrick = {TRICKS}\n"
        "table = 'data/costs.txt'\n[[solver]]\nmethod = 'ordinary_solver:idle'",
    }.items():
        (home / name).write_text(text)
    return home / "spec.toml"


def errors_in(out):
    return sweep.results(out)["error"].dropna().tolist()


def test_on_one_worker_and_in_a_replay(ordinary):
    summary = sweep.run(ordinary, "out", workers=1)
    assert (summary.done, errors_in("out")) == (len(TRICKS) + 1, [])
    Path("table-1.csv").write_text("edited")
    assert sweep.replay("out", sweep.results("out").query("trick == 'beside'")["run_id"].item()).matches


def test_on_a_machine_that_has_none_of_the_files(ordinary, tmp_path, monkeypatch):
    sent = pickle.dumps(replace(read_sweep(ordinary)))
    assert b"not listed" not in sent
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(ordinary.parent)
    execute(pickle.loads(sent), tmp_path / "out", Options(workers=1))
    assert errors_in("out") == []


@pytest.mark.slow
def test_on_a_ray_that_the_caller_started_which_reserves_cores_and_is_left_running(ordinary, tmp_path):
    busy = f"[[solver]]\nmethod = 'ordinary_solver:busy'\nlog = '{tmp_path / 'log'}'\nthreads = [1, 2, 64]"
    Path("threads.toml").write_text(f"repeats = 2\n{FIELD}{busy}")
    script = """
import ray, sweep
from sweep.engine.workers.ray_session import private_ray
with private_ray(2):
    sweep.run("spec.toml", "out")
    node = ray.get_runtime_context().get_node_id()[:6]
    assert sweep.results("out")["node"].str.endswith(node).all()
    sweep.run("threads.toml", "threads")
    assert ray.get(ray.remote(lambda: 7).remote()) == 7
assert not ray.is_initialized()
"""
    subprocess.run(
        [sys.executable, "-P", "-c", script], check=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert errors_in("out") == []
    runs = [list(map(float, line.split())) for line in (tmp_path / "log").read_text().splitlines()]
    assert sorted(run[2:] for run in runs) == [[1, 1], [1, 1], [2, 2], [2, 2], [64, 2], [64, 2]]
    for moment, *_ in runs:
        assert sum(cores for began, ended, _, cores in runs if began <= moment < ended) <= 2


def test_one_worker_runs_an_imported_module_as_several_would(tmp_path, monkeypatch):
    (tmp_path / "library").mkdir()
    write_solver(tmp_path / "library", "print(STATE)", above="STATE = 'as written'", name="set_up_here")
    monkeypatch.syspath_prepend(tmp_path / "library")
    import set_up_here

    set_up_here.STATE = "changed, which no version would show"
    spec = shutil.move(tmp_path / "library/spec.toml", tmp_path)
    sweep.run(spec, tmp_path / "out", workers=1)
    assert pd.read_parquet(tmp_path / "out" / "logs")["text"].tolist() == ["as written\n"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL", "SIGUSR1"])
def test_a_run_that_is_cut_off_leaves_no_row_and_no_process(tmp_path, ending):
    body = """subprocess.run("setsid sleep 600 & env -i sleep 600 &", shell=True)
    subprocess.run(["sleep", "600"], check=True)"""
    (tmp_path / "temp").mkdir()
    write_solver(tmp_path, body)
    driver = start(
        "run", "spec.toml", "--out", "out", "--workers", 1, cwd=tmp_path, TMPDIR=str(tmp_path / "temp")
    )

    def sleepers():
        everyone = psutil.process_iter(["name", "cwd"])
        return [each for each in everyone if each.info == {"name": "sleep", "cwd": str(tmp_path)}]

    wait_until(lambda: len(sleepers()) == 3, driver)
    family = [*sleepers(), *psutil.Process(driver.pid).children()]
    if ending == "SIGUSR1":  # A scheduler may come to the subprocess first.
        for sleeper in sleepers():
            sleeper.send_signal(signal.SIGUSR1)
    os.killpg(driver.pid, signal.Signals[ending])
    finish(driver, -9 if ending == "SIGKILL" else 130)
    wait_until(lambda: not any(map(is_alive, family)) and not list((tmp_path / "temp").iterdir()))
    assert stored_count(tmp_path / "out") == 0


@pytest.mark.slow
def test_a_run_that_is_out_of_memory_says_so(tmp_path):
    body = "np.empty(1 << 58, np.uint8) if how == 'refused' else os.kill(os.getpid(), 9)"
    write_solver(tmp_path, body, "how = ['refused', 'killed']", parameters="how")
    command("run", "spec.toml", "--out", "out", "--workers", 1, cwd=tmp_path, status=1)
    assert ["out of memory" in error for error in errors_in(tmp_path / "out")] == [True, True]


def test_signals_from_outside_never_make_a_failed_row(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "OUTSIDE_ATTEMPTS", backlog.ATTEMPTS)
    write_solver(
        tmp_path, "is_hit and os.kill(os.getpid(), 15)", "is_hit = [true, false]", parameters="is_hit"
    )
    with pytest.raises(InputError, match="Terminated"):
        sweep.run(tmp_path / "spec.toml", tmp_path / "out", workers=1)
    summary = sweep.status(tmp_path / "out")
    assert (summary.done, summary.failed, summary.remaining) == (1, 0, 1)


@pytest.mark.slow
@needs_cbc
def test_cbc_on_ray_ends_with_a_killed_driver(tmp_path):
    (tmp_path / "spec.toml").write_text(
        "[[scenario]]\nzones = 14\nsensors = 8\nhorizon = 14\n"
        "[[solver]]\nmethod = 'milp'\nbackend = 'cbc'\nformulation = 'paper'\ntime_limit = 600"
    )
    driver = start("run", "spec.toml", "--address", "local", cwd=tmp_path)
    children = psutil.Process(driver.pid).children
    wait_until(
        lambda: any(each.as_dict(["name"])["name"] == "cbc" for each in children(True) if is_alive(each)),
        driver,
    )
    family = children(True)
    driver.kill()
    finish(driver, -9)
    wait_until(lambda: not any(map(is_alive, family)), patience=30)
