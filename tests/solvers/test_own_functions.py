"""A user's schedule, crossover, solver and starting plan, in a single run."""

import itertools
import math
import time

import numpy as np
import pytest

from scenarios import InputError, InputWarning, Scenario, check, generate
from solvers import solve
from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Monitor
from solvers.interface.result import WrongResultError

PLAIN = generate(12, 4, 8, 1, lifespan=8, max_moves=3, max_switches=6)
CAMPAIGN = PLAIN.replace(min_stay=2, move_time=1, crew=1, min_intervals=[2] * 4 + [0] * 8)
ONE_SENSOR = Scenario(np.arange(1.0, 2001)[:, None], sensors=1)  # The plan [[z]] covers z + 1.
both_rules = pytest.mark.parametrize("scenario", [PLAIN, CAMPAIGN], ids=["paper", "field"])


def geometric(progress, start, end):
    return start * (end / start) ** progress


@both_rules
def test_a_schedule_that_is_the_built_in_one_gives_the_same_run(scenario):
    ours, theirs = (solve(scenario, "sa", iterations=1000, schedule=one) for one in ("geometric", geometric))
    assert (ours.trace.current == theirs.trace.current).all()


def test_a_timed_run_follows_the_schedule_by_the_clock():
    def frozen_at_first(progress, start, end):
        return 0 if progress < 0.5 else 1e9

    trace = solve(PLAIN, "sa", time_limit=0.1, schedule=frozen_at_first).trace
    is_worse = trace.current < trace.best - 1e-6
    assert not is_worse[trace.seconds < 0.045].any() and is_worse[-1]


@both_rules
@pytest.mark.parametrize("operators", ["standard", "literal"])
def test_a_crossover_gets_two_members_and_its_child_is_repaired(scenario, operators):
    if operators == "literal" and scenario.field_rules:
        pytest.skip("the literal operators know no field rule")
    parents = []

    def scramble(first, second, rng):
        parents.extend([first.copy(), second.copy()])
        first[:] = rng.integers(-1, scenario.zones, first.shape)
        return first

    settings = {"population": 5, "iterations": 40, "crossover_rate": 0.3, "operators": operators}
    one, two = (solve(scenario, "ga", 7, crossover=scramble, **settings) for _ in range(2))
    assert (one.plan == two.plan).all()
    assert len(parents) / 4 == pytest.approx(0.3 * 200, abs=20)
    broken = {violation.rule for parent in parents for violation in check(scenario, parent).violations}
    assert broken <= {"crew", "targets"}


@both_rules
def test_the_crossovers_child_is_the_one_that_enters(scenario):
    best = solve(scenario, "sa", iterations=50_000)
    settings = {"iterations": 1, "crossover_rate": 1, "mutation_rate": 0}
    assert (solve(scenario, "ga", crossover=lambda *_: best.plan, **settings).plan == best.plan).all()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_what_a_crossover_raises_comes_out_of_the_compiled_loop(error):
    calls = itertools.count(1)

    def fails_later(first, second, rng):
        if next(calls) == 100:
            raise error
        return second

    with pytest.raises(error):
        solve(PLAIN, "ga", crossover=fails_later)
    assert next(calls) == 101


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "sa", "schedule": "cubic"}, "'geometric', 'linear', 'paper' or 'module:function'"),
        ({"method": "sa", "schedule": "math:coss"}, "schedule = 'math:coss': math has no function 'coss'"),
        ({"method": "sa", "schedule": "no_such:cooling"}, "importing no_such raised ModuleNotFoundError"),
        ({"method": "sa", "schedule": lambda progress: 1}, r"should take \(progress, start, end\)"),
        ({"method": "sa", "schedule": lambda progress, *_: 0.5 - progress}, "gave -0.0009.* at progress 0.5"),
        ({"method": "sa", "schedule": lambda *_: math.nan}, "gave nan"),
        ({"method": "sa", "schedule": lambda *_: None}, "gave None"),
        ({"method": "sa", "schedule": geometric, "beta_final": 9}, "'beta_final' has no effect"),
        (
            {"method": "ga", "crossover": lambda first, *_: first[1:]},
            "crossover's child: a plan must be sensors x",
        ),
        ({"method": "ga", "crossover": lambda first, *_: first + 99}, "crossover's child: a plan's cells"),
        ({"method": "ga", "crossover": geometric, "operators": "memetic"}, "'crossover' has no effect"),
        ({"method": "sa", "start": [[0]]}, "start: a plan must be sensors x horizon"),
    ],
)
def test_mistakes_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(PLAIN, **settings)


