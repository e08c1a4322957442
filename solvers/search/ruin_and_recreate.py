"""Ruin and recreate (Schrimpf et al. 2000): clear a few sensors, and plan each anew by pricing.

They are sensors that share zones, or those that one sensor ejects when it may take their cells at a price.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.search.cooling import typical_worth
from solvers.search.scoring import scored
from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome, Trace
from solvers.jit.compiling import Ints, Record, kernel
from solvers.pricing.best_response import PenalisedPlan, best_responses, empty_penalised_plan
from solvers.pricing.construction import warm_up_construction
from solvers.pricing.pricer import Pricer, quick_pricer
from solvers.pricing.schedule import COLD_PASSES
from solvers.model.problem import Problem, problem_of, warm_up_scenario
from solvers.jit.rng import below, draw_next, draw_uniform, permutation, stream, uniform

# The sensors that go with the first: those that use its zones. Fewer seldom gain, and more seldom fit back.
_MOST_RELATED = 4
# An ejected sensor makes up most of its loss elsewhere, so its cells cost only such a share of their worth.
_EJECTION_PRICES = (0.1, 0.35)
_EJECTION_SHARE = 0.8  # Of the tries. They gain more, but cannot change two sensors that share no cell.
_PASSES = 2  # A sensor's multipliers are those of its last response.
_TEMPERATURE = 0.06  # Of a typical cell's worth: enough to drift across near ties.
# Pricing knows nothing of lower targets, and a few sensors' share takes about so many moves.
_REPAIR_TRIES = 200


class Recreator:
    def __init__(
        self, scenario: Scenario, rng: Record, deadline: Deadline, pricer: Pricer | None = None
    ) -> None:
        self._scenario, self._problem, self._rng, self._deadline = (
            scenario,
            problem_of(scenario),
            rng,
            deadline,
        )
        self.pricer = pricer or quick_pricer(scenario, deadline)
        self._relaxed, self._is_warm = empty_penalised_plan(self._problem, self.pricer.rules.rows), False
        self._ejecting = empty_penalised_plan(self._problem, self.pricer.rules.rows)._replace(
            multipliers=self._relaxed.multipliers
        )
        self._marks, self._sensors = (
            np.zeros(scenario.zones + 1, np.int32),
            np.empty(scenario.sensors, np.int32),
        )

    def related(self, plan: Plan) -> Ints:
        """A few sensors, in random order."""
        return self._sensors[: _choose_related(plan, self._rng, self._marks, self._sensors)].copy()

    def recreate(self, plan: Plan, cleared: Ints) -> tuple[Plan, float]:
        """The others' schedules must be feasible together."""
        self._relaxed.schedules[:] = plan
        self._relaxed.schedules[cleared] = OFF
        return self._respond(cleared, _PASSES)

    def eject(self, plan: Plan) -> tuple[Plan, Ints]:
        """Give a random sensor its best schedule among all cells. Returns that plan, and whom it ejects."""
        ejecting, sensor = self._ejecting, self._sensors[:1]
        ejecting.schedules[:] = plan
        sensor[0] = _price_ejections(self._problem, ejecting, self._rng, *_EJECTION_PRICES)
        best_responses(self._problem, self.pricer, ejecting, sensor, _PASSES, self._deadline)
        count = _list_ejected(ejecting.schedules, sensor[0], self._rng, self._sensors)
        return ejecting.schedules, self._sensors[:count]

    def descend(self, plan: Plan) -> tuple[Plan, float]:
        """Every sensor improves its schedule once."""
        self._relaxed.schedules[:] = plan
        passes, self._is_warm = _PASSES if self._is_warm else COLD_PASSES // 2, True
        return self._respond(permutation(self._rng, len(plan)), passes)

    def search(self, plan: Plan, coverage: float) -> Iterator[tuple[Plan, float]]:
        """Yields each plan that it tries, for ever, and accepts by the Metropolis criterion."""
        temperature, (tried, its_coverage) = _TEMPERATURE * typical_worth(self._scenario), self.descend(plan)
        while True:
            yield tried, its_coverage
            if its_coverage >= coverage + temperature * math.log(1 - draw_uniform(self._rng)):
                plan, coverage = tried, its_coverage
            ejects = draw_uniform(self._rng) < _EJECTION_SHARE
            tried, its_coverage = self.recreate(*(self.eject(plan) if ejects else (plan, self.related(plan))))

    def _respond(self, sensors: Ints, passes: int) -> tuple[Plan, float]:
        best_responses(self._problem, self.pricer, self._relaxed, sensors, passes, self._deadline)
        return scored(self._scenario, self._relaxed.schedules.copy(), self._rng, _REPAIR_TRIES)


