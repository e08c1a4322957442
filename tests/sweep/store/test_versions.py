"""`runs/` holds the present code's results, and what they replace is kept in `superseded/`."""

import random
import shutil
import signal
import time
from pathlib import Path

import pandas as pd
import pytest

import sweep
from scenarios import InputError
from tests.commands import command, contents, finish, invoke, merge_folders, snapshot, start, wait_until

RANKED = '''import numpy

def plan(scenario, seed, stay=1):
    """Watches the zone of one rank, so 0 is the best and 9 the worst."""
    plan = numpy.full((scenario.sensors, scenario.horizon), -1)
    plan[0, :stay] = numpy.argsort(-scenario.weights[:, 0])[{}]
    return plan
'''
FIELD = "[[scenario]]\nzones = 10\nsensors = 1\nhorizon = 1\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(rank, more="", head="instances = 10"):
    Path("mine.py").write_text(RANKED.format(rank))
    Path("spec.toml").write_text(f"{head}\n{FIELD}[[solver]]\nmethod = 'mine:plan'\n{more}")


def run(out="out", **options):
    return sweep.run("spec.toml", out, workers=1, progress=False, **options)


def objectives(table):
    runs = pd.read_parquet(table)
    return sorted(zip(runs["run_id"], runs["objective"].fillna(-1), strict=True))


def test_a_mend_is_run_and_what_it_replaces_is_kept():
    write(9, "[[solver]]\nmethod = 'random'")
    run()
    before = pd.read_parquet("out/runs").set_index("run_id")
    write(0, "[[solver]]\nmethod = 'random'")
    said = command("run", "spec.toml", "--out", "out", "--workers", 1)[1]
    assert "Doing 10 stored runs again, since mine:plan has changed" in said
    assert contents(Path("out")) == contents(run("fresh").out)
    after = pd.read_parquet("out/runs").set_index("run_id")
    pd.testing.assert_frame_equal(
        *(runs.query("method == 'random'").sort_index() for runs in (before, after))
    )
    replaced = pd.read_parquet("out/superseded/runs").set_index("run_id").sort_index()
    pd.testing.assert_frame_equal(replaced, before.query("method != 'random'").sort_index())
    assert sorted(pd.read_parquet("out/superseded/plans")["run_id"]) == list(replaced.index)
    everything = sweep.results("out", superseded=True)
    assert everything.groupby(["version_age", "is_superseded"]).size().to_dict() == {
        (0, False): 20,
        (1, True): 10,
    }


def test_comments_and_docstrings_redo_nothing():
    write(0)
    run()
    before = pd.read_parquet("out/runs")
    Path("mine.py").write_text("# A note.\n\n" + RANKED.format("0 ").replace("Watches", "Takes"))
    run()
    pd.testing.assert_frame_equal(pd.read_parquet("out/runs"), before)
    assert len(sweep.results("out", superseded=True)) == 10


def test_redo_none_keeps_other_codes_runs():
    write(9)
    run()
    before = objectives("out/runs")
    write(0)
    assert run(redo="none").remaining == 0
    assert objectives("out/runs") == before


def test_a_finished_sweep_leaves_no_run_of_the_old_code_also_where_the_spec_has_shrunk():
    write(9)
    run()
    write(0, head="instances = 4")
    run()
    assert pd.read_parquet("out/runs")["solver_version"].value_counts().tolist() == [4]
    assert len(pd.read_parquet("out/superseded/runs")) == 10


def test_a_redo_that_cannot_start_moves_nothing():
    write(0)
    run()
    before = objectives("out/runs")
    command("run", "spec.toml", "--out", "out", "--redo", "mine:plan", "--address", "no-port", status=2)
    assert objectives("out/runs") == before
    with pytest.raises(InputError, match="no such method"):
        run(redo="mine:plna")


def test_results_that_a_typo_has_replaced_are_still_in_the_folder():
    write(0)
    run()
    before = objectives("out/runs")
    write("typo")
    assert run().failed == 10
    assert objectives("out/superseded/runs") == before


def test_a_listed_file_is_part_of_the_version():
    write("int(open('model.txt').read())", head="instances = 10\nfiles = ['model.txt']")
    for rank in "90":
        Path("model.txt").write_text(rank)
        run()
    assert objectives("out/runs") == objectives(run("fresh").out / "runs")


