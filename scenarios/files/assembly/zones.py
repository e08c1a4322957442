"""The zones table, which gives positions."""

from collections.abc import Sequence

import numpy as np

from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import match
from scenarios.files.table.coordinates import Positions, coordinate_columns, read_coordinates
from scenarios.files.table.headings import heading_word
from scenarios.files.table.table import Table


def read_positions(table: Table, zones: Sequence[str]) -> Positions:
    """The zones' coordinates from a table, in the order of `zones`. NaN where a zone has no row."""
    axes = coordinate_columns(table)
    name = _zone_column(table, zones, {at for columns in axes.values() for at in columns})
    given, geographic = read_coordinates(table)
    fields = Fields(table, ["zone"], found={"zone": name} | axes, others_matter=False)
    zone_of = fields.indices("zone", zones)
    kept = fields.refuse_repeats("zone", zone_of)
    points = np.full((len(zones), 2), np.nan)
    points[zone_of[kept]] = given[kept]
    return Positions(points, geographic)


def _zone_column(table: Table, zones: Sequence[str], coordinates: set[int]) -> list[int]:
    """The column that holds the most names of zones, as a list of one. It is empty if none could be it.

    A column that `scenario.toml` or the heading `zone` marks has no rivals. Otherwise any but the
    `coordinates` may win, whatever its heading.
    """
    named = table.headed("zone")
    exact = [at for at in named if heading_word(table.headings[at]) == "zone"]
    spare = [at for at in table.free_columns() if at not in coordinates]
    fits = {}
    for column in table.declared("zone") or exact or [*named, *spare]:
        fits[column] = int((match(table.labels(column).names, zones, "zone") >= 0).sum())
    return [max(fits, key=fits.__getitem__)] if named or any(fits.values()) else []
