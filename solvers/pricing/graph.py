"""The rules on one sensor as a graph, whatever the zones and the prices.

A node is a span of time, on or off, and what the sensor may still do. Its arcs keep the state, flip it, or
move. A stay opens with a node that spans `min_stay` intervals, and a carried sensor's move skips `move_time`
of them. States with the same future are merged, which leaves about a hundred nodes for a sensor of the paper.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from scenarios.model import NONE
from solvers.jit.compiling import inline, kernel
from solvers.jit.records import Flags, Int32, Ints, Record, Records
from solvers.jit.references import by_reference
from solvers.model.limits import TOTALS, Limits, within_limits

# The first two nodes of every graph.
DEAD = 0  # Where a forbidden step leads.
END = 1  # The end of the horizon.

# The kinds of state. A state's *phase* is its kind, plus `_KINDS` for each interval of its age.
_OFF = 0
_ON = 1
_NEW_STAY = 2  # On for the first `min_stay` intervals of a stay.
_KINDS = 3
OLD = 1 << 29  # The age of a visit that is past all those that are counted.

_STATES_PER_NODE = 200  # Merging seldom does better, so more states than this are not worth trying.
_FEW_STATES = 100_000  # Under a millisecond, so always worth trying.


# The fields of a sensor's `Limits`. Python reads a dictionary far faster than it does a record.
LimitsByName: TypeAlias = dict[str, Any]


class Node(Record):
    """A span of time in which a sensor is on or off, with the nodes to which its three arcs lead.

    A graph's last node is its start. That is off in interval -1, and its arcs cost no switch.
    """

    interval: Int32  # The first of the span.
    length: Int32
    age: Int32  # The intervals on that came before it since the sensor's last move, or OLD.
    is_on: bool
    is_unplaced: bool  # Off, with no start zone and no stay so far. Only targets and the crew need to know.
    awaits_crew: bool  # Unplaced and attended, so that its flip is an arrival for the crew.
    keep: Int32  # The sensor stays as it is.
    flip: Int32  # It switches on or off in the same zone.
    move: Int32  # It goes to another zone.
    arrival: Int32  # The interval of the node that `move` leads to.


class PerLimit(NamedTuple):
    """A count or a flag for each of a sensor's limits."""

    energy: int
    moves: int
    switches: int


class GraphBudget(NamedTuple):
    """The most states and nodes that a graph may have."""

    states: int  # Before they are merged.
    nodes: int  # If it counts energy.
    nodes_without_energy: int
    only_exact: bool = False  # If it cannot enforce every limit, it need enforce none.


class Graph(NamedTuple):
    """One sensor's nodes, and the limits that they enforce."""

    nodes: Records[Node]  # Every arc leads to a lower index.
    enforces: PerLimit  # Whether every path keeps that limit, if each move costs the least that any does.


@by_reference
class _Workspace(NamedTuple):
    """The buffers in which `_merge_states` builds a graph."""

    layers: Ints  # For the intervals in reach, each (phase, intervals on, moves, switches)'s node.
    counts: PerLimit  # Whether the states count that total.
    table: Ints  # Hash table of this interval's nodes.
    nodes: Records[Node]
    renumbered: Ints
    # Each interval's unplaced node; empty if those are not told from other nodes that are off.
    unplaced: Ints
    may_change: Flags  # per interval: whether the sensor's cell may differ from the one before


