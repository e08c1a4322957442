"""The pair of columns that gives a position."""

from typing import NamedTuple

import numpy as np

from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.table import Table
from scenarios.files.table.words import SYNONYMS, unit_of, words_in
from scenarios.model import LARGEST_VALUE, Floats

_RANGES = {"lat": (-90.0, 90.0), "lon": (-180.0, 360.0)}
_NOUNS = {"lat": "latitude", "lon": "longitude", "x": "x coordinate", "y": "y coordinate"}
_METRES = ("m", "metres", "meters")


class Positions(NamedTuple):
    """Where the zones lie: latitude and longitude if `geographic`, and else x and y in km."""

    points: Floats  # Two coordinates in each row; NaN where there is none.
    geographic: bool


def coordinate_columns(table: Table) -> dict[str, list[int]]:
    """The columns that could be `lat` and `lon`, or else `x` and `y`, by axis. Either may have none."""
    if table.declared("x") or (table.candidates("x") and not table.candidates("lat")):
        return {axis: table.candidates(axis) for axis in ("x", "y")}
    named = {axis: table.candidates(axis) for axis in ("lat", "lon")}
    if all(named.values()):
        return named
    # Headings such as SITE_LATITUDE count only as a pair that is otherwise alike: Long Street is a name.
    words = {at: set(words_in(table.headings[at])) for at in table.columns}
    rests = {
        axis: {at: own - SYNONYMS[axis] for at, own in words.items() if own & SYNONYMS[axis]}
        for axis in named
    }
    within = {
        axis: named[axis] or [at for at, rest in rests[axis].items() if rest in rests[other].values()]
        for axis, other in (("lat", "lon"), ("lon", "lat"))
    }
    return within if all(within.values()) else named


def read_coordinates(table: Table) -> Positions:
    """A position for each row, with x and y converted to km where their headings say metres.

    It refuses an axis with no column or several, and a cell that is no number or out of range.
    """
    columns = coordinate_columns(table)
    points = np.empty((len(table), 2))
    for at, (axis, candidates) in enumerate(columns.items()):
        if len(candidates) > 1 and not table.candidates(axis):
            raise table.undecided(axis, candidates)
        column = candidates[0] if len(candidates) == 1 else table.require(axis)
        least, most = _RANGES.get(axis, (-LARGEST_VALUE, LARGEST_VALUE))
        points[:, at] = read_numbers(table, [column], _NOUNS[axis], least=least, most=most)[:, 0]
        if axis in ("x", "y") and unit_of(table.headings[column]) in _METRES:
            points[:, at] /= 1000
            table.source.note(f"{axis} was converted from metres to km.")
    return Positions(points, "lat" in columns)
