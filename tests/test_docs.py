"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import scenarios
import solvers
from sweep import reference
from sweep.spec.reading import read_sweep
from tests.commands import ROOT, command, invoke

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page's commands beside the examples, and returns what they print."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(page):
        printed = ""
        for line in re.findall(r"cat >.*?^EOF\n|[^\n]+\n", "".join(blocks(page, "sh")), re.S | re.M):
            if line.startswith("sweep "):
                printed += invoke(*shlex.split(line)[1:])
            else:
                subprocess.run(line, shell=True, check=True)
        return printed

    return run


def is_shown(example, printed):
    """Line by line, but for spacing, rules and the seconds at the end."""
    lines = (re.sub(r"─+|[\d.]+( s)?$", "", line).split() for line in example.splitlines())
    return all(" ".join(words) in " ".join(printed.split()) for words in lines)


@pytest.mark.slow
def test_comparing_algorithms(follow, capsys):
    printed = follow("compare.md")
    for page in ("compare.md", "results.md"):
        exec("".join(blocks(page, "python")), {})
    assert Path("idea.png").stat().st_size and "variants:tabu" in printed
    printed += capsys.readouterr().out
    for example in blocks("compare.md", "text")[:3]:
        assert is_shown(example, printed), example
    assert blocks("compare.md", "text")[2] in printed
    assert "120 runs: 120 done, 0 failed" in printed


def test_the_readme_shows_the_demo():
    shown = tomllib.loads(blocks("../README.md", "toml")[0])
    assert read_sweep(shown).ids.tolist() == read_sweep("demo").ids.tolist()


def test_the_variants_page():
    exec("".join(blocks("variants.md", "python")), made := {})
    optimum = solvers.solve(made["scenario"]).objective
    assert all(
        0.8 * optimum < made[name].objective <= optimum + 1e-6 for name in ("annealed", "evolved", "own")
    )
    assert made["own"].trace.evaluations[-1] > 1000


def test_the_solvers_page(follow):
    assert is_shown(blocks("solvers.md", "text")[0], follow("solvers.md"))


@pytest.mark.slow
def test_planning_a_campaign(follow):
    printed = follow("tutorial.md")
    assert "8 zones, 3 sensors, 720 intervals" in printed
    assert blocks("tutorial.md", "text")[0] in printed
    solved, checked, replanned, rechecked = (
        float(figure.replace(",", "")) for figure in re.findall(r"coverage ([\d,.]+\d)", printed)[:4]
    )
    assert solved == pytest.approx(checked) and replanned == pytest.approx(rechecked)

    sheets = pd.read_excel("plan.xlsx", sheet_name=None)
    assert sheets["plan"].query("state == 'on'")["zone"].value_counts().ge(48).sum() == 8
    assert list(sheets["jobs"]) == blocks("tutorial.md", "text")[1].splitlines()[0].split()
    jobs = sheets["jobs"].query("job != 'collect'")
    times = pd.DatetimeIndex(jobs["interval"])
    assert (times.day_name() == jobs["weekday"]).all() and times.day_of_week.max() < 5
    assert set(times.hour) <= {8, 9, 10} and set(times.month) == {4} and 23 not in times.day
    assert sheets["jobs"]["job"].tolist()[-3:] == ["collect"] * 3
    planned, held_out = (
        float(re.search(rf"{name}: +([\d,]+)", printed)[1].replace(",", ""))
        for name in ("planned", "held out")
    )
    assert held_out == pytest.approx(planned, rel=0.02)
    assert len(re.findall("This plan covers [2-7].\\d% more", printed)) >= 2
    assert "switch off" not in sheets["jobs"]["job"].tolist()  # The counters have no battery to spare.
    before, after = (
        scenarios.read_plan(scenarios.load("town"), f"{name}.xlsx") for name in ("plan", "replan")
    )
    assert (before[:, :272] == after[:, :272]).all() and (after[1, 272:] == -1).all()

    assert "the best is sensors=5" in Path("results/what-if/report.html").read_text()
    base = pd.read_csv("results/what-if/report/what-if-town-what-if.csv").iloc[0]
    assert base["bound"] > base["coverage"] and base["least_gain"] == base["most_gain"] == 0
    exec(blocks("tutorial.md", "python")[0], made := {})
    verdict = scenarios.check(scenarios.load("five"), scenarios.read_plan(made["scenario"], "five.xlsx"))
    assert verdict.objective == made["chosen"]["objective"] > solved


@pytest.mark.slow
def test_the_tuning_page(tmp_path):
    lines = "".join(blocks("tuning.md", "sh")).splitlines()
    printed = [command(*shlex.split(line)[1:], cwd=tmp_path)[0] for line in lines]
    assert blocks("tuning.md", "toml")[0] in (ROOT / "sweep" / "specs" / "temperatures.toml").read_text()
    # A better solver may change the figures, but not the words.
    words = [set(re.findall("[a-z_]{3,}", text)) for text in (blocks("tuning.md", "text")[0], printed[0])]
    assert words[0] <= words[1]
    assert "The winner is sa" in (tmp_path / "results" / "temperatures" / "report.html").read_text()


def test_the_rules_page_shows_the_rotation():
    assert blocks("rules.md", "text")[1] in invoke("inspect", ROOT / "examples" / "auckland-campaign")


def test_the_example_specs_have_the_runs_that_they_seem_to(tmp_path):
    shutil.copytree(ROOT / "examples" / "auckland", tmp_path / "auckland")
    (tmp_path / "my.toml").write_text(blocks("sweeps.md", "toml")[0])
    with pytest.warns(scenarios.InputWarning, match="skipped 3 grid points"):
        assert len(read_sweep(tmp_path / "my.toml").ids) == (2 * 5 + 3) * (9 + 2) * 4
    assert len(read_sweep(ROOT / "examples" / "auckland.toml").ids) == 8
    assert len(read_sweep(ROOT / "examples" / "auckland-fleet.toml").ids) == 8


def test_the_python_example_of_solving():
    exec(blocks("solvers.md", "python")[0], made := {})
    assert made["result"].status == "optimal"


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text() == reference.page() + "\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.+?)\)", page.read_text())
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