class GraphBuilder:
    """Builds the graphs of a fleet. Sensors whose graphs would be the same share one array of nodes."""

    def __init__(
        self, fleet: Records[Limits], is_shift: Flags, marks_unplaced: bool = False, counted_age: int = 0
    ) -> None:
        """Prepare to build graphs. `is_shift` says for each interval whether the crew works.

        For targets, nodes can know which stay is the first (`marks_unplaced`), and a visit's age up to
        `counted_age`.
        """
        self._fleet = fleet
        self._is_shift = is_shift
        self._horizon = len(is_shift)
        self._marks_unplaced = marks_unplaced
        self._counted_age = counted_age
        names = Limits.layout.names or ()
        self.limits: list[LimitsByName] = [dict(zip(names, row, strict=True)) for row in fleet.tolist()]
        self._built: dict[object, Records[Node] | None] = {}

    def graph_of(self, sensor: int, most: GraphBudget) -> Graph:
        """The sensor's graph that enforces the most limits within the budget. Its nodes are built only once.

        If none fits, it is the smallest graph, which is built whatever the budget.
        """
        limits = self.limits[sensor].copy()
        horizon = self._horizon
        most_on = horizon
        has_start = limits["start_zone"] != NONE
        limits["start_zone"] = has_start  # The graph is the same wherever it starts.
        if limits["active_cost"] * horizon > limits["lifespan"]:
            most_on = int(limits["lifespan"] / limits["active_cost"] * (1 + 1e-12))
        moves = max(0, min(limits["max_moves"], most_on - 1 + has_start))
        switches = min(limits["max_switches"], 2 * most_on)
        spent = (
            horizon * limits["active_cost"]
            + moves * limits["cheapest_move"]
            + switches * limits["switch_cost"]
        )
        binds = PerLimit(spent > limits["lifespan"], moves < limits["most_moves"], switches < horizon - 1)
        has_cost = PerLimit(True, limits["cheapest_move"] > 0, limits["switch_cost"] > 0)
        prefers_moves = binds.moves and (moves < switches or not binds.switches)
        every_limit = PerLimit(
            *(bind or (binds.energy and costs) for bind, costs in zip(binds, has_cost, strict=True))
        )
        moves_and_switches = binds._replace(energy=False)
        moves_or_switches = PerLimit(False, prefers_moves, binds.switches and not prefers_moves)
        # This graph is no larger than the horizon, so it is built in any case.
        smallest = PerLimit(False, moves == 0, switches == 0)
        phases = _KINDS * (self._counted_age + 1) if limits["min_stay"] > 1 or self._counted_age else _ON + 1
        choices = (every_limit, moves_and_switches, moves_or_switches, smallest)
        for counts in (every_limit, smallest) if most.only_exact else choices:
            levels = (most_on * counts.energy + 1, moves * counts.moves + 1, switches * counts.switches + 1)
            shape = (phases, *levels)
            states = horizon * math.prod(shape)
            room = states
            if counts is not smallest:
                most_nodes = most.nodes if counts.energy else most.nodes_without_energy
                most_states = min(most.states, max(_STATES_PER_NODE * most_nodes, _FEW_STATES))
                if most_nodes <= 0 or states > most_states:
                    continue
                room = min(states, most_nodes)
            own = tuple(value for name, value in limits.items() if counts.energy or name not in TOTALS)
            key = (counts, shape, room, own)
            if key not in self._built:
                self._built[key] = self._nodes(sensor, counts, shape, room)
            nodes = self._built[key]
            if nodes is not None:
                break
        assert nodes is not None
        enforces = PerLimit(*(counted or not bind for counted, bind in zip(counts, binds, strict=True)))
        return Graph(nodes, enforces)

    def _nodes(
        self, sensor: int, counts: PerLimit, shape: tuple[int, ...], room: int
    ) -> Records[Node] | None:
        """Build the nodes of a graph that counts these totals, or return None if `room` is too small."""
        limits = self._fleet[sensor : sensor + 1]
        is_attended = self.limits[sensor]["is_attended"]
        has_unplaced = (self._marks_unplaced or is_attended) and limits["start_zone"][0] == NONE
        unplaced = np.zeros(self._horizon if has_unplaced else 0, np.int32)
        layers = np.zeros((max(limits["min_stay"][0], limits["move_time"][0]) + 1, *shape), np.int32)
        table = np.zeros(2 << layers[0].size.bit_length(), np.int32)
        room += 4 + len(unplaced)
        nodes = Node.zeros(room)
        counted = PerLimit(*map(int, counts))
        may_change = self._is_shift | (not is_attended)
        space = _Workspace(layers, counted, table, nodes, np.zeros(room, np.int32), unplaced, may_change)
        count = _merge_states(limits, self._horizon, space)
        return nodes[:count].copy() if count else None  # A view would keep all the unused room alive.


@kernel
def _merge_states(limits: Records[Limits], horizon: int, space: _Workspace) -> int:
    """Write one sensor's graph to `space.nodes`, and return the number of nodes, or 0 if there is no room.

    It goes back in time and merges states with equal arcs, as in reducing a decision diagram (Bryant 1986).
    """
    sensor = limits[0]
    count = END + 1
    reach, phases, on_levels, move_levels, switch_levels = space.layers.shape
    for interval in range(horizon - 1, -1, -1):
        here = space.layers[interval % reach]
        first = count
        for on in range(min(on_levels, interval + sensor.min_stay + 1)):
            for moves in range(min(move_levels, interval + 1 + (sensor.start_zone != NONE))):
                for switches in range(min(switch_levels, interval + 1)):
                    for phase in range(phases):  # Innermost, so that nodes with the same move are neighbours.
                        age, kind = divmod(phase, _KINDS)
                        length = sensor.min_stay if kind == _NEW_STAY else 1
                        here[phase, on, moves, switches] = DEAD
                        if interval + length > horizon or on > interval + length or age > interval + 1:
                            continue
                        if space.counts.energy and (
                            on < length * (kind != _OFF)
                            or not within_limits(sensor, on, moves, moves * sensor.cheapest_move, switches)
                        ):
                            continue
                        if count >= len(space.nodes) - 2:
                            return 0
                        new = space.nodes[count]
                        new.interval = interval
                        new.length = length
                        new.age = age if kind != _OFF and phase + _KINDS < phases else OLD
                        new.is_on = kind != _OFF
                        new.is_unplaced = False
                        new.awaits_crew = False
                        _link(sensor, horizon, space, new, phase, PerLimit(on, moves, switches))
                        if new.keep != DEAD or new.flip != DEAD or new.move != DEAD:
                            node = _equal_node(space, first, count)
                            count += node == count
                            here[phase, on, moves, switches] = node
        if len(space.unplaced):
            if count >= len(space.nodes) - 2:
                return 0
            _add_first_node(sensor, horizon, space, interval, count)
            space.unplaced[interval] = count
            count += 1
    _add_first_node(sensor, horizon, space, -1, count)
    return _drop_unreachable(space, count + 1)


