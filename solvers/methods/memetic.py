"""The memetic algorithm, which is `ga` with `operators = "memetic"`.

It follows hybrid genetic search (Vidal et al. 2012): local search improves each child, and survival goes by
diversity as well as by coverage.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Floats, Plan, Scenario
from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Kernels, Task
from solvers.interface.result import Outcome
from solvers.jit.records import Ints
from solvers.jit.rng import Stream, draw_uniform, stream
from solvers.search.loop.history import Stopping
from solvers.search.loop.scoring import STARTING, Scored, started
from solvers.search.loop.start import start_of
from solvers.search.ruin_and_recreate import Recreator, recreator_kernels

_ELITE = 0.6  # The share of the members that no loss of diversity can remove. Runs of a second need it high.
_CLOSEST = 3  # A member's diversity is its mean distance to so many others.


def _evolve(task: Task, init: str, breeding: Breeding) -> Iterator[Scored]:
    """Yield the first population's members, and then children for ever, each with its coverage."""
    scenario = task.scenario
    rng = stream(task.seed)
    start = start_of(scenario, init, task.monitor.deadline, task.start)
    population = Population(scenario, breeding.population)
    recreator = Recreator(scenario, rng, task.monitor.deadline)
    for _ in range(breeding.population):
        founder = started(scenario, start, rng)
        founder = max(founder, recreator.descend(founder.plan), key=lambda scored: scored.coverage)
        yield founder
        population.add(*founder)
    while True:
        plan = population.parent(rng).copy()
        displaced = np.empty(0, np.int32)
        if draw_uniform(rng) < breeding.crossover_rate:
            mate = population.parent(rng)
            displaced = _take_schedules(plan, mate, recreator.related(mate))
        mutations = math.ceil(breeding.mutation_rate * scenario.sensors)
        mutated = [recreator.related(plan) for _ in range(mutations)]
        cleared = dict.fromkeys(np.concatenate([*mutated, displaced]).tolist())
        child = recreator.recreate(plan, np.array(list(cleared), np.int32))
        yield child
        population.add(*child)


def _take_schedules(child: Plan, mate: Plan, sensors: Ints) -> Ints:
    """Copy those sensors' schedules from the mate into `child`. Returns the others that now share a cell."""
    taken = mate[sensors]
    is_displaced = ((child[:, None] == taken) & (taken != OFF)).any(axis=(1, 2))
    is_displaced[sensors] = False
    child[sensors] = taken
    return np.flatnonzero(is_displaced).astype(np.int32)


class Breeding(NamedTuple):
    """The settings of `ga` that shape the population."""

    population: int
    crossover_rate: float
    mutation_rate: float


class Population:
    """The members, with their coverage and their distances, and one more place for the newest child."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self.plans = np.full((size + 1, scenario.sensors, scenario.horizon), OFF, np.int32)
        self.coverage = np.full(size + 1, -math.inf)
        self._distances = np.full((size + 1, size + 1), math.inf)
        self._free = 0  # The place that holds no member.
        self._members = 0

    def add(self, plan: Plan, coverage: float) -> None:
        """Add a plan. Once all places are taken, the worst in coverage and diversity together leaves.

        A full population ignores a copy of one of its members.
        """
        distances = (self.plans != plan).sum(axis=(1, 2)).astype(float)
        distances[self._free] = math.inf
        is_full = self._members == len(self.plans) - 1
        if is_full and not distances.min():
            return
        self.plans[self._free] = plan
        self.coverage[self._free] = coverage
        self._distances[self._free] = self._distances[:, self._free] = distances
        if not is_full:
            self._members += 1
            self._free = self._members
            return
        diversity = np.sort(self._distances, axis=1)[:, : min(_CLOSEST, self._members)].sum(axis=1)
        self._free = int((_ranks(self.coverage) + (1 - _ELITE) * _ranks(diversity)).argmin())
        self.coverage[self._free] = -math.inf

    def parent(self, rng: Stream) -> Plan:
        """The plan of the better of two random members. It is a view, and no copy."""
        drawn = (int(draw_uniform(rng) * self._members) for _ in range(2))
        members = (index + (index >= self._free) for index in drawn)
        return np.asarray(self.plans[max(members, key=lambda member: self.coverage[member])])


def _ranks(values: Floats) -> Ints:
    """Each value's rank, from 0 for the lowest. Of equal values the first ranks lower."""
    return values.argsort(kind="stable").argsort().astype(np.int32)


def run(task: Task, init: str, breeding: Breeding, stopping: Stopping) -> Outcome:
    """Evolve one population until a limit is reached, and return the best plan.

    An iteration is as many plans as it has members, and the first population is iteration 0.
    """
    incumbent = Incumbent(task.monitor)
    improved_at = 0
    for evaluations, (plan, coverage) in enumerate(_evolve(task, init, breeding), 1):
        iteration = (evaluations - 1) // breeding.population
        incumbent.nearest = plan
        if incumbent.update(plan, coverage):
            improved_at = iteration
            incumbent.report(iteration, evaluations)
        is_last_iteration = iteration == stopping.iterations or iteration - improved_at == stopping.stall
        if is_last_iteration and evaluations % breeding.population == 0:
            break
        if evaluations == stopping.evaluations or task.monitor.deadline.expired:
            break
    return incumbent.outcome(iteration, evaluations)


def kernels(has_field_rules: bool) -> list[Kernels]:
    """The kernels that `run` needs."""
    return [*recreator_kernels(has_field_rules), STARTING]
