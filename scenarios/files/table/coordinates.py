"""The pair of columns that gives a position."""

from typing import NamedTuple

import numpy as np

from scenarios.files.table.headings import heading_word, unit_of
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.table import Table
from scenarios.model import EARTH_RADIUS_KM, LARGEST_VALUE, Floats

_DEGREES = {"lat": ("latitude", -90, 90), "lon": ("longitude", -180, 360)}
_PER_KM = {"km": 1, "m": 1000, "metres": 1000, "meters": 1000}


class Positions(NamedTuple):
    """Where the zones lie: latitude and longitude if `geographic`, and else x and y in km."""

    points: Floats  # Two coordinates in each row; NaN where there is none.
    geographic: bool


def coordinate_columns(table: Table) -> dict[str, list[int]]:
    """The columns that could be `lat` and `lon`, or else `x` and `y`, by axis. Either may have none."""
    if table.declared("x") or (table.headed("x") and not table.headed("lat")):
        return {axis: table.headed(axis) for axis in ("x", "y")}
    return {
        axis: table.headed(axis)
        or [at for at in table.free_columns() if word in heading_word(table.headings[at])]
        for axis, (word, _, _) in _DEGREES.items()
    }


def read_coordinates(table: Table) -> Positions:
    """A position for each row, with x and y in km.

    It refuses an axis with no column or several, a cell that is no number or out of range, and an x or y
    whose unit is unknown or cannot be km.
    """
    points = []
    for axis, columns in coordinate_columns(table).items():
        if len(columns) != 1:
            raise table.which(axis, columns or table.free_columns())
        noun, least, most = _DEGREES.get(axis, (axis, -LARGEST_VALUE, LARGEST_VALUE))
        values = read_numbers(table, columns, noun, least, most)[:, 0]
        if axis not in _DEGREES:
            options = table.source.options
            unit = options.coordinates or unit_of(table.headings[columns[0]]) or "km" * options.verbatim
            is_far = np.abs(values) > np.pi * EARTH_RADIUS_KM
            if unit not in _PER_KM and (unit or is_far.any()):
                problem = "does not seem to be in km. Is it in metres, as under a heading with (m)?"
                raise table.error(
                    int(is_far.argmax()), columns[0], problem, {"coordinates": "m"}, {"coordinates": "km"}
                )
            values /= _PER_KM.get(unit, 1)
        points.append(values)
    return Positions(np.column_stack(points), axis in _DEGREES)
