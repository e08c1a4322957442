import math
import threading

import numba
import numpy as np
import pytest

import scenarios
from scenarios import InputError, check, generate
from solvers import solve
from solvers.jit.rng import stream
from solvers.model.problem import problem_of
from solvers.search.loop.cooling import cool, paper_cooling, steady_cooling, tabulated
from solvers.search.loop.start import Start, start_from
from solvers.search.neighbourhood import genetic_operators as breeding
from solvers.search.neighbourhood import moves
from solvers.search.plan.repair import cancel_illegal_moves, repair
from solvers.search.plan.working_plan import commit, empty_working_plan, undo
from tests.oracles import CASES, EXPECTED, TABLE_1, awkward_scenario, brute_force

RANDOMISE, NEIGHBOUR, TE_ALONE, TE_PAIR, SE, MUTATE, REPAIR, COMMIT, UNDO = range(9)
METHODS = [
    {"method": "random", "iterations": 20},
    {"method": "greedy"},
    {"method": "decomposition", "target_gap": 0.01},
    {"method": "sa", "schedule": "paper", "candidates": 5},
    {"method": "sa", "schedule": "linear", "iterations": 60_000, "init": "greedy"},
    {"method": "sa", "iterations": 60_000},
    {"method": "ga", "iterations": 400, "population": 1, "crossover": "se"},
    {"method": "ga", "iterations": 400, "init": "guided", "crossover": "bc", "mutation_rate": 0.1},
    {"method": "ga", "iterations": 400, "init": "greedy"},
    {"method": "ga", "iterations": 8, "population": 6, "operators": "memetic"},
    {"method": "ga", "iterations": 100, "operators": "literal", "init": "guided", "mutation_rate": 0.05},
    {"method": "sa", "schedule": "paper", "operators": "literal", "candidates": 3},
]


@numba.njit
def operate(operator, problem, working, rng, mate, cells, start):
    """One entry point for all the operators, since each costs seconds to compile."""
    promised = 0.0
    if operator == RANDOMISE:
        start_from(problem, working, rng, start)
    elif operator == NEIGHBOUR:
        move = moves.random_move(problem, working, rng)
        promised = moves.gain(problem, working, move)
        moves.apply(problem, working, move)
    elif operator == TE_ALONE:
        breeding.swap_intervals(problem, working, rng)
    elif operator == TE_PAIR:
        breeding.take_interval(problem, working, rng, mate)
    elif operator == SE:
        breeding.swap_sensors(problem, working, rng)
    elif operator == MUTATE:
        breeding.mutate_cells(problem, working, rng, 0.3, cells)
        cancel_illegal_moves(problem, working, None)
    elif operator == REPAIR:
        repair(problem, working)
    elif operator == COMMIT:
        commit(working)
    else:
        undo(problem, working)
    return promised


@numba.njit
def temperatures_of(cooling, iterations):
    values = np.empty(iterations)
    for iteration in range(iterations):
        values[iteration] = cooling.temperature.value
        cool(cooling)
    return values


class Bench:
    def __init__(self, scenario, seed):
        self.scenario, self.working = scenario, empty_working_plan(scenario)
        mate = solve(scenario, "random", seed=seed + 1).plan
        self.arguments = (
            problem_of(scenario),
            self.working,
            stream(seed),
            mate,
            np.arange(mate.size, dtype=np.int32),
            Start(mate[:0], True),
        )
        self.mate = mate
        self.do(RANDOMISE)
        self.do(COMMIT)

    def do(self, operator):
        return operate(operator, *self.arguments)

    def verdict(self):
        verdict = check(self.scenario, self.working.cells)
        assert "shared_zone" not in [violation.rule for violation in verdict.violations]
        assert self.working.score["coverage"] == pytest.approx(
            verdict.objective, abs=self.scenario.weights.max() * 1e-9
        )
        return verdict


@pytest.mark.parametrize("seed", range(40))
def test_every_operator_repairs_to_a_feasible_plan_and_incremental_scores_equal_full_ones(seed):
    bench = Bench(awkward_scenario(seed, zones=7, sensors=6, horizon=10), seed)
    noise = bench.scenario.weights.max() * 1e-9
    for step, operator in enumerate([*[NEIGHBOUR] * 8, TE_ALONE, TE_PAIR, SE, MUTATE, RANDOMISE] * 8):
        before, plan = bench.verdict(), bench.working.cells.copy()
        promised = bench.do(operator)
        raw = bench.verdict()
        if operator == NEIGHBOUR:
            assert promised == pytest.approx(raw.objective - before.objective, abs=noise)
        bench.do(REPAIR)
        repaired = bench.verdict()
        assert repaired.feasible
        assert repaired.objective == raw.objective if raw.feasible else repaired.objective <= raw.objective
        bench.do(UNDO if step % 3 == 0 else COMMIT)
        assert step % 3 or operator == RANDOMISE or (bench.working.cells == plan).all()


