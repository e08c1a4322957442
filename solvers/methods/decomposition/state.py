"""What the decomposition's searches share: the incumbent, the best duals and the pricers."""

import copy
import math
from functools import cached_property

import numpy as np

from scenarios.model import Floats, Plan, Scenario
from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Monitor
from solvers.interface.result import OPTIMAL_GAP
from solvers.jit.records import Ints
from solvers.jit.rng import draw_uniform, permutation, stream
from solvers.methods.decomposition.core import Core
from solvers.methods.decomposition.threads import Threads
from solvers.methods.greedy import SHORT_DESCENT, greedy_plan
from solvers.model.bounds import coverage_unit, least_coverage, matching_bound
from solvers.model.problem import NO_PRICE, MovePrice, moves_in, problem_of, prohibitive_price
from solvers.model.rounding import round_down
from solvers.pricing.best_response import best_responses, empty_penalised_plan
from solvers.pricing.pricer import (
    Pricer,
    build_pricer,
    quick_pricer,
    take_work,
    with_beam,
    with_own_buffers,
)
from solvers.pricing.sizing import Purpose, tightened_rules
from solvers.search.loop.scoring import scored

REPAIR_PASSES = 3  # The multipliers start from those of the last repair.
_MOST_REPAIR_ROUNDS = 4  # Best responses have all but converged by then.
_ROUND_WORK = 100_000  # Scoring the plan, in pricing cells.
_BOUND_LABELS = 100_000  # Per sensor, at first. With a good schedule to beat, that mostly leaves none out.
_ROUNDING = 1e-7  # Of the prohibitive price. Only a bound further below 0 proves that there is no plan.


