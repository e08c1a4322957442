"""The energy of a move, E[s, i, j, t], without an array of four dimensions."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model import ANY, EARTH_RADIUS_KM, Floats, Scenario
from solvers.jit.compiling import Ints, Record, fields, helper, inline
from solvers.jit.references import by_reference

_MOST_TABULATED_ZONES = 3000  # Their distances take 72 MB.
_LISTED_COST = fields(key=np.int64, cost=np.float64)


@by_reference
class Routes(NamedTuple):
    """What makes one move dearer than another."""

    horizon: int
    zones: int
    positions: Floats  # zones x 2, in radians or km
    geographic: bool
    distances: Floats  # zones x zones, each row filled at first use; empty if that would be too large
    common: Floats  # The same shape or empty: the listed costs for any sensor at any time, else -1.
    listed: Record  # The other listed costs, sorted by key.


def routes_of(scenario: Scenario, zones: Ints | None = None) -> Routes:
    """Between the given zones, numbered as they come, or between all."""
    positions = np.zeros((0, 2)) if scenario.positions is None else scenario.positions.copy()
    count, own = scenario.zones, dict(scenario.move_costs)
    if zones is not None:
        count, index = len(zones), {zone: at for at, zone in enumerate(zones.tolist())}
        positions = positions[zones] if len(positions) else positions
        own = {
            (sensor, index[origin], index[destination], interval): cost
            for (sensor, origin, destination, interval), cost in own.items()
            if origin in index and destination in index
        }
    tabulated = count * (count <= _MOST_TABULATED_ZONES)
    common = np.full((tabulated * bool(own),) * 2, -1.0)
    for key in [key for key in own if key[0] == key[3] == ANY and tabulated]:
        common[key[2], key[1]] = own.pop(key)
    routes = Routes(
        scenario.horizon,
        count,
        np.radians(positions) if scenario.geographic else positions,
        scenario.geographic,
        np.full((tabulated * bool(scenario.move_cost_per_km.any()),) * 2, -1.0),
        common,
        np.empty(0, _LISTED_COST),
    )
    key_of = _route_key.py_func  # type: ignore[attr-defined]
    listed = sorted(
        (key_of(routes, sensor, interval, destination) + origin, cost)
        for (sensor, origin, destination, interval), cost in own.items()
    )
    return routes._replace(listed=np.array(listed, _LISTED_COST))


@inline
def move_energy(
    routes: Routes, limits: Record, sensor: int, origin: int, destination: int, interval: int
) -> float:
    if limits.move_cost_per_km == 0 and not limits.has_listed_costs:
        return float(limits.move_cost)
    return _route_energy(routes, limits, sensor, origin, destination, interval)


@helper
def _route_energy(
    routes: Routes, limits: Record, sensor: int, origin: int, destination: int, interval: int
) -> float:
    if limits.has_listed_costs:
        for rank in range(3, -1 if len(routes.listed) else 3, -1):
            key = _ranked_key(routes, sensor, interval, destination, rank) + origin
            row = _first_listed(routes.listed, key)
            if row < len(routes.listed) and routes.listed[row].key == key:
                return float(routes.listed[row].cost)
        if len(routes.common) and routes.common[destination, origin] >= 0:
            return float(routes.common[destination, origin])
    if limits.move_cost_per_km == 0:
        return float(limits.move_cost)
    if len(routes.distances):
        _tabulate(routes, destination)
        return float(limits.move_cost + limits.move_cost_per_km * routes.distances[destination, origin])
    return float(limits.move_cost + limits.move_cost_per_km * _distance(routes, origin, destination))


@inline
def fill_route_energies(
    routes: Routes, limits: Record, sensor: int, destination: int, interval: int, energies: Floats
) -> None:
    """`move_energy` from every origin at once."""
    flat, per_km, zones = limits.move_cost, limits.move_cost_per_km, routes.zones
    if len(routes.distances):
        _tabulate(routes, destination)
        distances = routes.distances[destination]
        for origin in range(zones):
            energies[origin] = flat + per_km * distances[origin]
    elif per_km:
        for origin in range(zones):
            energies[origin] = flat + per_km * _distance(routes, origin, destination)
    else:
        for origin in range(zones):
            energies[origin] = flat
    if limits.has_listed_costs:
        for origin in range(len(routes.common)):
            cost = routes.common[destination, origin]
            energies[origin] = cost if cost >= 0 else energies[origin]
        for rank in range(4 if len(routes.listed) else 0):
            key = _ranked_key(routes, sensor, interval, destination, rank)
            for row in range(_first_listed(routes.listed, key), _first_listed(routes.listed, key + zones)):
                energies[routes.listed[row].key - key] = routes.listed[row].cost


@inline
def _ranked_key(routes: Routes, sensor: int, interval: int, destination: int, rank: int) -> int:
    """From the least specific rows to the most: for anyone at any time, by interval, by sensor, by both."""
    return _route_key(routes, sensor if rank & 2 else ANY, interval if rank & 1 else ANY, destination)


@inline
def _route_key(routes: Routes, sensor: int, interval: int, destination: int) -> int:
    return (((sensor + 1) * (routes.horizon + 1) + interval + 1) * routes.zones + destination) * routes.zones


@helper
def _first_listed(listed: Record, key: int) -> int:
    low, high = 0, len(listed)
    while low < high:
        middle = (low + high) // 2
        if listed[middle].key < key:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _tabulate(routes: Routes, destination: int) -> None:
    row = routes.distances[destination]
    if row[-1] < 0:
        for origin in range(len(row)):
            row[origin] = _distance(routes, origin, destination)


@helper
def _distance(routes: Routes, origin: int, destination: int) -> float:
    start, end = routes.positions[origin], routes.positions[destination]
    north, east = end[0] - start[0], end[1] - start[1]
    if not routes.geographic:
        return math.hypot(north, east)
    haversine = math.sin(north / 2) ** 2 + math.cos(start[0]) * math.cos(end[0]) * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
