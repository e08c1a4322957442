"""GeoJSON, as a sheet with a row for each feature: its properties, then `lat` and `lon`."""

import json
import re
from typing import Any

import numpy as np

from scenarios.files.cells.sheet import Sheet, cell_text, collect
from scenarios.files.source.log import Source
from scenarios.files.text.limits import MAX_CELLS, MAX_GEOJSON_BYTES, check_limit
from scenarios.model import Floats

_OWN_POSITION = re.compile(r"lat(itude)?|lo?ng?(itude)?", re.IGNORECASE)


def read_geojson(text: bytes, source: Source) -> Sheet:
    """A GeoJSON file as a sheet: a row for each feature, with its properties and its centre.

    The centre replaces any properties such as `lat` and `lon`. A file that is too large, malformed or not in
    longitudes and latitudes is refused.
    """
    check_limit(source.name, "its size in bytes", len(text), MAX_GEOJSON_BYTES)
    place = ""
    try:
        content = json.loads(text)
        system = json.dumps(content.get("crs") or "CRS84")
        features = [content] if content["type"] == "Feature" else content["features"]
        records = []
        for number, feature in enumerate(features, start=1):
            place = f", feature {number}"
            record = {"id": feature["id"]} if "id" in feature else {}
            record |= feature.get("properties") or {}
            record = {key: value for key, value in record.items() if not _OWN_POSITION.fullmatch(key)}
            geometry = feature["geometry"] or {"coordinates": []}
            is_empty = not re.search(
                r"\d", json.dumps(geometry.get("geometries", geometry.get("coordinates", 0)))
            )
            lon, lat = (None, None) if is_empty else _centre(geometry).tolist()
            records.append(record | {"lat": lat, "lon": lon})
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else f"{error!s:.100}"
        raise source.error(f"not a GeoJSON collection of points or polygons: {reason}.", place) from None
    # WGS 84, and the North American and European systems that lie within two metres of it.
    if not re.search(r"CRS8[34]|\b(4326|4979|4269|4258)\b", system):
        raise source.error(f"the coordinates are in {system:.120}. Export them as WGS 84 (EPSG:4326).")
    headings = list(dict.fromkeys(key for record in records for key in record))
    check_limit(source.name, "the number of cells", len(headings) * len(records), MAX_CELLS)
    source.note("GeoJSON, with a row for each feature; a shape counts as its centre.")
    typed: set[str] = set()
    rows = ([cell_text(record.get(key), typed) for key in headings] for record in records)
    sheet = collect([headings, *rows], source.name, first_number=0)
    sheet.typed = typed
    sheet.headed = True
    return sheet


def _centre(geometry: dict[str, Any]) -> Floats:
    """The longitude and latitude of a geometry's centre. Raises `ValueError` for a type that has none.

    It is the centroid of polygons, less their holes; the point halfway along lines; or the mean of points.
    """
    depth = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2}
    depth["MultiPolygon"] = 3
    if geometry["type"] not in depth:
        raise ValueError(f"a {geometry['type']} has no centre")
    polygons = geometry["coordinates"]
    for _ in range(3 - depth[geometry["type"]]):
        polygons = [polygons]
    origin = np.array(polygons[0][0][0], dtype=np.float64)[[0, 1]]
    area = 0.0
    moment = np.zeros(2)
    points = []
    with np.errstate(all="raise", under="ignore"):
        for polygon in polygons:
            for index, given in enumerate(polygon):
                ring = np.array([point[:2] for point in given], dtype=np.float64) - origin
                ring[:, 0] -= 360 * np.round(ring[:, 0] / 360)  # A shape may cross the date line.
                following = np.roll(ring, -1, axis=0)
                cross = ring[:, 0] * following[:, 1] - following[:, 0] * ring[:, 1]
                cross *= np.sign(cross.sum()) * (-1 if index else 1) * ("Polygon" in geometry["type"])
                area = area + cross.sum()
                moment = moment + cross @ (ring + following) / 3
                points.append(ring)
        if "Line" in geometry["type"]:
            centre: Floats = origin + _halfway(points, origin[1])
        else:
            centre = origin + (moment / area if area > 0 else np.concatenate(points).mean(axis=0))
    centre[0] += 360 * (centre[0] < -180 <= origin[0])
    return centre


def _halfway(lines: list[Floats], latitude: float) -> Floats:
    """The point at half the length of these lines, whose points are in degrees near that latitude."""
    starts = np.concatenate([line[:-1] for line in lines])
    steps = np.concatenate([np.diff(line, axis=0) for line in lines])
    lengths = np.hypot(steps[:, 0] * np.cos(np.radians(latitude)), steps[:, 1])
    if not lengths.any():
        return np.asarray(lines[0][0])
    ends = lengths.cumsum()
    at = np.searchsorted(ends, ends[-1] / 2)
    return np.asarray(starts[at] + steps[at] * (1 - (ends[at] - ends[-1] / 2) / lengths[at]))
