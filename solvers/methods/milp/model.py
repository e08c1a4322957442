"""What both formulations share: x, the objective (1) and the constraint (10)."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pulp

from scenarios.model import OFF, Plan, Scenario
from scenarios.plans.ranges import shares_from
from solvers.methods.milp.job import largest_worth


class Model:
    """A PuLP problem with the variables x, the objective (1) and the constraint (10)."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.problem = pulp.LpProblem("deployment", pulp.LpMinimize)
        self._names = itertools.count()
        sensors = range(scenario.sensors)
        zones = range(scenario.zones)
        intervals = range(scenario.horizon)
        self.x = {cell: self.binary() for cell in itertools.product(sensors, zones, intervals)}  # (2)

        # Back ends differ in how they report a maximum's bound, and their tolerances are absolute. So the
        # objective is coverage negated and scaled.
        self.scale = -largest_worth(scenario) / 100 or -1.0
        terms = self._covered_in_range() if scenario.has_ranges else self._covered_at_sites()
        self.problem += weighted((variable, worth / self.scale) for variable, worth in terms)
        for zone, interval in itertools.product(zones, intervals):
            self.problem += pulp.lpSum(self.x[sensor, zone, interval] for sensor in sensors) <= 1  # (10)

    def _covered_at_sites(self) -> Iterable[tuple[Any, float]]:
        """The objective's terms, as (variable, worth), if each sensor watches its own zone only."""
        worth = self.scenario.weights[None] * self.scenario.reliability[:, None]
        return zip(self.x.values(), worth.ravel().tolist(), strict=True)  # (1)

    def _covered_in_range(self) -> Iterator[tuple[Any, float]]:
        """Yield the objective's terms with ranges, as (variable, worth), and add their variables and rows.

        A cell counts once, at one of the strengths that the sensors which are on give it.
        """
        scenario = self.scenario
        givers: dict[tuple[int, int], dict[float, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for sensor, site in itertools.product(range(scenario.sensors), range(scenario.zones)):
            shares = shares_from(scenario, sensor, site)
            for zone in np.flatnonzero(shares).tolist():
                for interval in np.flatnonzero(scenario.weights[zone]).tolist():
                    strength = float(shares[zone] * scenario.reliability[sensor, interval])
                    givers[zone, interval][strength].append(self.x[sensor, site, interval])
        for cell, by_strength in givers.items():
            counted = {strength: self.flow() for strength in by_strength}
            self.at_most(((variable, 1) for variable in counted.values()), 1)
            for strength, variable in counted.items():
                self.problem += variable <= pulp.lpSum(by_strength[strength])
                yield variable, strength * float(scenario.weights[cell])

    def binary(self) -> Any:
        """Add a variable that is 0 or 1, and return it."""
        return self.problem.add_variable(f"v{next(self._names)}", 0, 1, pulp.LpInteger)

    def flow(self) -> Any:
        """Add a continuous variable from 0 to 1, and return it."""
        return self.problem.add_variable(f"v{next(self._names)}", 0, 1)

    def at_most(self, terms: Iterable[tuple[Any, float]], limit: float) -> None:
        """Add the constraint that a weighted sum is at most `limit`, unless it can never be broken."""
        terms = [(variable, float(factor)) for variable, factor in terms if factor]
        if sum(factor for _, factor in terms) > limit:  # No variable is above 1.
            scale = max(factor for _, factor in terms)
            self.problem += (
                weighted((variable, factor / scale) for variable, factor in terms) <= float(limit) / scale
            )

    def plan_from(self, value_of: Callable[[Any], float | None]) -> Plan:
        """Read the plan from a solution, in which `value_of` gives each variable's value."""
        plan = np.full((self.scenario.sensors, self.scenario.horizon), OFF, np.int32)
        for (sensor, zone, interval), variable in self.x.items():
            if (value_of(variable) or 0) > 0.5:
                plan[sensor, interval] = zone
        return plan


def weighted(terms: Iterable[tuple[Any, float]]) -> Any:
    """The sum of each variable times its factor."""
    return pulp.lpSum(variable * factor for variable, factor in terms)
