"""Labelling with dominance and completion bounds (Irnich and Desaulniers 2005), limited to a beam.

A label is a partial schedule that keeps every limit. Its bound is its profit, plus the dynamic programme's
value of its node, plus what it has left of each limit times that limit's multiplier. The beam keeps the
labels with the highest bounds. The highest that it drops still bounds the profit, and the search is exact if
it drops none.
"""

from typing import NamedTuple

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import Ints, Record, helper, inline
from solvers.model.limits import energy_used, within_limits
from solvers.pricing.dynamic_programme import arc_charges, charges_of
from solvers.pricing.graph import END
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, MOVES, SWITCHES, BeamBuffers, Pricer
from solvers.pricing.profits import last_interval_on, node_profits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.model.rules import has_targets

_NONE = -1
_ROUNDING = 1e-6  # Of an interval: far more than sums of energy can be out by.
# What making a label costs, and comparing two, in cells of the dynamic programme.
_LABEL_CELLS, _COMPARISON_CELLS = 130, 12


class _LayerState(NamedTuple):
    """The labels of the interval being built."""

    size: int
    cutoff: float  # A label's bound must be above this.


@helper
def search_labels(
    problem: Problem, pricer: Pricer, sensor: int, multipliers: Floats, known: float, schedule: Ints
) -> tuple[float, float]:
    """Improve on `schedule`, whose profit is `known`. Returns its profit and an upper bound."""
    graph, limits, beam = pricer.graphs[sensor], problem.fleet[sensor], pricer.beam
    horizon, may_stop_from = len(schedule), last_interval_on(pricer)
    start = beam.labels[1, 0]
    start.node, start.zone, start.profit, start.move_energy = (
        graph.count - 1,
        pricer.index_of[limits.start_zone],
        0.0,
        0.0,
    )
    start.intervals_on = start.moves = start.switches = 0
    best = dropped = max(known, 2 * IMPOSSIBLE)
    best_interval, best_index, parents = _NONE, _NONE, 1
    cells_before, effort = pricer.work.cells, beam.effort
    for interval in range(horizon):
        labels, layer = beam.labels[interval % 2], _LayerState(0, best + abs(best) * 1e-12)
        pricer.work.cells += _LABEL_CELLS * parents + _COMPARISON_CELLS * effort.comparisons
        effort.comparisons = 0
        if 0 < effort.allowed_cells < pricer.work.cells - cells_before:
            return known, -FORBIDDEN
        for parent in range(parents):
            layer = _extend(problem, pricer, sensor, multipliers, interval, parent, layer)
        _clear_index(beam, labels, layer.size)
        layer = _thin(beam, labels, layer)
        dropped, parents = max(dropped, layer.cutoff), layer.size
        for index in range(parents):
            label, step = labels[index], beam.steps[interval, index]
            node = pricer.nodes[graph.first + label.node]
            step.zone = label.zone if node.is_on and node.interval <= interval else OFF
            step.parent = label.parent
            is_whole = interval == node.interval + node.length - 1 and interval >= may_stop_from
            may_end = interval == horizon - 1 or not node.is_on or _can_stop(limits, label)
            if label.profit > best and is_whole and may_end:
                best, best_interval, best_index = label.profit, interval, index
    effort.most_cells = max(effort.most_cells, pricer.work.cells - cells_before)
    if best_interval != _NONE:
        for interval in range(horizon - 1, -1, -1):
            schedule[interval] = OFF
            if interval <= best_interval:
                step = beam.steps[interval, best_index]
                schedule[interval], best_index = step.zone, step.parent
    return best, max(best, dropped)


@inline
def _extend(
    problem: Problem,
    pricer: Pricer,
    sensor: int,
    multipliers: Floats,
    interval: int,
    parent: int,
    layer: _LayerState,
) -> _LayerState:
    """Take a label of the interval before along each of its node's arcs."""
    graph, limits, beam = pricer.graphs[sensor], problem.fleet[sensor], pricer.beam
    old, labels = beam.labels[1 - interval % 2, parent], beam.labels[interval % 2]
    node, (horizon, zones) = pricer.nodes[graph.first + old.node], pricer.profit.shape
    if node.interval + node.length > interval:  # It is still on its way to its node, or inside it.
        labels[layer.size] = old
        labels[layer.size].parent = parent
        return _admit(beam, labels, layer, limits, graph) if old.bound > layer.cutoff else layer
    charges = charges_of(limits, multipliers)
    flip_charge, move_charge = arc_charges(pricer, node, charges)
    credit = old.profit + multipliers[ENERGY] * (limits.lifespan - _energy(limits, old))
    credit += multipliers[MOVES] * (limits.max_moves - old.moves)
    credit += multipliers[SWITCHES] * (limits.max_switches - old.switches)
    for arc in range(3):
        target, moves = (node.keep, node.flip, node.move)[arc], arc == 2
        ahead = credit - (0.0, flip_charge, move_charge)[arc]
        hope = IMPOSSIBLE if has_targets(pricer.rules.rows) else layer.cutoff
        if target <= END or (moves and ahead + pricer.best_values[target] <= hope):
            continue
        entered, roams = pricer.nodes[graph.first + target], moves or old.zone == NONE
        pricer.work.cells += 2 * zones * roams
        visits = moves or (node.is_unplaced and entered.is_on)
        earned = old.profit + (pricer.arrival_profit[node.arrival] if moves else 0.0)
        for zone in range(0 if roams else old.zone, zones if roams else old.zone + 1):
            visit = pricer.visit_profit[zone] if visits else 0.0
            bound = ahead + visit + pricer.values[target, zone]
            if bound <= layer.cutoff or (moves and zone == old.zone):
                continue
            spent = (
                move_energy(pricer.routes, limits, sensor, old.zone, zone, max(node.arrival - 1, 0))
                if moves
                else 0.0
            )
            new = labels[layer.size]
            if moves and old.moves + 1 == limits.max_moves:
                spent += _useless_energy(limits, old.move_energy + spent)
            new.bound, new.move_energy = bound - charges.energy * spent, old.move_energy + spent
            new.profit = earned + visit + (node_profits(pricer, entered)[zone] if entered.is_on else 0.0)
            new.node, new.zone, new.parent = target, zone, parent
            new.intervals_on, new.moves = old.intervals_on + entered.length * entered.is_on, old.moves + moves
            new.switches = old.switches + (entered.is_on != node.is_on and interval > 0)
            pricer.work.cells += _LABEL_CELLS
            intervals_left = horizon - entered.interval - entered.length
            if new.bound > layer.cutoff and _can_finish(limits, new, entered.is_on, intervals_left):
                layer = _admit(beam, labels, layer, limits, graph)
    return layer


