"""Where and when each sensor may be on, or off: `allowed`, `forbidden` and `fixed` as one mask.

An attended sensor is also fixed in its start zone until the crew's first shift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.inputs.arrays import Counts
from scenarios.model import NONE, OFF, Plan, Scenario
from scenarios.model.masks import open_cells
from solvers.jit.compiling import inline
from solvers.jit.records import Flags, Ints
from solvers.jit.references import by_reference

FREE = -2  # No row of `fixed` names this sensor and interval.
NOTHING = -3  # Fixed in a cell that another rule closes, so no schedule will do.
_MOST_CELLS = 2_000_000_000  # 2 GB.


@by_reference
class Mask(NamedTuple):
    """The cells in which each sensor may be on, and those in which it is fixed.

    The arrays are empty if the scenario has none of these rules.
    """

    kind: Ints  # per sensor
    is_open: Flags  # kinds x horizon x zones. A fixed cell is closed to all the other sensors.
    fixed: Plan  # sensors x horizon: a zone, OFF, FREE or NOTHING


def mask_of(scenario: Scenario) -> Mask:
    """Build the mask from the scenario's `allowed`, `forbidden` and `fixed`. One too large is refused."""
    waiting = _cells_before_first_shift(scenario)
    if not {"allowed", "forbidden", "fixed"} & set(scenario.field_rules) and not len(waiting):
        return Mask(np.empty(0, np.int32), np.empty((0, 0, 0), bool), np.empty((0, 0), np.int32))
    kind, examples = sensor_kinds(scenario, [scenario.allowed, scenario.forbidden])
    cells = len(examples) * scenario.weights.size
    if cells > _MOST_CELLS:
        raise InputError(
            f"{len(examples):,} sensors with different allowed or forbidden cells, times zones x horizon, "
            f"is {cells:,}, and the limit is {_MOST_CELLS:,}"
        )
    is_open = np.array([open_cells(scenario, sensor).T for sensor in examples], order="C")
    fixed = np.full(scenario.reliability.shape, FREE, np.int32)
    fixed[scenario.fixed[:, 0], scenario.fixed[:, 1]] = OFF
    given = scenario.fixed[scenario.fixed[:, 2] != OFF]
    fixed[given[:, 0], given[:, 1]] = given[:, 2]
    sensors, intervals, zones = np.concatenate([given, waiting]).T
    agrees = (fixed[sensors, intervals] == FREE) | (fixed[sensors, intervals] == zones)
    is_possible = agrees & is_open[kind[sensors], intervals, zones]
    fixed[sensors, intervals] = zones
    fixed[sensors[~is_possible], intervals[~is_possible]] = NOTHING
    is_open[:, intervals, zones] = False
    return Mask(kind, is_open, fixed)


def _cells_before_first_shift(scenario: Scenario) -> Counts:
    """Rows of (sensor, interval, zone) that hold attended sensors in their start zones until anyone works."""
    if "attended" not in scenario.field_rules:
        return np.empty((0, 3), np.int64)
    installed = np.flatnonzero(scenario.attended & (scenario.start_zone != NONE))
    first_shift = int(np.argmax(np.append(scenario.crew > 0, True)))
    sensors = np.repeat(installed, first_shift)
    intervals = np.tile(np.arange(first_shift), len(installed))
    return np.column_stack([sensors, intervals, scenario.start_zone[sensors]])


def fixed_on_counts(mask: Mask, sensors: int) -> Counts:
    """For each sensor, the number of intervals in which it may not be off."""
    if not len(mask.kind):
        return np.zeros(sensors, np.int64)
    return np.asarray(((mask.fixed != FREE) & (mask.fixed != OFF)).sum(axis=1))


def usable_cells(mask: Mask) -> Flags:
    """Whether some sensor may be on in each cell, as horizon x zones. The mask must not be empty."""
    is_usable = np.asarray(mask.is_open.any(axis=0))
    is_fixed_on = mask.fixed >= 0
    is_usable[is_fixed_on.nonzero()[1], mask.fixed[is_fixed_on]] = True
    return is_usable


def sensor_kinds(scenario: Scenario, tables: list[NDArray[np.generic]]) -> tuple[Ints, list[int]]:
    """Sort the sensors into kinds. Returns each sensor's kind, and the first sensor of each kind.

    Sensors are of one kind if each table, sorted by sensor, has the same rows for them.
    """
    ends = [np.searchsorted(rows[:, 0], np.arange(scenario.sensors + 1)) for rows in tables]
    kinds: dict[tuple[bytes, ...], int] = {}
    kind = np.empty(scenario.sensors, np.int32)
    for sensor in range(scenario.sensors):
        own = (rows[end[sensor] : end[sensor + 1], 1:] for rows, end in zip(tables, ends, strict=True))
        kind[sensor] = kinds.setdefault(tuple(rows.tobytes() for rows in own), len(kinds))
    return kind, np.unique(kind, return_index=True)[1].tolist()


@inline
def fixed_cell(mask: Mask, sensor: int, interval: int) -> int:
    """What the sensor is fixed to in this interval: a zone, OFF, FREE or NOTHING."""
    return int(mask.fixed[sensor, interval]) if len(mask.kind) else FREE


@inline
def is_permitted(mask: Mask, sensor: int, interval: int, zone: int) -> bool:
    """Whether the mask lets the sensor be in `zone`, which may be OFF, in this interval."""
    fixed = fixed_cell(mask, sensor, interval)
    if fixed != FREE:
        return fixed == zone
    return zone == OFF or not len(mask.kind) or bool(mask.is_open[mask.kind[sensor], interval, zone])