def improve(scenario: Scenario, found: Outcome, rng: Record, monitor: Monitor) -> Outcome:
    """Go on from another search's outcome until the deadline. Each plan tried is one more iteration."""
    start, incumbent, tried = found.nearest if found.plan is None else found.plan, Incumbent(monitor), 0
    assert start is not None
    incumbent.update(*scored(scenario, start, rng))
    incumbent.report(found.iterations)
    for plan, coverage in Recreator(scenario, rng, monitor.deadline).search(start, incumbent.coverage):
        tried += 1
        if incumbent.update(plan, coverage):
            incumbent.report(found.iterations + tried)
        if monitor.deadline.expired:
            break
    later = incumbent.outcome(found.iterations + tried, found.evaluations + tried)
    if later.trace is None or found.trace is None:
        return found if later.plan is None else later
    return later._replace(trace=Trace._make(map(np.append, found.trace, later.trace)))


@cache
def warm_up_recreator(has_field_rules: bool) -> None:
    warm_up_construction()
    scenario = warm_up_scenario(has_field_rules)
    recreator, plan = Recreator(scenario, stream(0), Deadline()), np.full((2, 2), OFF, np.int32)
    recreator.eject(plan)
    recreator.related(plan)
    list(islice(recreator.search(plan, 0.0), 2))


@kernel
def _price_ejections(problem: Problem, plan: PenalisedPlan, rng: Record, least: float, most: float) -> int:
    """Put a price on each cell that is taken, and none on the others. Returns a random sensor."""
    (horizon, zones), share = problem.ranking.shape, least + (most - least) * uniform(rng)
    for cell in range(horizon * zones):
        plan.penalties[cell] = 0.0
    for sensor, schedule in enumerate(plan.schedules):
        for interval, zone in enumerate(schedule):
            if zone != OFF:  # A full row costs half its penalty.
                worth = problem.weights[interval, zone] * problem.reliability[sensor, interval]
                plan.penalties[interval * zones + zone] = 2 * share * worth
    return below(rng, len(plan.schedules))


@kernel
def _list_ejected(plan: Plan, sensor: int, rng: Record, ejected: Ints) -> int:
    """Write those that share a cell with the sensor, in random order, and count them."""
    count = 0
    for other in range(len(plan)):
        shares = False
        for interval, zone in enumerate(plan[other]):
            shares |= zone == plan[sensor, interval] != OFF
        if shares and other != sensor:
            ejected[count], count = other, count + 1
    for drawn in range(count):
        draw_next(rng, ejected[:count], drawn)
    return count


@kernel
def _choose_related(plan: Plan, rng: Record, marks: Ints, sensors: Ints) -> int:
    """Put a sensor, some that use its zones and any other at the front of `sensors`, and count them."""
    for sensor in range(len(sensors)):
        sensors[sensor] = sensor
    first, count = draw_next(rng, sensors, 0), 1
    for zone in plan[first]:
        marks[zone] = zone != OFF
    for drawn in range(1, len(sensors)):
        sensor, shares = draw_next(rng, sensors, drawn), 0
        for zone in plan[sensor]:
            shares |= marks[zone]
        if shares or drawn == 1:
            sensors[count], sensors[drawn], count = sensor, sensors[count], count + 1
            if count == _MOST_RELATED + 2:
                break
    for zone in plan[first]:
        marks[zone] = 0
    for drawn in range(count):
        draw_next(rng, sensors[:count], drawn)
    return count
