import shutil
import subprocess
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats

import scenarios
import sweep
from scenarios import InputError
from sweep.reporting.building import watch
from sweep.reporting.sections import spec_section
from sweep.store.folder import Folder
from sweep.tuning.views import Views
from tests.commands import invoke

TINY = "[[scenario]]\nzones = 3\nsensors = 2\nhorizon = 4\n"


@pytest.fixture(scope="module")
def report(searches):
    return sweep.report(searches)


def table(page, name):
    return pd.read_csv(page.parent / "report" / f"{name}.csv")


def test_the_page_needs_no_other_file_and_links_every_figure_and_table(report, read_page):
    page = read_page(report)
    assert all(image["src"].startswith("data:image/png") and image["alt"] for image in page.find("img"))
    assert not page.find("script") + page.find("link")
    links = {link["href"] for link in page.find("a") if not link["href"].startswith("#")}
    assert links == {f"report/{path.name}" for path in report.parent.glob("report/[!.]*")}
    for suffix, start in ((".png", b"\x89PNG"), (".pdf", b"%PDF")):
        starts = [path.read_bytes()[:4] for path in report.parent.glob(f"report/*{suffix}")]
        assert starts == [start] * len(page.find("img"))


def test_a_pooled_curve_has_its_interval_over_instances_and_that_of_a_score_is_paired(report):
    runs = sweep.results(report.parent).query("method == 'ga'")
    rows = table(report, "trial-generated-population-of-ga").query("x == 10").set_index("value")
    assert set(rows["instances"]) == {8}
    seconds = runs.query("population == 10").groupby("instance")["seconds"].mean()
    interval = stats.ttest_1samp(seconds, 0).confidence_interval()
    assert rows.loc["seconds", ["low", "high"]].tolist() == pytest.approx(interval)
    scores = runs.pivot_table("score", "instance", "population")
    lead = stats.ttest_rel(scores[10], scores[1]).confidence_interval()
    score = rows.loc["share_of_best"]
    assert score["mean"] == pytest.approx(scores[10].mean())
    assert score["high"] - score["low"] == pytest.approx((lead.high - lead.low) / 2**0.5)


def test_the_results_have_the_reports_solvers_and_scores(report):
    means = sweep.results(report.parent).groupby("solver")["score"].mean().to_dict()
    assert means == pytest.approx(
        table(report, "trial-ranking").set_index("solver")["share_of_best"].to_dict()
    )


def test_tables_and_figures_suit_a_paper(report, awkward_report):
    latex = (report.with_suffix("") / "trial-ranking.tex").read_text().splitlines()
    assert latex[1:4:2] == [r"\toprule", r"\midrule"] and latex[4].startswith(r"decomposition & 100.0\%")
    assert r"label=\$x\_\{\$" in (awkward_report.with_suffix("") / "trial-ranking.tex").read_text()
    figures = [path.read_bytes() for path in report.with_suffix("").glob("*.pdf")]
    assert figures and not any(b"/Type3" in figure for figure in figures)


def test_the_export_for_iohanalyzer_ends_at_each_runs_score(report, tmp_path):
    invoke("export", report.parent, "--ioh", tmp_path / "ioh.csv")
    points = pd.read_csv(tmp_path / "ioh.csv").query("algorithm_name == 'ga population=10'")
    runs = sweep.results(report.parent).query("population == 10")
    assert sorted(points.groupby("run_id")["raw_y"].last()) == pytest.approx(sorted(runs["score"]))
    assert points["function_id"].nunique() == runs["zones"].nunique()


def test_a_watched_page_reloads_itself_until_the_sweep_has_ended(tmp_path):
    spec = {"scenario": {"zones": 3, "sensors": 1, "horizon": 2}, "solver": {"method": "greedy"}}
    sweep.run(spec, tmp_path / "out", workers=1, progress=False)
    pages = watch(tmp_path / "out", tmp_path / "page.html")
    with Folder(tmp_path / "out").locked():
        assert 'http-equiv="refresh"' in next(pages).read_text()
    assert ['http-equiv="refresh"' in page.read_text() for page in pages] == [False]


def test_the_ranking_puts_the_exact_method_first_and_chance_last(report):
    ranking = table(report, "trial-ranking")
    assert ranking["solver"].tolist() == ["decomposition", "ga population=10", "ga population=1", "random"]
    assert ranking["share_of_bound"][0] == pytest.approx(1)
    assert ranking["beaten_by"].iloc[-1] >= 2


def test_convergence_rises_to_the_stored_results(report):
    curves = table(report, "trial-convergence").query("series == 'ga population=10'")
    runs = sweep.results(report.parent).query("population == 10")
    for _, curve in curves.groupby("axis"):
        assert curve["mean"].is_monotonic_increasing
        assert curve["mean"].iloc[0] < curve["mean"].iloc[-1]
        assert curve["mean"].iloc[-1] == pytest.approx((runs["objective"] / runs["best_known"]).mean())
    assert set(curves["axis"]) == {"seconds", "evaluations"}


def test_names_stay_text(awkward_report, read_page):
    page = read_page(awkward_report)
    assert not page.find("script") + page.find("b")
    for text in ("label=<script>", "label=$x_{$", "<script>alert(1)</script>", "<b>no plan</b>"):
        assert text in page.text
    assert "'=1+1" in table(awkward_report, "trial-field-label-of-mine-still")["x"].tolist()
    assert table(awkward_report, "trial-points")["scenario"][0] == "'=field sensors=1"


