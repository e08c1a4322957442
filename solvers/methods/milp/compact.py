"""Each sensor as one unit of flow through (node of its graph, zone).

Where the graph enforces the limits, the relaxation is the convex hull of the sensor's schedules, which is as
tight as any formulation of one sensor can be. Moves of equal cost pass through a hub, not between pairs.
"""

from collections import defaultdict
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from pulp import lpSum

from scenarios.model import ANY, NONE, OFF, Scenario
from scenarios.model.masks import open_cells
from scenarios.plans.checker import ENERGY_TOLERANCE
from solvers.methods.milp.job import Network
from solvers.methods.milp.model import Model, weighted
from solvers.model.fleet_rows import fleet_rows


class _Flows(NamedTuple):
    """One sensor's variables for moves and switches. Moves go by (zone, interval of arrival)."""

    leaving: dict[tuple[int, int], list[Any]]
    entering: dict[tuple[int, int], list[Any]]
    switches: list[Any]
    placements: list[tuple[int, Any]]  # The first placements that need the crew, each with its interval.


def compact_model(scenario: Scenario, networks: list[Network]) -> Model:
    """Build the flow formulation, with the field rules, from each sensor's network."""
    model = Model(scenario)
    arrivals = defaultdict[int, list[Any]](list)
    for sensor, network in enumerate(networks):
        flows = _add_flows(model, sensor, network)
        if not network.is_exact:
            _add_limits(model, sensor, network, flows)
        for (_, interval), moves in flows.entering.items():
            arrivals[interval] += moves
        for interval, placement in flows.placements:
            arrivals[interval].append(placement)
    for interval, moves in arrivals.items():
        model.at_most(((move, 1) for move in moves), scenario.crew[interval])
    _add_mask(model)
    _add_targets(model)
    _add_general_rows(model)
    return model


def _add_flows(model: Model, sensor: int, network: Network) -> _Flows:
    """Add one sensor's unit of flow through its network, and tie its x to that flow.

    Returns its variables for moves, switches and first placements.
    """
    scenario = model.scenario
    problem = model.problem
    zones = range(scenario.zones)
    flows = _Flows(defaultdict(list), defaultdict(list), [], [])
    inflow: dict[tuple[int, int], list[Any]] = defaultdict(list)  # By (node, zone).
    watching: dict[tuple[int, int], list[Any]] = defaultdict(list)  # By (zone, interval).
    hub: dict[int, list[Any]] = defaultdict(list)  # By the node that the moves lead to.
    start_zone = int(scenario.start_zone[sensor])
    starts = zones if start_zone == NONE else [start_zone]
    inflow |= {(0, zone): [model.flow()] for zone in starts}
    problem += lpSum(inflow[0, zone] for zone in starts) == 1
    for index, node in enumerate(network.nodes):
        if index in hub:
            arrivals = [model.flow() for _ in zones]
            problem += lpSum(arrivals) == lpSum(hub[index])
            for zone, arrival in enumerate(arrivals):
                inflow[index, zone].append(arrival)
                flows.entering[zone, node.interval].append(arrival)
        for zone in (zone for zone in zones if inflow[index, zone]):
            arcs = [None if arc is None else model.flow() for arc in (node.keep, node.flip, node.move)]
            keep, flip, move = arcs
            if node.interval + node.length < scenario.horizon:
                problem += lpSum(inflow[index, zone]) == lpSum(arc for arc in arcs if arc is not None)
            for target, arc in ((node.keep, keep), (node.flip, flip)):
                if target is not None:
                    inflow[target, zone].append(arc)
            if node.move is not None:
                hub[node.move].append(move)
                flows.leaving[zone, network.nodes[node.move].interval].append(move)
            if node.awaits_crew:
                flows.placements.append((node.interval + 1, flip))
            if index:  # A carried sensor switches on to arrive.
                flows.switches.extend(arc for arc in (flip, None if node.is_on else move) if arc is not None)
            for interval in range(node.interval, node.interval + node.length * node.is_on):
                watching[zone, interval] += inflow[index, zone]
    for cell in product(zones, range(scenario.horizon)):
        problem += model.x[sensor, *cell] == lpSum(watching[cell])
    return flows


