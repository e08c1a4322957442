import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import scenarios
import solvers
import sweep
from scenarios import InputError, InputWarning
from sweep.store.folder import Folder
from tests.commands import ROOT, command, contents, snapshot
from tests.oracles import CASES

FIELD = {"zones": 6, "sensors": 3, "horizon": 5}
SPEC = {
    "instances": 2,
    "scenario": [FIELD, {"path": str(CASES / "tiny-0"), "sensors": [2, 3]}],
    "solver": [
        {"method": "sa", "schedule": "paper"},
        {"method": "ga", "iterations": 7, "population": [1, 4]},
    ],
}
MORE = SPEC | {"repeats": 2, "solver": [{"method": "decomposition"}, *SPEC["solver"]]}


def run(spec, out, **options):
    return sweep.run(spec, out, workers=1, progress=False, **options)


@pytest.fixture
def out(tmp_path):
    run(SPEC, tmp_path / "out")
    return tmp_path / "out"


def test_every_stored_plan_is_feasible_and_its_row_says_how_to_make_it(out):
    runs = pd.read_parquet(out / "runs")
    assert len(runs) == 12
    for row in runs.itertuples():
        scenario, plan = sweep.best_plan(out, row.run_id)
        verdict = scenarios.check(scenario, plan)
        assert (verdict.feasible, verdict.objective) == (True, row.objective)
        assert (scenario.zones, scenario.sensors, scenario.horizon) == (row.zones, row.sensors, row.horizon)
        assert (solvers.solve(scenario, row.method, row.seed, **json.loads(row.params)).plan == plan).all()
        assert sweep.replay(out, row.run_id[:10]).matches
        if row.scenario == "generated":
            assert scenario.id == scenarios.generate(**FIELD, seed=row.scenario_seed).id
    assert (runs["population"].isna() == (runs["method"] == "sa")).all()
    assert set(runs["iteration_limit"].dropna()) == {7}


def test_extending_runs_only_what_is_new_and_equals_one_go(out, tmp_path):
    before = pd.read_parquet(out / "runs")
    summary = run(MORE, out)
    assert (summary.total, summary.done, summary.remaining, summary.others) == (32, 32, 0, 0)
    pd.testing.assert_frame_equal(pd.read_parquet(out / "runs")[:12], before, check_dtype=False)
    run(MORE, tmp_path / "whole")
    assert contents(out) == contents(tmp_path / "whole")
    assert run(SPEC, out).others == 20


def test_the_best_bound_reaches_the_incumbents_and_every_run(out):
    assert sweep.results(out)["share_of_bound"].isna().all()
    run(MORE, out)
    runs, best = sweep.results(out), pd.read_parquet(out / "incumbents.parquet").set_index("scenario_id")
    optimum = runs.query("method == 'decomposition'").groupby("scenario_id")["objective"].max()
    assert best["bound"].tolist() == pytest.approx(optimum.tolist(), rel=1e-6)
    assert runs["share_of_bound"].tolist() == pytest.approx(
        (runs["objective"] / runs["scenario_id"].map(optimum)).tolist(), rel=1e-5
    )


def test_a_bound_that_only_an_interrupted_run_proved_counts(out):
    best = pd.read_parquet(out / "incumbents.parquet")
    best.assign(bound=2 * best["objective"]).to_parquet(out / "incumbents.parquet")
    assert set(sweep.results(out).groupby("scenario_id")["share_of_bound"].max()) == {0.5}


def test_a_finished_sweep_changes_nothing_and_needs_no_ray(out):
    before = snapshot(out)
    script = f"import sweep, sys; sweep.run({SPEC!r}, {str(out)!r}); assert 'ray' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert snapshot(out) == before


@pytest.mark.parametrize("renamed", [["traces"], ["traces", "plans"], ["traces", "plans", "runs"]])
def test_a_crash_between_renames_is_mended(out, tmp_path, renamed):
    ahead = shutil.copytree(out, tmp_path / "ahead")
    run(MORE, ahead)
    for table in renamed:
        shutil.copytree(ahead / table, out / table, dirs_exist_ok=True)
    (out / ".staging").mkdir(exist_ok=True)
    (out / ".staging" / "draft").write_bytes(b"half a file")
    assert len(pd.read_parquet(out / "runs")) == (32 if "runs" in renamed else 12)
    run(MORE, out)
    assert contents(out) == contents(ahead)
    assert not (out / ".staging").exists()


@pytest.mark.parametrize("table", ["runs", "plans", "traces"])
def test_a_damaged_part_is_named_and_the_advice_works(out, table):
    whole, part = contents(out), out / table / "part-000001.parquet"
    part.write_bytes(part.read_bytes()[:-20])
    before = snapshot(out)
    with pytest.raises(InputError, match=f"{table}/part-000001.parquet is damaged"):
        run(MORE, out)
    assert snapshot(out) == before
    part.unlink()
    run(SPEC, out, retry_failed=True)
    assert contents(out) == whole


def test_lost_plans_are_mentioned_and_their_runs_kept(out):
    shutil.rmtree(out / "plans")
    with pytest.warns(InputWarning, match="12 stored runs"):
        assert run(SPEC, out).done == 12


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        (None, "not a result folder"),
        ("{", "damaged"),
        ("[]", "another program"),
        ('{"product": "sensor-sweep", "format": 99}', "newer"),
    ],
)
def test_a_folder_that_is_not_ours_to_write_is_left_alone(tmp_path, manifest, cause):
    (tmp_path / ("sweep.json" if manifest else "thesis.tex")).write_text(manifest or "")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=cause):
        run(SPEC, tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.slow
def test_a_second_writer_is_refused(out):
    with Folder(out).locked():
        assert "another sweep is writing" in command("run", "demo", "--out", out, status=2)[1]
        assert "the sweep is running" in command("status", out)[0]


def test_a_disk_that_takes_no_more_loses_nothing(out, tmp_path):
    before = contents(out)
    run(MORE, tmp_path / "whole")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    script = f"{limit}; import sweep; sweep.run({MORE!r}, {str(out)!r}, workers=1)"
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert re.search("InputError: cannot write.*intact", errors), errors
    assert contents(out) == before
    run(MORE, out)
    assert contents(out) == contents(tmp_path / "whole")


def test_the_worked_example_extends_a_folder_with_every_column(out):
    columns = list(pd.read_parquet(out / "runs").columns)
    assert run(ROOT / "examples" / "own-solver" / "sweep.toml", out).failed == 0
    assert list(pd.read_parquet(out / "runs").columns) == columns
    shares = sweep.results(out).groupby("depth")["share_of_bound"].mean()
    assert 0.3 < shares[3] < shares[1] < 1