STARTED = [
    {"method": "sa", "iterations": 50, "temperature_start": 1e6},
    {"method": "sa", "iterations": 50, "operators": "hybrid", "time_limit": 0.01},
    {"method": "ga", "iterations": 1, "population": 3},
    {"method": "ga", "iterations": 0, "population": 2, "operators": "memetic"},
    {"method": "decomposition", "target_gap": 0.5},
    {"method": "milp", "time_limit": 0.01},
    {"method": "greedy"},
    {"method": "random"},
]


@both_rules
def test_no_method_returns_a_worse_plan_than_its_start(scenario):
    start = solve(scenario, target_gap=0.01)
    assert solve(scenario, "greedy").objective < start.objective
    for settings in STARTED:
        result = solve(scenario, start=start.plan, **settings)
        assert result.objective >= start.objective
        assert result.trace.best[0] >= start.objective - 1e-6


@both_rules
def test_searches_go_on_from_the_start(scenario):
    start = solve(scenario, "sa", 1, iterations=300)
    chain = solve(scenario, "sa", start=start.plan, iterations=2000)
    assert chain.trace.current[0] == pytest.approx(start.objective) and chain.objective > start.objective
    assert solve(scenario, lambda scenario, start: start, start=start.plan).objective == start.objective


@both_rules
def test_a_start_that_breaks_a_rule_is_repaired_with_a_warning(scenario):
    for method in ("sa", "decomposition"):
        with pytest.warns(InputWarning, match="start breaks a rule.*both on"):
            assert solve(scenario, method, start=np.zeros((4, 8), int), time_limit=0.2).plan is not None


def test_reported_plans_make_the_trace_and_the_best_is_the_result():
    def climb(scenario, on_progress, top=5):
        for zone, evaluations in ((2, 10), (2, 20), (1, 30), (top, 40)):
            on_progress([[zone]], evaluations)
        on_progress(None, 50)
        return [[0]], {"steps": 4}

    seen = []
    result = solve(ONE_SENSOR, climb, top=7, on_progress=seen.append)
    assert (result.objective, result.evaluations, result.metrics) == (8, 50, {"steps": 4})
    assert (result.trace.best.tolist(), result.trace.evaluations.tolist()) == ([3, 8, 8], [10, 40, 50])
    assert seen[0].objective == 3


def test_the_checks_are_off_the_clock():
    def report_once(scenario, on_progress):
        on_progress([[1]])
        return [[1]]

    began = time.perf_counter()
    result = solve(ONE_SENSOR, report_once, on_progress=lambda progress: time.sleep(0.05))
    assert time.perf_counter() - began - result.seconds >= 0.05
    assert result.trace.evaluations is None


def test_many_reports_are_thinned_and_still_right_on_a_log_axis():
    def count_up(scenario, on_progress):
        for zone in range(2000):
            on_progress([[zone]], zone + 1)
        return [[1999]]

    trace = solve(ONE_SENSOR, count_up).trace
    levels = np.arange(1, 2001)
    assert len(trace.best) < 1500
    assert (trace.evaluations[np.searchsorted(trace.best, levels)] <= 1.1 * levels).all()


def test_thinning_keeps_the_times_too_and_a_bounded_number_of_points():
    incumbent, times = Incumbent(Monitor()), np.geomspace(1e-4, 1e4, 50_000)
    for level, seconds in enumerate(times):
        incumbent.update(np.zeros((1, 1)), level)
        incumbent.report(7, 7, seconds)
    trace = incumbent.outcome(7, 7).trace
    assert len(trace.best) < 1100
    assert (trace.seconds[np.searchsorted(trace.best, np.arange(len(times)))] <= 1.1 * times).all()


@pytest.mark.parametrize(
    ("report", "error", "cause"),
    [
        ((np.zeros((4, 8), int),), WrongResultError, "on_progress was given an infeasible plan"),
        (([[0]],), InputError, "on_progress: a plan must be"),
        ((None, 2.5), InputError, "on_progress: evaluations = 2.5"),
        ((None, -1), InputError, "the total so far"),
    ],
)
def test_a_wrong_report_is_named(report, error, cause):
    with pytest.raises(error, match=cause):
        solve(PLAIN, lambda scenario, on_progress: on_progress(*report))


def test_a_solver_may_find_no_plan_only_under_field_rules():
    assert solve(CAMPAIGN, lambda scenario: None).status == "unknown"
    with pytest.raises(InputError, match="not None"):
        solve(PLAIN, lambda scenario: None)
