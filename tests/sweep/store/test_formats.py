"""A folder of each format opens whole. An earlier one is read as it is, and migrated by the first writer."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import scenarios
import sweep
from sweep.spec.grid import Sweep
from sweep.store.folder import FORMAT, Folder
from sweep.store.format.schema import (
    required_columns,
    runs_schema,
    scenario_columns,
    solver_columns,
    table_schemas,
)
from sweep.store.merging import merge
from tests.commands import command, contents, snapshot

PLANNED = ("optimal", "feasible")
# Never regenerate these folders: they stand for what users have stored.
FORMATS = Path(__file__).parent / "formats"
each_format = pytest.mark.parametrize("old", sorted(path.name for path in FORMATS.iterdir()), indirect=True)


@pytest.fixture
def old(request, tmp_path):
    shutil.copytree(FORMATS / getattr(request, "param", "1"), tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


def assert_keeps(out, before):
    """Each of these rows is in `runs/` or `superseded/`, once. The user's code has not changed."""
    tables = [pd.read_parquet(table) for table in (out / "runs", out / "superseded/runs") if table.exists()]
    kept = before[["run_id", "seconds"]].merge(pd.concat(tables))
    pd.testing.assert_frame_equal(kept[before.columns], before, check_dtype=False)
    own = before.query("method == 'mine:plan'")[["run_id", "seconds"]]
    assert len(own.merge(tables[0])) == len(own)


@each_format
def test_a_folder_of_each_format_opens_whole(old):
    out, spec = old, old.parent / "sweep.toml"
    before = pd.read_parquet(out / "runs")
    assert set(before["status"]) >= {"optimal", "feasible", "failed"}
    for row in before[before["status"].isin(PLANNED)].itertuples():
        assert scenarios.check(*sweep.best_plan(out, row.run_id)).objective == row.objective
    assert sweep.replay(
        out, before.query("method == 'mine:plan' and status != 'failed'")["run_id"].iloc[0]
    ).matches
    assert sweep.run(spec, out, workers=1, progress=False).others == 0
    assert len(pd.read_parquet(out / "runs")) == len(before)
    assert_keeps(out, before)


@pytest.mark.slow
@each_format
def test_a_folder_of_each_format_extends_and_reports(old):
    out, spec = old, old.parent / "sweep.toml"
    before = pd.read_parquet(out / "runs")
    spec.write_text("repeats = 2\n" + spec.read_text())
    assert sweep.run(spec, out, workers=1, progress=False).total == 2 * len(before)
    after = pd.read_parquet(out / "runs")
    assert_keeps(out, before)
    assert len(contents(out)["plans"]) == after["status"].isin(PLANNED).sum()
    sweep.report(out)
    assert "mine:plan" in (out / "report.html").read_text()


def test_the_required_columns_are_those_of_format_1_that_are_no_settings(old):
    settings = {*solver_columns(), *scenario_columns()} - {"zones", "sensors", "horizon"}
    for table in ("runs", "plans", "traces"):
        assert set(pd.read_parquet(old / table)) - settings == required_columns(table)


def test_reading_changes_nothing_and_every_run_replays(old):
    before, runs = snapshot(old), sweep.results(old)
    added = set(runs_schema().names) - set(pd.read_parquet(old / "runs"))
    assert added >= {"operators", "reason"} and runs[list(added)].isna().all(axis=None)
    assert sweep.results(old, ["crew"])["crew"].isna().all()
    assert "done" in command("status", old)[0]
    for run_id in runs.query("status != 'failed' and method not in ('milp', 'decomposition')")["run_id"]:
        assert sweep.replay(old, run_id).matches
    assert snapshot(old) == before


@each_format
@pytest.mark.parametrize("was_interrupted", [False, True])
def test_a_writer_adds_the_columns_and_keeps_every_row(old, was_interrupted):
    before = {table: pd.read_parquet(old / table) for table in ("runs", "plans", "traces")}
    manifest = json.loads((old / "sweep.json").read_text())
    if was_interrupted:
        (old / "sweep.json").write_text(json.dumps(manifest | {"format": FORMAT}))
    assert sweep.run(old.parent / "sweep.toml", old, workers=1, redo="none").remaining == 0
    now = Folder(old).manifest()
    assert (now["format"], now["specs"]) == (FORMAT, manifest["specs"])
    assert now["history"][: len(manifest["history"])] == manifest["history"]
    for table, rows in before.items():
        assert all(pq.read_schema(part) == table_schemas()[table] for part in Folder(old).parts(table))
        pd.testing.assert_frame_equal(pd.read_parquet(old / table)[rows.columns], rows)


def test_an_old_folder_merges_into_a_new_one(old, tmp_path):
    new = Folder(tmp_path / "new")
    with new.locked():
        new.note_sweep(Sweep([]), adds_runs=False)
        merge(Folder(old), new)
    assert contents(new.path)["plans"] == contents(old)["plans"]
