"""`sweep run --shard` and `sweep merge`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sweep
from scenarios import InputError
from sweep.spec.reading import read_sweep
from sweep.spec.shards import Shard
from tests.commands import command, contents, merge_folders, snapshot
from tests.oracles import CASES

SPEC = {
    "instances": 4,
    "scenario": [{"zones": [4, 9], "sensors": 3, "horizon": 5}, {"path": str(CASES / "tiny-0")}],
    "solver": [{"method": "sa", "iterations": [5, 500]}, {"method": "decomposition"}],
}


def run(out, spec=SPEC, **options):
    return sweep.run(spec, out, workers=1, progress=False, **options)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The whole sweep, and its three shards."""
    home = tmp_path_factory.mktemp("shards")
    return run(home / "whole").out, [run(home / str(n), shard=f"{n}/3").out for n in (1, 2, 3)]


@pytest.mark.parametrize("count", [1, 2, 3, 7, 40])
def test_shards_are_disjoint_and_even_in_every_kind_of_run(count):
    whole = read_sweep(SPEC)
    shards = [replace(whole, shard=Shard(number + 1, count)) for number in range(count)]
    assert np.array_equal(np.sort(np.concatenate([shard.ids for shard in shards])), whole.ids)
    runs = whole.runs(np.arange(len(whole.ids)))
    for kind in (runs.solver * 0, runs.solver, runs.solver * 10 + runs.scenario):
        for value in set(kind):
            counts = [np.isin(runs.id[kind == value], shard.ids).sum() for shard in shards]
            assert max(counts) - min(counts) <= 1
    reordered = read_sweep(SPEC | {"solver": SPEC["solver"][::-1], "scenario": SPEC["scenario"][::-1]})
    assert np.array_equal(replace(reordered, shard=Shard(1, count)).ids, shards[0].ids)


@pytest.mark.parametrize("text", ["0/3", "4/3", "1", "1/0", "a/b", "-1/3", "/3", ""])
def test_a_bad_shard_is_refused(text, tmp_path):
    with pytest.raises(InputError, match="counted from 1"):
        run(tmp_path / "out", shard=text)


def test_merged_shards_equal_the_whole_and_merging_again_changes_nothing(folders, tmp_path):
    whole, shards = folders
    summary = sweep.status(shards[1])
    assert (summary.shard, summary.total, summary.remaining) == ("2/3", 9, 0)
    assert merge_folders(tmp_path, shards[:1]) == 9
    assert sweep.status(tmp_path).remaining == 18
    assert "Added 18 runs" in command("merge", tmp_path, *shards)[0]
    assert contents(tmp_path) == contents(whole)
    before = snapshot(tmp_path)
    assert merge_folders(tmp_path, [*shards[::-1], tmp_path]) == 0
    assert snapshot(tmp_path) == before
    assert merge_folders(tmp_path, [whole]) == 0
    state = json.loads(command("status", tmp_path, "--json")[0])
    assert (state["done"], state["remaining"], state["shard"]) == (27, 0, None)


@pytest.mark.slow
def test_a_merge_that_is_interrupted_at_any_rename_can_be_repeated(folders, tmp_path, monkeypatch):
    whole, shards = folders
    allowed = 0

    def counting(rename):
        def counted(*arguments):
            nonlocal left
            if (left := left - 1) < 0:
                raise KeyboardInterrupt
            return rename(*arguments)

        return counted

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, counting(getattr(Path, name)))
    left = -1
    while left < 0:
        out, left = tmp_path / str(allowed), (allowed := allowed + 1)
        try:
            merge_folders(out, shards[:1])
        except KeyboardInterrupt:
            left = 1000
            merge_folders(out, shards)
            assert contents(out) == contents(whole)
            left = -1
    assert allowed > 10


def test_the_later_version_of_a_spec_counts_and_an_empty_shard_merges(folders, tmp_path):
    merge_folders(tmp_path / "out", folders[1])
    empty = run(tmp_path / "empty", SPEC | {"repeats": 2}, shard="99/99")
    assert empty.total == 0
    more = run(tmp_path / "more", SPEC | {"repeats": 2}, shard="1/54")
    merge_folders(tmp_path / "out", [empty.out, more.out, *folders[1]])
    assert sweep.status(tmp_path / "out").total == 54


def test_nothing_is_written_if_a_folder_is_missing(folders, tmp_path):
    with pytest.raises(InputError, match="absent holds no sweep"):
        merge_folders(tmp_path / "out", [folders[0], tmp_path / "absent"])
    assert not (tmp_path / "out").exists()
