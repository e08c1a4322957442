"""Labelling with dominance and completion bounds (Irnich and Desaulniers 2005), limited to a beam.

A label is a partial schedule that keeps every limit. Its bound is its profit, plus the dynamic programme's
value of its node, plus what it has left of each limit times that limit's multiplier. The beam keeps the
labels with the highest bounds. The highest that it drops still bounds the profit, and the search is exact if
it drops none.
"""

from typing import NamedTuple

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Ints, Records
from solvers.model.limits import Limits, energy_used, within_limits
from solvers.model.problem import Problem
from solvers.model.routes import move_energy
from solvers.model.rules import has_targets
from solvers.pricing.dynamic_programme import arc_charges, charges_of
from solvers.pricing.graph import DEAD, END, Node
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, MOVES, SWITCHES, BeamBuffers, Label, Pricer
from solvers.pricing.profits import last_interval_on, node_profits, target_profit
from solvers.pricing.sizing import SensorGraph

_NONE = -1  # In place of the index of a label or an interval.
_ROUNDING = 1e-6  # Of an interval: far more than sums of energy can be out by.
_LABEL_CELLS = 130  # What making a label costs, in cells of the dynamic programme.
_COMPARISON_CELLS = 12  # What comparing two costs.


class _LayerState(NamedTuple):
    """How many labels the interval being built has, and the bound that a new one must beat."""

    size: int
    cutoff: float


@helper
def search_labels(
    problem: Problem, pricer: Pricer, sensor: int, multipliers: Floats, known: float, schedule: Ints
) -> tuple[float, float]:
    """Improve `schedule`, whose profit is `known`, in place by a beam search of labels.

    Returns its new profit, and an upper bound on that of any feasible schedule. `fill_values` must have run
    at these multipliers. A search that passes its allowed work gives up: it leaves the schedule as it is, and
    its bound is -FORBIDDEN.
    """
    graph = pricer.graphs[sensor]
    limits = problem.fleet[sensor]
    beam = pricer.beam
    horizon = len(schedule)
    may_stop_from = last_interval_on(pricer)
    start = beam.labels[1, 0]
    start.node = graph.count - 1
    start.zone = pricer.index_of[limits.start_zone]
    start.profit = 0.0
    start.move_energy = 0.0
    start.intervals_on = 0
    start.moves = 0
    start.switches = 0
    best = max(known, 2 * IMPOSSIBLE)
    dropped = best
    best_interval = _NONE
    best_index = _NONE
    parents = 1
    cells_before = pricer.work.cells
    effort = beam.effort
    for interval in range(horizon):
        labels = beam.labels[interval % 2]
        layer = _LayerState(0, best + abs(best) * 1e-12)
        pricer.work.cells += _LABEL_CELLS * parents
        if 0 < effort.allowed_cells < pricer.work.cells - cells_before:
            return known, -FORBIDDEN
        for parent in range(parents):
            layer = _extend(problem, pricer, sensor, multipliers, interval, parent, layer)
        pricer.work.cells += _COMPARISON_CELLS * effort.comparisons
        effort.comparisons = 0
        _clear_index(beam, labels, layer.size)
        layer = _thin(beam, labels, layer)
        dropped = max(dropped, layer.cutoff)
        parents = layer.size
        for index in range(parents):
            label = labels[index]
            step = beam.steps[interval, index]
            node = pricer.nodes[graph.first + label.node]
            step.zone = label.zone if node.is_on and node.interval <= interval else OFF
            step.parent = label.parent
            is_whole = interval == node.interval + node.length - 1 and interval >= may_stop_from
            may_stop = node.flip != DEAD and _can_stop(limits, label)
            may_end = interval == horizon - 1 or not node.is_on or may_stop
            if label.profit > best and is_whole and may_end:
                best = label.profit
                best_interval = interval
                best_index = index
    effort.most_cells = max(effort.most_cells, pricer.work.cells - cells_before)
    if best_interval != _NONE:
        for interval in range(horizon - 1, -1, -1):
            schedule[interval] = OFF
            if interval <= best_interval:
                step = beam.steps[interval, best_index]
                schedule[interval] = step.zone
                best_index = step.parent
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
    """Take a label of the interval before along each of its node's arcs, and return the layer's new state.

    The new labels that beat the cutoff and can keep the limits are admitted to this interval's layer.
    """
    graph = pricer.graphs[sensor]
    limits = problem.fleet[sensor]
    beam = pricer.beam
    old = beam.labels[1 - interval % 2, parent]
    labels = beam.labels[interval % 2]
    node = pricer.nodes[graph.first + old.node]
    horizon, zones = pricer.profit.shape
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
        target = (node.keep, node.flip, node.move)[arc]
        moves = arc == 2
        ahead = credit - (0.0, flip_charge, move_charge)[arc]
        hope = IMPOSSIBLE if has_targets(pricer.rules.rows) else layer.cutoff
        if target <= END or (moves and ahead + pricer.best_values[target] <= hope):
            continue
        entered = pricer.nodes[graph.first + target]
        roams = moves or old.zone == NONE
        pricer.work.cells += 2 * zones * roams
        visits = moves or (node.is_unplaced and entered.is_on)
        placement = pricer.placement_profit[entered.interval] if node.awaits_crew and entered.is_on else 0.0
        earned = old.profit + (pricer.arrival_profit[entered.interval] if moves else placement)
        for zone in range(0 if roams else old.zone, zones if roams else old.zone + 1):
            visit = pricer.visit_profit[entered.interval, zone] if visits else 0.0
            bound = ahead + visit + pricer.values[target, zone]
            if bound <= layer.cutoff or (moves and zone == old.zone):
                continue
            spent = 0.0
            if moves:
                departure = max(node.arrival - 1, 0)
                spent = move_energy(pricer.routes, limits, sensor, old.zone, zone, departure)
            new = labels[layer.size]
            if moves and old.moves + 1 == limits.max_moves:
                spent += _useless_energy(limits, old.move_energy + spent)
            new.bound = bound - charges.energy * spent
            new.move_energy = old.move_energy + spent
            new.profit = earned + visit
            if entered.is_on:
                new.profit += _earned_in(pricer, entered, zone)
            new.node = target
            new.zone = zone
            new.parent = parent
            new.intervals_on = old.intervals_on + entered.length * entered.is_on
            new.moves = old.moves + moves
            new.switches = old.switches + (entered.is_on != node.is_on and interval > 0)
            pricer.work.cells += _LABEL_CELLS
            intervals_left = horizon - entered.interval - entered.length
            if new.bound > layer.cutoff and _can_finish(limits, new, entered.is_on, intervals_left):
                layer = _admit(beam, labels, layer, limits, graph)
    return layer


