"""The energy of a move, E[s, i, j, t], without an array of four dimensions."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model import ANY, EARTH_RADIUS_KM, Floats, Scenario
from solvers.jit.compiling import helper, inline
from solvers.jit.records import Ints, Record, Records
from solvers.jit.references import by_reference
from solvers.model.limits import Limits

_MOST_TABULATED_ZONES = 3000  # Their distances take 72 MB.


class _ListedCost(Record):
    """A row of `move_costs`."""

    key: int  # `_route_key` plus the origin.
    cost: float


@by_reference
class Routes(NamedTuple):
    """The distances and the listed costs, which make one move dearer than another."""

    horizon: int
    zones: int
    positions: Floats  # zones x 2, in radians or km
    geographic: bool
    distances: Floats  # zones x zones, each row filled at first use; empty if that would be too large
    common: Floats  # The same shape or empty: the listed costs for any sensor at any time, else -1.
    listed: Records[_ListedCost]  # The other listed costs, sorted by key.


def routes_of(scenario: Scenario, zones: Ints | None = None) -> Routes:
    """Build the routes between the given zones, numbered as they come, or between all the zones."""
    positions = np.zeros((0, 2)) if scenario.positions is None else scenario.positions.copy()
    count = scenario.zones
    own = dict(scenario.move_costs)
    if zones is not None:
        count = len(zones)
        index = {zone: at for at, zone in enumerate(zones.tolist())}
        positions = positions[zones] if len(positions) else positions
        own = {
            (sensor, index[origin], index[destination], interval): cost
            for (sensor, origin, destination, interval), cost in own.items()
            if origin in index and destination in index
        }
    tabulated = count if count <= _MOST_TABULATED_ZONES else 0
    with_costs = tabulated if own else 0
    with_distances = tabulated if scenario.move_cost_per_km.any() else 0
    common = np.full((with_costs, with_costs), -1.0)
    for key in [key for key in own if key[0] == key[3] == ANY and tabulated]:
        common[key[2], key[1]] = own.pop(key)
    routes = Routes(
        scenario.horizon,
        count,
        np.radians(positions) if scenario.geographic else positions,
        scenario.geographic,
        np.full((with_distances, with_distances), -1.0),
        common,
        _ListedCost.zeros(0),
    )
    key_of = _route_key.py_func  # type: ignore[attr-defined]
    listed = sorted(
        (key_of(routes, sensor, interval, destination) + origin, cost)
        for (sensor, origin, destination, interval), cost in own.items()
    )
    return routes._replace(listed=_ListedCost.from_rows(listed))


@inline
def move_energy(
    routes: Routes, limits: Limits, sensor: int, origin: int, destination: int, interval: int
) -> float:
    """The energy that the sensor spends on a move from `origin` to `destination` after this interval."""
    if limits.move_cost_per_km == 0 and not limits.has_listed_costs:
        return float(limits.move_cost)
    return _route_energy(routes, limits, sensor, origin, destination, interval)


@helper
def _route_energy(
    routes: Routes, limits: Limits, sensor: int, origin: int, destination: int, interval: int
) -> float:
    """A move's energy: its most specific listed cost, or else the flat cost plus that of its distance."""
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
    return float(limits.move_cost + limits.move_cost_per_km * km_between(routes, origin, destination))


@inline
def fill_route_energies(
    routes: Routes, limits: Limits, sensor: int, destination: int, interval: int, energies: Floats
) -> None:
    """Write to `energies` the `move_energy` from each origin to `destination` after this interval."""
    flat = limits.move_cost
    per_km = limits.move_cost_per_km
    zones = routes.zones
    if len(routes.distances):
        _tabulate(routes, destination)
        distances = routes.distances[destination]
        for origin in range(zones):
            energies[origin] = flat + per_km * distances[origin]
    elif per_km:
        for origin in range(zones):
            energies[origin] = flat + per_km * km_between(routes, origin, destination)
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
    """The key of the listed costs of one rank, from 0 for the least specific to 3 for the most.

    The ranks are: for any sensor at any time, by interval, by sensor, and by both.
    """
    return _route_key(routes, sensor if rank & 2 else ANY, interval if rank & 1 else ANY, destination)


@inline
def _route_key(routes: Routes, sensor: int, interval: int, destination: int) -> int:
    """The key in `Routes.listed` of a move from zone 0 to `destination`. Add the origin for any other."""
    return (((sensor + 1) * (routes.horizon + 1) + interval + 1) * routes.zones + destination) * routes.zones


@helper
def _first_listed(listed: Records[_ListedCost], key: int) -> int:
    """The first row whose key is at least `key`, found by bisection, or the number of rows if none is."""
    low = 0
    high = len(listed)
    while low < high:
        middle = (low + high) // 2
        if listed[middle].key < key:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _tabulate(routes: Routes, destination: int) -> None:
    """Fill in the distances to `destination`, unless they are there already."""
    row = routes.distances[destination]
    if row[-1] < 0:
        for origin in range(len(row)):
            row[origin] = km_between(routes, origin, destination)


@helper
def km_between(routes: Routes, origin: int, destination: int) -> float:
    """The distance in km: on a great circle if the positions are geographic, and else in the plane."""
    start = routes.positions[origin]
    end = routes.positions[destination]
    north = end[0] - start[0]
    east = end[1] - start[1]
    if not routes.geographic:
        return math.hypot(north, east)
    haversine = math.sin(north / 2) ** 2 + math.cos(start[0]) * math.cos(end[0]) * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