class SearchState:
    """What one of the searches knows: the incumbent, the best duals, and the pricers to use."""

    def __init__(
        self,
        scenario: Scenario,
        target_gap: float,
        monitor: Monitor,
        seed: int = 0,
        threads: Threads | None = None,
        first_plan: Plan | None = None,
        move_price: MovePrice = NO_PRICE,
    ) -> None:
        """Build the pricers, and start from the matching's bound and duals and from `first_plan`.

        That is by default the greedy plan. A `move_price` comes off every coverage and bound.
        """
        self.threads = threads or Threads()
        self.scenario = scenario
        self.problem = problem_of(scenario)._replace(move_price=move_price)
        self.deadline = monitor.deadline
        self.rng = stream(seed)
        self.pricer = build_pricer(scenario, self.deadline, Purpose.SEARCH, tightened_rules(scenario))
        self.quick_pricer = quick_pricer(scenario, self.deadline, self.pricer)
        self.rows = self.pricer.rules.rows
        self.dual_bound, cell_duals = matching_bound(self.problem)
        self.dual_bound += move_price.credit
        self.duals = np.zeros(len(self.rows.limits))
        self.duals[: self.rows.crew] = cell_duals.ravel()
        self.multipliers = np.zeros((scenario.sensors, 3))
        self.core = Core(scenario, self.pricer)
        self.new_columns: list[Plan] = []  # For the master. Each row is a feasible schedule.
        self.evaluations = scenario.sensors

        self._unit = 0.0 if move_price.per_move else coverage_unit(scenario)
        self._least_coverage = 0.0 if move_price.per_move else least_coverage(scenario)
        self._tolerance = max(target_gap, OPTIMAL_GAP * 0.9)
        self._lowest_valid_bound = -_ROUNDING * prohibitive_price(self.problem)
        self._under_repair = empty_penalised_plan(self.problem, self.rows)
        self.incumbent = Incumbent(monitor, self._rounded(self.dual_bound))
        self.incumbent.nearest = first_plan
        if first_plan is None:
            start = greedy_plan(scenario, self.deadline, self.quick_pricer, SHORT_DESCENT)
            self.incumbent.nearest = start.nearest
            first_plan = start.plan
        if first_plan is not None:
            self.offer(first_plan)

    @cached_property
    def bound_pricer(self) -> Pricer:
        """The pricer whose bounds are tightest. Unless `pricer` is exact, it is built at first use."""
        if self.pricer.graphs["is_exact"].all():
            return self.pricer
        pricer = build_pricer(self.scenario, self.deadline, Purpose.BOUND, self.pricer.rules)
        return with_beam(pricer, _BOUND_LABELS // self.scenario.horizon)._replace(pool=self.pricer.pool)

    @property
    def schedules(self) -> Plan:
        """The incumbent's schedules, or until there is one those that are nearest to a plan."""
        plan = self.incumbent.nearest if self.incumbent.plan is None else self.incumbent.plan
        assert plan is not None
        return plan

    def fork(self) -> "SearchState":
        """A copy for a search that may run in another thread. They see each other only in `exchange`."""
        other = copy.copy(self)
        other.pricer = with_own_buffers(self.scenario, self.pricer)
        other.rng = stream(int(draw_uniform(self.rng) * 2**53))
        other.incumbent = copy.copy(self.incumbent)
        other.new_columns = []
        other.evaluations = 0
        other.core = Core(self.scenario, other.pricer)
        other._under_repair = empty_penalised_plan(self.problem, self.rows)
        return other

    def exchange(self, forks: list["SearchState"]) -> None:
        """Give all the best plan, the forks the bound and the duals, and this one the forks' columns."""
        for fork in forks:
            if fork.incumbent.plan is not None:
                self.incumbent.update(fork.incumbent.plan, fork.incumbent.coverage)
            self.new_columns += fork.new_columns
            self.evaluations += fork.evaluations
        self.incumbent.nearest = forks[0].incumbent.nearest
        for fork in forks:
            fork.new_columns = []
            fork.evaluations = 0
            if self.incumbent.plan is not None:
                fork.incumbent.update(self.incumbent.plan, self.incumbent.coverage)
            fork.incumbent.nearest = self.incumbent.nearest
            fork.incumbent.bound = self.incumbent.bound
            fork.duals = self.duals
            fork.dual_bound = self.dual_bound
            fork.multipliers = self.multipliers
            fork.core.become(self.core.zones)

    def shuffled_sensors(self) -> Ints:
        return permutation(self.rng, self.scenario.sensors)

    def gap_below(self, bound: float) -> float:
        """How far the bound can still fall: to the incumbent's coverage, or with no plan to just below 0."""
        return bound - max(self.incumbent.coverage, self._lowest_valid_bound)

    def can_prune(self, bound: float) -> bool:
        """Whether this bound leaves no plan, or none that beats the incumbent by more than the target gap."""
        if bound < self._lowest_valid_bound:
            return True
        return self._rounded(bound) * (1 - self._tolerance) <= self.incumbent.coverage

    def _rounded(self, bound: float) -> float:
        """The bound, lowered to a coverage that a plan could have."""
        return 0.0 if 0 < bound < self._least_coverage / 2 else round_down(bound, self._unit)

    @property
    def is_solved(self) -> bool:
        """Whether it is proven that the incumbent is within the target gap, or that there is no plan."""
        return self.can_prune(self.incumbent.bound)

    def update_bound(self, bound: float, duals: Floats | None = None) -> None:
        """Tighten the incumbent's bound with a proven one. One clearly below 0 shows there is no plan.

        Give `duals` only if they hold for the whole problem. They are kept if their bound is the lowest so
        far.
        """
        if bound < self._lowest_valid_bound and self.incumbent.plan is None:
            self.incumbent.tighten(-math.inf)
        self.incumbent.tighten(self._rounded(max(bound, 0.0)))
        if duals is not None and bound < self.dual_bound:
            self.dual_bound = bound
            self.duals = duals

    def offer(self, plan: Plan) -> float:
        """Keep the plan as the incumbent and for the master if it is the best, and return its coverage.

        Without field rules it must be feasible. Under them a copy is repaired first, and the coverage is
        minus infinity if that breaks a rule of the fleet.
        """
        plan, coverage = scored(self.scenario, plan, self.rng)
        price = self.problem.move_price
        if price.per_move:
            coverage += price.credit - price.per_move * int(moves_in(self.scenario.start_zone, plan).sum())
        if self.incumbent.update(plan, coverage):
            self.new_columns.append(plan.copy())
        return coverage

    def repair(self, schedules: Plan, order: Ints) -> tuple[Plan, float]:
        """Make a plan of schedules that may overuse rows, by best responses, and offer it to the incumbent.

        The sensors early in `order` give way. Returns the schedules, which may miss targets and which the
        next call overwrites, and the work done.
        """
        relaxed = self._under_repair
        pricer = self.core.pricer
        coverage = -1.0
        rounds = 0
        relaxed.schedules[:] = schedules
        targets = slice(self.rows.visits, self.rows.cover)
        relaxed.duals[targets] = self.duals[targets]
        if self.scenario.field_rules:
            self.offer(schedules)
        while rounds < _MOST_REPAIR_ROUNDS and best_responses(
            self.problem, pricer, relaxed, order, REPAIR_PASSES, self.deadline
        ):
            rounds += 1
            self.evaluations += len(order)
            before = coverage
            coverage = self.offer(relaxed.schedules)
            has_stalled = coverage - before <= (self.incumbent.coverage - coverage) / 2
            if has_stalled or coverage == -math.inf or self.deadline.expired:
                break
        return relaxed.schedules, take_work(pricer) + rounds * _ROUND_WORK
