"""A user's selection, crossover and mutation, in Python and compiled."""

import cProfile

import numba
import numpy as np
import pytest

import scenarios
import solvers
from scenarios import InputError

SCENARIO = scenarios.generate(zones=20, sensors=5, horizon=12)


def fittest(fitness, rng):
    order = np.argsort(fitness, kind="mergesort")
    return order[-1], order[rng.integers(0, len(order))]


def uniform(first, second, rng):
    for sensor in range(len(first)):
        if rng.random() < 0.5:
            first[sensor] = second[sensor]
    return first


def one_cell(plan, rate, progress, rng):
    plan[rng.integers(0, 5), rng.integers(0, 12)] = int(rng.random() * 20 * progress)
    return plan


COMPILED = {
    "selection": numba.njit(fittest),
    "crossover": numba.njit(uniform),
    "mutation": numba.njit(one_cell),
}


@pytest.mark.parametrize("operators", ["standard", "literal"])
def test_compiled_operators_give_the_plan_of_plain_ones(operators):
    plain = {"selection": fittest, "crossover": uniform, "mutation": one_cell}
    results = [
        solvers.solve(SCENARIO, "ga", 3, evaluations=1500, operators=operators, **own)
        for own in (plain, COMPILED, COMPILED)
    ]
    assert results[0].plan.tolist() == results[1].plan.tolist() == results[2].plan.tolist()
    assert (
        results[0].objective > solvers.solve(SCENARIO, "ga", 3, evaluations=20, operators=operators).objective
    )


def test_the_parents_are_those_selected_and_progress_runs_to_1():
    seen, steps = [], []

    def select(fitness, rng):
        seen.append(fitness[[3, 1]].tolist())
        return 3, 1

    def cross(first, second, rng):
        assert [scenarios.check(SCENARIO, plan).objective for plan in (first, second)] == pytest.approx(
            seen[-1]
        )
        return second

    def mutate(plan, rate, progress, rng):
        steps.append((rate, progress))
        return plan

    own = {"selection": select, "crossover": cross, "mutation": mutate}
    solvers.solve(SCENARIO, "ga", population=4, iterations=4, crossover_rate=1, mutation_rate=0.25, **own)
    assert steps == [(0.25, child / 20) for child in range(5, 21)]
    steps.clear()
    solvers.solve(SCENARIO, "ga", time_limit=0.2, mutation=mutate)
    assert steps == sorted(steps) and steps[0][1] < steps[-1][1] <= 1


def fails(plan, rate, progress, rng):
    if progress > 0.5:
        raise ZeroDivisionError("mine")
    return plan


@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit], ids=["plain", "compiled"])
@pytest.mark.parametrize(
    ("key", "function", "error", "message"),
    [
        ("selection", lambda fitness, rng: (0, len(fitness)), InputError, "selection: a parent's index"),
        ("selection", lambda fitness, rng: 0, InputError, "indices of two parents"),
        ("mutation", lambda plan, rate, progress, rng: plan + 20, InputError, "mutation's child"),
        ("mutation", fails, ZeroDivisionError, "mine"),
    ],
)
def test_a_faulty_operator_raises_its_own_error(wrap, key, function, error, message):
    with pytest.raises(error, match=message):
        solvers.solve(SCENARIO, "ga", evaluations=100, **{key: wrap(function)})


def test_python_plays_no_part_in_compiled_operators():
    solvers.solve(SCENARIO, "ga", evaluations=30, **COMPILED)
    with cProfile.Profile() as profile:
        solvers.solve(SCENARIO, "ga", evaluations=20_000, **COMPILED)
    assert sum(entry.callcount for entry in profile.getstats()) < 20_000