def test_a_race_after_a_mend_names_the_new_codes_winner():
    for sign, winner in (("", 1), ("1 - ", 0)):
        Path("mine.py").write_text(
            RANKED.format(0).replace(":stay]", f":{sign}stay]").replace("stay=1", "stay")
        )
        Path("spec.toml").write_text(
            f"instances = 20\n{FIELD}[[solver]]\nmethod = 'mine:plan'\nstay = [0, 1]"
        )
        assert sweep.tune("spec.toml", "out", workers=1, progress=False).best == {
            "method": "mine:plan",
            "params": {"stay": winner},
        }
    assert pd.read_parquet("out/runs")["solver_version"].nunique() == 1


@pytest.mark.parametrize("order", [("old", "new"), ("new", "old")])
def test_a_merge_keeps_the_later_codes_runs_in_any_order(order):
    for rank, out in ((9, "old"), (0, "new")):
        write(rank)
        run(out)
    for out in (*order, *order):
        merge_folders("all", [out])
    assert objectives("all/runs") == objectives("new/runs")
    assert objectives("all/superseded/runs") == objectives("old/runs")


def test_a_run_counts_once_whatever_copies_a_sync_tool_leaves():
    write(0)
    run()
    before = contents(Path("out"))
    for part in list(Path("out").glob("*/part-*.parquet")):
        for name in (f"{part.stem} (conflicted copy).parquet", f"{part.stem}.sync-conflict-1.parquet"):
            shutil.copy(part, part.with_name(name))
    assert (len(sweep.results("out")), sweep.status("out").done) == (10, 10)
    run()
    assert contents(Path("out")) == before
    assert list(Path("out/conflicts").rglob("*sync-conflict*"))


def test_a_folder_repeats_its_study_without_the_files_that_it_came_from():
    Path("model.txt").write_text("3")
    write("int(open('model.txt').read())", head="# As written.\ninstances = 10\nfiles = ['model.txt']")
    run()
    assert Path("out/specs/spec.toml").read_text() == Path("spec.toml").read_text()
    for name in ("spec.toml", "mine.py", "model.txt"):
        Path(name).unlink()
    before = snapshot(Path("out"))
    command("run", "out", "--out", "other", "--workers", 1)
    assert contents(Path("other")) == contents(Path("out"))
    assert snapshot(Path("out")) == before


def test_export_overwrites_no_file_that_was_not_named():
    write(0, head="")
    run()
    Path("plan.csv").write_text("edited by hand")
    invoke("export", "out")
    assert Path("plan.csv").read_text() == "edited by hand"
    assert len(list(Path().glob("plan*.csv"))) == 2
    invoke("export", "out", "--out", "plan.csv")
    assert Path("plan.csv").read_text() != "edited by hand"


def test_the_report_says_what_the_last_edit_gained(read_page):
    for rank in (9, "typo", 0):
        write(rank)
        run()
    runs = sweep.results("out", superseded=True).dropna(subset="objective")
    worst, best = (runs.groupby("scenario_id")["objective"].agg(end) for end in ("min", "max"))
    gain = 100 * (1 - worst / best).mean()
    text = read_page(sweep.report("out")).text
    assert f"The last edit of mine:plan gained {gain:.3g} points on 10 instances (95% interval" in text
    assert "may be chance" not in text


@pytest.mark.slow
@pytest.mark.parametrize("is_merge", [False, True], ids=["redo", "merge"])
def test_kills_at_random_moments_lose_and_double_nothing(is_merge):
    for rank, out in ((9, "old"), (0, "new")):
        write(rank, head="instances = 100\nrepeats = 200")
        run(out)
    shutil.copytree("old", "out")
    arguments = ("merge", "out", "new") if is_merge else ("run", "spec.toml", "--out", "out", "--workers", 1)
    old = set(objectives("old/runs"))
    draws = random.Random(0)
    for _ in range(8):
        before = set(Path("out").rglob("*.parquet"))
        process = start(*arguments)
        # Each kill comes once files are being written, and so within the move.
        wait_until(lambda: process.poll() is not None or set(Path("out").rglob("*.parquet")) - before)  # noqa: B023
        time.sleep(draws.uniform(0, 0.05))
        process.send_signal(signal.SIGKILL)
        process.communicate()
        runs = sweep.results("out", superseded=True)
        assert old <= set(zip(runs["run_id"], runs["objective"], strict=True))
        assert not runs.duplicated(["run_id", "solver_version"]).any()
    finish(start(*arguments))
    assert contents(Path("out")) == contents(Path("new"))
    assert objectives("out/superseded/runs") == objectives("old/runs")
    assert len(pd.read_parquet("out/superseded/plans")) == len(old)
