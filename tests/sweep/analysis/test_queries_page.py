import re
from pathlib import Path

import matplotlib
import pytest

from tests.commands import ROOT

DOCS = ROOT / "docs"


@pytest.fixture
def run_page(searches, tmp_path, monkeypatch):
    matplotlib.use("agg")
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "demo").symlink_to(searches)
    monkeypatch.chdir(tmp_path)

    def run(name):
        exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / name).read_text(), re.S)), names := {})
        return names

    return run


def test_the_queries(run_page):
    made = run_page("queries.md")
    assert made["summary"].loc["decomposition", "mean"] == pytest.approx(1)
    assert made["summary"]["count"].tolist() == [8, 8, 8]
    assert made["paired"].statistic > 0
    assert made["paired"].df == 7
    assert len(made["winners"]) == 16
    assert made["trace"]["best"].iloc[-1] == pytest.approx(made["run"]["objective"])
    assert made["schedule"].shape == (3, 5)
    assert made["failures"].empty


def test_the_plots_example(run_page):
    run_page("report.md")
    assert Path("mine.pdf").read_bytes().startswith(b"%PDF")
