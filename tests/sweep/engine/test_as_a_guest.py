"""A sweep inside someone's program: it leaves the process alone, and takes Python's values as they are."""

import importlib
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
import solvers
import sweep
from scenarios import InputError, InputWarning
from tests.commands import PATIENCE, ROOT, write_solver

FIELD = {"zones": 6, "sensors": 3, "horizon": 5}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_script(text):
    Path("script.py").write_text(text)
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, env=variables, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def sweep_of(solver, out="out", workers=1, **keys):
    sweep.run({"scenario": FIELD, "solver": solver, **keys}, out, workers=workers, progress=False)
    return sweep.results(out)


def test_two_sweeps_in_threads_leave_the_folder_the_environment_and_the_modules(tmp_path, monkeypatch):
    """The import is slow, so that the second sweep starts while the first is in the middle of it."""
    write_solver(
        tmp_path, "time.sleep(0.05)", head="repeats = 10", above="time.sleep(0.5)", name="guest_solver"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("guest_solver")

    def state():
        return Path.cwd(), dict(os.environ)

    before = state()
    search_path = list(sys.path)
    with ThreadPoolExecutor(2) as threads:
        sweeps = []
        for out in "ab":
            sweeps.append(threads.submit(sweep.run, "spec.toml", out, workers=2, progress=False))
            time.sleep(0.2)
        while not all(each.done() for each in sweeps):
            assert state() == before
            scenarios.generate(3, 2, 4)
    assert [each.result().done for each in sweeps] == [10, 10]
    assert sys.path == search_path
    assert importlib.reload(module) is module


@pytest.mark.slow
def test_a_private_ray_leaves_the_folder_and_the_home_and_refuses_a_second_sweep(tmp_path):
    write_solver(tmp_path, "open('begun', 'w'); time.sleep(1)", head="repeats = 6")
    run_script("""
import os, threading, time, pytest, scenarios, sweep
before = os.getcwd(), dict(os.environ)
first = threading.Thread(target=sweep.run, args=("spec.toml", "a"), kwargs=dict(workers=2, address="local"))
first.start()
while first.is_alive() and not os.path.exists("begun"):
    assert (os.getcwd(), os.environ["HOME"]) == (before[0], before[1]["HOME"])
    time.sleep(0.01)
try:
    assert sweep.run("spec.toml", "b", workers=2, address="local").done == 6
except scenarios.InputError as error:
    assert "one connection" in str(error)
assert sweep.run("spec.toml", "c", workers=2).done == 6
first.join()
assert sweep.status("a").done == 6
assert {name: os.environ.get(name) for name in before[1]} == before[1]
""")


SCRIPT = """
import numpy as np, sweep
ZONE = {zone}
def chosen():
    return ZONE
def plan(scenario, seed):
    cells = np.full((scenario.sensors, scenario.horizon), -1)
    cells[0, 0] = chosen()
    return cells
def main():
    spec = dict(repeats=2, scenario=dict(zones=6, sensors=3, horizon=5), solver=dict(method=plan))
    sweep.run(spec, "out", workers=2, redo="stale")
print("started")
{call}
"""


@pytest.mark.slow
def test_a_function_of_the_running_script_is_a_solver_whose_source_is_its_version():
    versions = []
    for zone, call in [(1, "main()"), (1, "if __name__ == '__main__':\n    main()"), (2, "main()")]:
        assert run_script(SCRIPT.format(zone=zone, call=call)) == "started\n"
        runs = sweep.results("out")
        assert runs["status"].tolist() == ["feasible"] * 2
        assert sweep.best_plan("out", runs["run_id"][0])[1][0, 0] == zone
        versions += set(runs["solver_version"])
    assert versions[0] == versions[1] != versions[2]
    replay = f"print(sweep.replay('out', {runs['run_id'][0]!r}).matches)"
    assert run_script(SCRIPT.format(zone=2, call=replay)) == "started\nTrue\n"
    with pytest.raises(scenarios.InputError, match="whose values are not stored"):
        sweep.replay("out", runs["run_id"][0])


@pytest.mark.slow
def test_in_a_jupyter_kernel_a_cells_function_runs_and_everything_displays():
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(kernel_name="python3", env=os.environ | {"PYTHONPATH": str(ROOT)})

    def shown_by(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=PATIENCE)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [
            message["content"]["data"]["text/html"] for message in messages if "data" in message["content"]
        ]

    try:
        shown_by("import numpy as np, scenarios, solvers, sweep")
        definition = "def plan(scenario, seed):\n    return np.full((scenario.sensors, scenario.horizon), -1)"
        shown_by(definition)
        run = f"sweep.run(dict(repeats=3, scenario={FIELD}, solver=dict(method=plan)), 'out', workers=2)"
        *bars, summary = shown_by(run)
        assert '<progress value="3" max="3">' in bars[-1]
        assert re.search("(?i)done</th><td[^>]*>3<", summary)
        shown_by(definition)  # Running a cell again makes no new version.
        shown_by(run.replace("repeats=3", "repeats=4"))
        assert sweep.results("out")["solver_version"].value_counts().tolist() == [4]
        (scenario,) = shown_by("field = scenarios.Scenario([[1, 2]], zone_names=['<b>']); field")
        assert "&lt;b&gt;" in scenario
        assert "feasible" in shown_by("solvers.solve(field, plan)")[0]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_function_that_cannot_be_named_or_sent_is_refused_with_the_cause():
    lock = threading.Lock()

    def locking(scenario):
        with lock:
            return

    with pytest.raises(InputError, match=r"cannot be sent to a worker: .*lock"):
        sweep_of({"method": locking})
    with pytest.raises(InputError, match="lambda"):
        sweep_of({"method": lambda scenario: None})


def test_values_arrive_as_they_were_given_or_are_refused_by_name():
    def echo(scenario, value):
        print(repr(value))
        return np.full((scenario.sensors, scenario.horizon), -1)

    levels = [None, np.int8(3), np.float32(0.5), np.True_, {"depth": [np.int64(1), None]}]
    runs = sweep_of({"method": echo, "value": levels, "time_limit": [None, np.int32(9)]}, repeats=np.int64(1))
    assert len(runs) == 10
    printed = set(pd.read_parquet("out/logs")["text"].str.strip())
    assert printed == {"None", "3", "0.5", "True", "{'depth': [1, None]}"}
    with pytest.warns(InputWarning, match="value: your solver gets a list in place of each tuple"):
        sweep_of({"method": echo, "value": [(np.int64(1), 2)]})
    for value in ({0: 5}, {"a": {1.5: 2}}, [{1, 2}], float("nan"), 1j):
        with pytest.raises(InputError, match="value: "):
            sweep_of({"method": echo, "value": value})


def test_a_tilde_is_the_home_in_every_path(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    scenario = scenarios.generate(3, 2, 4)
    scenarios.save(scenario, "~/field")
    assert scenarios.load("~/field").id == scenario.id
    plan = solvers.solve(scenario, "random").plan
    scenarios.write_plan(scenario, plan, "~/plan.csv")
    assert (scenarios.read_plan(scenario, "~/plan.csv") == plan).all()
    (home / "spec.toml").write_text("[[scenario]]\npath = '~/field'\n[[solver]]\nmethod = 'random'")
    assert sweep.run("~/spec.toml", "~/out", workers=1).done == len(sweep.results("~/out")) == 1
    assert sweep.report("~/out", "~/page.html") == home / "page.html"
    assert list(tmp_path.iterdir()) == [home]
