"""Real studies, each with a trap: what the terminal, the answer, the ranking and the plots then say."""

import os
import re
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure

import scenarios
import sweep
from scenarios import InputError, InputWarning
from solvers.search.loop.cooling import temperatures
from sweep import plots
from sweep.analysis.scores import read_scores
from sweep.analysis.study import study_of
from sweep.reporting.answer.section import answer_sections
from sweep.reporting.exhibits.ranking import ranking_exhibit
from sweep.reporting.sections import spec_section
from sweep.spec.reading import read_sweep
from sweep.store.folder import Folder
from sweep.tuning.views import views_of
from tests.commands import finish, invoke, start, wait_until, write_solver

FIELD = {"zones": 12, "sensors": 4, "horizon": 8}
# It keeps a share of the greedy plan's sensors, and fails a share of its runs.
SOLVER = """
import random, time
import solvers

def plan(scenario, seed, keeps=4, fails=0.0, sleeps=0.0):
    time.sleep(sleeps)
    if random.random() < fails:
        raise RuntimeError("no luck")
    cells = solvers.solve(scenario, "greedy").plan
    cells[random.sample(range(4), 4 - keeps)] = -1
    return cells
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOLVER)


def run(*solvers, instances=8, out="out", **options):
    spec = {"instances": instances, "scenario": FIELD, "solver": list(solvers)}
    return sweep.run(spec, out, workers=1, progress=False, **options)


def views(out="out"):
    folder = Folder(out)
    scores = read_scores(folder)
    return views_of(study_of(folder, folder.grids()["sweep"], scores), scores)


def answer(out="out"):
    return answer_sections([views(out)])[0].exhibits


def winners(out):
    """By the terminal's table and its sentence, the answer, the ranking and the plot."""
    lines = invoke("status", out).splitlines()
    first_row = lines[next(place for place, line in enumerate(lines) if line.startswith("──")) + 1]
    sentences = [" ".join(lines), answer(out)[0].headline]
    ax = plots.ranking(sweep.results(out), ax=Figure().add_subplot())
    return [
        re.split(r"\s{3}", first_row)[0],
        *(
            re.search(r"(?:the best|The winner) is (.*?)(?:, at |: it|; note|\. )", text)[1]
            for text in sentences
        ),
        ranking_exhibit(views(out).leading).tables[0].numbers["solver"].iloc[0],
        ax.get_yticklabels()[0].get_text(),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_ranking_names_the_same_winner_of_a_random_study(seed):
    rng = np.random.default_rng(seed)
    own = {
        "method": "mine:plan",
        "keeps": [4, 3],
        "fails": [0.33, float(rng.choice([0, 0.1]))],
        "paired": ["keeps", "fails"],
    }
    searches = {"method": "sa", "iterations": rng.choice([20, 50, 100, 300], 2, replace=False)}
    run(own, searches, {"method": "decomposition", "reference": True}, instances=int(rng.integers(2, 14)))
    runs = (
        sweep.results("out")
        .query("not is_reference")
        .eval("score = objective / best_known")
        .fillna({"score": 0})
    )
    means = runs.groupby("params")["score"].mean()
    assert len(set(winners("out"))) == 1
    ranking = ranking_exhibit(views().leading).tables[0].numbers
    assert ranking["share_of_best"].tolist() == pytest.approx(sorted(means, reverse=True))
    assert ranking["failed_runs"].sum() == (runs["status"] == "failed").sum()


def test_a_race_does_not_race_its_reference_and_every_ranking_names_its_winner():
    blocks = [{"method": "sa", "iterations": 200, "temperature_start": {"from": 1, "to": 9}, "samples": 12}]
    spec = {
        "instances": 30,
        "scenario": FIELD,
        "solver": [{"method": "decomposition", "reference": True}, *blocks],
    }
    found = sweep.tune(spec, "out", workers=1, progress=False)
    assert found.points == 12 and found.added and 0.5 < found.share_of_bound.mean < 1
    ranking = ranking_exhibit(views().leading).tables[0].numbers
    winner = f"sa temperature_start={found.best['params']['temperature_start']}"
    assert ranking["solver"].iloc[0] == winner and answer()[0].headline.startswith(f"The winner is {winner}.")
    assert f"The winner is {winner}." in invoke("status", "out")


def test_a_reference_gives_the_bound_is_not_ranked_and_is_no_part_of_an_id():
    searches = {"method": "random", "iterations": [1, 2]}
    run(searches, {"method": "decomposition"})
    assert winners("out") == ["decomposition"] * 5
    assert run(searches, {"method": "decomposition", "reference": True}).others == 0
    assert len(pd.read_parquet("out/runs")) == 24
    assert winners("out")[0].startswith("random") and "of the proven bound" in answer()[0].headline
    note = "The reference, decomposition, is not ranked. It reaches 100.0% of the proven bound in"
    assert note in invoke("status", "out") and note in answer()[0].note
    with pytest.raises(InputError, match="true or false"):
        run({"method": "greedy", "reference": "yes"})


def test_a_users_parameter_named_reference_is_not_passed_over_in_silence(tmp_path):
    write_solver(tmp_path, "pass", "reference = true", parameters="reference", name="other")
    with pytest.raises(scenarios.InputError, match="'reference' is a key of the block; rename"):
        read_sweep("spec.toml")


def test_unequal_work_is_noted_once_beside_the_winner():
    run({"method": "sa", "candidates": [1, 10], "iterations": 100})
    sentence = answer()[0].headline
    assert sentence.endswith(
        "unequal: sa candidates=10 used 9.9 times the evaluations that sa candidates=1 did."
    )
    assert sentence in invoke("status", "out")
    assert sweep.report("out").read_text().count("the work was unequal") == 1
    run({"method": "sa", "candidates": [1, 10], "evaluations": 1001}, out="equal")
    assert "unequal" not in answer("equal")[0].headline
    assert (
        "seconds" in invoke("status", "out") and "seconds" not in invoke("status", "equal").partition("──")[0]
    )


def test_the_same_means_are_drawn_once_and_curves_use_all_the_runs():
    run({"method": "ga", "population": [2, 3, 4], "crossover": ["te", "se"], "evaluations": 20}, instances=61)
    exhibits = {exhibit.title: exhibit for exhibit in spec_section(views()).exhibits}
    assert exhibits["generated: by population of ga"].charts
    assert "generated: by crossover of ga" not in exhibits
    assert "from 366 runs." in exhibits["Effort to a target"].note


def test_an_unfinished_sweep_says_which_scenarios_its_answer_covers():
    spec = {"scenario": FIELD | {"zones": [12, 20]}, "solver": {"method": "random", "iterations": [1, 2]}}
    sweep.run(spec, "out", workers=1, progress=False)
    assert "not finished" not in answer()[0].note
    for part in Folder("out").parts("runs"):
        pq.write_table(pq.read_table(part).filter(pc.field("zones") == 12), part)
    assert "covers 1 scenario, of 1 of the 2 kinds, such as zones = 12." in answer()[0].note


def test_fleets_are_compared_by_their_coverage():
    spec = {"instances": 3, "scenario": FIELD | {"max_moves": [0, 4]}, "solver": {"method": "greedy"}}
    sweep.run(spec, "out", workers=1, progress=False)
    still, moving = sweep.results("out").groupby("max_moves")["objective"].mean()
    assert f"max_moves=4 covers the most: {moving / still - 1:.1%} more than" in answer()[0].headline


def test_an_overrun_and_several_machines_are_in_that_sentence_too():
    run(
        {"method": "mine:plan", "sleeps": 0.1, "time_limit": 0.005},
        {"method": "mine:plan", "keeps": 1, "time_limit": 60},
        instances=2,
    )
    assert re.search(
        r"Note that mine:plan .* overran its time limit, with [\d.]+ s a run for 0.005 s",
        answer()[0].headline,
    )
    assert "machines" not in answer()[0].headline
    for part in Folder("out").parts("runs"):
        rows = pq.read_table(part)
        nodes = pa.array(
            [f"host{instance}-{n:06x}" for n, instance in enumerate(rows["instance"].to_pylist())],
            pa.string(),
        )
        pq.write_table(rows.set_column(rows.column_names.index("node"), "node", nodes), part)
    assert "were on 2 machines" in answer()[0].headline


def test_solvers_that_do_the_same_are_pointed_out():
    run({"method": "mine:plan", "sleeps": [0, 0.001]})
    assert "ties with mine:plan sleeps=0.001 on every instance" in answer()[0].headline
    with pytest.warns(InputWarning, match="3 points of ga do the same.*mutation_rate = 0.0001, 0.001, 0.01$"):
        run({"method": "ga", "mutation_rate": [0.0001, 0.001, 0.01], "iterations": 3}, out="rates")
    assert len(answer("rates")) == 1  # No setting varies in effect.


def test_a_setting_that_comes_with_a_choice_is_not_credited():
    paper = {"method": "sa", "schedule": "paper", "heating_rate": [0.9, 0.99], "iterations": 30}
    run({"method": "sa", "temperature_start": [1, 100], "iterations": 30}, paper, instances=2)
    assert set(answer()[1].tables[0].numbers["term"]) == {"schedule", "temperature_start", "heating_rate"}


@pytest.mark.slow
def test_a_mended_solver_is_judged_by_its_new_runs_and_any_method_can_be_redone():
    blocks = ({"method": "mine:plan"}, {"method": "random"})
    Path("mine.py").write_text(SOLVER.replace("4 - keeps", "4"))
    run(*blocks, instances=4)
    Path("mine.py").write_text(SOLVER)
    run(*blocks, instances=6)
    best = ranking_exhibit(views().leading).tables[0].numbers.iloc[0]
    assert best[["solver", "share_of_best", "runs"]].tolist() == ["mine:plan", 1, 6]
    assert winners("out") == ["mine:plan"] * 5

    def seconds():
        return pd.read_parquet("out/runs").set_index(["method", "instance"])["seconds"].sort_index()

    for redo, redone in ((["random"], 6), ("stale", 0)):
        before = seconds()
        assert run(*blocks, instances=6, redo=redo).done == 12
        assert (seconds() != before).sum() == redone
    assert (pd.read_parquet("out/runs")["objective"] > 0).all() and len(pd.read_parquet("out/plans")) == 12
    with pytest.raises(InputError, match="Did you mean 'random'"):
        run(*blocks, redo="randm")


def test_a_version_covers_the_users_modules_wherever_they_lie(tmp_path, monkeypatch):
    (library := tmp_path / "elsewhere" / "my_lab").mkdir(parents=True)
    (library / "__init__.py").write_text("import my_deeper")
    (deeper := library.parent / "my_deeper.py").write_text("RATE = 1")
    monkeypatch.syspath_prepend(library.parent)

    def version():
        return (
            read_sweep({"scenario": FIELD, "solver": {"method": "mine:plan"}}).user_code["mine:plan"].version
        )

    Path("mine.py").write_text(f"import numpy, json, my_lab\n{SOLVER}")
    before = version()
    (library.parent / "unrelated.py").write_text("")
    assert version() == before
    deeper.write_text("RATE = 22")
    assert version() != before


def test_corrected_data_are_not_averaged_with_the_old():
    for weight in (400, 4):
        shutil.rmtree("field", ignore_errors=True)
        scenarios.save(scenarios.Scenario([[weight, weight]], sensors=1), "field")
        sweep.run(
            {"scenario": {"path": "field"}, "solver": {"method": "greedy"}}, "out", workers=1, progress=False
        )
    assert re.search(r"greedy +1 +100.0% +8\.0 ", invoke("status", "out"))


def test_the_global_generators_are_seeded_for_each_run_and_left_as_they_were(tmp_path):
    above = "import numba, random\nnp.random.seed(0)\n"
    above += "compiled = numba.njit(lambda: np.random.rand() + random.random())"
    draws = "return [[-1] * 5] * 3, dict(a=np.random.rand(), b=random.random(), c=compiled())"
    write_solver(tmp_path, draws, head="repeats = 3", above=above, name="drawing")
    sweep.run("spec.toml", "out", workers=1, progress=False)
    runs = pd.read_parquet("out/runs")
    assert (sweep.results("out")[["a", "b", "c"]].nunique() == 3).all()
    expected = np.random.get_state()[1].copy()
    for row in runs.itertuples():
        assert str(sweep.replay("out", row.run_id).result.metrics).replace("'", '"') == row.metrics
    assert (np.random.get_state()[1] == expected).all()


def test_the_temperatures_are_stored_whatever_stops_the_run_and_cpu_time_is_not_sleep():
    spec = {
        "scenario": {"zones": 5, "sensors": 2, "horizon": 48},
        "solver": [{"method": "sa", "iterations": 9}, {"method": "sa", "time_limit": 0.01}],
    }
    sweep.run(spec, "out", workers=1, progress=False)
    runs, scenario = sweep.results("out"), sweep.best_plan("out")[0]
    assert (
        runs[["temperature_start", "temperature_end"]].to_numpy().tolist()
        == [[*temperatures(scenario, None, None)]] * 2
    )
    assert not runs["params"].str.contains("temperature").any() and (runs["cpu_seconds"] > 0).all()
    run({"method": "mine:plan", "sleeps": 0.3}, instances=1, out="sleep")
    row = sweep.results("sleep").iloc[0]
    assert row["seconds"] - row["cpu_seconds"] > 0.25


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sa", "other:plan"])
def test_a_suspension_does_not_count_against_a_run(tmp_path, method):
    body = """print(file=open("attempts", "a"))
    on_progress([[-1] * 5] * 3)
    end = time.monotonic() + time_limit  # Only now, since checking that plan is off the run's clock.
    while time.monotonic() < end: time.sleep(0.01)"""
    write_solver(tmp_path, body, "time_limit = 4", parameters="time_limit, on_progress", name="other")
    Path("spec.toml").write_text(Path("spec.toml").read_text().replace("other:plan", method))
    process, best = start("run", "spec.toml", "--out", "out", "--workers", 1), Path("out/incumbents.parquet")
    wait_until(lambda: best.exists() and len(pd.read_parquet(best)), process)
    family = [process.pid, *(child.pid for child in psutil.Process(process.pid).children(True))]
    for number, seconds in ((signal.SIGSTOP, 11), (signal.SIGCONT, 0)):  # Long enough to seem hung.
        for member in family:
            os.kill(member, number)
        time.sleep(seconds)
    finish(process)
    row = sweep.results("out").iloc[0]
    assert row["status"] == "feasible" and 4 <= row["seconds"] < 11
    assert method == "sa" or Path("attempts").read_text() == "\n\n"


def test_what_ifs_whose_runs_all_failed_do_not_stop_the_report():
    scenarios.save(scenarios.generate(**FIELD), "field")
    for name, solver in (("good", 'method = "greedy"'), ("bad", 'method = "mine:plan"\nfails = 1.0')):
        spec = Path(f"{name}.toml")
        spec.write_text(f'[[scenario]]\npath = "field"\nmax_moves = [0, 1]\n[[solver]]\n{solver}')
        sweep.run(spec, "out", workers=1, progress=False)
    assert "no luck" in sweep.report("out").read_text(encoding="utf-8")
