"""Positions in the weights' own rows: those of the zones, or those of events to put on a grid."""

from dataclasses import replace

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Labels, combined, first_seen
from scenarios.files.records.melting import Records
from scenarios.files.source.log import listed
from scenarios.files.source.options import AXES, RECIPE_KEYS
from scenarios.files.table.coordinates import Positions, coordinate_columns, read_coordinates
from scenarios.model import EARTH_RADIUS_KM

_KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def on_grid(records: Records, side: float) -> tuple[Records, Positions]:
    """The records with square cells of `side` km as their zones, and the cells' centres.

    Each cell that has a record becomes a zone, named by its count of cells north and east of 0. Rows without
    a position are left out with a warning, or refused if no row has one.
    """
    table = records.table
    points, geographic = read_coordinates(table)
    placed = ~np.isnan(points.sum(axis=1))[records.rows]
    if not placed.any():
        raise table.source.error("grid_km needs positions, and no row has one.")
    if not placed.all():
        rows = table.row_numbers(np.unique(records.rows[~placed]))
        table.source.doubt(
            "positions", f"left out {counted(len(rows), 'row')} without a position: {listed(rows)}."
        )
        records = records.of(placed)
    up, along = points[records.rows].T[:: 1 if geographic else -1]
    height = side / _KM_PER_DEGREE if geographic else side
    north = np.floor(up / height)
    middle = np.clip((north + 0.5) * height, -90, 90) if geographic else (north + 0.5) * height
    # Each band of latitude has its own width in degrees, so that cells are square everywhere.
    width = np.minimum(height / np.cos(np.radians(middle)), 360) if geographic else side
    east = np.floor(along / width)
    first, of_row = first_seen(combined(*(np.unique(axis, return_inverse=True)[1] for axis in (north, east))))
    centres = np.column_stack([middle, (east + 0.5) * width])[first]
    centres = np.clip(centres, -180, 360) if geographic else centres[:, ::-1]
    names = list(map("N{:z.0f} E{:z.0f}".format, north[first].tolist(), east[first].tolist()))
    table.source.note(f"the zones are {counted(len(names), 'square cell')} of {side:g} km.")
    return replace(records, names=Labels(names, of_row)), Positions(centres, geographic)


def own_columns(records: Records) -> dict[str, list[int]]:
    """The columns that give each row's position, by axis, or {} unless there is a pair with no other use."""
    pair = coordinate_columns(records.table)
    layout = records.layout
    is_pair = all(columns and layout.used.isdisjoint(columns) for columns in pair.values())
    return pair if is_pair and layout.shape != "time in rows" else {}


def own_positions(records: Records, needed: bool) -> Positions | None:
    """Each zone's first position in the weights' own rows, or NaN. Rows that disagree get a warning.

    It is None without such columns or with `positions = false`. It is also None, with a warning, if they are
    not `needed` and `scenario.toml` has no recipe and does not name them.
    """
    table = records.table
    options = records.source.options
    if options.positions is False or not (pair := own_columns(records)):
        return None
    # Positions are part of a scenario's id, and stored results depend on the ids of folders without a recipe.
    has_recipe = options.model_fields_set & {*RECIPE_KEYS, "where", "missing", "campaign"}
    if not (needed or has_recipe or options.columns.keys() & set(AXES)):
        titles = listed(table.titles(columns[0] for columns in pair.values()))
        sentence = f"the positions in {titles} were not used, as nothing needs them."
        table.source.doubt("positions", sentence, positions=True)
        return None
    points, geographic = read_coordinates(table)
    placed = np.flatnonzero(~np.isnan(points.sum(axis=1))[records.rows])
    zones = records.names.of_row[placed]
    points = points[records.rows[placed]]
    first = first_seen(zones)[0]
    positions = np.full((len(records.names.names), 2), np.nan)
    positions[zones[first]] = points[first]
    # A thousandth of a degree is about 100 m, which rounding in the export can explain.
    if (moved := (np.abs(points - positions[zones]) > (0.001 if geographic else 0.1)).any(axis=1)).any():
        names = [records.names.names[at] for at in np.unique(zones[moved]).tolist()]
        table.source.doubt("positions", f"the rows disagree on where {listed(names)} is; the first was used.")
    return Positions(positions, geographic)
