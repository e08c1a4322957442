"""The move_costs table: a move to each row, or a matrix."""

from collections.abc import Sequence

import numpy as np

from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import UNKNOWN, match
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.table import Table
from scenarios.model import ANY, MoveKey


def read_move_costs(
    table: Table, zones: Sequence[str], sensors: Sequence[str], intervals: Sequence[str]
) -> dict[MoveKey, float]:
    """The energy of moves by (sensor, origin, destination, interval), with ANY where none is named.

    The table is a list of moves, or a matrix of origins and destinations.
    """
    across = table.free_columns()[1:]
    destinations = match([table.headings[at] for at in across], zones, "zone").tolist()
    if across and not table.headed("cost") and len(set(destinations) - {UNKNOWN}) == len(across):
        return _read_matrix(table, zones, destinations)

    fields = Fields(table, ("from", "to", "cost"), ("sensor", "interval"))
    keys = (
        fields.indices("sensor", sensors),
        fields.indices("from", zones, "zone"),
        fields.indices("to", zones, "zone"),
        fields.indices("interval", intervals),
    )
    kept = fields.refuse_repeats("move", *keys)
    moves = zip(*(key[kept].tolist() for key in keys), strict=True)
    costs = fields.numbers("cost")
    for row in np.flatnonzero(np.isnan(costs))[:1]:
        raise table.error(row, fields.columns["cost"][0], "should give the cost.")
    return dict(zip(moves, costs[kept].tolist(), strict=True))


def _read_matrix(table: Table, zones: Sequence[str], destinations: list[int]) -> dict[MoveKey, float]:
    """The energy of moves from a table with a row for each origin, for any sensor and interval.

    `destinations` has the zone of each column after the first. Empty cells give no entry.
    """
    name, *across = table.free_columns()
    table.source.note("a matrix, with a row for each origin and a column for each destination.")
    fields = Fields(table, ["from"], found={"from": [name], "cost": across})
    origins = fields.indices("from", zones, "zone")
    kept = fields.refuse_repeats("zone", origins)
    costs = read_numbers(table, across, "cost")
    given = np.argwhere(~np.isnan(costs) & kept[:, None]).tolist()
    return {(ANY, int(origins[row]), destinations[at], ANY): float(costs[row, at]) for row, at in given}
