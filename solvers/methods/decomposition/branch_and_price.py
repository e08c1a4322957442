"""Branch and price (Barnhart et al. 1998), best bound first.

Bounds are Lagrangian, never the master's objective, so they hold whatever the linear solver's tolerances.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from scenarios.model import OFF, Floats, Plan, Scenario
from scenarios.plans.checker import BUDGET_TOLERANCE
from solvers.jit.records import Ints
from solvers.methods.decomposition.branching import (
    Subproblems,
    Support,
    branch,
    branch_on_first_visit,
    branch_on_use,
)
from solvers.methods.decomposition.columns import columns_of, profits_at
from solvers.methods.decomposition.lagrangian import LagrangianRelaxation
from solvers.methods.decomposition.master import MasterSolution, RestrictedMaster
from solvers.methods.decomposition.state import SearchState
from solvers.pricing.pricer import IMPOSSIBLE

# Wentges smoothing: the pull towards the best duals. The second is tried if the first finds no column.
_SMOOTHING = (0.7, 0.0)
_CLOSE_ENOUGH = 0.02  # Branch once the master is within this share of the node's gap: the rest tails off.
_UNEXPLAINED = 0.3  # With so much of the gap above the master, a wider beam gains more than a branch.
_MOST_OPEN_ENTRIES = 20_000_000  # Open nodes keep duals of their own up to 160 MB.


@dataclass
class _Node:
    """An open node of the tree, with its bound and the duals from which its pricing starts."""

    bound: float
    subproblems: Subproblems
    duals: Floats


def branch_and_price(state: SearchState) -> Iterator[float]:
    """Search the tree until no node is open or the master is full, and yield the work of each step.

    Its bounds and its rounded plans go to `state`.
    """
    master = RestrictedMaster(state)
    relaxation = LagrangianRelaxation(state, state.bound_pricer, keeps_limits=True)
    relaxation.start_from(None, state.multipliers)
    serials = itertools.count(0, -1)  # Of equal bounds the newest goes first, which dives.
    open_nodes = [(-state.dual_bound, next(serials), _Node(state.dual_bound, relaxation.root, state.duals))]
    closed_bound = -math.inf

    def bound_of_the_rest() -> float:
        """The bound on all but the node in hand: that of the closed nodes, the open ones and the plan."""
        return max(closed_bound, -open_nodes[0][0] if open_nodes else -math.inf, state.incumbent.coverage)

    while open_nodes and not master.is_full:
        node = heapq.heappop(open_nodes)[2]
        plans = state.new_columns
        state.new_columns = []
        if state.incumbent.plan is not None and node.subproblems is relaxation.root:
            plans.append(state.incumbent.plan)  # Without it the master may need its slacks.
        if plans:
            master.add(np.tile(node.subproblems.leader_of, len(plans)), np.concatenate(plans))
        fractional = yield from _generate_columns(state, master, relaxation, node, bound_of_the_rest())
        children: list[Subproblems] = []
        if fractional is not None:
            yield state.repair(*_rounded(node.subproblems, fractional.support))[1]
            children = _children(state, node, fractional)
            if not state.can_prune(node.bound) and _pricing_fell_short(state, node, fractional, children):
                children = [node.subproblems] if relaxation.widen_beam() else children
        if not children or state.can_prune(node.bound):
            closed_bound = max(closed_bound, node.bound)
        else:
            duals = node.duals if len(open_nodes) * node.duals.size < _MOST_OPEN_ENTRIES else state.duals
            for child in filter(partial(_is_affordable, state.scenario), children):
                heapq.heappush(open_nodes, (-node.bound, next(serials), _Node(node.bound, child, duals)))
        state.update_bound(bound_of_the_rest())
        yield 0.0


def _generate_columns(
    state: SearchState,
    master: RestrictedMaster,
    relaxation: LagrangianRelaxation,
    node: _Node,
    elsewhere: float,
) -> Generator[float, None, MasterSolution | None]:
    """Lower the node's bound by column generation, in place, and yield the work of each step.

    Returns the master's last solution, or None if the node can be pruned. `elsewhere` is the bound on the
    rest of the tree, with which the state's bound is updated.
    """
    master.restrict_to(node.subproblems)
    leaders = node.subproblems.leaders
    is_root = node.subproblems is relaxation.root
    while not state.can_prune(node.bound):
        if state.dual_bound < node.bound:  # The subgradient steps have gone on meanwhile.
            node.bound = state.dual_bound
            node.duals = state.duals
        fractional, work = master.pivot(state.deadline.remaining)
        yield work
        if fractional is None:
            continue
        for smoothing in _SMOOTHING:
            duals = smoothing * node.duals + (1 - smoothing) * fractional.duals
            solution = relaxation.solve(duals, node.subproblems, passes=3)
            if solution.bound < node.bound:
                node.bound = solution.bound
                node.duals = duals
                state.update_bound(max(solution.bound, elsewhere), duals if is_root else None)
            yield solution.work
            owners = leaders[solution.profits[leaders] > IMPOSSIBLE]
            columns = columns_of(state.problem, state.pricer, owners, solution.schedules[owners])
            profits = profits_at(columns, fractional.duals, state.rows.cover)
            better = owners[profits - fractional.sensor_duals[owners] > 1e-10 * abs(node.bound)]
            added = master.add(better, solution.schedules[better])
            if added:
                break
        is_close = node.bound - fractional.coverage <= _CLOSE_ENOUGH * state.gap_below(node.bound)
        is_over = not added or master.is_full or (is_close and _children(state, node, fractional))
        if is_over and not state.can_prune(node.bound):
            return fractional
    return None


def _children(state: SearchState, node: _Node, fractional: MasterSolution) -> list[Subproblems]:
    """The subproblems into which the master's solution splits the node; none if it is a plan."""
    rows = state.rows
    duals = fractional.duals
    scenario = state.scenario
    if "budget" in scenario.field_rules and (
        children := branch_on_use(node.subproblems, fractional.support, scenario.price, scenario.budget)
    ):
        return children
    if rows.most > rows.least:
        is_optional = np.append(scenario.min_intervals == 0, False)
        is_optional[scenario.start_zone] = False  # A sensor is there without a visit.
        optional = state.problem.weights * is_optional
        if children := branch_on_first_visit(node.subproblems, fractional.support, rows, optional):
            return children
    cell_duals = duals[: rows.crew].reshape(state.scenario.horizon, -1)
    return branch(node.subproblems, fractional.support, cell_duals)