@inline
def _add_first_node(sensor: Limits, horizon: int, space: _Workspace, interval: int, index: int) -> None:
    """Write a node at `index` in which the sensor is off and has used nothing yet."""
    node = space.nodes[index]
    node.interval = interval
    node.length = 1
    node.age = OLD
    node.is_on = False
    node.is_unplaced = len(space.unplaced) > 0
    _link(sensor, horizon, space, node, _OFF, PerLimit(0, 0, 0))
    node.awaits_crew = node.is_unplaced and sensor.is_attended and node.flip != DEAD
    if node.is_unplaced and interval + 1 < horizon:
        node.keep = space.unplaced[interval + 1]
        node.move = DEAD


@inline
def _link(sensor: Limits, horizon: int, space: _Workspace, node: Node, phase: int, used: PerLimit) -> None:
    """Set the node's keep, flip and move arcs, for a state in this phase that has `used` these totals.

    A step that is not allowed leads to DEAD. This is where the rules on moves and stays live.
    """
    after = node.interval + node.length
    is_start = node.interval < 0
    node.keep = END
    node.flip = DEAD
    node.move = DEAD
    node.arrival = 0
    if after == horizon:
        return
    on, moves, switches = used
    on_after_stay = on + space.counts.energy * sensor.min_stay
    flipped = switches + space.counts.switches
    phases = space.layers.shape[1]
    new_stay = _NEW_STAY if phases > _NEW_STAY else _ON
    aged = _KINDS * min(phase // _KINDS + node.length * node.is_on, (phases - 1) // _KINDS)
    arrival = after
    if node.is_on:
        node.keep = _node_of(space, after, aged + _ON, on + space.counts.energy, moves, switches)
        node.flip = _node_of(space, after, aged + _OFF, on, moves, flipped)
        may_move = sensor.move_time <= 0
    else:
        node.keep = _node_of(space, after, aged + _OFF, on, moves, switches)
        if is_start:
            may_move = sensor.move_time <= 0 and sensor.start_zone != NONE
        else:
            switches = flipped
            arrival = node.interval + max(sensor.move_time, 1)
            may_move = sensor.move_time != NONE and arrival < horizon
        node.flip = _node_of(space, after, aged + new_stay, on_after_stay, moves, switches)
    if not space.may_change[after]:
        if is_start and sensor.start_zone != NONE:  # It was on before, so to be off would be the change.
            node.keep = DEAD
        else:
            node.flip = DEAD
    if may_move and space.may_change[arrival]:
        node.move = _node_of(space, arrival, new_stay, on_after_stay, moves + space.counts.moves, switches)
        node.arrival = arrival


@inline
def _node_of(space: _Workspace, interval: int, phase: int, on: int, moves: int, switches: int) -> int:
    """The node of a state, or DEAD if its totals are past the limits."""
    reach, _, on_levels, move_levels, switch_levels = space.layers.shape
    within = on < on_levels and moves < move_levels and switches < switch_levels
    return int(space.layers[interval % reach, phase, on, moves, switches]) if within else DEAD


@inline
def _equal_node(space: _Workspace, first: int, index: int) -> int:
    """Find a node that equals the new one at `index`, or else register that one and return `index`.

    Only this interval's nodes, which start at `first`, are compared.
    """
    new = space.nodes[index]
    mask = len(space.table) - 1
    mixed = new.keep * 40503 + new.flip * 2654435761 + new.move * 805459861 + new.is_on + new.age
    slot = (mixed * 2246822519 >> 24) & mask
    while space.table[slot] >= first:
        old = space.nodes[space.table[slot]]
        has_same_arcs = old.keep == new.keep and old.flip == new.flip and old.move == new.move
        if has_same_arcs and old.is_on == new.is_on and old.length == new.length and old.age == new.age:
            return int(space.table[slot])
        slot = (slot + 1) & mask
    space.table[slot] = index
    return index


@inline
def _drop_unreachable(space: _Workspace, count: int) -> int:
    """Remove the nodes that the start does not reach, renumber the rest, and return their number."""
    nodes = space.nodes
    renumbered = space.renumbered
    renumbered[count - 1] = 1
    for index in range(count - 1, END, -1):
        if renumbered[index]:
            node = nodes[index]
            renumbered[node.keep] = 1
            renumbered[node.flip] = 1
            renumbered[node.move] = 1
    renumbered[DEAD] = DEAD
    renumbered[END] = END
    kept = END + 1
    for index in range(END + 1, count):
        if renumbered[index]:
            renumbered[index] = kept
            nodes[kept] = nodes[index]
            node = nodes[kept]
            node.keep = renumbered[node.keep]
            node.flip = renumbered[node.flip]
            node.move = renumbered[node.move]
            kept += 1
    return kept
