"""Distances between zones, and what a sensor watches from a site: `range_km` and `coverage`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError
from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, EARTH_RADIUS_KM, OFF, Floats, Plan, Scenario
from scenarios.plans.stays import stays_of

RANGE_TOLERANCE_KM = 1e-9  # So that rounding does not decide about a zone that lies exactly at the range.


def distances(scenario: Scenario, origins: ArrayLike, destinations: ArrayLike) -> Floats:
    """Kilometres from each origin to its destination, like `Scenario.distance`. It needs positions."""
    assert scenario.positions is not None
    start, end = (scenario.positions[np.asarray(zones)].T for zones in (origins, destinations))
    if not scenario.geographic:
        return np.asarray(np.hypot(end[0] - start[0], end[1] - start[1]))
    (lat1, lon1) = np.radians(start)
    (lat2, lon2) = np.radians(end)
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, np.sqrt(haversine))))


def shares_from(scenario: Scenario, sensor: int, site: int) -> Floats:
    """The share of each zone that the sensor watches while it is on at the site."""
    shares = np.zeros(scenario.zones)
    if (reach := scenario.range_km[sensor]) > 0:
        shares[distances(scenario, site, np.arange(scenario.zones)) <= reach + RANGE_TOLERANCE_KM] = 1
    shares[site] = 1
    listed = scenario.coverage[scenario.coverage[:, 1] == site]
    for who in (ANY, sensor):
        _, _, zones, given = listed[listed[:, 0] == who].T
        shares[zones.astype(int)] = given
    return shares


def strengths(scenario: Scenario, plan: Plan) -> Floats:
    """Zones x horizon: the greatest reliability x share that any sensor gives each cell."""
    best = np.zeros(scenario.weights.shape)
    if not scenario.has_ranges:
        on = (plan != OFF).nonzero()
        np.maximum.at(best, (plan[on], on[1]), scenario.reliability[on])
        return best
    for sensor, schedule in enumerate(plan.tolist()):
        for site, start, stop in stays_of(schedule):
            shares = shares_from(scenario, sensor, site)
            cells = np.flatnonzero(shares), slice(start, stop)
            given = np.outer(shares[cells[0]], scenario.reliability[sensor, start:stop])
            best[cells] = np.maximum(best[cells], given)
    return best


def pairs_within(scenario: Scenario, reach: float, rule: str, room: int) -> Counts:
    """The pairs of different zones at most `reach` km apart, each once and one to a row.

    More than `room` are refused, counted in both directions and with each zone's pair with itself.
    """
    if scenario.positions is None or reach == 0:
        return np.empty((0, 2), np.int64)
    from scipy.spatial import KDTree

    points = scenario.positions
    if scenario.geographic:  # A chord is shorter than its arc, so the tree misses no pair.
        latitude, longitude = np.radians(points).T
        ring = np.cos(latitude)
        axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        points = EARTH_RADIUS_KM * np.column_stack(axes)
    tree = KDTree(points)
    radius = reach * (1 + 1e-9) + 2 * RANGE_TOLERANCE_KM
    if tree.count_neighbors(tree, radius) > room:
        raise InputError(
            f"with {rule} = {reach:g}, more than {room:,} pairs of zones are in range; "
            "use a shorter one, or fewer and larger zones"
        )
    near: Counts = tree.query_pairs(radius, output_type="ndarray").astype(np.int64)
    return near[distances(scenario, near[:, 0], near[:, 1]) <= reach + RANGE_TOLERANCE_KM]


def are_too_close(scenario: Scenario, zones: ArrayLike, others: ArrayLike) -> NDArray[np.bool_]:
    """For each pair of zones, whether they lie less than `min_distance_km` apart."""
    return np.less(distances(scenario, zones, others), float(scenario.min_distance_km) - RANGE_TOLERANCE_KM)
