"""GeoJSON, as a sheet with a row for each feature: its properties, then `lat` and `lon`."""

import json
import re
from typing import Any

from scenarios.files.cells.sheet import Sheet, cell_text, padded
from scenarios.files.source.limits import MAX_CELLS
from scenarios.files.source.source import Source
from scenarios.inputs.text import check_limit

_OWN_POSITION = re.compile(r"lat(itude)?|lo?ng?(itude)?", re.IGNORECASE)


def read_geojson(text: bytes, source: Source) -> Sheet:
    """A GeoJSON file as a sheet. A feature's centre replaces any properties such as `lat` and `lon`.

    A file that is too large, malformed or not in longitudes and latitudes is refused.
    """
    place = ""
    try:
        content = json.loads(text)
        system = json.dumps(content.get("crs") or "CRS84")
        records = []
        for number, feature in enumerate(
            [content] if "geometry" in content else content["features"], start=1
        ):
            place = f", feature {number}"
            record = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            record = {key: value for key, value in record.items() if not _OWN_POSITION.fullmatch(key)}
            records.append(record | _centre(feature["geometry"]))
    except Exception as error:  # Malformed JSON fails in many ways, here and in Shapely.
        reason = f"{error} is missing" if isinstance(error, KeyError) else f"{error!s:.100}"
        raise source.error(f"not a GeoJSON collection of features: {reason}.", place=place) from None
    # WGS 84, and the North American and European systems that lie within two metres of it.
    if not re.search(r"CRS8[34]|\b(4326|4979|4269|4258)\b", system):
        raise source.error(f"the coordinates are in {system:.120}. Export them as WGS 84 (EPSG:4326).")
    headings = list(dict.fromkeys(key for record in records for key in record))
    check_limit(source.name, "the number of cells", len(headings) * len(records), MAX_CELLS)
    source.note("GeoJSON, with a row for each feature; a shape counts as its centre.")
    rows = [headings, *([cell_text(record.get(key)) for key in headings] for record in records)]
    texts = [[cell.encode(errors="replace").decode() for cell in row] for row in rows]
    return Sheet(padded(texts, source.name), ".", is_headed=True)


def _centre(geometry: dict[str, Any] | None) -> dict[str, float | None]:
    """The `lat` and `lon` of a geometry's centroid, or of the point halfway along a line.

    None if it is empty.
    """
    import shapely.geometry

    shape = shapely.geometry.shape(geometry) if geometry else shapely.Point()
    if shape.is_empty:
        return {"lat": None, "lon": None}
    if shape.bounds[2] - shape.bounds[0] > 180:  # It crosses the date line.
        shape = shapely.transform(shape, lambda points: points + (points < 0) * [360, 0])
    centre = shape.interpolate(0.5, normalized=True) if "Line" in shape.geom_type else shape.centroid
    return {"lat": centre.y, "lon": centre.x}
