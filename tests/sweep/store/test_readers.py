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
from sweep.store import incumbents, writer
from sweep.store.folder import Folder
from sweep.store.format import files
from sweep.store.format.batch import FinishedRun, incumbent_row, pack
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
        return prepare_folder(folder, read_sweep(spec), Redo(), None, runs_here=True).writer


def test_saved_runs_that_were_not_yet_in_view_outlast_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_OPEN_SHARE", 1e9)
    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_SAVES", 0)
    result = solvers.solve(scenarios.generate(**FIELD), "greedy")
    for out in (tmp_path / "resumed", tmp_path / "shard"):
        crashing = writer_in(out, SPEC | {"repeats": 3})
        for number in range(3):
            crashing.add(
                *pack(
                    read_sweep(SPEC | {"repeats": 3}), [FinishedRun(number, result, 1.0)], "before the crash"
                )
            )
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
    interrupted.incumbents.add(incumbent_row(read_sweep(SPEC), 0, best.plan, best.objective, best.bound))
    interrupted.save()
    sweep.run(SPEC, tmp_path / "out", workers=1)
    sweep.run(SPEC, tmp_path / "other", workers=1)
    merge_folders(tmp_path / "other", [tmp_path / "out"])
    for out in (tmp_path / "out", tmp_path / "other"):
        sweep.run(SPEC | {"repeats": 2}, out, workers=1)
        assert sweep.results(out)["objective"].max() < best.objective
        assert np.array_equal(sweep.best_plan(out)[1], best.plan)
        assert pd.read_parquet(out / "incumbents.parquet")["bound"].item() == best.bound


def test_best_plans_that_do_not_fit_in_memory_together_are_merged_in_order(tmp_path, monkeypatch):
    spec = SPEC | {"instances": 40, "repeats": 3}
    whole = sweep.run(spec, tmp_path / "whole", workers=1).out
    monkeypatch.setattr(incumbents, "_MOST_WAITING_BYTES", 0)
    monkeypatch.setattr(files, "_CELLS_PER_READ", 100)
    for shard in ("1/3", "2/3", "3/3"):
        sweep.run(spec, tmp_path / "pieces", workers=1, shard=shard)
    one, other = (pd.read_parquet(out / "incumbents.parquet") for out in (whole, tmp_path / "pieces"))
    pd.testing.assert_frame_equal(one, other)
    best = sweep.results(whole).groupby("scenario_id")["objective"].max()
    assert one.set_index("scenario_id")["objective"].to_dict() == best.to_dict()