def test_crossovers_are_the_papers_figures():
    for seed in range(10):
        for operator, axis in ((TE_ALONE, 1), (SE, 0), (TE_PAIR, 1)):
            bench = Bench(generate(30, 6, 8, seed, lifespan=8), seed)
            parent = bench.working.cells.copy()
            bench.do(operator)
            child = bench.working.cells
            changed = np.flatnonzero((child != parent).any(axis=1 - axis))
            if operator == TE_PAIR:
                assert len(changed) == 1
                assert (child[:, changed] == bench.mate[:, changed]).all()
            else:
                assert len(changed) in (0, 2)
                assert (child.take(changed, axis) == parent.take(changed[::-1], axis)).all()


@pytest.mark.parametrize("settings", METHODS, ids=str)
def test_same_seed_same_run(settings):
    scenario = generate(30, 12, 12)
    one, two = (solve(scenario, seed=3, **settings) for _ in range(2))
    assert (one.plan == two.plan).all()
    assert (one.trace.current == two.trace.current).all()
    assert one.trace.best[-1] == pytest.approx(one.objective)
    assert all(
        (np.diff(column) >= 0).all() for column in (one.trace.best, one.trace.seconds, one.trace.iteration)
    )


@pytest.mark.parametrize("settings", METHODS, ids=str)
def test_awkward_scenarios_get_feasible_plans_no_better_than_the_optimum(settings):
    for seed in range(15):
        scenario = awkward_scenario(seed, zones=2)
        assert solve(scenario, **settings).objective <= brute_force(scenario) * (1 + 1e-12)


@pytest.mark.parametrize("method", ["sa", "ga"])
def test_defaults_reach_95_percent_on_the_table_1_sizes(method):
    shares = [solve(scenarios.load(CASES / case), method).objective / EXPECTED[case][0] for case in TABLE_1]
    assert np.mean(shares) >= 0.95


@pytest.mark.parametrize(("beta_final", "iterations"), [(50, 321), (1000, 619)])
def test_the_papers_schedule_and_its_whole_trace(beta_final, iterations):
    result = solve(generate(20, 5, 12), "sa", beta_final=beta_final, candidates=10)
    assert (result.iterations, result.evaluations) == (iterations, 1 + 10 * iterations)
    assert result.trace.iteration.tolist() == list(range(iterations + 1))
    expected = beta_final - 2 / 0.99 ** np.arange(iterations)
    assert temperatures_of(paper_cooling(2, beta_final, 0.99), iterations) == pytest.approx(expected)


def test_worse_plans_are_accepted_as_equation_25_says():
    """One sensor, always on, and two zones: time in the worse one follows from the acceptance rate."""
    scenario = scenarios.Scenario([[3], [1]], lifespan=[1], max_moves=0, max_switches=0)

    def odds(temperature):
        settings = {"temperature_start": temperature, "temperature_end": temperature, "iterations": 1000}
        currents = np.concatenate(
            [solve(scenario, "sa", seed, **settings).trace.current for seed in range(150)]
        )
        leaves = currents[1:][currents[:-1] == 3]
        return (leaves == 1).mean()

    assert odds(2) / odds(1e9) == pytest.approx(math.exp(-2 / 2), rel=0.1)


def test_the_best_candidate_faces_the_test():
    scenario = scenarios.Scenario(np.arange(10.0)[:, None], sensors=1)
    assert {solve(scenario, "sa", seed, iterations=1, candidates=500).objective for seed in range(20)} == {9}


@pytest.mark.parametrize(("schedule", "half_way"), [("linear", 52), ("geometric", 20)])
def test_cooling_goes_from_the_one_temperature_to_the_other(schedule, half_way):
    assert temperatures_of(steady_cooling(schedule, 100, 4, 0.0, 10), 11)[::5] == pytest.approx(
        [100, half_way, 4]
    )
    assert temperatures_of(steady_cooling(schedule, 100, 4, 0.5, None), 3) == pytest.approx([half_way] * 3)


