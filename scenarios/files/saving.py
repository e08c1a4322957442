"""Writing a scenario in the clean form."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.cells import name_cell
from scenarios.model import ANY, SENSOR_FIELDS, Floats, Scenario

Rows = Iterable[Sequence[object]]


def save(scenario: Scenario, folder: str | Path) -> None:
    """Write a scenario as CSV files, from which `load` gives exactly the same scenario."""
    folder = Path(folder)
    if (folder / "weights.csv").exists():
        raise InputError(f"{folder} already holds a scenario; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in _tables(scenario):
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)


def _tables(scenario: Scenario) -> Iterator[tuple[str, Rows]]:
    zones, sensors, intervals = (
        [name_cell(name) for name in names]
        for names in (scenario.zone_names, scenario.sensor_names, scenario.interval_names)
    )
    yield "weights", _long(("zone", "interval", "weight"), zones, intervals, scenario.weights)

    fleet = {field: getattr(scenario, field).tolist() for field in SENSOR_FIELDS}
    if (scenario.reliability == scenario.reliability[:, :1]).all():
        fleet["reliability"] = scenario.reliability[:, 0].tolist()
    else:
        header = ("sensor", "interval", "reliability")
        yield "reliability", _long(header, sensors, intervals, scenario.reliability)
    yield "sensors", [("sensor", *fleet), *zip(sensors, *fleet.values(), strict=True)]

    if scenario.positions is not None:
        axes = ("lat", "lon") if scenario.geographic else ("x", "y")
        yield "zones", [("zone", *axes), *zip(zones, *scenario.positions.T.tolist(), strict=True)]
    if scenario.move_costs:
        moves = [
            (zones[origin], zones[destination], cost, _or_any(sensors, sensor), _or_any(intervals, interval))
            for (sensor, origin, destination, interval), cost in scenario.move_costs.items()
        ]
        yield "move_costs", [("from", "to", "cost", "sensor", "interval"), *moves]


def _long(header: Sequence[str], names: list[str], intervals: list[str], values: Floats) -> Rows:
    yield header
    for name, series in zip(names, values, strict=True):
        for interval, value in zip(intervals, series.tolist(), strict=True):
            yield name, interval, value


def _or_any(names: list[str], index: int) -> str:
    return "" if index == ANY else names[index]
