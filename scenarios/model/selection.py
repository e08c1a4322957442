"""A scenario made of some of another's sensors, zones and intervals."""

from typing import Any

import numpy as np

from scenarios.inputs.arrays import Counts, Floats
from scenarios.model.scenario import ANY, SENSOR_FIELDS, SENSOR_RULES, Scenario

# What the columns of each table index. Any further column holds a value.
_TABLES = {
    "allowed": ("sensor", "zone"),
    "forbidden": ("sensor", "zone", "interval"),
    "fixed": ("sensor", "interval", "zone"),
    "targets": ("sensor", "zone"),
    "coverage": ("sensor", "zone", "zone"),
}
_MOVE_COSTS = ("sensor", "zone", "zone", "interval")


def selected(scenario: Scenario, sensors: Counts, zones: Counts, intervals: Counts) -> dict[str, Any]:
    """The arguments, but for the names, of a scenario with these sensors, zones and intervals in this order.

    One that comes twice is copied, with its rows of the tables. The sensors' start zones must be among
    `zones`, which must rise.
    """
    chosen = {"sensor": sensors, "zone": zones, "interval": intervals}
    arguments = {name: getattr(scenario, name)[sensors] for name in (*SENSOR_FIELDS, *SENSOR_RULES)}
    arguments |= {name: _rows_for(getattr(scenario, name), axes, chosen) for name, axes in _TABLES.items()}
    listed = np.array([(*key, cost) for key, cost in scenario.move_costs.items()]).reshape(-1, 5)
    return arguments | {
        "weights": scenario.weights[zones][:, intervals],
        "reliability": scenario.reliability[sensors][:, intervals],
        "start_zone": renumbered(scenario.start_zone[sensors], zones),
        "move_costs": {tuple(key): cost for *key, cost in _rows_for(listed, _MOVE_COSTS, chosen).tolist()},
        "positions": None if scenario.positions is None else scenario.positions[zones],
        "periods": scenario.periods[:, intervals],
        "budget": scenario.budget,
        "min_distance_km": scenario.min_distance_km,
        "geographic": scenario.geographic,
        "crew": scenario.crew[intervals],
        "min_intervals": scenario.min_intervals[zones],
        "max_intervals": scenario.max_intervals[zones],
    }


def renumbered(cells: Any, zones: Counts) -> Any:
    """The cells with each zone's place among `zones`, which must rise, and with -1 as it is."""
    return np.where(cells < 0, cells, np.searchsorted(zones, cells)).astype(cells.dtype)


def _rows_for(rows: Floats, axes: tuple[str, ...], chosen: dict[str, Counts]) -> Floats:
    """A table's rows, once for each place that their indices have among the chosen ones. ANY stays."""
    for column, axis in enumerate(axes if len(rows) else ()):
        places = np.append(ANY, np.argsort(chosen[axis], kind="stable"))
        ordered = np.append(ANY, chosen[axis][places[1:]])
        first = np.searchsorted(ordered, rows[:, column])
        copies = np.searchsorted(ordered, rows[:, column], "right") - first
        rows = np.repeat(rows, copies, axis=0)
        rows[:, column] = places[np.arange(len(rows)) + np.repeat(first - (copies.cumsum() - copies), copies)]
    return rows
