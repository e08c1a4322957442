"""DEAP with our operators in NumPy: time exchange, a redrawn stay, and repair to the best feasible window."""

import random
import time

import numpy as np
from deap import algorithms, base, tools

import solvers
from benchmarks.peers.neighbours import OFF, Neighbours
from scenarios import Scenario, check
from scenarios.model import Plan


class Fitness(base.Fitness):
    weights = (1.0,)


class Individual:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.fitness = Fitness()
        self.edited = np.zeros(len(plan), bool)


class Operators:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.neighbours = Neighbours(scenario)
        self.weights = np.vstack([scenario.weights, np.zeros(scenario.horizon)])
        self.intervals = np.arange(scenario.horizon)

    def clone(self, parent: Individual) -> Individual:
        """DEAP's default, deepcopy, is slower."""
        return Individual(parent.plan.copy())

    def mate(self, one: Individual, other: Individual) -> tuple[Individual, Individual]:
        interval = random.randrange(self.scenario.horizon)
        ours = one.plan[:, interval].copy()
        theirs = other.plan[:, interval].copy()
        one.plan[:, interval] = theirs
        other.plan[:, interval] = ours
        one.edited = ours != theirs
        other.edited = ours != theirs
        return one, other

    def mutate(self, child: Individual) -> tuple[Individual]:
        sensor = random.randrange(self.scenario.sensors)
        plan = child.plan
        new = np.array(self.neighbours.redraw(sensor, plan[sensor].tolist()))
        displaced, intervals = np.nonzero((plan == new) & (new != OFF))
        plan[displaced, intervals] = plan[sensor, intervals]
        plan[sensor] = new
        child.edited[displaced] = child.edited[sensor] = True
        return (child,)

    def evaluate(self, child: Individual) -> tuple[float]:
        self._repair(child.plan, np.flatnonzero(child.edited))
        return (float(np.vdot(self.weights[child.plan, self.intervals], self.scenario.reliability)),)

    def _repair(self, plan: Plan, sensors: Plan) -> None:
        """Every window of every edited sensor at once, as sensors x first x last."""
        scenario = self.scenario
        cells = self.intervals
        zones = plan[sensors]
        on = zones != OFF
        parked = np.take_along_axis(zones, np.maximum.accumulate(on * cells, axis=1), axis=1)
        steps = np.zeros((5, *zones.shape))
        leaves = (parked[:, 1:] != parked[:, :-1]) & (parked[:, :-1] != OFF)
        steps[:3, :, 1:] = leaves & on[:, :-1], leaves & ~on[:, :-1], on[:, 1:] != on[:, :-1]
        steps[3:] = on, self.weights[zones, cells] * scenario.reliability[sensors]
        totals = steps.cumsum(axis=2)
        moves, jumps, switches, used, worth = totals[:, :, None, :] - totals[:, :, :, None]
        switches += (cells > 0)[:, None] + 1.0 * (cells < cells[-1])
        fleet = np.s_[sensors, None, None]
        energy = (used + 1) * scenario.active_cost[fleet] + moves * scenario.move_cost[fleet]
        fits = (
            on[:, :, None]
            & on[:, None, :]
            & (used >= 0)
            & (jumps == 0)
            & (energy <= scenario.lifespan[fleet])
        )
        fits &= (moves <= scenario.max_moves[fleet]) & (switches <= scenario.max_switches[fleet])
        scores = (fits * (worth + steps[4, :, :, None])).reshape(len(sensors), -1)
        first, last = np.divmod(scores.argmax(axis=1)[:, None], len(cells))
        plan[sensors] = np.where((first <= cells) & (cells <= last) & scores.any(axis=1)[:, None], zones, OFF)


def evolve(scenario: Scenario, size: int, generations: int) -> tuple[float, float]:
    """Children per second, and the checked coverage."""
    operators = Operators(scenario)
    population = [Individual(solvers.solve(scenario, "random", seed).plan) for seed in range(size)]
    for member in population:
        member.fitness.values = (check(scenario, member.plan).objective,)
    started = time.perf_counter()
    for _ in range(generations):
        children = algorithms.varAnd(tools.selTournament(population, size, 2), operators, cxpb=0.5, mutpb=1.0)
        for child in children:
            child.fitness.values = operators.evaluate(child)
        population = tools.selBest(population + children, size)
    seconds = time.perf_counter() - started
    verdict = check(scenario, population[0].plan)
    assert verdict.feasible
    return size * generations / seconds, verdict.objective