@pytest.mark.parametrize(("iterations", "error"), [(300, 1e-9), (50_000, 1e-3)])
def test_a_tabulated_schedule_gives_the_functions_temperatures(iterations, error):
    def waves(progress, start, end):
        return end + start * (1 - progress) * (2 + np.cos(20 * progress))

    table = tabulated(waves, 100, 4, iterations)
    expected = waves(np.arange(iterations) / iterations, 100, 4)
    assert temperatures_of(steady_cooling(table, 100, 4, 0.0, iterations), iterations) == pytest.approx(
        expected, error
    )
    assert temperatures_of(steady_cooling(table, 100, 4, 0.5, None), 3) == pytest.approx(
        [waves(0.5, 100, 4)] * 3
    )


def first_reached(trace, axis, levels):
    return np.asarray(getattr(trace, axis))[np.searchsorted(trace.best, levels)]


@pytest.mark.parametrize("settings", [{"method": "ga", "population": 3}, {"method": "random"}], ids=str)
def test_a_long_trace_says_within_a_tenth_when_each_level_was_reached(settings):
    """The long run repeats the short one, whose trace is whole."""
    scenario = generate(30, 10, 12, 3)
    short, long = (solve(scenario, iterations=count, **settings).trace for count in (1000, 40_000))
    assert len(long.best) < 300 and long.iteration[-1] == 40_000
    levels = np.unique(short.best)
    for axis in ("iteration", "evaluations"):
        exact, read = (first_reached(trace, axis, levels) for trace in (short, long))
        assert (exact <= read).all() and (read <= 1.1 * exact).all()


@pytest.mark.parametrize(
    ("settings", "iterations", "evaluations"),
    [
        ({"method": "sa"}, 2999, 3000),
        ({"method": "sa", "candidates": 10}, 299, 2991),
        ({"method": "sa", "iterations": 100}, 100, 101),
        ({"method": "sa", "operators": "hybrid", "iterations": 2900, "time_limit": 600}, 2999, 3000),
        ({"method": "ga", "population": 7}, 427, 3000),
        ({"method": "ga", "population": 5000}, 0, 3000),
        ({"method": "ga", "population": 7, "operators": "memetic"}, 428, 3000),
        ({"method": "random"}, 3000, 3000),
    ],
    ids=str,
)
def test_a_budget_of_evaluations(settings, iterations, evaluations):
    result = solve(generate(6, 3, 4), evaluations=3000, **settings)
    assert (result.iterations, result.evaluations) == (iterations, evaluations)
    assert result.trace.evaluations[-1] == evaluations
    assert result.trace.best[-1] == pytest.approx(result.objective)


@pytest.mark.parametrize("method", ["sa", "ga"])
def test_stall_counts_from_the_last_improvement(method):
    result = solve(generate(6, 3, 4), method, stall=40)
    last_rise = np.flatnonzero(np.diff(result.trace.best) > 0)[-1] + 1
    assert result.iterations == last_rise + 40


def test_the_greedy_start_is_never_lost():
    scenario = generate(40, 20, 12)
    for method in ("sa", "ga"):
        assert (
            solve(scenario, method, init="greedy", iterations=5).objective
            >= solve(scenario, "greedy").objective
        )


@pytest.mark.parametrize("method", ["sa", "ga", "random", "decomposition", "milp"])
def test_stop_ends_a_run_with_the_plan_that_it_reported(method):
    stop, seen = threading.Event(), []

    def report(progress):
        seen.append(progress)
        stop.set()

    scenario = generate(40, 20, 12)
    result = solve(scenario, method, time_limit=3600, on_progress=report, stop=stop)
    assert check(scenario, seen[0].plan).objective == pytest.approx(seen[0].objective)
    assert result.objective >= seen[0].objective - 1e-6


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "gaa"}, "Did you mean 'ga'"),
        ({"method": "ga", "popultion": 3}, "Did you mean 'population'"),
        ({"method": "ga", "population": True}, "population = True"),
        ({"method": "ga", "mutation_rate": 1.5}, "mutation_rate = 1.5"),
        ({"method": "ga", "population": 1, "crossover": "bc"}, "population of 2"),
        ({"method": "sa", "schedule": "linear", "beta_final": 9}, "no effect"),
        ({"method": "sa", "beta_start": 99}, "below beta_final"),
        ({"method": "sa", "time_limit": math.inf}, "finite"),
        ({"method": "sa", "operators": "hybrid"}, "needs a time_limit"),
        ({"method": "ga", "operators": "memetic", "crossover": "se"}, "no effect"),
        ({"method": "sa", "seed": 0.5}, "whole number"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(generate(2, 2, 2), **settings)
