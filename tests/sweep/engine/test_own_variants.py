"""A user's schedule, crossover and `Search` in sweeps and commands: sent, versioned, stored and replayed."""

import importlib
import json
import shutil

import pandas as pd
import pytest

import scenarios
import sweep
from sweep.spec.reading import read_sweep
from tests.commands import ROOT, command, contents, finish, invoke, start, wait_until, write_solver

EXAMPLES = ROOT / "examples" / "own-solver"
DESCENT = """
import solvers

def descend(scenario, seed, on_progress):
    search = solvers.Search(scenario, seed)
    for _ in range(200):
        search.accept() if search.propose() >= 0 else search.reject()
        on_progress(search.best_plan, search.evaluations)
    return search.best_plan
"""
SPEC = """
[[scenario]]
zones = 8
sensors = 3
horizon = 8
min_stay = [1, 2]
[[solver]]
method = "sa"
schedule = ["geometric", "variants:lundy_mees"]
iterations = 500
[[solver]]
method = "ga"
crossover = "variants:uniform"
iterations = 10
[[solver]]
method = "descent:descend"
"""


@pytest.fixture
def spec(tmp_path):
    shutil.copy(EXAMPLES / "variants.py", tmp_path)
    (tmp_path / "descent.py").write_text(DESCENT)
    (tmp_path / "spec.toml").write_text(SPEC)
    return tmp_path / "spec.toml"


def test_they_are_stored_with_their_versions_and_replay_without_their_files(spec, tmp_path):
    out = tmp_path / "out"
    assert sweep.run(spec, out, workers=1, progress=False).done == 8
    runs, traces = sweep.results(out), pd.read_parquet(out / "traces")
    versions = runs.set_index(runs["schedule"].fillna(runs["crossover"]).fillna("own"))[
        "solver_version"
    ].to_dict()
    ours, theirs = versions["variants:lundy_mees"].split("+")
    assert versions["geometric"] == ours and versions["variants:uniform"] == f"{ours}+{theirs}"
    assert (out / "code" / theirs / "variants.py").is_file()
    for run in runs.query("method == 'descent:descend'").itertuples():
        trace = traces[traces["run_id"] == run.run_id]
        assert len(trace) > 3 and trace["best"].is_monotonic_increasing
        assert (trace["best"].iloc[-1], trace["evaluations"].iloc[-1]) == (run.objective, 201)

    (tmp_path / "variants.py").write_text((tmp_path / "variants.py").read_text().replace("0.5", "0.9"))
    sweep.run(spec, out, workers=1, progress=False)
    assert pd.read_parquet(out / "superseded/runs")["solver_version"].tolist() == [f"{ours}+{theirs}"] * 4
    for name in ("variants.py", "descent.py"):
        (tmp_path / name).unlink()
    assert all(sweep.replay(out, run_id).matches for run_id in runs["run_id"])


@pytest.mark.slow
def test_ray_gives_the_same(spec, tmp_path):
    for workers in (1, 2):
        command(
            "run",
            spec,
            "--out",
            tmp_path / str(workers),
            "--workers",
            workers,
            *["--address", "local"] * (workers > 1),
        )
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_a_spec_from_python_may_hold_the_functions_themselves(spec, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    by_name = read_sweep(spec)
    variants, descent = map(importlib.import_module, ("variants", "descent"))
    table = {
        "scenario": {"zones": 8, "sensors": 3, "horizon": 8, "min_stay": [1, 2]},
        "solver": [
            {"method": "sa", "schedule": ["geometric", variants.lundy_mees], "iterations": 500},
            {"method": "ga", "crossover": variants.uniform, "iterations": 10},
            {"method": descent.descend},
        ],
    }
    assert (read_sweep(table).ids == by_name.ids).all()
    assert read_sweep(table).user_code.keys() == by_name.user_code.keys()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("variants:lundy", "Did you mean 'lundy_mees'"),
        ("variants:tabu", "should take"),
        ("no:such", "no file"),
    ],
)
def test_a_wrong_function_is_refused_before_anything_runs(spec, value, cause):
    spec.write_text(SPEC.replace("variants:lundy_mees", value))
    with pytest.raises(scenarios.InputError, match=f"1: schedule = '{value}': .*{cause}"):
        read_sweep(spec)


@pytest.mark.slow
def test_a_reported_plan_is_an_incumbent_while_its_run_goes_on(tmp_path):
    body = """on_progress([[0] + [-1] * 4, [-1] * 5, [-1] * 5])
    while not os.path.exists("go"): time.sleep(0.02)"""
    write_solver(tmp_path, body, parameters="on_progress")
    process, best = (
        start("run", "spec.toml", "--out", "out", "--workers", 1, cwd=tmp_path),
        tmp_path / "out/incumbents.parquet",
    )
    wait_until(lambda: best.exists() and len(pd.read_parquet(best)), process)
    (tmp_path / "go").touch()
    finish(process)
    assert (
        sweep.results(tmp_path / "out")["objective"].item() == pd.read_parquet(best)["objective"].item() > 0
    )


def test_a_setting_named_on_progress_stays_a_setting(tmp_path):
    write_solver(tmp_path, "assert on_progress == 'log'", "on_progress = 'log'", parameters="on_progress")
    assert sweep.run(tmp_path / "spec.toml", tmp_path / "out", workers=1, progress=False).done == 1


@pytest.mark.parametrize(
    "flags",
    [
        ("--method", "sa", "--set", "iterations=9", "--set", "schedule=variants:lundy_mees"),
        ("--method", "descent:descend"),
        pytest.param(
            ("--method", "ga", "--set", "crossover=variants:uniform", "--set", "iterations=1", "--chains", 2),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_solve_takes_them_and_a_start(spec, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    scenarios.save(scenarios.generate(20, 5, 12), "field")
    best = json.loads(invoke("solve", "field", "--out", "plan.csv", "--json"))["objective"]
    assert json.loads(invoke("solve", "field", "--json", *flags))["objective"] < best
    assert json.loads(invoke("solve", "field", "--json", "--start", "plan.csv", *flags))["objective"] == best