@inline
def _earned_in(pricer: Pricer, node: Node, zone: int) -> float:
    """What a node that is on earns in the zone."""
    price = pricer.target_profit[node.interval, zone]
    cap = pricer.visit_cap[zone]
    of_targets = target_profit(price, cap, pricer.longest_visit[zone], float(node.age), float(node.length))
    return float(node_profits(pricer, node)[zone] + of_targets)


@inline
def _energy(limits: Limits, label: Label) -> float:
    """The energy that the label has used so far."""
    return energy_used(limits, label.intervals_on, label.move_energy, label.switches)


@inline
def _useless_energy(limits: Limits, move_energy: float) -> float:
    """The energy that whole intervals leave over after the last move.

    Counting it as spent lets more labels dominate each other.
    """
    if limits.switch_cost > 0 or limits.active_cost == 0:
        return 0.0
    intervals = (limits.lifespan - move_energy) / limits.active_cost
    return float(max(0.0, (intervals + _ROUNDING) % 1 - 2 * _ROUNDING) * limits.active_cost)


@inline
def _can_stop(limits: Limits, label: Label) -> bool:
    """Whether the label's limits leave room to switch off."""
    return within_limits(limits, label.intervals_on, label.moves, label.move_energy, label.switches + 1)


@inline
def _can_finish(limits: Limits, label: Label, is_on: bool, intervals_left: int) -> bool:
    """Whether the label keeps its limits if it stays as it is to the end, or switches off now."""
    intervals_on = label.intervals_on + intervals_left * is_on
    return within_limits(limits, intervals_on, label.moves, label.move_energy, label.switches) or (
        is_on and _can_stop(limits, label)
    )


@inline
def _dominates(limits: Limits, graph: SensorGraph, one: Label, other: Label) -> bool:
    """Whether label `one` has earned as much as `other`, and used no more of any relaxed limit.

    Both must be at the same node, which settles the totals that the graph enforces.
    """
    return bool(
        one.profit >= other.profit
        and (one.moves <= other.moves or not graph.is_relaxed[MOVES])
        and (one.switches <= other.switches or not graph.is_relaxed[SWITCHES])
        and (_energy(limits, one) <= _energy(limits, other) or not graph.is_relaxed[ENERGY])
    )


@inline
def _bucket(beam: BeamBuffers, label: Label) -> int:
    """The hash of a label's node and zone."""
    return int((label.node * 2654435761 + label.zone * 40503) & (len(beam.buckets) - 1))


@helper
def _admit(
    beam: BeamBuffers, labels: Records[Label], layer: _LayerState, limits: Limits, graph: SensorGraph
) -> _LayerState:
    """Take in the label written at `layer.size`, unless one at its node and zone is as good in every way.

    It replaces a label that it dominates, and a full buffer is thinned. Returns the layer's new state.
    """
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
    new.next_in_bucket = beam.buckets[bucket]
    beam.buckets[bucket] = layer.size
    layer = _LayerState(layer.size + 1, layer.cutoff)
    if layer.size == len(labels):
        _clear_index(beam, labels, layer.size)
        layer = _thin(beam, labels, layer)
        _index(beam, labels, layer.size)
    return layer


@inline
def _clear_index(beam: BeamBuffers, labels: Records[Label], count: int) -> None:
    """Empty the buckets of the first `count` labels."""
    for index in range(count):
        beam.buckets[_bucket(beam, labels[index])] = _NONE


@helper
def _index(beam: BeamBuffers, labels: Records[Label], count: int) -> None:
    """Put the first `count` labels in their buckets."""
    for index in range(count):
        bucket = _bucket(beam, labels[index])
        labels[index].next_in_bucket = beam.buckets[bucket]
        beam.buckets[bucket] = index


@helper
def _thin(beam: BeamBuffers, labels: Records[Label], layer: _LayerState) -> _LayerState:
    """Keep the beam's width of labels, those with the highest bounds, at the front of `labels`.

    Returns the layer's new state, with the cutoff raised to the best bound dropped.
    """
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
    """The value with `rank` others before it in falling order. It reorders `values`.

    This is quickselect; NumPy's would allocate.
    """
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[(low + high) // 2]
        left = low
        right = high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return float(values[rank])
