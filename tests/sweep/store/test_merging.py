"""Fetched results meet those that the user's folder has. Both sides are made by real sweeps."""

import shutil

import pytest

import sweep
from sweep.engine.running import Options, execute
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from sweep.store.merging import merge
from tests.sweep.cluster.support import assert_same_results, table, write_spec


@pytest.fixture
def run(tmp_path):
    def run(name, repeats, more="", **options):
        spec = write_spec(tmp_path, tmp_path / ".gate", repeats, more)
        (tmp_path / ".gate/open").touch()
        execute(read_sweep(spec), tmp_path / name, Options(workers=1, progress=False, **options))
        return tmp_path / name

    return run


def merged(source, target, **options):
    with Folder(target).locked():
        return merge(Folder(source), Folder(target), **options)


def test_each_side_keeps_its_runs_and_shared_ones_appear_once(run):
    other_field = "[[scenario]]\nzones = 3\nsensors = 2\nhorizon = 4\n"
    home, head = run("home", 5), run("head", 3, other_field)
    before = table(home)
    assert merged(head, home, prefers_source=False) == 3
    assert merged(head, home, prefers_source=False) == 0
    assert table(home).set_index("run_id").loc[before["run_id"]].reset_index().equals(before)
    run("both", 5)
    assert_same_results(home, run("both", 3, other_field))


def test_head_skips_what_is_at_home(run):
    home = run("home", 2)
    head = run("head", 5, skipped=Folder(home).stored_ids()[0])
    assert len(table(head)) == merged(head, home) == 3
    assert_same_results(home, run("whole", 5))


def test_a_retry_replaces_a_failure_but_a_failure_never_replaces_a_result(run, tmp_path):
    good = run("good", 2)
    (tmp_path / ".gate/broken").write_text("first cause")
    home = run("home", 3)
    (tmp_path / ".gate/broken").write_text("second cause")
    head = run("head", 3)
    assert merged(good, home) == 2
    assert merged(head, home) == 1
    assert merged(head, home) == 0
    assert (sweep.status(home).done, sweep.status(home).failed) == (2, 1)
    assert "second cause" in table(home)["error"].dropna().item()


def test_a_merge_cut_short_before_the_runs_were_written_is_repeated(run):
    home, head = run("home", 1), run("head", 4)
    for name in ("plans", "traces"):
        shutil.copytree(head / name, home / name, dirs_exist_ok=True)
    assert merged(head, home, prefers_source=False) == 3
    assert_same_results(home, head)


def test_runs_that_the_head_did_again_replace_those_at_home_which_are_kept(run):
    home, head = run("home", 2), run("head", 3)
    before = table(home)
    assert (merged(head, home), merged(head, home)) == (3, 0)
    assert table(home).equals(table(head)) and table(home / "superseded").equals(before)


def test_a_run_is_not_taken_without_its_plan(run):
    home, head = run("home", 1), run("head", 4)
    shutil.rmtree(head / "plans")
    assert merged(head, home) == 0
    assert len(table(home)) == 1
