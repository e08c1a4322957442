"""The GA as hybrid genetic search (Vidal et al. 2012): local search on each child, and diverse survival."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios.model import OFF, Floats, Plan, Scenario
from solvers.search.ruin_and_recreate import Recreator
from solvers.search.scoring import started
from solvers.search.start import Start
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import Ints, Record
from solvers.jit.rng import draw_uniform

_ELITE = 0.6  # The share of the members that no loss of diversity can remove. Runs of a second need it high.
_CLOSEST = 3  # A member's diversity is its mean distance to so many others.


class Population:
    """One place more than its size, for the newest child."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self.plans = np.full((size + 1, scenario.sensors, scenario.horizon), OFF, np.int32)
        self.coverage = np.full(size + 1, -math.inf)
        self._distances = np.full((size + 1, size + 1), math.inf)
        self._free, self._members = 0, 0

    def add(self, plan: Plan, coverage: float) -> None:
        """Once it is full, the member with the worst sum of ranks in coverage and in diversity leaves."""
        distances = (self.plans != plan).sum(axis=(1, 2)).astype(float)
        distances[self._free] = math.inf
        is_full = self._members == len(self.plans) - 1
        if is_full and not distances.min():
            return
        self.plans[self._free], self.coverage[self._free] = plan, coverage
        self._distances[self._free] = self._distances[:, self._free] = distances
        if not is_full:
            self._members = self._free = self._members + 1
            return
        diversity = np.sort(self._distances, axis=1)[:, : min(_CLOSEST, self._members)].sum(axis=1)
        self._free = int((_ranks(self.coverage) + (1 - _ELITE) * _ranks(diversity)).argmin())
        self.coverage[self._free] = -math.inf

    def parent(self, rng: Record) -> Plan:
        """The better of two members."""
        drawn = (int(draw_uniform(rng) * self._members) for _ in range(2))
        members = (index + (index >= self._free) for index in drawn)
        return np.asarray(self.plans[max(members, key=lambda member: self.coverage[member])])


def _ranks(values: Floats) -> Ints:
    return values.argsort(kind="stable").argsort().astype(np.int32)


def evolve(
    scenario: Scenario, start: Start, size: int, rates: tuple[float, float], rng: Record, deadline: Deadline
) -> Iterator[tuple[Plan, float]]:
    """Yields the founders, and then children for ever. `rates` are those of crossover and of mutation."""
    (crossover_rate, mutation_rate), population = rates, Population(scenario, size)
    recreator = Recreator(scenario, rng, deadline)
    for _ in range(size):
        founder = started(scenario, start, rng)
        yield (best := max(founder, recreator.descend(founder[0]), key=lambda scored: scored[1]))
        population.add(*best)
    while True:
        child, cleared = population.parent(rng).copy(), np.empty(0, np.int32)
        if draw_uniform(rng) < crossover_rate:
            mate = population.parent(rng)
            cleared = _take_schedules(child, mate, recreator.related(mate))
        if mutation_rate:
            mutated = [recreator.related(child) for _ in range(math.ceil(mutation_rate * scenario.sensors))]
            cleared = np.array(list(dict.fromkeys(np.concatenate([*mutated, cleared]).tolist())), np.int32)
        yield (best := recreator.recreate(child, cleared))
        population.add(*best)


def _take_schedules(child: Plan, mate: Plan, sensors: Ints) -> Ints:
    """Give the child those sensors' schedules from the mate. Returns the sensors that they displace."""
    taken = mate[sensors]
    is_displaced = ((child[:, None] == taken) & (taken != OFF)).any(axis=(1, 2))
    is_displaced[sensors], child[sensors] = False, taken
    return np.flatnonzero(is_displaced).astype(np.int32)
