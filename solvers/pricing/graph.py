"""The rules on one sensor as a graph, whatever the zones and the prices.

A node is a span of time, on or off, and what the sensor may still do. Its arcs keep the state, flip it, or
move. A stay opens with a node that spans `min_stay` intervals, and a carried sensor's move skips `move_time`
of them. States with the same future are merged, which leaves about a hundred nodes for a sensor of the paper.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model import NONE
from solvers.jit.compiling import Ints, Record, fields, inline, kernel
from solvers.model.limits import TOTALS, within_limits
from solvers.jit.references import by_reference

DEAD, END = 0, 1  # The first two nodes: where a forbidden step leads, and the end of the horizon.
NODE = fields(
    interval=np.int32,  # The last node is the start. It is off in interval -1, and its arcs cost no switch.
    length=np.int32,
    is_on=np.bool_,
    is_unplaced=np.bool_,  # Off, with no start zone and no stay so far. Only targets need to know.
    keep=np.int32,
    flip=np.int32,
    move=np.int32,
    arrival=np.int32,  # The interval of the node that `move` leads to.
)
_OFF, _ON, _NEW_STAY = range(3)
_STATES_PER_NODE = 200  # Merging seldom does better, so more states than this are not worth trying.
_FEW_STATES = 100_000  # Under a millisecond, so always worth trying.


class PerLimit(NamedTuple):
    """A count or a flag for each of a sensor's limits."""

    energy: int
    moves: int
    switches: int


class GraphBudget(NamedTuple):
    """The most that a graph may have."""

    states: int  # Before they are merged.
    nodes: int  # If it counts energy.
    nodes_without_energy: int
    only_exact: bool = False  # If it cannot enforce every limit, it need enforce none.


class Graph(NamedTuple):
    nodes: Record  # Every arc leads to a lower index.
    enforces: PerLimit  # Whether every path keeps that limit, if each move costs the least that any does.


@by_reference
class _Workspace(NamedTuple):
    layers: Ints  # For the intervals in reach, each (phase, intervals on, moves, switches)'s node.
    counts: PerLimit  # Whether the states count that total.
    table: Ints  # Hash table of this interval's nodes.
    nodes: Record
    renumbered: Ints
    # Each interval's unplaced node; empty if those are not told from other nodes that are off.
    unplaced: Ints


