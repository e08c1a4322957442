"""`simanneal` with incremental scoring, and a state so flat that its copies are cheap.

An infeasible neighbour is dropped. Ours is repaired, which costs more.
"""

import time
from random import random

import simanneal

import solvers
from benchmarks.peers.neighbours import OFF, Neighbours
from scenarios import Scenario, check
from solvers.search.loop.cooling import temperatures

NOBODY = -1


class Annealer(simanneal.Annealer):
    """The state: each sensor's schedule, each one's coverage, and each interval's watchers by zone."""

    copy_strategy = "slice"
    updates = 0

    def __init__(self, scenario: Scenario) -> None:
        self.neighbours = Neighbours(scenario)
        self.sensors = scenario.sensors
        self.weights = scenario.weights.T.tolist()
        self.reliability = scenario.reliability.tolist()
        names = ("lifespan", "max_moves", "max_switches", "active_cost", "move_cost")
        self.limits = list(zip(*(getattr(scenario, name).tolist() for name in names), strict=True))
        plan = solvers.solve(scenario, "random").plan.tolist()
        watchers = [{zone: sensor for sensor, zone in enumerate(zones)} for zones in zip(*plan, strict=True)]
        super().__init__([*plan, *map(self.coverage, range(self.sensors), plan), *watchers])

    def coverage(self, sensor: int, schedule: list[int]) -> float | None:
        """None if the schedule is infeasible."""
        total = 0.0
        on = 0
        moves = 0
        switches = 0
        parked = before = schedule[0]
        for zone, weights, reliability in zip(schedule, self.weights, self.reliability[sensor], strict=False):
            if zone != OFF:
                if zone != parked and parked != OFF:
                    if before == OFF:
                        return None
                    moves += 1
                total = total + weights[zone] * reliability
                on = on + 1
                parked = zone
            switches += (zone == OFF) != (before == OFF)
            before = zone
        lifespan, max_moves, max_switches, active_cost, move_cost = self.limits[sensor]
        fits = moves <= max_moves and switches <= max_switches
        return total if fits and on * active_cost + moves * move_cost <= lifespan else None

    def energy(self) -> float:
        return -sum(self.state[self.sensors : 2 * self.sensors])

    def move(self) -> float:
        state = self.state
        sensors = self.sensors
        sensor = int(random() * sensors)
        old = state[sensor]
        if random() < 0.06:
            partner = int(random() * sensors)
            changed = {sensor: state[partner], partner: old}
        else:
            new = self.neighbours.redraw(sensor, old)
            changed = {sensor: new}
            for interval, zone in enumerate(new):
                if zone != old[interval] and zone != OFF:
                    other = state[2 * sensors + interval].get(zone, NOBODY)
                    if other != NOBODY:
                        changed.setdefault(other, state[other][:])[interval] = old[interval]
        worths = []
        for who, schedule in changed.items():
            if (worth := self.coverage(who, schedule)) is None:
                return 0.0
            worths.append(worth)
        change = 0.0
        for (who, schedule), worth in zip(changed.items(), worths, strict=False):
            for place, (left, zone) in enumerate(zip(state[who], schedule, strict=False), 2 * sensors):
                if left != zone:
                    watchers = state[place] = state[place].copy()  # Earlier states share the old one.
                    if watchers.get(left) == who:
                        del watchers[left]
                    watchers[zone] = who
            change += worth - state[sensors + who]
            state[who] = schedule
            state[sensors + who] = worth
        return -change


def anneal(scenario: Scenario, moves: int) -> tuple[float, float]:
    """Moves per second, and the checked coverage."""
    annealer = Annealer(scenario)
    (annealer.Tmax, annealer.Tmin) = temperatures(scenario, None, None)
    annealer.steps = moves
    started = time.perf_counter()
    state, energy = annealer.anneal()
    seconds = time.perf_counter() - started
    verdict = check(scenario, state[: scenario.sensors])
    assert verdict.feasible
    assert abs(verdict.objective + energy) < 1e-6 * verdict.objective
    return moves / seconds, verdict.objective
