"""The zones table, which gives positions."""

from collections.abc import Sequence

import numpy as np

from scenarios.errors import counted
from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import match
from scenarios.files.source.log import Source, listed
from scenarios.files.table.coordinates import Positions, coordinate_columns, read_coordinates
from scenarios.files.table.table import Table
from scenarios.files.table.words import heading_word


def read_positions(table: Table, zones: Sequence[str]) -> Positions:
    """The zones' coordinates from a table, in the order of `zones`. NaN where a zone has no row."""
    axes = coordinate_columns(table)
    name = _zone_column(table, zones, {at for columns in axes.values() for at in columns})
    fields = Fields(table, (*axes, "zone"), found={"zone": name} | axes, names=zones, others_matter=False)
    given, geographic = read_coordinates(table)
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
    named = table.candidates("zone")
    exact = [at for at in named if heading_word(table.headings[at]) == "zone"]
    spare = [at for at in table.columns if at not in coordinates]
    fits = {}
    for column in table.declared("zone") or exact or [*named, *spare]:
        fits[column] = int((match(table.labels(column).names, zones, "zone") >= 0).sum())
    return [max(fits, key=fits.__getitem__)] if named or any(fits.values()) else []


def are_complete(positions: Positions, zones: Sequence[str], needed: bool, source: Source) -> bool:
    """Whether every zone has a position. If not, that is refused where `needed`, and else a warning."""
    if lacking := [zones[at] for at in np.flatnonzero(np.isnan(positions.points).any(axis=1)).tolist()]:
        sentence = f"there is no position for {counted(len(lacking), 'zone')}: {listed(lacking)}."
        if needed:
            raise source.error(f"{sentence} A move_cost_per_km or a range_km needs them all.")
        source.doubt("positions", f"{sentence} So no positions are used.")
    return not lacking
