"""A plan as stays: unbroken spells of one sensor in one zone."""

from typing import NamedTuple

import numpy as np

from scenarios.model import OFF, Plan
from scenarios.plans import stays


class Stay(NamedTuple):
    """A stay as the plan page draws it: with its sensor, and with whether it clashes with another."""

    sensor: int
    zone: int
    start: int
    stop: int  # The first interval after it.
    is_shared: bool  # Another sensor is on in the zone during some of it.


def stays_of(plan: Plan, sensor: int, shared: Plan) -> list[Stay]:
    """One sensor's stays. `shared` marks the plan's cells whose zone has another sensor too."""
    shared_so_far = np.append(0, np.cumsum(shared[sensor])).tolist()
    return [
        Stay(sensor, zone, start, stop, shared_so_far[stop] > shared_so_far[start])
        for zone, start, stop in stays.stays_of(plan[sensor].tolist())
    ]


def shared_cells(plan: Plan) -> Plan:
    """Sensors x horizon: 1 where the sensor is on in a zone that another one is on in."""
    cells = plan.astype(np.int64) * plan.shape[1] + np.arange(plan.shape[1])
    _, place, counts = np.unique(cells, return_inverse=True, return_counts=True)
    return np.asarray((counts[place].reshape(plan.shape) > 1) & (plan != OFF), np.int32)