def _is_affordable(scenario: Scenario, node: Subproblems) -> bool:
    """Whether the budget buys the sensors that the node must pay for. Slacks hide a small excess."""
    leaders = np.unique(node.decisions["sensor"][node.decisions["is_required"]])
    cost = math.fsum((scenario.price * node.sizes)[leaders])
    return bool(cost <= scenario.budget * (1 + 2 * BUDGET_TOLERANCE))


def _pricing_fell_short(
    state: SearchState, node: _Node, fractional: MasterSolution, children: list[Subproblems]
) -> bool:
    """Whether labels dropped from the beam, more than fractions, keep the bound up."""
    unexplained = node.bound - fractional.coverage
    return not state.pricer.graphs["is_exact"].all() and (
        not children or unexplained > _UNEXPLAINED * state.gap_below(node.bound)
    )


def _rounded(node: Subproblems, support: Support) -> tuple[Plan, Ints]:
    """Round the master's solution, by giving each group's sensors its schedules with the largest shares.

    Returns those, and the sensors in rising order of their schedules' shares.
    """
    plan = np.full((len(node.sizes), support.schedules.shape[1]), OFF, np.int32)
    shares = np.zeros(len(plan))
    waiting = defaultdict[int, list[int]](list)
    for sensor, leader in reversed(list(enumerate(node.leader_of.tolist()))):
        waiting[leader].append(sensor)
    for column in np.argsort(-support.shares, kind="stable").tolist():
        members = waiting[support.owners[column]]
        if members:
            sensor = members.pop()
            plan[sensor] = support.schedules[column]
            shares[sensor] = support.shares[column]
    return plan, np.argsort(shares, kind="stable").astype(np.int32)
