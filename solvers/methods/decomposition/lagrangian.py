"""The Lagrangian relaxation of the fleet's rows: at given duals, each sensor plans as if alone."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Floats, Plan
from solvers.jit.compiling import kernel
from solvers.jit.records import Ints
from solvers.methods.decomposition.branching import Subproblems, root_subproblems
from solvers.methods.decomposition.state import SearchState
from solvers.model.problem import Problem
from solvers.model.rules import is_lower_limit, usage_of
from solvers.pricing.best_response import PenalisedPlan, empty_penalised_plan, entries_of, price_sensors
from solvers.pricing.pricer import (
    FORBIDDEN,
    Pricer,
    beam_width,
    label_work,
    limit_searches,
    slices,
    take_over_work,
    take_work,
    with_beam,
    with_own_buffers,
)
from solvers.pricing.schedule import COLD_PASSES

_WORTH_SHARING = 1_500_000  # Under a millisecond. Handing less to another thread costs more than it gains.
_WIDENING = 3  # Less would take too many passes to reach the thousands that exact pricing can need.
_EPSILON = float(np.finfo(float).eps)
_TERMS_PER_INTERVAL = 12  # Of a path: its weight, six kinds of dual and the charges for three limits.
_MOST_LABEL_WORK = 600_000_000  # After a search of so many cells, a wider one may take a second or two.


class RelaxedSolution(NamedTuple):
    """Each sensor's best schedule at given duals, and the bound that they give."""

    bound: float  # Infinite if time ran out.
    schedules: Plan
    profits: Floats  # Of those schedules.
    looseness: float  # What the bound has above those profits, for labels that the beam dropped.
    usage: Floats  # Of each row; less its limit, that is a subgradient.
    work: float


