"""How a node of the tree is split. Every plan survives in a child, and pricing stays the same problem.

Identical sensors form a group with one pricing problem, and no branch tells two of them apart needlessly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import ANY, OFF, Floats, Plan
from solvers.jit.records import Ints, Records
from solvers.jit.references import by_reference
from solvers.model.problem import Problem
from solvers.model.rules import Rows, Rules
from solvers.pricing.profits import NO_DECISIONS, Decision

_FRACTIONAL = 1e-6  # Ten times HiGHS's feasibility tolerance.


@by_reference
class Subproblems(NamedTuple):
    """The pricing problems at a node."""

    leader_of: Ints  # per sensor: the first of its group
    leaders: Ints
    sizes: Ints  # per sensor: its group's if it is the leader, else 0
    decisions: Records[Decision]
    tightened: Ints  # The rows whose limit is one lower than at the root.


class Support(NamedTuple):
    """The columns that a solution of the master uses."""

    owners: Ints
    schedules: Plan
    shares: Floats


def root_subproblems(problem: Problem, rules: Rules) -> Subproblems:
    """Group the sensors that are identical, with no decision made yet."""
    first: dict[object, int] = {}
    by_sensor: list[NDArray[Any]] = [
        problem.reliability,
        rules.mask.kind,
        rules.mask.fixed,
        rules.footprints.kind,
    ]
    has_own_costs = problem.fleet["has_own_costs"].tolist()
    terms = rules.rows.terms
    named = terms[terms["sensor"] != ANY]
    leader_of = []
    for sensor, limits in enumerate(problem.fleet.tolist()):
        if has_own_costs[sensor]:
            leader_of.append(sensor)
        else:
            own = named[named["sensor"] == sensor][["row", "amount"]].tolist() if len(named) else ()
            key = (limits, *own, *(row[sensor].tobytes() for row in by_sensor if len(row)))
            leader_of.append(first.setdefault(key, sensor))
    return _grouped(np.array(leader_of, np.int32), NO_DECISIONS, np.empty(0, np.int32))


def branch_on_use(node: Subproblems, support: Support, prices: Floats, budget: float) -> list[Subproblems]:
    """Split a node at a group of which a fraction of a sensor is bought, or return nothing if there is none.

    Either at most the whole number below is used, or the one above is paid for. If slacks hide an excess
    over the budget, any group that is bought will do.
    """
    is_used = (support.schedules != OFF).any(axis=1)
    used = np.bincount(support.owners, support.shares * is_used, len(prices))
    bought = np.ceil(used - _FRACTIONAL)
    doubt = np.abs(used - used.round()) + 2 * _FRACTIONAL * bought * (prices @ bought > budget)
    doubt[node.decisions["sensor"][node.decisions["is_required"]]] = 0
    leader = int(np.argmax(prices * doubt * (doubt > _FRACTIONAL)))
    if doubt[leader] <= _FRACTIONAL or not prices[leader]:
        return []
    whole = int(bought[leader]) - 1
    return [
        _split_off(node, leader, int(node.sizes[leader]) - whole, (ANY, ANY, False)),
        _split_off(node, leader, whole + 1, (ANY, ANY, True)),
    ]


def branch_on_first_visit(
    node: Subproblems, support: Support, rows: Rows, weights: Floats
) -> list[Subproblems]:
    """Split a node at a zone that needs no visit and gets a part of one, or return nothing if there is none.

    Either nobody goes there, or it has a whole visit. `weights` is horizon x (zones + 1), and 0 in the zones
    that do not qualify.
    """
    visits = np.zeros(weights.shape[1])
    for schedule, share in zip(support.schedules, support.shares, strict=True):
        visits[schedule] += share
    watched = weights[np.arange(len(weights)), support.schedules] * support.shares[:, None]
    worth = np.bincount(support.schedules.ravel() % len(visits), watched.ravel(), len(visits))
    doubt = worth * (visits < 1 - _FRACTIONAL) * (1 - visits)
    zone = int(doubt.argmax())
    if doubt[zone] <= 0 or rows.visits + zone in node.tightened:
        return []
    bans = [(leader, ANY, zone, False) for leader in node.leaders.tolist()]
    tightened = np.append(node.tightened, np.int32(rows.visits + zone))
    return [node._replace(decisions=_with(node.decisions, bans)), node._replace(tightened=tightened)]


def branch(node: Subproblems, support: Support, cell_duals: Floats) -> list[Subproblems]:
    """Split a node into two children, or none if the master's solution is a plan.

    `cell_duals` is horizon x zones.
    """
    column, interval = np.nonzero(support.schedules != OFF)
    zones = cell_duals.shape[1]
    sensors = len(node.sizes)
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
    chosen = int(balance.argmax())
    if balance[chosen] < _FRACTIONAL:
        return []
    return _require_or_ban(node, int(owner[chosen]), *divmod(int(cell[chosen]), zones))


def _split_fleet(
    node: Subproblems, cell: Ints, owner: Ints, shares: Floats, duals: Floats
) -> list[Subproblems]:
    """Two children that each ban half of all the groups from one cell: a dear one that groups share evenly.

    `cell`, `owner` and `shares` say how much of which cell each group uses, in order of cell.
    """
    cells, starts, claimants = np.unique(cell, return_index=True, return_counts=True)
    largest = np.maximum.reduceat(shares, starts)
    balance = np.minimum(largest, np.add.reduceat(shares, starts) - largest)
    prices = duals.ravel()[cells]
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
    """Two children for a cell: in the first no member of the group is in it, and in the second its last is.

    This is orbital branching (Ostrowski et al. 2011).
    """
    banned = node._replace(decisions=_with(node.decisions, [(leader, interval, zone, False)]))
    return [banned, _split_off(node, leader, 1, (interval, zone, True))]


def _split_off(node: Subproblems, leader: int, count: int, decision: tuple[int, int, bool]) -> Subproblems:
    """The child in which a group's last `count` sensors are a group of their own, with one more decision."""
    members = np.flatnonzero(node.leader_of == leader)[-count:]
    first = int(members[0])
    leader_of = node.leader_of.copy()
    leader_of[members] = first
    inherited = node.decisions[node.decisions["sensor"] == leader].tolist()
    own = [(first, *earlier[1:]) for earlier in inherited if first != leader]
    return _grouped(leader_of, _with(node.decisions, [*own, (first, *decision)]), node.tightened)


def _with(decisions: Records[Decision], more: list[tuple[Any, ...]]) -> Records[Decision]:
    """A copy of the decisions with `more` appended, each as (sensor, interval, zone, is_required)."""
    return Decision.joined([decisions, Decision.from_rows(more)])


def _grouped(leader_of: Ints, decisions: Records[Decision], tightened: Ints) -> Subproblems:
    """The subproblems in which each sensor belongs to the group of its leader."""
    sizes = np.bincount(leader_of, minlength=len(leader_of)).astype(np.int32)
    return Subproblems(leader_of, np.flatnonzero(sizes).astype(np.int32), sizes, decisions, tightened)