class GraphBuilder:
    """Sensors whose graphs would be the same get the same array of nodes."""

    def __init__(self, fleet: Record, horizon: int, marks_unplaced: bool = False) -> None:
        self._fleet, self._horizon, self._marks_unplaced = fleet, horizon, marks_unplaced
        # Python reads these far faster than it does the records.
        self.limits = [dict(zip(fleet.dtype.names, limits, strict=True)) for limits in fleet.tolist()]
        self._built: dict[object, Record | None] = {}

    def graph_of(self, sensor: int, most: GraphBudget) -> Graph:
        """The one that enforces the most limits within the given sizes."""
        limits, horizon = self.limits[sensor].copy(), self._horizon
        most_on, has_start = horizon, limits["start_zone"] != NONE
        limits["start_zone"] = has_start  # The graph is the same wherever it starts.
        if limits["active_cost"] * horizon > limits["lifespan"]:
            most_on = int(limits["lifespan"] / limits["active_cost"] * (1 + 1e-12))
        moves, switches = (
            max(0, min(limits["max_moves"], most_on - 1 + has_start)),
            min(limits["max_switches"], 2 * most_on),
        )
        spent = (
            horizon * limits["active_cost"]
            + moves * limits["cheapest_move"]
            + switches * limits["switch_cost"]
        )
        binds = PerLimit(spent > limits["lifespan"], moves < limits["most_moves"], switches < horizon - 1)
        has_cost = PerLimit(True, limits["cheapest_move"] > 0, limits["switch_cost"] > 0)
        prefers_moves = binds.moves and (moves < switches or not binds.switches)
        choices = (
            PerLimit(
                *(bind or (binds.energy and costs) for bind, costs in zip(binds, has_cost, strict=True))
            ),
            binds._replace(energy=False),
            PerLimit(False, prefers_moves, binds.switches and not prefers_moves),
            # No larger than the horizon, so it is built in any case.
            PerLimit(False, moves == 0, switches == 0),
        )
        for counts in (choices[0], choices[-1]) if most.only_exact else choices:
            levels = (most_on * counts.energy + 1, moves * counts.moves + 1, switches * counts.switches + 1)
            shape = (2 + (limits["min_stay"] > 1), *levels)
            room = states = horizon * math.prod(shape)
            if counts is not choices[-1]:
                most_nodes = most.nodes if counts.energy else most.nodes_without_energy
                if most_nodes <= 0 or states > min(
                    most.states, max(_STATES_PER_NODE * most_nodes, _FEW_STATES)
                ):
                    continue
                room = min(states, most_nodes)
            own = tuple(value for name, value in limits.items() if counts.energy or name not in TOTALS)
            if (key := (counts, shape, room, own)) not in self._built:
                self._built[key] = self._nodes(sensor, counts, shape, room)
            if (nodes := self._built[key]) is not None:
                break
        return Graph(
            nodes, PerLimit(*(counted or not bind for counted, bind in zip(counts, binds, strict=True)))
        )

    def _nodes(self, sensor: int, counts: PerLimit, shape: tuple[int, ...], room: int) -> Record | None:
        limits = self._fleet[sensor : sensor + 1]
        unplaced = np.zeros(
            self._horizon * (self._marks_unplaced and limits["start_zone"][0] == NONE), np.int32
        )
        layers = np.zeros((max(limits["min_stay"][0], limits["move_time"][0]) + 1, *shape), np.int32)
        table, room = np.zeros(2 << layers[0].size.bit_length(), np.int32), room + 4 + len(unplaced)
        nodes, counted = np.zeros(room, NODE), PerLimit(*map(int, counts))
        count = _merge_states(
            limits,
            self._horizon,
            _Workspace(layers, counted, table, nodes, np.zeros(room, np.int32), unplaced),
        )
        return nodes[:count].copy() if count else None  # A view would keep all the unused room alive.


@kernel
def _merge_states(limits: Record, horizon: int, space: _Workspace) -> int:
    """Fill in the nodes and return their number, or 0 if there is no room.

    It goes back in time and merges states with equal arcs, as in reducing a decision diagram (Bryant 1986).
    """
    sensor, count = limits[0], END + 1
    reach, phases, on_levels, move_levels, switch_levels = space.layers.shape
    for interval in range(horizon - 1, -1, -1):
        here, first = space.layers[interval % reach], count
        for phase in range(phases):
            length = sensor.min_stay if phase == _NEW_STAY else 1
            for on in range(min(on_levels, interval + length + 1)):
                for moves in range(min(move_levels, interval + 1 + (sensor.start_zone != NONE))):
                    for switches in range(min(switch_levels, interval + 1)):
                        here[phase, on, moves, switches] = DEAD
                        if interval + length > horizon or (
                            space.counts.energy
                            and (
                                on < length * (phase != _OFF)
                                or not within_limits(
                                    sensor, on, moves, moves * sensor.cheapest_move, switches
                                )
                            )
                        ):
                            continue
                        if count >= len(space.nodes) - 2:
                            return 0
                        new = space.nodes[count]
                        new.interval, new.length, new.is_on = interval, length, phase != _OFF
                        new.is_unplaced = False
                        _link(sensor, horizon, space, new, PerLimit(on, moves, switches))
                        if new.keep != DEAD or new.flip != DEAD or new.move != DEAD:
                            node = _equal_node(space, first, count)
                            count += node == count
                            here[phase, on, moves, switches] = node
        if len(space.unplaced):
            if count >= len(space.nodes) - 2:
                return 0
            _add_first_node(sensor, horizon, space, interval, count)
            space.unplaced[interval], count = count, count + 1
    _add_first_node(sensor, horizon, space, -1, count)
    return _drop_unreachable(space, count + 1)


