"""Each of the paper's operators against its description."""

from collections import Counter
from itertools import product

import numba
import numpy as np
import pytest

from scenarios import InputError, Scenario, check, generate
from solvers import solve
from solvers.jit.rng import stream
from solvers.model.problem import problem_of
from solvers.search.neighbourhood import literal
from tests.oracles import awkward_scenario

REDRAW, FLIP, MEND = range(3)
DRAWS = 40_000
PAPERS_GA = {"population": 10, "crossover_rate": 1, "mutation_rate": 1, "iterations": 300}


@numba.njit
def operate(operator, problem, buffers, rng, chance):
    if operator == REDRAW:
        literal.redraw_cells(buffers.plan, problem.ranking.shape[1], rng, chance)
    elif operator == FLIP:
        literal.flip_bits(buffers.plan, problem.ranking.shape[1], rng, chance)
    else:
        literal.make_feasible(problem, buffers)


def after(operator, scenario, plan, chance=0.0):
    buffers = literal.literal_operators(scenario, "literal", None)
    buffers.plan[:] = plan
    operate(operator, problem_of(scenario), buffers, stream(0), float(chance))
    assert not buffers.is_taken.any()
    return buffers.plan


def shares(plan, zones):
    """Of off, and then of each zone."""
    return np.bincount(plan.ravel() + 1, minlength=zones + 1) / plan.size


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_share_of_the_cells_is_drawn_uniformly_over_the_zones_and_off(share):
    expected = share / 4 + (1 - share) * np.array([0, 0, 1, 0])
    drawn = after(REDRAW, generate(3, DRAWS // 100, 100), 1, share)
    assert shares(drawn, 3) == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize(("zones", "cell", "rate"), list(product((1, 4), (-1, 0), (0, 0.05, 0.4, 1))))
def test_mutation_is_that_of_real_bits(zones, cell, rate):
    expected = Counter()
    for flips in product((False, True), repeat=zones):
        chance = rate ** sum(flips) * (1 - rate) ** (zones - sum(flips))
        outcomes = [zone for zone in range(zones) if flips[zone] != (zone == cell)] or [-1]
        expected.update(dict.fromkeys(outcomes, chance / len(outcomes)))
    drawn = after(FLIP, generate(zones, DRAWS // 100, 100), cell, rate)
    assert shares(drawn, zones) == pytest.approx([expected[zone] for zone in range(-1, zones)], abs=0.008)


@pytest.mark.parametrize("seed", range(40))
def test_the_feasibility_routine_switches_off_in_order_what_the_checker_refuses(seed):
    scenario, rng = awkward_scenario(seed, zones=3, sensors=4, horizon=6), np.random.default_rng(seed)
    for _ in range(5):
        given = np.repeat(rng.integers(-1, scenario.zones, (scenario.sensors, 3)), 2, axis=1)[
            :, : scenario.horizon
        ]
        expected = np.full_like(given, -1)
        for sensor, schedule in enumerate(given):
            expected[sensor] = schedule
            if not check(scenario, expected).feasible:
                expected[sensor] = -1
                for interval, zone in enumerate(schedule):
                    expected[sensor, interval] = zone
                    expected[sensor, interval] = zone if check(scenario, expected).feasible else -1
        assert (after(MEND, scenario, given) == expected).all()


def test_the_rate_sets_how_many_cells_a_neighbour_draws():
    """Every plan is feasible here, so one step from the start shows the whole neighbour if it is better."""
    scenario = Scenario(np.tile(np.arange(1.0, 2001)[:, None], 40), sensors=1)

    def most_changed(rate):
        plans = (
            [
                solve(scenario, "sa", seed, operators="literal", mutation_rate=rate, iterations=n).plan
                for n in (0, 1)
            ]
            for seed in range(12)
        )
        return max(int((start != later).sum()) for start, later in plans)

    assert most_changed(1e-9) == 1 and most_changed(1) >= 39


def test_only_a_child_that_beats_the_best_member_enters():
    trace = solve(generate(20, 8, 6), "ga", operators="literal", **PAPERS_GA).trace
    assert ((np.diff(trace.current) > 0) == (np.diff(trace.best) > 0)).all()
    assert trace.best[-1] > trace.best[0]


@pytest.mark.parametrize("method", ["ga", "sa"])
def test_the_start_is_blind_to_the_weights(method):
    scenario, settings = generate(20, 8, 6), {"population": 1} if method == "ga" else {}
    one, other = (
        solve(weighted, method, operators="literal", iterations=0, **settings).plan
        for weighted in (scenario, scenario.replace(weights=scenario.weights[::-1]))
    )
    assert (one == other).all() and (one >= 0).any()


@pytest.mark.parametrize(
    ("settings", "published"),
    [
        ({"method": "ga", **PAPERS_GA}, 10_389),
        ({"method": "sa", "schedule": "paper", "iterations": 300}, 7939),
    ],
)
def test_they_give_the_magnitudes_of_figures_11_and_12(settings, published):
    results = [solve(generate(100, 50, 12, seed), operators="literal", **settings) for seed in range(10)]
    assert np.mean([result.objective for result in results]) == pytest.approx(published, rel=0.25)


@pytest.mark.parametrize("method", ["ga", "sa"])
def test_field_rules_are_refused(method):
    with pytest.raises(InputError, match="know no min_stay"):
        solve(generate(3, 2, 4).replace(min_stay=2), method, operators="literal")