class LagrangianRelaxation:
    """Prices the whole fleet at given duals, and keeps its schedules and multipliers for the next.

    With `keeps_limits` the schedules are feasible. Without, they come sooner but may not be.
    """

    def __init__(self, state: SearchState, pricer: Pricer, keeps_limits: bool) -> None:
        self.pricer = pricer
        self.root = root_subproblems(state.problem, pricer.rules)
        self._state = state
        self.keeps_limits = keeps_limits
        self._priced = empty_penalised_plan(state.problem, state.rows)  # Only group leaders are priced.
        self.multipliers = self._priced.multipliers
        self._is_warm = False
        self._copies: list[Pricer] = []  # Of the pricer, for other threads.

    def solve(
        self, duals: Floats, subproblems: Subproblems | None = None, passes: int = 1
    ) -> RelaxedSolution:
        """Price each group of sensors at these duals, and return their best schedules and the bound.

        Each gets up to `passes` at its multipliers, or more the first time. The subproblems are by default
        the root's. The state counts an evaluation for each group.
        """
        state = self._state
        priced = self._priced._replace(prices=duals)
        usage = np.zeros(len(duals))
        subproblems = subproblems or self.root
        if passes and not self._is_warm:
            passes = COLD_PASSES
        groups = subproblems.leader_of
        if not self._price_side_by_side(priced, subproblems, passes):
            return RelaxedSolution(np.inf, state.schedules, np.full(len(groups), FORBIDDEN), 0.0, usage, 0.0)
        bound, looseness = _add_up(state.problem, self.pricer, subproblems, priced, usage)
        state.evaluations += len(subproblems.leaders)
        self._is_warm = True
        work = take_work(self.pricer)
        return RelaxedSolution(
            bound, priced.schedules[groups], priced.profits[groups], looseness, usage, work
        )

    def _price_side_by_side(self, priced: PenalisedPlan, subproblems: Subproblems, passes: int) -> bool:
        """Price the groups' leaders, in whichever threads are free. Returns False if time ran out."""
        state = self._state
        spare = [self.pricer, *self._copies][::-1]
        skipped = []

        def price(sensors: Ints) -> None:
            """Price these sensors with a pricer that no other thread is using, or skip them if time is up."""
            if state.deadline.expired:
                skipped.append(sensors)
                return
            try:
                pricer = spare.pop()
            except IndexError:
                pricer = self._copy_of_pricer()
            limit_searches(pricer, state.deadline)
            decisions = subproblems.decisions
            price_sensors(state.problem, pricer, priced, sensors, decisions, passes, self.keeps_limits, False)
            spare.append(pricer)

        parts = slices(self.pricer, subproblems.leaders, passes, _WORTH_SHARING)
        state.threads.share([partial(price, part) for part in parts])
        for copy in self._copies:
            take_over_work(self.pricer, copy)
        return not skipped

    def _copy_of_pricer(self) -> Pricer:
        """Make a pricer for one more thread, and add it to the copies.

        It shares the pool, in which each sensor has its own places.
        """
        copy = with_beam(with_own_buffers(self._state.scenario, self.pricer), beam_width(self.pricer))
        copy = copy._replace(pool=self.pricer.pool)
        self._copies.append(copy)
        return copy

    @property
    def proves_bounds(self) -> bool:
        """Whether the pricer considers all the zones, without which its bounds do not hold."""
        return len(self.pricer.zones) == self._state.scenario.zones

    @property
    def best_multipliers(self) -> Floats:
        """The multipliers that gave each sensor its lowest bound, as sensors x limits."""
        return np.asarray(self.multipliers["best_value"][self.root.leader_of])

    def start_from(self, schedules: Plan | None, multipliers: Floats) -> None:
        """Set the schedules and the multipliers from which the next pricing starts.

        Feasible schedules that are good at the next duals spare the labels most of their work.
        """
        self._priced.schedules[:] = OFF if schedules is None else schedules
        of_relaxed_limits = multipliers * self.pricer.graphs["is_relaxed"]
        self.multipliers["value"] = of_relaxed_limits
        self.multipliers["best_value"] = of_relaxed_limits
        self._is_warm = True

    def widen_beam(self) -> bool:
        """Widen the beam. Returns False if it is already as wide as time or memory allow."""
        width = beam_width(self.pricer)
        if max(label_work(self.pricer), self.pricer.beam.effort.most_cells) <= _MOST_LABEL_WORK:
            self.pricer = with_beam(self.pricer, _WIDENING * width)
            self._copies = []
        return beam_width(self.pricer) > width


@kernel
def _add_up(
    problem: Problem, pricer: Pricer, subproblems: Subproblems, priced: PenalisedPlan, usage: Floats
) -> tuple[float, float]:
    """Add what the schedules use to `usage`. Returns the bound, and its looseness.

    The bound has a margin for rounding. A plan's value in the relaxation is a sum of terms of both signs, and
    its error is at most their number, times their sizes' sum, times epsilon (Higham 2002, section 4.2).
    """
    rows = pricer.rules.rows
    duals = priced.prices
    horizon, zones = problem.ranking.shape
    bound = problem.move_price.credit
    looseness = 0.0
    prices_paid = problem.move_price.per_move * problem.reliability.size  # By any plan, at most.
    for row in range(len(duals)):
        bound += duals[row] * rows.limits[row]
        prices_paid += duals[row] * (horizon if is_lower_limit(rows, row) else rows.limits[row])
    for row in subproblems.tightened:
        bound -= duals[row]
    for sensor in subproblems.leaders:
        size = subproblems.sizes[sensor]
        bound += size * priced.bounds[sensor]
        looseness += size * (priced.bounds[sensor] - priced.profits[sensor])
        for limit in range(3):
            multiplier = priced.multipliers[sensor].best_value[limit]
            prices_paid += size * multiplier * pricer.graphs[sensor].allowance[limit]
        for entry in entries_of(problem, pricer, sensor, priced.schedules[sensor]):
            usage[entry.row] += size * usage_of(rows, entry, duals)
    terms = len(duals) + len(problem.fleet) + zones + _TERMS_PER_INTERVAL * (horizon + 1)
    return bound + _EPSILON * terms * (max(bound, 0.0) + 4 * prices_paid), looseness