@inline
def _energy(limits: Record, label: Record) -> float:
    return energy_used(limits, label.intervals_on, label.move_energy, label.switches)


@inline
def _useless_energy(limits: Record, move_energy: float) -> float:
    """What whole intervals leave over after the last move. Without it, more labels dominate each other."""
    if limits.switch_cost > 0 or limits.active_cost == 0:
        return 0.0
    intervals = (limits.lifespan - move_energy) / limits.active_cost
    return float(max(0.0, (intervals + _ROUNDING) % 1 - 2 * _ROUNDING) * limits.active_cost)


@inline
def _can_stop(limits: Record, label: Record) -> bool:
    return within_limits(limits, label.intervals_on, label.moves, label.move_energy, label.switches + 1)


@inline
def _can_finish(limits: Record, label: Record, is_on: bool, intervals_left: int) -> bool:
    intervals_on = label.intervals_on + intervals_left * is_on
    return within_limits(limits, intervals_on, label.moves, label.move_energy, label.switches) or (
        is_on and _can_stop(limits, label)
    )


@inline
def _dominates(limits: Record, graph: Record, one: Record, other: Record) -> bool:
    """At the same node, which settles the totals that the graph enforces."""
    return bool(
        one.profit >= other.profit
        and (one.moves <= other.moves or not graph.is_relaxed[MOVES])
        and (one.switches <= other.switches or not graph.is_relaxed[SWITCHES])
        and (_energy(limits, one) <= _energy(limits, other) or not graph.is_relaxed[ENERGY])
    )


@inline
def _bucket(beam: BeamBuffers, label: Record) -> int:
    return int((label.node * 2654435761 + label.zone * 40503) & (len(beam.buckets) - 1))


@helper
def _admit(
    beam: BeamBuffers, labels: Record, layer: _LayerState, limits: Record, graph: Record
) -> _LayerState:
    """Take in the label written at `layer.size`, unless one at its node and zone is as good in every way."""
    new = labels[layer.size]
    bucket = _bucket(beam, new)
    next_in_bucket = beam.buckets[bucket]
    while next_in_bucket != _NONE:
        old = labels[next_in_bucket]
        beam.effort.comparisons += 1
        if old.node == new.node and old.zone == new.zone:
            if _dominates(limits, graph, old, new):
                return layer
            if _dominates(limits, graph, new, old):
                new.next_in_bucket = old.next_in_bucket
                labels[next_in_bucket] = new
                return layer
        next_in_bucket = old.next_in_bucket
    new.next_in_bucket, beam.buckets[bucket] = beam.buckets[bucket], layer.size
    layer = _LayerState(layer.size + 1, layer.cutoff)
    if layer.size == len(labels):
        _clear_index(beam, labels, layer.size)
        layer = _thin(beam, labels, layer)
        _index(beam, labels, layer.size)
    return layer


@inline
def _clear_index(beam: BeamBuffers, labels: Record, count: int) -> None:
    for index in range(count):
        beam.buckets[_bucket(beam, labels[index])] = _NONE


@helper
def _index(beam: BeamBuffers, labels: Record, count: int) -> None:
    for index in range(count):
        bucket = _bucket(beam, labels[index])
        labels[index].next_in_bucket, beam.buckets[bucket] = beam.buckets[bucket], index


@helper
def _thin(beam: BeamBuffers, labels: Record, layer: _LayerState) -> _LayerState:
    """Keep the beam's width of labels, and raise the cutoff to the best bound dropped."""
    width = beam.steps.shape[1]
    if layer.size <= width:
        return layer
    for index in range(layer.size):
        beam.bounds[index] = labels[index].bound
    cutoff = _ranked(beam.bounds[: layer.size], width)
    places_for_ties = width
    for index in range(layer.size):
        places_for_ties -= labels[index].bound > cutoff
    kept = 0
    for index in range(layer.size):
        bound = labels[index].bound
        if bound > cutoff or (bound == cutoff and places_for_ties > 0):
            places_for_ties -= bound == cutoff
            labels[kept] = labels[index]
            kept += 1
    return _LayerState(kept, max(cutoff, layer.cutoff))


@inline
def _ranked(values: Floats, rank: int) -> float:
    """The value with `rank` others before it in falling order (quickselect; NumPy's would allocate)."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[(low + high) // 2], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (left if right < rank else low), (right if rank < left else high)
    return float(values[rank])
