"""The Lagrangian relaxation of the fleet's rows: at given duals, each sensor plans as if alone."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Floats, Plan
from solvers.methods.decomposition.branching import Subproblems, root_subproblems
from solvers.methods.decomposition.state import SearchState
from solvers.jit.compiling import Ints, kernel
from solvers.model.footprints import has_ranges
from solvers.pricing.best_response import empty_penalised_plan, entries_of, price_sensors
from solvers.pricing.pricer import (
    FORBIDDEN,
    Pricer,
    beam_width,
    label_work,
    limit_searches,
    slices,
    take_work,
    with_beam,
)
from solvers.pricing.schedule import COLD_PASSES
from solvers.model.problem import Problem
from solvers.model.rules import usage_of

_WIDENING = 3  # Less would take too many passes to reach the thousands that exact pricing can need.
_MOST_LABEL_WORK = 600_000_000  # After a search of so many cells, a wider one may take a second or two.


class RelaxedSolution(NamedTuple):
    bound: float  # Infinite if time ran out.
    schedules: Plan
    profits: Floats  # Of those schedules.
    looseness: float  # What the bound has above those profits, for labels that the beam dropped.
    usage: Floats  # Of each row; less its limit, that is a subgradient.
    work: float


class LagrangianRelaxation:
    """With `keeps_limits` the schedules are feasible. Without, they come sooner but may not be."""

    def __init__(self, state: SearchState, pricer: Pricer, keeps_limits: bool) -> None:
        self.pricer, self.root = pricer, root_subproblems(state.problem, pricer.rules)
        self._state, self.keeps_limits = state, keeps_limits
        self._priced = empty_penalised_plan(state.problem, state.rows)  # Only group leaders are priced.
        self.multipliers = self._priced.multipliers
        self._is_warm = False

    def solve(
        self, duals: Floats, subproblems: Subproblems | None = None, passes: int = 1
    ) -> RelaxedSolution:
        state, priced, usage = self._state, self._priced._replace(prices=duals), np.zeros(len(duals))
        subproblems, passes = subproblems or self.root, passes if self._is_warm or not passes else COLD_PASSES
        sensors, groups = subproblems.leaders, subproblems.leader_of
        for part in slices(self.pricer, sensors, passes):
            if state.deadline.expired:
                return RelaxedSolution(
                    np.inf, state.schedules, np.full(len(groups), FORBIDDEN), 0.0, usage, 0.0
                )
            limit_searches(self.pricer, state.deadline)
            price_sensors(
                state.problem,
                self.pricer,
                priced,
                part,
                subproblems.decisions,
                passes,
                self.keeps_limits,
                False,
            )
        _add_usage(state.problem, self.pricer, subproblems, priced.schedules, duals, usage)
        state.evaluations += len(sensors)
        self._is_warm = True
        bound = float((duals * state.rows.limits).sum() + priced.bounds[groups].sum())
        profits, looseness = priced.profits[groups], float((priced.bounds - priced.profits)[groups].sum())
        return RelaxedSolution(
            bound, priced.schedules[groups], profits, looseness, usage, take_work(self.pricer)
        )

    @property
    def proves_bounds(self) -> bool:
        return len(self.pricer.zones) == self._state.scenario.zones

    @property
    def best_multipliers(self) -> Floats:
        """Sensors x limits."""
        return np.asarray(self.multipliers["best_value"][self.root.leader_of])

    def start_from(self, schedules: Plan | None, multipliers: Floats) -> None:
        """Feasible schedules that are good at the next duals spare the labels most of their work."""
        self._priced.schedules[:] = OFF if schedules is None else schedules
        self.multipliers["value"] = self.multipliers["best_value"] = (
            multipliers * self.pricer.graphs["is_relaxed"]
        )
        self._is_warm = True

    def widen_beam(self) -> bool:
        """False if it is as wide as time or memory allow."""
        width = beam_width(self.pricer)
        if max(label_work(self.pricer), self.pricer.beam.effort["most_cells"]) <= _MOST_LABEL_WORK:
            self.pricer = with_beam(self.pricer, _WIDENING * width)
        return beam_width(self.pricer) > width

    def profits_at(self, duals: Floats, sensors: Ints, schedules: Plan) -> Floats:
        """What these sensors' rows of `schedules` earn at other duals."""
        profits = np.zeros(len(sensors))
        _add_profits(self._state.problem, self.pricer, sensors, schedules, duals, profits)
        return profits


@kernel
def _add_usage(
    problem: Problem, pricer: Pricer, subproblems: Subproblems, schedules: Plan, duals: Floats, usage: Floats
) -> None:
    for sensor in subproblems.leaders:
        for entry in entries_of(problem, pricer, sensor, schedules[sensor]):
            usage[entry.row] += subproblems.sizes[sensor] * usage_of(pricer.rules.rows, entry, duals)


@kernel
def _add_profits(
    problem: Problem, pricer: Pricer, sensors: Ints, schedules: Plan, duals: Floats, profits: Floats
) -> None:
    for index, sensor in enumerate(sensors):
        for entry in entries_of(problem, pricer, sensor, schedules[sensor]):
            if entry.row < pricer.rules.rows.cover:
                profits[index] -= entry.amount * duals[entry.row]
            else:
                profits[index] += max(0.0, entry.amount - duals[entry.row])
        for interval in range(0 if has_ranges(pricer.rules.footprints) else schedules.shape[1]):
            weight = problem.weights[interval, schedules[sensor, interval]]
            profits[index] += weight * problem.reliability[sensor, interval]
