"""Only a solver's modules and the spec's `files` are sent and stored."""

import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from scenarios import InputError
from tests.commands import invoke, snapshot, write_solver

SECRET = "NOT-A-REAL-SECRET"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


def run(body="pass", files=()):
    write_solver(Path(), body, head=f"files = {list(files)}")
    return sweep.run("spec.toml", "out", workers=1, progress=False)


def stores(text):
    return any(text.encode() in content for content in snapshot(Path("out")).values())


def test_no_string_in_a_solver_names_a_file():
    for name in ("credentials", "service-account.json"):
        Path(name).write_text(SECRET)
    assert run('print(f"{time.time():.1f}s", f"{seed}.json", "credentials", "*")').failed == 0
    assert not stores(SECRET)


def test_listed_files_are_stored_and_shown_by_a_dry_run():
    Path("tables").mkdir()
    for name in ("model.txt", "tables/a.csv", "tables/.hidden.csv", "tables/b.txt"):
        Path(name).write_text("1")
    run(files=["model.txt", "tables/*.csv"])
    (code,) = Path("out/code").iterdir()
    stored = {path.relative_to(code).as_posix() for path in snapshot(code)}
    assert stored == {"mine.py", "model.txt", "tables/a.csv"}
    shown = invoke("run", "spec.toml", "--dry-run")
    assert all(name in shown for name in stored) and "b.txt" not in shown


@pytest.mark.parametrize(
    "body",
    [
        "open('model.txt').read()",
        "np.loadtxt(os.path.join(os.path.dirname(__file__), 'model.txt'))",
        "try:\n        open('model.txt')\n    except Exception:\n        pass",
    ],
)
def test_reading_an_unlisted_file_fails_at_home_with_the_line_to_add(body):
    for name in ("model.txt", "other.txt"):
        Path(name).write_text("1")
    assert run(body, ["other.txt"]).failed == 1
    assert 'files = ["other.txt", "model.txt"]' in sweep.results("out")["error"].item()
    assert run(body, ["other.txt", "model.txt"]).failed == 0


def test_a_solver_may_read_what_it_wrote_and_what_lies_elsewhere():
    Path("../shared.txt").write_text("1")
    assert run("open('notes.txt', 'w').close(); open('notes.txt'); open('../shared.txt')").failed == 0


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("../outside.txt", "not a path within"),
        ("link.txt", "a link that leads out"),
        ("*.txt", "a link that leads out"),
        ("modle.txt", "fits no file"),
        ("large.bin", "the limit is 50 MB"),
    ],
)
def test_files_that_cannot_be_sent_are_refused(pattern, cause):
    Path("../outside.txt").write_text(SECRET)
    Path("link.txt").symlink_to("../outside.txt")
    with Path("large.bin").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match=cause):
        run(files=[pattern])
    assert not Path("out").exists()


def test_a_scripts_values_reach_the_workers_and_not_the_results(monkeypatch):
    monkeypatch.setenv("LICENCE_KEY", SECRET)
    Path("study.py").write_text("""
import os, numpy, sweep
KEY = os.environ.pop("LICENCE_KEY")
def plan(scenario, seed):
    assert len(KEY) == 17
    return numpy.full((scenario.sensors, scenario.horizon), -1)
spec = dict(repeats=2, scenario=dict(zones=5, sensors=1, horizon=3), solver=dict(method=plan))
assert sweep.run(spec, "out", workers=2).failed == 0
""")
    subprocess.run([sys.executable, "study.py"], check=True)
    assert stores("assert len(KEY)") and not stores(SECRET)
