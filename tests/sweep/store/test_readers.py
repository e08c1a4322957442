"""Other programs read the folder while a sweep writes it."""

import os
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl

import scenarios
import solvers
import sweep
from sweep.spec.reading import read_sweep
from sweep.store import writer
from sweep.store.folder import Folder
from sweep.store.format.batch import FinishedRun, Improvement, pack
from sweep.store.preparation import prepare_folder
from sweep.store.staleness import Redo
from tests.commands import contents, merge_folders, snapshot, stored_count

FIELD = {"zones": 9, "sensors": 4, "horizon": 6}
SPEC = {"scenario": FIELD, "solver": {"method": "random", "iterations": 1}}


def test_at_every_rename_all_readers_agree_and_no_part_has_changed(tmp_path, monkeypatch):
    seen, counts = {}, set()

    def read():
        for table in filter(Path.exists, [tmp_path / name for name in ("runs", "plans", "traces", "logs")]):
            rows = len(pd.read_parquet(table))
            assert len(pl.read_parquet(table)) == len(pl.read_parquet(f"{table}/*")) == rows
            assert duckdb.sql(f"SELECT count(*) FROM read_parquet('{table}/*')").fetchall() == [(rows,)]
            before, seen[table] = seen.get(table, {}), snapshot(table)
            assert before.items() <= seen[table].items()
        assert {path.parent for path in tmp_path.rglob("*.parquet")} <= {*seen, tmp_path} or len(seen) < 4
        counts.add(stored_count(tmp_path))

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, lambda source, target: (read(), os.replace(source, target)))  # noqa: PTH105
    for repeats in (1, 3):
        sweep.run(SPEC | {"repeats": repeats}, tmp_path, workers=1)
    assert {0, 1, 3} <= counts


def writer_in(out, spec):
    folder = Folder(out)
    with folder.locked():
        return prepare_folder(folder, read_sweep(spec), Redo(), runs_here=True).writer


def test_saved_runs_that_were_not_yet_in_view_outlast_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_OPEN_SHARE", 1e9)
    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_SAVES", 0)
    result = solvers.solve(scenarios.generate(**FIELD), "greedy")
    for out in (tmp_path / "resumed", tmp_path / "shard"):
        crashing = writer_in(out, SPEC | {"repeats": 3})
        for number in range(3):
            crashing.add(pack([FinishedRun(number, result, 1.0)], "before the crash"))
            crashing.save_if_due()
            crashing._finish_saving()
        assert stored_count(out) == 1
    sweep.run(SPEC | {"repeats": 3}, tmp_path / "resumed", workers=1)
    assert sweep.results(tmp_path / "resumed")["node"].tolist() == ["before the crash"] * 3
    merge_folders(tmp_path / "merged", [tmp_path / "shard"])
    assert contents(tmp_path / "merged") == contents(tmp_path / "resumed")


def test_an_interrupted_runs_better_plan_and_bound_outlast_resuming_and_merging(tmp_path):
    best = solvers.solve(scenarios.generate(**FIELD))
    interrupted = writer_in(tmp_path / "out", SPEC)
    interrupted.improve(Improvement(0, best.objective, best.bound, best.plan))
    interrupted.save()
    sweep.run(SPEC, tmp_path / "out", workers=1)
    sweep.run(SPEC, tmp_path / "other", workers=1)
    merge_folders(tmp_path / "other", [tmp_path / "out"])
    for out in (tmp_path / "out", tmp_path / "other"):
        sweep.run(SPEC | {"repeats": 2}, out, workers=1)
        assert sweep.results(out)["objective"].max() < best.objective
        assert np.array_equal(sweep.best_plan(out)[1], best.plan)
        assert pd.read_parquet(out / "incumbents.parquet")["bound"].item() == best.bound