@inline
def _add_first_node(sensor: Record, horizon: int, space: _Workspace, interval: int, index: int) -> None:
    """One in which the sensor has used nothing yet."""
    node = space.nodes[index]
    node.interval, node.length, node.is_on, node.is_unplaced = interval, 1, False, len(space.unplaced) > 0
    _link(sensor, horizon, space, node, PerLimit(0, 0, 0))
    if node.is_unplaced and interval + 1 < horizon:
        node.keep, node.move = space.unplaced[interval + 1], DEAD


@inline
def _link(sensor: Record, horizon: int, space: _Workspace, node: Record, used: PerLimit) -> None:
    """Give a node its arcs. This is where the rules on moves and stays live."""
    after, is_start = node.interval + node.length, node.interval < 0
    node.keep, node.flip, node.move, node.arrival = END, DEAD, DEAD, 0
    if after == horizon:
        return
    on, moves, switches = used
    on_after_stay, flipped = on + space.counts.energy * sensor.min_stay, switches + space.counts.switches
    new_stay, arrival = _NEW_STAY if sensor.min_stay > 1 else _ON, after
    if node.is_on:
        node.keep = _node_of(space, after, _ON, on + space.counts.energy, moves, switches)
        node.flip = _node_of(space, after, _OFF, on, moves, flipped)
        may_move = sensor.move_time <= 0
    else:
        node.keep = _node_of(space, after, _OFF, on, moves, switches)
        if is_start:
            may_move = sensor.move_time <= 0 and sensor.start_zone != NONE
        else:
            switches, arrival = flipped, node.interval + max(sensor.move_time, 1)
            may_move = sensor.move_time != NONE and arrival < horizon
        node.flip = _node_of(space, after, new_stay, on_after_stay, moves, switches)
    if may_move:
        node.move = _node_of(space, arrival, new_stay, on_after_stay, moves + space.counts.moves, switches)
        node.arrival = arrival


@inline
def _node_of(space: _Workspace, interval: int, phase: int, on: int, moves: int, switches: int) -> int:
    reach, _, on_levels, move_levels, switch_levels = space.layers.shape
    within = on < on_levels and moves < move_levels and switches < switch_levels
    return int(space.layers[interval % reach, phase, on, moves, switches]) if within else DEAD


@inline
def _equal_node(space: _Workspace, first: int, index: int) -> int:
    """A node of this interval, which starts at `first`, that is the same; or else the new one at `index`."""
    new, mask = space.nodes[index], len(space.table) - 1
    mixed = new.keep * 40503 + new.flip * 2654435761 + new.move * 805459861 + new.is_on
    slot = (mixed * 2246822519 >> 24) & mask
    while space.table[slot] >= first:
        old = space.nodes[space.table[slot]]
        has_same_arcs = old.keep == new.keep and old.flip == new.flip and old.move == new.move
        if has_same_arcs and old.is_on == new.is_on and old.length == new.length:
            return int(space.table[slot])
        slot = (slot + 1) & mask
    space.table[slot] = index
    return index


@inline
def _drop_unreachable(space: _Workspace, count: int) -> int:
    nodes, renumbered = space.nodes, space.renumbered
    renumbered[count - 1] = 1
    for index in range(count - 1, END, -1):
        if renumbered[index]:
            node = nodes[index]
            renumbered[node.keep] = renumbered[node.flip] = renumbered[node.move] = 1
    renumbered[DEAD], renumbered[END] = DEAD, END
    kept = END + 1
    for index in range(END + 1, count):
        if renumbered[index]:
            renumbered[index] = kept
            nodes[kept] = nodes[index]
            node = nodes[kept]
            node.keep, node.flip = renumbered[node.keep], renumbered[node.flip]
            node.move = renumbered[node.move]
            kept += 1
    return kept
