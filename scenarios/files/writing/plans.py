"""Writing a plan file: a row for each sensor and interval."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.files.assembly.plans import PLAN_COLUMNS
from scenarios.files.cells.guard import name_cell
from scenarios.files.writing.files import replacing, write_delimited
from scenarios.files.writing.geojson import write_geojson
from scenarios.files.writing.workbook import check_fits_workbook, write_workbook
from scenarios.inputs.paths import user_path
from scenarios.model import OFF, Plan, Scenario
from scenarios.plans.checker import as_plan

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_plan(scenario: Scenario, plan: ArrayLike, path: str | Path) -> None:
    """Write a plan to a file, with the scenario's own labels. A file of that name is replaced.

    Args:
        scenario: The problem that the plan is for.
        plan: For each sensor and interval, the index of its zone, or -1 while it is off.
        path: Its suffix chooses the format: .csv, .tsv, .xlsx or .geojson. A workbook also has the
            stays, the crew's jobs and each zone's result.

    Raises:
        InputError: The plan does not fit the scenario or the format, or the file cannot be written.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1)
        >>> scenarios.write_plan(scenario, [[0, 1]], "plan.xlsx")
        >>> scenarios.read_plan(scenario, "plan.xlsx").tolist()
        [[0, 1]]
    """
    path = user_path(path)
    plan = as_plan(scenario, plan)
    check_plan_file(scenario, path)
    suffix = path.suffix.lower()
    with replacing(path) as draft:
        if suffix == ".xlsx":
            write_workbook(draft, scenario, plan, _rows(scenario, plan, lambda name: name or name_cell(name)))
        elif suffix == ".geojson":
            write_geojson(draft, scenario, plan)
        else:
            write_delimited(draft, _rows(scenario, plan, name_cell), scenario, _DELIMITERS[suffix])


def check_plan_file(scenario: Scenario, path: Path) -> None:
    """Refuse a path whose suffix is no plan format, or one that cannot hold this scenario's plans.

    A workbook limits the rows and the names, and GeoJSON needs latitudes and longitudes.
    """
    suffix = path.suffix.lower()
    if suffix not in (*_DELIMITERS, ".xlsx", ".geojson"):
        raise InputError(f"{path}: the name of a plan file must end in .csv, .tsv, .xlsx or .geojson")
    if suffix == ".xlsx":
        check_fits_workbook(scenario, path)
    if suffix == ".geojson" and not scenario.geographic:
        raise InputError(f"{path}: GeoJSON needs latitudes and longitudes; add zones.csv with zone, lat, lon")


def _rows(scenario: Scenario, plan: Plan, cell: Callable[[str], str]) -> Iterator[tuple[str, ...]]:
    """The header, then (sensor, interval, zone, "on" or "off") for each cell of the plan.

    A sensor that is off shows the zone where it waits. `cell` turns a label into the text to write.
    """
    yield PLAN_COLUMNS
    places = np.union1d(plan, scenario.start_zone).tolist()
    zones = {zone: cell(scenario.zone_names[zone]) for zone in places} | {OFF: ""}
    intervals = list(map(cell, scenario.interval_names))
    sensors = map(cell, scenario.sensor_names)
    for sensor, start, schedule in zip(sensors, scenario.start_zone.tolist(), plan.tolist(), strict=True):
        # Before its first interval on, a sensor waits in its start zone, or else where it will wake.
        place = next((zone for zone in (start, *schedule) if zone != OFF), OFF)
        for interval, zone in zip(intervals, schedule, strict=True):
            place = place if zone == OFF else zone
            yield sensor, interval, zones[place], "off" if zone == OFF else "on"
