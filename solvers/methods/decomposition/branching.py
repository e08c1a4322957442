"""How a node of the tree is split. Every plan survives in a child, and pricing stays the same problem.

Identical sensors form a group with one pricing problem, and no branch tells two of them apart needlessly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import OFF, Floats, Plan
from solvers.jit.compiling import Ints, Record
from solvers.pricing.profits import DECISION, NO_DECISIONS
from solvers.model.problem import Problem
from solvers.jit.references import by_reference
from solvers.model.rules import Rules

_FRACTIONAL = 1e-6  # Ten times HiGHS's feasibility tolerance.


@by_reference
class Subproblems(NamedTuple):
    """The pricing problems at a node."""

    leader_of: Ints  # per sensor: the first of its group
    leaders: Ints
    sizes: Ints  # per sensor: its group's if it is the leader, else 0
    decisions: Record


class Support(NamedTuple):
    """The columns that a solution of the master uses."""

    owners: Ints
    schedules: Plan
    shares: Floats


def root_subproblems(problem: Problem, rules: Rules) -> Subproblems:
    first: dict[object, int] = {}
    by_sensor: list[NDArray[Any]] = [
        problem.reliability,
        rules.mask.kind,
        rules.mask.fixed,
        rules.footprints.kind,
    ]
    leader_of = [
        sensor
        if limits["has_own_costs"]
        else first.setdefault(
            (limits.item(), *(row[sensor].tobytes() for row in by_sensor if len(row))), sensor
        )
        for sensor, limits in enumerate(problem.fleet)
    ]
    return _grouped(np.array(leader_of, np.int32), NO_DECISIONS)


def branch(node: Subproblems, support: Support, cell_duals: Floats) -> list[Subproblems]:
    """Two children, or none if the solution is a plan. `cell_duals` is horizon x zones."""
    column, interval = np.nonzero(support.schedules != OFF)
    zones, sensors = cell_duals.shape[1], len(node.sizes)
    cell = interval * zones + support.schedules[column, interval]
    claims, claim_of = np.unique(cell * sensors + support.owners[column], return_inverse=True)
    if not len(claims):
        return []
    shares = np.bincount(claim_of, support.shares[column]).astype(float, copy=False)
    cell, owner = np.divmod(claims, sensors)
    if (cell[1:] == cell[:-1]).any():
        return _split_fleet(node, cell, owner, shares, cell_duals)
    balance = np.minimum(shares, 1 - shares)
    if balance.max() < _FRACTIONAL:  # Each group's cells are settled, but perhaps not who takes which.
        is_mixed = (support.shares < 1 - _FRACTIONAL) & (node.sizes[support.owners] > 1)
        balance = np.bincount(claim_of, is_mixed[column] * support.shares[column])
    if balance[chosen := int(balance.argmax())] < _FRACTIONAL:
        return []
    return _require_or_ban(node, int(owner[chosen]), *divmod(int(cell[chosen]), zones))


def _split_fleet(
    node: Subproblems, cell: Ints, owner: Ints, shares: Floats, duals: Floats
) -> list[Subproblems]:
    """Take a dear cell that groups share evenly, and ban half of all the groups from it in each child."""
    cells, starts, claimants = np.unique(cell, return_index=True, return_counts=True)
    largest = np.maximum.reduceat(shares, starts)
    balance, prices = np.minimum(largest, np.add.reduceat(shares, starts) - largest), duals.ravel()[cells]
    chosen = int(np.argmax(np.where(claimants > 1, balance * (prices + 0.01 * prices.max() + 1e-300), -1.0)))
    claims = slice(starts[chosen], starts[chosen] + claimants[chosen])
    ranked = owner[claims][np.argsort(-shares[claims], kind="stable")]
    order = np.concatenate([ranked, np.setdiff1d(node.leaders, ranked)]).tolist()
    interval, zone = divmod(int(cells[chosen]), duals.shape[1])
    return [
        node._replace(decisions=_with(node.decisions, [(sensor, interval, zone, False) for sensor in half]))
        for half in (order[::2], order[1::2])
    ]


def _require_or_ban(node: Subproblems, leader: int, interval: int, zone: int) -> list[Subproblems]:
    """Orbital branching (Ostrowski et al. 2011): no member of the group is in the cell, or its last is."""
    last = int(np.flatnonzero(node.leader_of == leader)[-1])
    leader_of, inherited = node.leader_of.copy(), node.decisions[node.decisions["sensor"] == leader].tolist()
    leader_of[last] = last
    own = [(last, *decision[1:]) for decision in inherited if last != leader]
    return [
        node._replace(decisions=_with(node.decisions, [(leader, interval, zone, False)])),
        _grouped(leader_of, _with(node.decisions, [*own, (last, interval, zone, True)])),
    ]


def _with(decisions: Record, more: list[tuple[Any, ...]]) -> Record:
    return np.concatenate([decisions, np.array(more, DECISION)], dtype=DECISION)


def _grouped(leader_of: Ints, decisions: Record) -> Subproblems:
    sizes = np.bincount(leader_of, minlength=len(leader_of)).astype(np.int32)
    return Subproblems(leader_of, np.flatnonzero(sizes).astype(np.int32), sizes, decisions)
