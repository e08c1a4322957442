"""Races through the engine and the command."""

import json
import os
import pickle
import shutil
import signal
import tomllib

import pandas as pd
import pytest

import sweep
from scenarios import InputError
from sweep.engine.running import Options, execute
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from sweep.store.index import NO_IDS
from sweep.tuning.running import finished_race, read_race
from sweep.tuning.wording import solver_block
from tests.commands import command, contents, start, stored_count, wait_until

SOLVER = """
import os, pathlib, time
import numpy as np

def plan(scenario, seed, skill=0.5, label="", shape=None):
    gate = os.environ.get("GATE")
    if gate:
        with open(gate, "a") as file:
            file.write(".")
        while pathlib.Path(gate).stat().st_size > 75:
            time.sleep(0.05)
    if skill > 1:
        raise RuntimeError("too clever")
    rng = np.random.default_rng(seed)
    best = np.where(rng.random(scenario.horizon) < skill, scenario.weights.argmax(axis=0), 0)
    return best[None], {"effort": 10 * skill}
"""
SPEC = """
instances = 20
[[scenario]]
zones = 6
sensors = 1
horizon = 30
lifespan = 1000
max_moves = 30
move_cost = 0
reliability = 1
[[solver]]
method = "skilled:plan"
samples = 20
skill = { from = 0.1, to = 1, scale = "log" }
"""


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    home = tmp_path_factory.mktemp("race")
    (home / "skilled.py").write_text(SOLVER)
    (home / "race.toml").write_text(SPEC)
    return home / "race.toml"


@pytest.fixture(scope="module")
def undisturbed(spec):
    return sweep.tune(spec, spec.parent / "out", workers=1, progress=False)


def test_it_finds_the_most_skilled_within_its_budget(spec, undisturbed):
    skills = sorted(json.loads(point.params)["skill"] for point in read_sweep(spec).solvers)
    skill = undisturbed.best["params"]["skill"]
    assert skills[-2] < skill <= 1
    assert undisturbed.added
    assert stored_count(undisturbed.out) == undisturbed.runs <= 112
    held_out = sweep.results(undisturbed.out).query("instance >= 16 and skill == @skill")
    assert undisturbed.coverage.mean == pytest.approx(held_out["objective"].mean())
    assert (len(held_out), undisturbed.held_out, undisturbed.runs_in_full) == (4, 4, 400)


@pytest.mark.slow
def test_killed_and_resumed_on_two_workers_it_ends_the_same(spec, undisturbed, tmp_path):
    out, gate = tmp_path / "out", tmp_path / "gate"
    process = start("tune", spec, "--out", out, "--workers", 1, GATE=str(gate))
    wait_until(lambda: gate.exists() and gate.stat().st_size > 75, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert 40 <= stored_count(out) < undisturbed.runs
    printed = json.loads(command("tune", spec, "--out", out, "--workers", 2, "--json")[0])
    for key in ("best", "survivors", "runs", "runs_in_full"):
        assert printed[key] == getattr(undisturbed, key)
    assert contents(out) == contents(undisturbed.out)


def test_run_completes_the_folder_and_the_race_then_decides_the_same(spec, undisturbed, tmp_path):
    out = shutil.copytree(undisturbed.out, tmp_path / "out")
    before = sweep.status(out)
    assert before.done + before.others == undisturbed.runs
    summary = sweep.run(spec, out, workers=1, progress=False)
    assert (summary.done, summary.others, finished_race(Folder(out))) == (400, before.others, None)
    again = sweep.tune(spec, out, workers=1, progress=False)
    assert (again.survivors, again.runs, again.lead) == (
        undisturbed.survivors,
        undisturbed.runs,
        undisturbed.lead,
    )


def test_another_folder_goes_on_from_the_runs_at_home(spec, undisturbed, tmp_path):
    """As a cluster's head does."""
    (half := spec.with_name("half.toml")).write_text(SPEC.replace("instances = 20", "instances = 2"))
    home = Folder(sweep.run(half, tmp_path / "home", workers=1, progress=False).out)
    whole, stages = read_race(spec, None)
    stages = pickle.loads(pickle.dumps(stages.knowing(home, NO_IDS)))
    execute(whole, tmp_path / "head", Options(1, progress=False, skipped=home.stored_ids()[0], stages=stages))
    ids = [id for out in (home.path, tmp_path / "head") for id in sweep.results(out)["run_id"]]
    assert sorted(ids) == sorted(sweep.results(undisturbed.out)["run_id"])


def test_failures_count_against_a_point(spec, tmp_path):
    listed = SPEC.partition("samples")[0] + "skill = [2, 0.1]"
    (failing := spec.with_name("failing.toml")).write_text(listed)
    output, errors = command("tune", failing, "--out", tmp_path, "--workers", 1, status=1)
    block = tomllib.loads(output[output.index("[[solver]]") : output.index("Next:")])
    assert block == {"solver": [{"method": "skilled:plan", "label": "", "skill": 0.1}]}
    assert "1 dropped" in output
    assert "failed and scored 0" in errors


def test_without_any_plan_there_is_no_winner(spec, tmp_path):
    (failing := spec.with_name("hopeless.toml")).write_text(SPEC.partition("samples")[0] + "skill = [2, 3]")
    found = sweep.tune(failing, tmp_path, workers=1, progress=False)
    assert (found.best, found.failed) == (None, found.runs)


def test_the_printed_block_is_the_same_point_whatever_its_text(spec):
    params = {"label": 'a "b"\n\\ \x7f é 😀', "shape": [1, {"odd key": [True, 1e-07]}], "skill": 0.25}
    block = solver_block({"method": "skilled:plan", "params": params})
    (pasted := spec.with_name("pasted.toml")).write_text(SPEC.partition("[[solver]]")[0] + block, "utf-8")
    assert [json.loads(point.params) for point in read_sweep(pasted).solvers] == [params]


def test_without_resampling_only_the_specs_points_run(spec, tmp_path):
    found = sweep.tune(spec, tmp_path, resample=False, workers=1, progress=False)
    assert (found.added, sweep.status(tmp_path).others) == (0, 0)


def test_a_group_of_specs_is_refused(tmp_path):
    with pytest.raises(InputError, match="a race takes one"):
        sweep.tune("paper", tmp_path)


def test_the_report_compares_only_like_with_like(undisturbed, read_page):
    page = read_page(sweep.report(undisturbed.out))
    assert page.text.index("The winner is") < page.text.index("Ranking")
    assert f"Runs remaining 0 Runs saved by racing {400 - undisturbed.runs}" in page.text
    assert "not finished" not in page.text
    assert "no longer ask for" not in page.text

    def table(name):
        return pd.read_csv(undisturbed.out / "report" / f"race-{name}.csv")

    first = table("race-stages")["runs_each"][0]
    assert table("points")["runs"].tolist() == [first] * (20 + undisturbed.added)
    assert table("ranking")["instances"].nunique() == 1
    runs = sweep.results(undisturbed.out).query("instance < @first")
    dots = table("generated-skill-of-skilled-plan").sort_values("x")
    assert dots["share_of_best"].tolist() == pytest.approx(runs.groupby("skill")["score"].mean().tolist())
    assert dots["metric:effort"].tolist() == pytest.approx((10 * dots["x"]).tolist())
    assert (table("race")["outcome"] != "dropped").sum() == len(undisturbed.survivors)
