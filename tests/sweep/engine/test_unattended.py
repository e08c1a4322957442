"""Deadlines, costs and the progress display."""

import re
from itertools import islice
from pathlib import Path

import pytest

import sweep
from scenarios import InputError
from sweep.engine.deadlines import parse_deadline
from sweep.engine.method_bests import MethodBests
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from tests.commands import command, finish, invoke, start, write_solver

FIELD = "[[scenario]]\nzones = 6\nsensors = 3\nhorizon = 5\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_deadline_saves_and_stops_and_the_same_command_resumes(tmp_path):
    body = """open('first', 'a').write('.')
    os.path.getsize('first') == 1 or os.path.exists('open') or time.sleep(600)"""
    write_solver(tmp_path, body, head="repeats = 3")
    output, said = command("run", "spec.toml", "--out", "out", "--workers", 1, "--deadline", "8s")
    assert "The deadline has passed" in said
    assert re.search("[01] done, 0 failed, [23] remaining", output)
    Path("open").touch()
    assert sweep.run("spec.toml", "out", workers=1, deadline="1h").done == 3


def test_deadlines_are_read_with_their_units():
    assert [parse_deadline(text) for text in ("90s", "1h 30m", "0.5d", None)] == [90, 5400, 43_200, None]
    for text in ("6", 6, "0s", "-1h", "6 hours", "1:30:00", "", "9" * 400 + "d"):
        with pytest.raises(InputError, match="with its unit"):
            parse_deadline(text)


@pytest.mark.parametrize(
    ("solvers", "said"),
    [
        (["'sa'\ntime_limit = 36"], "Core-hours: 1, by"),
        (["'decomposition'\nthreads = 3\ntime_limit = 36"], "Core-hours: at most 3, by"),
        (["'sa'\ntime_limit = 36", "'decomposition'\ntime_limit = 18"], "Core-hours: 1 to 1.5, by"),
        (["'sa'\ntime_limit = 36", "'random'"], "and an unknown amount for 100 runs"),
        (["'random'"], "Core-hours: unknown"),
    ],
)
def test_a_dry_run_gives_the_core_hours_that_it_can_know(solvers, said):
    blocks = "".join(f"[[solver]]\nmethod = {block}\n" for block in solvers)
    Path("spec.toml").write_text(f"repeats = 100\n{FIELD}{blocks}")
    assert said in invoke("run", "spec.toml", "--dry-run")


@pytest.mark.slow
def test_the_progress_shows_each_methods_best_as_pandas_finds_it(tmp_path):
    blocks = "[[solver]]\nmethod = ['sa', 'random']\niterations = [1, 30]"
    body = "while not os.path.exists('go'): time.sleep(0.05)"
    Path("go").touch()
    write_solver(tmp_path, body, blocks, head="instances = 4")
    sweep.run("spec.toml", "out", workers=1, progress=False)
    write_solver(tmp_path, body, blocks, head="instances = 4\nrepeats = 3")
    Path("go").unlink()  # Workers get copies of the files that exist now, so they await a new one.
    process = start("run", "spec.toml", "--out", "out", "--workers", 1)
    try:
        said = next(line for line in islice(process.stderr, 30) if "best so far" in line)
    finally:
        Path("go").touch()
    finish(process)
    assert re.search(r"runs, .*; best so far.*: ((sa|random) [\d.]+, ){2}mine:plan 0\n", said)
    best = sweep.results("out").groupby(["method", "scenario_id"])["objective"].max().groupby("method").mean()
    expected = (
        f"best so far (mean of 4 scenarios): sa {best['sa']:.6g}, random {best['random']:.6g}, mine:plan 0"
    )
    assert MethodBests(read_sweep("spec.toml"), Folder("out")).text() == expected


@pytest.mark.parametrize("place", ["gs://bucket/x", "https://host/x", Path("hdfs://host/x")])
def test_a_url_is_never_taken_for_a_folder(place):
    with pytest.raises(InputError, match="and not to"):
        sweep.run("demo", place)
    assert not list(Path().iterdir())
