"""Ruin and recreate (Schrimpf et al. 2000): clear a few sensors, and plan each anew by pricing.

They are sensors that share zones, or those that one sensor ejects when it may take their cells at a price.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from scenarios.model import OFF, Plan, Scenario
from solvers.interface.method import Kernels
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import kernel
from solvers.jit.records import Ints
from solvers.jit.rng import Stream, below, draw_next, draw_uniform, permutation, stream, uniform
from solvers.model.problem import Problem, problem_of, warm_up_scenario
from solvers.pricing.best_response import PenalisedPlan, best_responses, empty_penalised_plan
from solvers.pricing.pricer import Pricer, quick_pricer
from solvers.pricing.schedule import COLD_PASSES
from solvers.search.loop.cooling import typical_worth
from solvers.search.loop.scoring import Scored, scored, scoring_kernels
from solvers.search.loop.start import CONSTRUCTION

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
    """Plans some sensors of a plan anew, each on its best schedule given the others."""

    def __init__(
        self, scenario: Scenario, rng: Stream, deadline: Deadline, pricer: Pricer | None = None
    ) -> None:
        self.pricer = pricer or quick_pricer(scenario, deadline)
        self._scenario = scenario
        self._problem = problem_of(scenario)
        self._rng = rng
        self._deadline = deadline
        self._relaxed = empty_penalised_plan(self._problem, self.pricer.rules.rows)
        ejecting = empty_penalised_plan(self._problem, self.pricer.rules.rows)
        self._ejecting = ejecting._replace(multipliers=self._relaxed.multipliers)
        self._is_warm = False  # Whether each sensor's multipliers have been found once.
        self._marks = np.zeros(scenario.zones + 1, np.int32)
        self._sensors = np.empty(scenario.sensors, np.int32)

    def search(self, plan: Plan, coverage: float) -> Iterator[Scored]:
        """Yield each plan that is tried, for ever, starting from `plan` with this coverage.

        The first is a descent, and the others ruin and recreate the current plan. A try becomes the current
        plan by the Metropolis criterion.
        """
        temperature = _TEMPERATURE * typical_worth(self._scenario)
        tried = self.descend(plan)
        while True:
            yield tried
            if tried.coverage >= coverage + temperature * math.log(1 - draw_uniform(self._rng)):
                plan, coverage = tried
            if draw_uniform(self._rng) < _EJECTION_SHARE:
                tried = self.recreate(*self.eject(plan))
            else:
                tried = self.recreate(plan, self.related(plan))

    def related(self, plan: Plan) -> Ints:
        """A few sensors that share zones in the plan, and one other, in random order."""
        return self._sensors[: _choose_related(plan, self._rng, self._marks, self._sensors)].copy()

    def recreate(self, plan: Plan, cleared: Ints) -> Scored:
        """A scored copy of the plan, in which the `cleared` sensors are planned anew in that order.

        The other sensors must be feasible together.
        """
        self._relaxed.schedules[:] = plan
        self._relaxed.schedules[cleared] = OFF
        return self._respond(cleared, _PASSES)

    def eject(self, plan: Plan) -> tuple[Plan, Ints]:
        """Give a random sensor its best schedule among all cells, paying a price for those that are taken.

        Returns that plan, and the sensors that now share a cell with it. The next call overwrites both
        arrays.
        """
        ejecting = self._ejecting
        ejecting.schedules[:] = plan
        sensor = self._sensors[:1]
        sensor[0] = _price_ejections(self._problem, ejecting, self._rng, *_EJECTION_PRICES)
        best_responses(self._problem, self.pricer, ejecting, sensor, _PASSES, self._deadline)
        count = _list_ejected(ejecting.schedules, sensor[0], self._rng, self._sensors)
        return ejecting.schedules, self._sensors[:count]

    def descend(self, plan: Plan) -> Scored:
        """A scored copy of the plan, in which each sensor in random order has taken its best response."""
        self._relaxed.schedules[:] = plan
        passes = _PASSES if self._is_warm else COLD_PASSES // 2
        self._is_warm = True
        return self._respond(permutation(self._rng, len(plan)), passes)

    def _respond(self, sensors: Ints, passes: int) -> Scored:
        """Give these sensors their best responses in the plan being rebuilt, and return a scored copy."""
        best_responses(self._problem, self.pricer, self._relaxed, sensors, passes, self._deadline)
        return scored(self._scenario, self._relaxed.schedules.copy(), self._rng, _REPAIR_TRIES)


@kernel
def _price_ejections(problem: Problem, plan: PenalisedPlan, rng: Stream, least: float, most: float) -> int:
    """Set `plan.penalties`, so that only the cells that are taken have a price, and return a random sensor.

    The price is one random share, from `least` to `most`, of what the cell is worth to its occupant.
    """
    horizon, zones = problem.ranking.shape
    share = least + (most - least) * uniform(rng)
    for cell in range(horizon * zones):
        plan.penalties[cell] = 0.0
    for sensor, schedule in enumerate(plan.schedules):
        for interval, zone in enumerate(schedule):
            if zone != OFF:  # A full row costs half its penalty.
                worth = problem.weights[interval, zone] * problem.reliability[sensor, interval]
                plan.penalties[interval * zones + zone] = 2 * share * worth
    return below(rng, len(plan.schedules))


@kernel
def _list_ejected(plan: Plan, sensor: int, rng: Stream, ejected: Ints) -> int:
    """Write the sensors that share a cell with this one to `ejected`, in random order, and count them."""
    count = 0
    for other in range(len(plan)):
        shares = False
        for interval, zone in enumerate(plan[other]):
            shares |= zone == plan[sensor, interval] != OFF
        if shares and other != sensor:
            ejected[count] = other
            count += 1
    for drawn in range(count):
        draw_next(rng, ejected[:count], drawn)
    return count


@kernel
def _choose_related(plan: Plan, rng: Stream, marks: Ints, sensors: Ints) -> int:
    """Put a random sensor, some that use its zones and one other at the front of `sensors`, and count them.

    They come in random order. `marks` is a buffer by zone, which is all 0 before and after.
    """
    for sensor in range(len(sensors)):
        sensors[sensor] = sensor
    first = draw_next(rng, sensors, 0)
    count = 1
    for zone in plan[first]:
        marks[zone] = zone != OFF
    for drawn in range(1, len(sensors)):
        sensor = draw_next(rng, sensors, drawn)
        shares = 0
        for zone in plan[sensor]:
            shares |= marks[zone]
        if shares or drawn == 1:
            sensors[count], sensors[drawn] = sensors[drawn], sensors[count]
            count += 1
            if count == _MOST_RELATED + 2:
                break
    for zone in plan[first]:
        marks[zone] = 0
    for drawn in range(count):
        draw_next(rng, sensors[:count], drawn)
    return count


@cache
def _load(has_field_rules: bool) -> None:
    """Compile or load the kernels of a `Recreator`, by using one on a tiny scenario."""
    recreator = Recreator(warm_up_scenario(False), stream(0), Deadline())
    plan = np.full((2, 2), OFF, np.int32)
    recreator.eject(plan)
    recreator.related(plan)
    list(islice(recreator.search(plan, 0.0), 2))


def recreator_kernels(has_field_rules: bool) -> list[Kernels]:
    """The kernels that a `Recreator` needs."""
    return [CONSTRUCTION, Kernels(_load, "pricing"), *scoring_kernels(has_field_rules)]
