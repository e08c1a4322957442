"""Where and when each sensor may be on, or off: `allowed`, `forbidden` and `fixed` as one mask."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.masks import open_cells
from scenarios.model import OFF, Plan, Scenario
from solvers.jit.compiling import Ints, inline
from solvers.jit.references import by_reference

FREE = -2
NOTHING = -3  # Fixed in a cell that another rule closes, so no schedule will do.
_MOST_CELLS = 2_000_000_000  # 2 GB.


@by_reference
class Mask(NamedTuple):
    """Empty if the scenario has none of the three rules."""

    kind: Ints  # per sensor
    is_open: NDArray[np.bool_]  # kinds x horizon x zones. A fixed cell is closed to all the other sensors.
    fixed: Plan  # sensors x horizon: a zone, OFF, FREE or NOTHING


def mask_of(scenario: Scenario) -> Mask:
    if not {"allowed", "forbidden", "fixed"} & set(scenario.field_rules):
        return Mask(np.empty(0, np.int32), np.empty((0, 0, 0), bool), np.empty((0, 0), np.int32))
    kind, examples = sensor_kinds(scenario, [scenario.allowed, scenario.forbidden])
    if (cells := len(examples) * scenario.weights.size) > _MOST_CELLS:
        raise InputError(
            f"{len(examples):,} sensors with different allowed or forbidden cells, times zones x horizon, "
            f"is {cells:,}, and the limit is {_MOST_CELLS:,}"
        )
    is_open = np.array([open_cells(scenario, sensor).T for sensor in examples], order="C")
    fixed = np.full(scenario.reliability.shape, FREE, np.int32)
    fixed[scenario.fixed[:, 0], scenario.fixed[:, 1]] = OFF
    sensors, intervals, zones = scenario.fixed[scenario.fixed[:, 2] != OFF].T
    fixed[sensors, intervals] = np.where(is_open[kind[sensors], intervals, zones], zones, NOTHING)
    is_open[:, intervals, zones] = False
    return Mask(kind, is_open, fixed)


def usable_cells(mask: Mask) -> NDArray[np.bool_]:
    """Horizon x zones: whether some sensor may be on there."""
    is_usable, is_fixed_on = np.asarray(mask.is_open.any(axis=0)), mask.fixed >= 0
    is_usable[is_fixed_on.nonzero()[1], mask.fixed[is_fixed_on]] = True
    return is_usable


def sensor_kinds(scenario: Scenario, tables: list[NDArray[np.generic]]) -> tuple[Ints, list[int]]:
    """Each sensor's kind, and the first sensor of each kind.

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
    return int(mask.fixed[sensor, interval]) if len(mask.kind) else FREE


@inline
def is_permitted(mask: Mask, sensor: int, interval: int, zone: int) -> bool:
    """`zone` may be OFF."""
    fixed = fixed_cell(mask, sensor, interval)
    if fixed != FREE:
        return fixed == zone
    return zone == OFF or not len(mask.kind) or bool(mask.is_open[mask.kind[sensor], interval, zone])
