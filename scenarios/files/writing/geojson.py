"""A plan as GeoJSON (RFC 7946): a point for each zone and each stay, and a line for each move."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scenarios.model import Plan, Scenario
from scenarios.plans.stays import moves_of, stays_of
from scenarios.plans.watching import zone_results


def write_geojson(path: Path, scenario: Scenario, plan: Plan) -> None:
    """Write a plan as a GeoJSON feature collection, one feature to a line."""
    features = ",\n".join(map(json.dumps, _features(scenario, plan)))
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n', encoding="utf-8")


def _features(scenario: Scenario, plan: Plan) -> Iterator[dict[str, Any]]:
    """A point for each zone with its result, then each sensor's stays as points and its moves as lines."""
    assert scenario.positions is not None
    points = [[lon - 360 * (lon > 180), lat] for lat, lon in scenario.positions.tolist()]
    zones = scenario.zone_names
    intervals = scenario.interval_names
    for zone, result in enumerate(zone_results(scenario, plan)):
        yield _feature("Point", points[zone], {"kind": "zone", "zone": zones[zone], **result._asdict()})
    for sensor, name in enumerate(scenario.sensor_names):
        stays = stays_of(plan[sensor].tolist())
        for zone, start, stop in stays:
            stay = {
                "kind": "stay",
                "sensor": name,
                "zone": zones[zone],
                "first_interval": intervals[start],
                "last_interval": intervals[stop - 1],
                "intervals": stop - start,
                "range_km": scenario.range_km.item(sensor),
            }
            yield _feature("Point", points[zone], stay)
        for origin, destination, _, arrival in moves_of(stays, scenario.start_zone.item(sensor)):
            move = {
                "kind": "move",
                "sensor": name,
                "from": zones[origin],
                "to": zones[destination],
                "arrival": intervals[arrival],
                "km": round(scenario.distance(origin, destination), 3),
            }
            yield _feature(*_line(points[origin], points[destination]), move)


def _line(start: list[float], end: list[float]) -> tuple[str, list[Any]]:
    """The GeoJSON type and coordinates of a line between two points of [longitude, latitude].

    It is cut in two at the date line, or maps would draw it the long way round.
    """
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = 180 if start[0] > 0 else -180
    before = abs(edge - start[0])
    after = abs(edge + end[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature whose geometry has the type `shape`, such as "Point"."""
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
