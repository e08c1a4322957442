"""`sweep backtest`, on counts whose true rates are known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError
from scenarios.files import understand
from scenarios.plans.ranges import strengths
from solvers import solve
from sweep.analysis.backtesting import split_history
from tests.commands import ROOT, invoke

pytestmark = pytest.mark.filterwarnings("ignore:.*too sparse")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def true_rates(rng, zones=30):
    """Per hour of a day: busy places and busy hours, and a little that belongs to the cell alone."""
    hours = 1.1 + np.sin(np.arange(24) / 24 * 2 * np.pi)
    return 0.25 * np.outer(rng.gamma(1, 1, zones), hours) * rng.gamma(20, 1 / 20, (zones, 24))


def write_folder(counts, recipe="", sensors="sensor,lifespan,move_time\na,8,0\nb,8,0\nc,8,0"):
    """`counts` is zones x hours, from a Monday."""
    times = pd.date_range("2024-03-04", periods=counts.shape[1], freq="h", name="time")
    Path("field").mkdir(exist_ok=True)
    pd.DataFrame(counts.T, times).add_prefix("site ").to_csv("field/weights.csv")
    Path("field/sensors.csv").write_text(sensors)
    Path("field/scenario.toml").write_text(f"[weights]\n{recipe}")


def backtest(*options):
    return json.loads(invoke("backtest", "field", "--json", *options))


def test_with_smooth_a_plan_keeps_its_promise_and_matches_the_busiest_sites_in_the_busiest_hours():
    figures = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        rates = true_rates(rng, 60)
        counts = rng.poisson(rates)
        roster = np.ix_(np.argsort(-counts.sum(axis=1))[:3], np.argsort(-counts.sum(axis=0))[:8])
        row = [rates[roster].sum()]
        for recipe in ("", "smooth = true"):
            write_folder(counts, recipe)
            scenario = scenarios.load("field")
            result = solve(scenario, target_gap=0.002)
            row += [result.objective, (strengths(scenario, result.plan) * rates).sum()]
        figures.append(row)
    roster, raw_promise, raw_met, promise, met = np.array(figures).T
    assert raw_promise.sum() > 2 * raw_met.sum()
    assert (abs(met / promise - 1) < 0.25).all()
    assert met.sum() >= roster.sum()


@pytest.mark.slow
@pytest.mark.parametrize(("days", "spread_of_days"), [(1, 0), (2, 0), (6, 0), (6, 0.3)])
def test_the_interval_holds_the_figure_on_fresh_counts(days, spread_of_days):
    """The plan takes the three heaviest zones in each hour, and so fits all the noise."""
    hits = []
    widths = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rates = true_rates(rng) * (1 + 300 * spread_of_days)
        history, fresh = (
            np.hstack([rng.poisson(rates * rng.lognormal(0, spread_of_days)) for _ in range(days)])
            for _ in "12"
        )
        write_folder(history, 'fold = "day"')
        scenario, _, read = understand("field")
        split = split_history(read, seed)
        plan = np.argsort(-split.planning_weights(), axis=0)[:3].astype(np.int32)
        score = split.score(scenario, plan)
        figure = (np.tile(strengths(scenario, plan), days) * fresh).sum() / days
        hits.append(score.low <= figure <= score.high)
        widths.append((score.high - score.low) / figure)
    assert sum(hits) >= 36
    assert days < 6 or np.median(widths) < 1.5


def test_later_days_are_held_out_and_scored_over_the_campaign():
    day = np.array([[9] * 12 + [0] * 12, [0] * 12 + [8] * 12, [5] * 24])
    campaign = "[campaign]\nstart = 2027-06-01\nend = 2027-06-03"
    write_folder(np.hstack([day, day, day[[1, 0, 2]]]), f'fold = "day"\n{campaign}', "sensor\na")
    figures = backtest("--out", "plan.csv")
    assert figures.pop("held_out_interval")[0] == 0
    assert figures == {
        "planned": 408,
        "held_out": 0,
        "baseline_held_out": 240,
        "moves": 3,
        "baseline_moves": 0,
    }
    assert "2027-06-02 23:00,site 1,on" in Path("plan.csv").read_text()
    printed = invoke("backtest", "field", "--set", "max_moves=0")
    assert "the first 2 days, and scored on the last 1 day" in printed and "held out: 240.00" in printed


def test_a_gap_in_the_held_out_days_is_not_taken_for_0():
    counts = np.tile(np.outer([10.0, 1], np.arange(1, 25)), 3)
    counts[0, -12:] = np.nan
    write_folder(counts, 'fold = "day"', "sensor\na")
    assert backtest()["held_out"] == pytest.approx(3000, rel=1e-3)


def test_solve_and_the_page_give_the_gain_over_the_simple_plan():
    write_folder(np.array([[9, 9, 0, 0], [0, 0, 6, 6], [5, 5, 5, 5]]), sensors="sensor\na")
    gain = "The best simple plan found, with no move, covers 20.00. This plan covers 50.0% more, with 1 move."
    assert gain in invoke("solve", "field", "--page", "plan.html")
    assert gain in Path("plan.html").read_text()


def test_weights_that_are_neither_counts_nor_repeated_are_refused():
    write_folder(np.array([[0.5, 1], [2, 3]]))
    with pytest.raises(InputError, match="field: nothing can be held out"):
        backtest()


@pytest.mark.filterwarnings("ignore:.*takes the weights for counts")
def test_smooth_costs_little_on_aucklands_dense_counts():
    Path("field").mkdir()
    Path("field/sensors.csv").write_text("sensor\n" + "\n".join("abcdef"))
    Path("field/weights.csv").write_bytes((ROOT / "examples/auckland/weights.csv").read_bytes())
    raw = scenarios.load("field")
    Path("field/scenario.toml").write_text("[weights]\nsmooth = true")
    plan = solve(scenarios.load("field")).plan
    assert scenarios.check(raw, plan).objective > 0.995 * solve(raw).objective


@pytest.mark.slow
@pytest.mark.parametrize("group", [1, 5])
def test_the_interval_holds_and_moving_gains_nothing_where_rates_are_steady(group):
    held, gains = [], []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rates = np.outer(rng.gamma(2, 0.25, 30), np.ones(48))
        seen, fresh = (
            [[rng.geometric(1 / group, n).sum() for n in row] for row in rng.poisson(rates)] for _ in "12"
        )
        write_folder(np.array(seen), "smooth = true", "sensor\na\nb\nc")
        scenario, _, history = understand("field")
        split = split_history(history, seed)
        planned = scenario.replace(weights=split.planning_weights())
        moving, still = (solve(each, "greedy").plan for each in (planned, planned.replace(max_moves=0)))
        score = split.score(planned, moving)
        held.append(score.low <= (strengths(planned, moving) * fresh).sum() <= score.high)
        gains.append(score.coverage / split.score(planned, still).coverage - 1)
    assert sum(held) >= 26 and np.mean(gains) < 0.05
