"""What each of the GA's settings does to one child, in a population whose members can be told apart."""

from collections import Counter

import numpy as np
import pytest

from scenarios import Scenario, generate
from solvers.interface.method import Task
from solvers.interface.monitor import Monitor
from solvers.jit.rng import stream
from solvers.methods import ga
from solvers.search.loop.history import Stopping
from solvers.search.loop.operations import new_search

FIELD = Scenario(np.tile(np.arange(10.0, 18)[:, None], 5), sensors=2)
# Member m keeps its two sensors in zones 2m and 2m + 1.
MEMBERS = np.tile(np.arange(8).reshape(4, 2, 1), 5)
FITNESS = [2, 1, 4, 3]  # Below that of any child, so that each enters.
CHILDREN = 2000


def evolved(scenario, steps, seed=0, members=None, fitness=None, **settings):
    """The population after so many chromosomes: founders, or children if the members are given."""
    population = ga.empty_population(Task(scenario, seed, Monitor()), ga.Settings(**settings))
    search = new_search(scenario, stream(seed), Stopping())
    if members is not None:
        population.plans[:], population.fitness[:] = members, fitness
        search.history.counters.evaluations = len(members)
    ga._evolve(search, population, steps)
    return population.plans


def children(**settings):
    settings = {"population": 4, "crossover_rate": 1, "mutation_rate": 0} | settings
    for seed in range(CHILDREN):
        plans = evolved(FIELD, 1, seed, MEMBERS, FITNESS, **settings)
        assert (plans[[0, 2, 3]] == MEMBERS[[0, 2, 3]]).all()  # Only the weakest is replaced.
        yield plans[1]


def parents(child):
    """The member that gave the most, and the other if there is one."""
    return tuple(member for member, _ in Counter(child[0] // 2).most_common())


def test_the_crossover_rate_is_the_share_of_children_with_two_parents():
    crossed = [len(parents(child)) == 2 for child in children(crossover_rate=0.3)]
    assert np.mean(crossed) == pytest.approx(0.3, abs=0.03)


def test_the_first_parent_wins_a_tournament_of_two():
    firsts = np.bincount([parents(child)[0] for child in children()]) / CHILDREN
    assert firsts == pytest.approx([(2 * rank - 1) / 16 for rank in FITNESS], abs=0.03)


def test_best_chromosomes_crosses_only_the_two_fittest():
    assert {parents(child) for child in children(crossover="bc")} == {(2, 3), (3, 2)}


def test_sensor_exchange_swaps_the_schedules_of_one_parent():
    assert all((child[::-1] == MEMBERS[parents(child)[0]]).all() for child in children(crossover="se"))


def test_a_copy_of_a_parent_does_not_enter():
    fitness = FIELD.weights[MEMBERS, 0].sum(axis=(1, 2))
    plans = evolved(FIELD, 50, 0, MEMBERS, fitness, population=4, crossover_rate=0, mutation_rate=0)
    assert (plans == MEMBERS).all()


@pytest.mark.parametrize("rate", [0.1, 0.4])
def test_the_mutation_rate_is_the_share_of_cells_that_are_drawn_anew(rate):
    """The parent is in the lightest zones, so a cell that is drawn anew seldom displaces one that is not."""
    field, parent = Scenario(np.arange(5000.0)[:, None], sensors=200), np.arange(200).reshape(1, 200, 1)
    child = evolved(field, 1, 0, parent, [-1], population=1, crossover_rate=0, mutation_rate=rate)
    assert (child != parent).mean() == pytest.approx(rate, abs=0.02)


@pytest.mark.parametrize(("init", "are_related"), [("random", False), ("guided", True), ("greedy", True)])
def test_founders_are_bred_from_one_plan_unless_all_are_random(init, are_related):
    plans = evolved(generate(200, 40, 12), 6, population=6, init=init, crossover="se")
    shared = (plans[1:] == plans[0])[:, plans[0] >= 0].mean(axis=1)
    assert (shared > 0.7).all() if are_related else (shared < 0.1).all()
