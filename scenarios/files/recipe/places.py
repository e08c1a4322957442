"""Positions in the weights' own rows: those of the zones, or those of events to put on a grid."""

from dataclasses import replace

import numpy as np

from scenarios.files.records.melting import Records
from scenarios.files.source.options import AXES, RECIPE_KEYS
from scenarios.files.source.source import listed
from scenarios.files.table.coordinates import Positions, coordinate_columns, read_coordinates
from scenarios.files.table.labels import Labels, first_seen
from scenarios.model import EARTH_RADIUS_KM, Floats

_KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def _cells(positions: Positions, side: float) -> tuple[Floats, Floats]:
    """For each point, its square cell of `side` km: the cells north and east of 0, and the centre."""
    points, geographic = positions
    up, along = points.T[:: 1 if geographic else -1]
    height = side / _KM_PER_DEGREE if geographic else side
    north = np.floor(up / height)
    middle = np.clip((north + 0.5) * height, -90, 90) if geographic else (north + 0.5) * height
    # Each band of latitude has its own width in degrees, so that cells are square everywhere.
    width = np.minimum(height / np.cos(np.radians(middle)), 360) if geographic else side
    east = np.floor(along / width)
    centres = np.column_stack([middle, (east + 0.5) * width])
    return np.column_stack([north, east]), np.clip(centres, -180, 360) if geographic else centres[:, ::-1]


def on_grid(records: Records, side: float) -> Records:
    """The records with square cells of `side` km as their zones. A row without a position is asked about."""
    table = records.table
    counts = _cells(read_coordinates(table), side)[0][records.rows]
    placed = ~np.isnan(counts.sum(axis=1))
    if not placed.all() and table.source.options.unknown == "refuse":
        place = table.place(records.rows[placed.argmin()])
        raise table.source.error(f"{place} has no position, which grid_km needs.", {"unknown": "skip"})
    counts = counts[placed]
    first, of_row = first_seen(*(np.unique(axis, return_inverse=True)[1] for axis in counts.T))
    names = [f"N{north:z.0f} E{east:z.0f}" for north, east in counts[first].tolist()]
    table.source.note(f"the zones are square cells of {side:g} km.")
    return replace(records.of(placed), names=Labels(names, of_row))


def own_positions(records: Records, needed: bool) -> Positions | None:
    """Each zone's position in the weights' own rows, or NaN. Rows that disagree are refused.

    It is None without such columns or with `positions = false`. It is also None if they are not `needed`, and
    `scenario.toml` has no recipe and does not name them.
    """
    table = records.table
    options = table.source.options
    has_pair = all(coordinate_columns(table).values()) and records.layout.names
    if not options.grid_km and (options.positions is False or not has_pair):
        return None
    # Positions are part of a scenario's id, and stored results depend on the ids of folders without a recipe.
    has_recipe = options.model_fields_set & {*RECIPE_KEYS, "where", "missing", "campaign"}
    if not (needed or has_recipe or options.columns.keys() & set(AXES)):
        return None
    points, geographic = given = read_coordinates(table)
    points = (_cells(given, options.grid_km)[1] if options.grid_km else points)[records.rows]
    placed = ~np.isnan(points.sum(axis=1))
    zones = records.names.of_row[placed]
    points = points[placed]
    first = first_seen(zones)[0]
    positions = np.full((len(records.names.names), 2), np.nan)
    positions[zones[first]] = points[first]
    # A thousandth of a degree is about 100 m, which rounding in the export can explain.
    if (moved := (np.abs(points - positions[zones]) > (0.001 if geographic else 0.1)).any(axis=1)).any():
        names = [records.names.names[at] for at in np.unique(zones[moved]).tolist()]
        problem = f"the rows disagree on where {listed(names)} is. A table of zones can say."
        raise table.source.error(problem, {"positions": False}, usual=not needed)
    table.source.note("the positions are from its rows.")
    return Positions(positions, geographic)