def _add_limits(model: Model, sensor: int, network: Network, flows: _Flows) -> None:
    """Add (14), (21) and (22) for a sensor whose network does not enforce them all."""
    scenario = model.scenario
    problem = model.problem
    zones = range(scenario.zones)
    moves = [move for moves in flows.leaving.values() for move in moves]
    model.at_most(((move, 1) for move in moves), scenario.max_moves[sensor])  # (14)
    model.at_most(((switch, 1) for switch in flows.switches), scenario.max_switches[sensor])  # (21)
    cells = product(zones, range(scenario.horizon))
    energy = [(model.x[sensor, *cell], scenario.active_cost[sensor]) for cell in cells]
    energy += [(switch, scenario.switch_cost[sensor]) for switch in flows.switches]
    if network.is_flat:
        energy += [(move, scenario.move_cost[sensor]) for move in moves]
    for arrival in () if network.is_flat else sorted({arrival for _, arrival in flows.leaving}):
        route = {pair: model.flow() for pair in permutations(zones, 2)}
        for zone in zones:
            others = [other for other in zones if other != zone]
            problem += lpSum(route[zone, other] for other in others) == lpSum(flows.leaving[zone, arrival])
            problem += lpSum(route[other, zone] for other in others) == lpSum(flows.entering[zone, arrival])
        energy += [
            (flow, scenario.move_energy(sensor, *pair, max(arrival - 1, 0))) for pair, flow in route.items()
        ]
    model.at_most(energy, scenario.lifespan[sensor] + ENERGY_TOLERANCE)  # (22)


def _add_mask(model: Model) -> None:
    """Add the rules `allowed`, `forbidden` and `fixed`."""
    scenario = model.scenario
    problem = model.problem
    for sensor in range(scenario.sensors):
        closed = np.argwhere(~open_cells(scenario, sensor)).tolist()
        model.at_most(((model.x[sensor, zone, interval], 1) for zone, interval in closed), 0)
    for sensor, interval, zone in scenario.fixed.tolist():
        if zone == OFF:
            model.at_most(((model.x[sensor, other, interval], 1) for other in range(scenario.zones)), 0)
        else:
            problem += model.x[sensor, zone, interval] == 1


def _add_targets(model: Model) -> None:
    """Add the rules `min_intervals` and `max_intervals`."""
    scenario = model.scenario
    problem = model.problem
    for zone in range(scenario.zones):
        cells = [
            model.x[sensor, zone, at] for sensor in range(scenario.sensors) for at in range(scenario.horizon)
        ]
        model.at_most(((cell, 1) for cell in cells), scenario.max_intervals[zone])
        if scenario.min_intervals[zone]:
            problem += lpSum(cells) >= min(int(scenario.min_intervals[zone]), scenario.horizon + 1)


def _add_general_rows(model: Model) -> None:
    """Add the rows of `fleet_rows`, with a variable for whether a sensor is used wherever one needs that."""
    scenario = model.scenario
    limits, *terms = fleet_rows(scenario)
    sums: list[list[tuple[Any, float]]] = [[] for _ in limits]
    for row, event, named, amount in zip(*(column.tolist() for column in terms), strict=True):
        interval, zone = divmod(event, scenario.zones)
        for sensor in range(scenario.sensors) if named == ANY else [named]:
            variable = (
                model.x[sensor, zone, interval] if interval < scenario.horizon else _is_used(model, sensor)
            )
            sums[row].append((variable, amount))
    for limit, own in zip(limits.tolist(), sums, strict=True):
        model.problem += weighted(own) <= limit


def _is_used(model: Model, sensor: int) -> Any:
    """Add a variable that must be 1 if the sensor is ever on, and return it."""
    used = model.binary()
    for interval in range(model.scenario.horizon):
        model.problem += (
            lpSum(model.x[sensor, zone, interval] for zone in range(model.scenario.zones)) <= used
        )
    return used
