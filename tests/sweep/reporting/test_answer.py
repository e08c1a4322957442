"""The report's first section, its profiles, log axes and metrics."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from sweep.analysis.profiles import effort_to_target, performance_profiles
from sweep.analysis.trends import trend
from sweep.cli.sweeping import print_ending
from sweep.reporting.answer.section import answer_sections
from sweep.reporting.sections import spec_section
from sweep.reporting.writing import figure_of
from sweep.store.folder import Folder
from sweep.tuning.views import Views

TINY = {"zones": 4, "sensors": 2, "horizon": 3}
MEASURED = """
import numpy as np

RETURNS = {
    "good": {"steps": np.int64(3), "seconds": 0.5, "kind": True, "lost": float("nan"), "$<b>": 1},
    "text": {"steps": "many"},
    "unnamed": {1: 2},
    "number": 7,
}

def plan(scenario, seed, kind="good", size=1.0):
    off = [[-1] * scenario.horizon] * scenario.sensors
    return tuple(off) if kind == "rows" else (off, RETURNS[kind])
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "measured.py").write_text(MEASURED)

    def run(**block):
        spec = {"scenario": TINY, "solver": {"method": "measured:plan", **block}}
        return sweep.run(spec, "out", workers=1, progress=False).out

    return run


def test_the_best_of_each_kind_with_its_paired_lead(searches, studies_in):
    (section,) = answer_sections([Views(*[studies_in(searches)["trial"]] * 2)])
    best, within = (table.numbers for table in section.exhibits[0].tables)
    assert best["best"].tolist() == ["decomposition"] * 2
    assert best["share_of_bound"].tolist() == pytest.approx([1, 1])
    assert section.exhibits[0].headline.startswith(
        "On these 8 instances the best is decomposition, at 100.0%"
    )
    runs = sweep.results(searches).query("zones == 12").eval("share = objective / best_known")
    shares = runs.pivot_table("share", "instance", "population")
    paired = stats.ttest_rel(shares[10], shares[1])
    row = within.iloc[1]
    assert (row["scenario"], row["best"]) == ("generated zones=12", "ga population=10")
    low, high = (100 * end for end in paired.confidence_interval())
    assert row["lead_over_the_next"].endswith(f"points (95% interval {low:.1f} to {high:.1f})")
    assert set(section.exhibits[1].tables[0].numbers["term"]) == {"population", "population:zones"}


def test_the_summary_gives_each_solvers_share_of_the_bound_and_the_next_command(searches, capsys):
    print_ending(Folder(searches))
    lines = capsys.readouterr().out.splitlines()
    column = lines[0].index("share of the bound") + len("share of the bound")
    shares = sweep.results(searches).groupby(["method", "params"])["share_of_bound"].mean()
    for line, ((method, _), share) in zip(
        lines[2:], shares.sort_values(ascending=False).items(), strict=False
    ):
        assert line.startswith(method) and line[:column].endswith(f"{share:.1%}")
    assert lines[-1] == f"Next: sweep report {searches}"


def test_profiles_count_the_runs_that_never_get_there():
    runs = pd.DataFrame({"series": "a", "run_id": [1, 2, 3, 4], "share_of_best": [1, 0.9, 0.9, 0]})
    runs["has_plan"] = runs["share_of_best"] > 0
    assert performance_profiles(runs)[["x", "share"]].to_numpy().ravel() == pytest.approx(
        [0, 0.25, 0.1, 0.75]
    )
    traces = pd.DataFrame(
        {"run_id": [1, 1, 1, 2], "elapsed": [1, 5, 7, 2], "share_of_best": [0.5, 0.95, 1, 0.9]}
    )
    traces["series"] = "a"
    assert effort_to_target(runs, traces, 0.9, "elapsed")[["x", "share"]].to_numpy().tolist() == [
        [2, 0.25],
        [5, 0.5],
    ]


def test_a_trend_keeps_a_line_and_finds_a_peak():
    x = np.random.default_rng(1).uniform(0, 10, 80)
    steps, line = trend(x, 3 * x + 1)
    assert line == pytest.approx(3 * steps + 1)
    assert steps[trend(x, -((x - 4) ** 2))[1].argmax()] == pytest.approx(4, abs=0.4)


def test_metrics_become_columns_and_bad_ones_fail_their_run(run):
    runs = sweep.results(run(kind=["good", "rows", "text", "unnamed", "number"])).set_index("kind")
    good = runs.loc["good"]
    assert [good[name] for name in ("steps", "metric_seconds", "metric_kind")] == [3, 0.5, 1]
    assert "lost" not in json.loads(good["metrics"])
    assert (runs.loc["rows", "status"], runs["steps"].count()) == ("feasible", 1)
    assert runs["error"].dropna().to_dict() == {
        "text": "the metric 'steps' should be a number, not 'many'",
        "unnamed": "a metric's name should be text, not 1",
        "number": "the metrics should be a dict of numbers, not 7",
    }


@pytest.mark.parametrize(("given", "block"), [({"count": 3}, {}), ({}, {"samples": 9})])
def test_a_log_range_gets_a_log_axis_and_the_metrics_a_figure(run, studies_in, given, block):
    study = studies_in(run(size={"from": 1, "to": 100, "scale": "log"} | given, **block))["sweep"]
    (exhibit,) = (e for e in spec_section(Views(study, study)).exhibits if "by size" in e.title)
    (chart,) = (chart for chart in exhibit.charts if chart.description == "steps against size")
    ax = figure_of(chart).axes[0]
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "steps")
    assert list(ax.lines[0].get_ydata()) == [3] * (given | block).popitem()[1]
