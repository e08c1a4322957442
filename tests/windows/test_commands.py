"""The commands that planners and researchers use, on Windows. `make test-windows` runs this under Wine."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import sweep
from tests.commands import ROOT, command, contents, finish, start, stored_count, wait_until, write_solver

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="run by `make test-windows`")


@pytest.fixture(autouse=True)
def in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "my work é/examples")
    monkeypatch.chdir(tmp_path / "my work é")


def follow(page):
    """Do a page's shell blocks without a shell, and return what the commands print."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    printed = ""
    for line in re.findall(
        r"cat >.*?^EOF\n|[^\n]+\n", "".join(re.findall("```sh\n(.*?)```", text, re.S)), re.S | re.M
    ):
        first, _, body = line.partition("\n")
        program, *words = shlex.split(first)
        if program == "cat":
            with Path(words[1]).open("a" if words[0] == ">>" else "w") as file:
                file.write(body.removesuffix("EOF\n"))
        elif program == "sweep":
            printed += command(*words)[0]
        else:
            {"cp": shutil.copy, "rm": lambda name: Path(name).unlink()}[program](*words)
    return printed


def test_the_planners_tutorial():
    assert "feasible: coverage" in follow("tutorial.md")
    assert len(pd.read_excel("plan.xlsx", sheet_name="jobs"))
    assert "Library" in Path("plan.html").read_text(encoding="utf-8")


def test_the_researchers_tutorial():
    assert "120 runs: 120 done, 0 failed" in follow("compare.md")
    assert Path("results/compare/report.html").exists()


def test_a_race_of_a_users_solver_on_two_workers():
    write_solver(
        Path(),
        "pass",
        "depth = [1, 2, 3]\n[[solver]]\nmethod = 'random'",
        head="instances = 20",
        parameters="depth",
    )
    assert "The winner is random" in command("tune", "spec.toml", "--workers", 2)[0]


def test_a_killed_sweep_resumes_and_ends_as_an_undisturbed_one():
    write_solver(Path(), "os.path.exists('hurry') or time.sleep(0.1)", head="repeats = 600")
    process = start("run", "spec.toml", "--out", "out", "--workers", 2)
    wait_until(lambda: stored_count(Path("out")), process)
    assert "another" in command("run", "spec.toml", "--out", "out", status=2)[1]
    process.kill()
    finish(process, 1)
    Path("hurry").touch()
    command("run", "spec.toml", "--out", "out", "--workers", 2)
    assert contents(Path("out")) == contents(sweep.run("spec.toml", "whole", workers=1).out)


def test_a_plan_file_that_is_open_does_not_lose_the_plan():
    with Path("plan.xlsx").open("w"):
        said = command("solve", ROOT / "tests/cases/tiny-0", "--out", "plan.xlsx", status=2)[1]
    assert "It is in plan-2.xlsx instead" in said
    assert "feasible" in command("check", ROOT / "tests/cases/tiny-0", "plan-2.xlsx")[0]


def test_submit_says_that_it_needs_wsl():
    assert "WSL" in command("submit", "demo", status=2)[1]
