"""`solve`, `check` and sweeps on scenarios with field rules."""

import json
import shutil

import pandas as pd
import pytest

import scenarios
import sweep
from tests.commands import command, invoke
from tests.oracles import CASES

FIELD = CASES / "field"
OPTIMA = pd.read_csv(FIELD / "expected.csv", index_col="case")["optimum"].drop("tiny-mixed-8").astype(float)
# Both sensors must move to earn anything from Tuesday on, and the crew can move one.
TOWN = {
    "weights": "time,A,B,C,D\nMon,5,4,0,0\nTue,0,0,9,8\nWed,0,0,9,8\n",
    "sensors": "sensor,move_time,start_zone\none,0,A\ntwo,0,B\n",
    "crew": "interval,max_moves\n,0\nTue,1\n",
}


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "town").mkdir()
    for name, text in TOWN.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def solve(*arguments, status=0):
    return json.loads(invoke("solve", *arguments, "--json", status=status))


@pytest.mark.filterwarnings("error::scenarios.InputWarning")
@pytest.mark.parametrize("case", OPTIMA.index)
def test_each_known_optimum_is_proven(case):
    result = solve(FIELD / case)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(OPTIMA[case], abs=1e-4))


def test_without_a_plan_there_is_a_reason_and_no_file(tmp_path):
    flags = "--out", tmp_path / "plan.csv", "--page", tmp_path / "plan.html"
    result = solve(FIELD / "tiny-mixed-8", *flags, status=1)
    assert (result["status"], result["objective"], result["gap"]) == ("infeasible", None, None)
    assert result["reason"]
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_chains_without_a_plan(town):
    flags = "--method", "sa", "--chains", 2, "--set", "min_intervals=2", "--out", "plan.csv"
    assert command("solve", town, *flags, status=1)[0].startswith("infeasible: ")
    assert not (town.parent / "plan.csv").exists()


def test_what_ifs_on_solve_and_check(town):
    assert solve(town)["objective"] == 27
    assert solve(town, "--set", "crew=2", "--out", "two.csv")["objective"] == 43
    assert "the crew can make 1" in invoke("check", town, "two.csv", status=1)
    assert invoke("check", town, "two.csv", "--set", "crew=2") == "feasible: coverage 43\n"
    assert invoke("solve", town, "--set", "min_intervals=2", status=1).startswith("infeasible: ")


def test_planning_again(town):
    again = town, "--set", "crew=2", "--keep", "plan.xlsx", "--before", "tuesday"
    solve(town, "--set", "crew=2", "--out", "plan.xlsx")
    (town / "forbidden.csv").write_text("sensor,interval\none,from Tue\n")
    assert solve(*again)["objective"] == 5 + 4 + 18
    (town / "forbidden.csv").unlink()

    # With hindsight, both would have been elsewhere on Monday.
    (town / "crew.csv").unlink()
    (town / "weights.csv").write_text("time,A,B,C,D\nMon,5,4,50,50\nTue,7,0,1,0\nWed,7,0,0,2\n")
    assert solve(*again)["objective"] == 9 + 8 + 9

    (town / "sensors.csv").write_text("sensor,move_time,start_zone\ntwo,0,B\n")
    with pytest.warns(scenarios.InputWarning, match="left out 'one'"):
        assert solve(*again)["objective"] == 4 + 14


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--keep", "plan.csv"], "go together"),
        (
            ["--keep", "plan.csv", "--before", "Friday"],
            "--before: 'Friday' is not an interval.*'Mon' to 'Wed'",
        ),
        (["--out", "plan.geojson"], "needs latitudes"),
        (["--out", "town/crew.csv"], "own tables"),
    ],
)
def test_refusals(town, flags, message):
    with pytest.raises(scenarios.InputError, match=message):
        solve(town, *flags)


def run(town, spec):
    (town.parent / "what-if.toml").write_text(spec)
    return sweep.run(town.parent / "what-if.toml", town.parent / "out", workers=1, progress=False)


def test_runs_without_a_plan_are_results(town, read_page):
    # In `far` a sensor cannot arrive in time. Counting does not show that, and annealing proves nothing.
    (town / "targets.csv").write_text("zone,min_intervals\nC,2\nD,1\n")
    shutil.copytree(town, town.parent / "far")
    (town.parent / "far" / "sensors.csv").write_text("sensor,move_time,start_zone\none,2,A\ntwo,0,B\n")
    spec = """
        [[scenario]]
        path = ["town", "far"]
        crew = [1, 2]
        [[solver]]
        method = "decomposition"
        [[solver]]
        method = "sa"
        iterations = 200
    """
    summary = run(town, spec)
    assert (summary.done, summary.failed, summary.remaining) == (8, 0, 0)
    runs = sweep.results(summary.out)
    assert {"optimal", "infeasible", "unknown"} <= set(runs["status"])
    planless = runs[runs["status"].isin(["infeasible", "unknown"])]
    assert len(planless) == 6 and planless["objective"].isna().all() and planless["reason"].notna().all()
    assert all(sweep.replay(summary.out, run_id).matches for run_id in planless["run_id"])
    assert run(town, spec).done == 8
    pd.testing.assert_frame_equal(sweep.results(summary.out), runs)
    assert "ended as unknown" in invoke("status", summary.out)
    assert "infeasible" in read_page(sweep.report(summary.out)).text
    with pytest.raises(scenarios.InputError, match="no plan"):
        sweep.best_plan(summary.out, planless["scenario_id"].iloc[0])


def test_the_report_weighs_a_second_crew_against_more_sensors(town, read_page):
    (town / "sensors.csv").write_text("sensor,reliability,move_time,start_zone\ntwo,1,0,B\none,0.5,0,A\n")
    spec = (
        '[[scenario]]\npath = "town"\ncrew = [1, 2]\nsensors = [2, 3]\n[[solver]]\nmethod = "decomposition"'
    )
    text = read_page(sweep.report(run(town, spec).out)).text
    # 24.5 as it is. A second crew takes `one` to D, for 8 more. A copy of `two` earns 16 more there.
    assert "the best is sensors=3 (+65.3%), and the best of another setting is crew=2 (+32.7%)" in text
    # The planner's question comes first, and nothing is said of other solvers, since there are none.
    assert text.index("The bounds prove that order") < text.index("The only solver is decomposition")
    assert "the best is decomposition" not in text and "Runner-up" not in text