def test_coverage_against_fleet_size(awkward_report):
    fleet = table(awkward_report, "trial-field-fleet")
    # The van takes 9 + 9 + 5 + 5, the post adds 1 + 1, and a second van takes the last 1 + 1.
    assert fleet[["sensors", "coverage"]].to_numpy().tolist() == [[1, 28], [2, 30], [3, 32]]
    assert fleet["bound"].tolist() == pytest.approx([28, 30, 32])
    assert fleet["share_of_all_weight"].tolist() == [28 / 32, 30 / 32, 1]
    assert fleet["gain_per_added_sensor"][1:].tolist() == [2, 2]


def test_what_each_budget_buys(tmp_path):
    shop = scenarios.Scenario(
        [[10], [6]], reliability=[1, 0.5], price=[300, 100], sensor_names=["van", "post"]
    )
    scenarios.save(shop, tmp_path / "shop")
    spec = {
        "scenario": {"path": tmp_path / "shop", "budget": [100, 300, 400]},
        "solver": {"method": "decomposition"},
    }
    sweep.run(spec, tmp_path / "out", workers=1, progress=False)
    budgets = table(sweep.report(tmp_path / "out"), "sweep-shop-budget")
    assert budgets[["coverage", "price"]].to_numpy().tolist() == [[5, 100], [10, 300], [13, 400]]
    assert budgets["gain_per_added_unit_of_budget"][1:].tolist() == pytest.approx([0.025, 0.03])
    assert [("van" in text, "post" in text) for text in budgets["buys"]] == [(0, 1), (1, 0), (1, 1)]


def test_a_folder_of_tables_is_one_instance(awkward_report, read_page):
    ranking = table(awkward_report, "trial-ranking")
    assert set(ranking["instances"]) == {1}
    assert ranking["low"].isna().all()
    assert "but a test needs 6 instances" in read_page(awkward_report).text


def test_many_folders_are_one_axis_and_as_many_instances(tmp_path, studies_in):
    paths = [tmp_path / f"town{seed}" for seed in range(5)]
    for seed, path in enumerate(paths):
        scenarios.save(scenarios.generate(4, 2, 3, seed), path)
    spec = {"repeats": 2, "scenario": {"path": paths}, "solver": {"method": "random", "iterations": [1, 9]}}
    sweep.run(spec, tmp_path / "out", workers=1, progress=False)
    exhibits = spec_section(Views(*[studies_in(tmp_path / "out")["sweep"]] * 2)).exhibits
    numbers = {exhibit.title: exhibit.tables[0].numbers for exhibit in exhibits}
    assert numbers["folders: by scenario"]["x"].unique().tolist() == [path.name for path in paths]
    assert set(numbers["folders: by iterations of random"]["instances"]) == {5}


def test_failures_are_listed_and_score_nothing(awkward_report, read_page):
    assert table(awkward_report, "failures")[["method", "runs"]].to_numpy().tolist() == [["mine:broken", 3]]
    last = table(awkward_report, "trial-ranking").iloc[-1]
    assert last[["solver", "share_of_best", "runs", "failed_runs"]].tolist() == ["mine:broken", 0, 3, 3]
    assert "mine:broken 0.0% 100%" in read_page(awkward_report).text


def test_a_sweep_in_which_every_run_failed(run_spec, read_page):
    page = read_page(sweep.report(run_spec(TINY + '[[solver]]\nmethod = "mine:broken"')))
    assert "No run of this spec has found a plan" in page.text
    assert "1 run failed" in page.text


@pytest.mark.parametrize("kept", [0, 1])
def test_a_sweep_that_has_hardly_begun(searches, tmp_path, read_page, kept):
    out = shutil.copytree(searches, tmp_path / "out", ignore=shutil.ignore_patterns("report*", "traces"))
    for part in out.glob("runs/*.parquet"):
        pq.write_table(pq.read_table(part)[: kept if part.stem == "part-000001" else 0], part)
    text = read_page(sweep.report(out)).text
    assert f"Runs done {kept} Runs failed 0 Runs remaining {128 - kept}" in text
    assert "The sweep is not finished" in text


def test_a_new_report_removes_only_its_own_old_files(run_spec, read_page):
    out = run_spec(TINY + '[[solver]]\nmethod = "mine:broken"')
    sweep.report(out)
    (out / "report" / ".written").write_text("old.png\n../sweep.json")
    for name in ("old.png", "mine.png"):
        (out / "report" / name).touch()
    run_spec(TINY.replace("3", "4") + '[[solver]]\nmethod = "mine:broken"', out)
    assert "1 run that its specs no longer ask for" in read_page(sweep.report(out)).text
    assert [path.name for path in out.glob("report/*.png")] == ["mine.png"]
    assert (out / "sweep.json").exists()


def test_a_folder_without_a_sweep_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no sweep"):
        sweep.report(tmp_path)


def test_the_command_finds_the_latest_folder(run_spec, tmp_path):
    out = run_spec(TINY + '[[solver]]\nmethod = "mine:broken"', tmp_path / "results" / "one")
    done = subprocess.run(
        [sys.executable, "-m", "sweep", "report"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "Wrote results/one/report.html\n")
    assert (out / "report.html").exists()
