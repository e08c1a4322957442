"""Reading a plan file: a row for each sensor and interval."""

import warnings
from pathlib import Path

import numpy as np

from scenarios.errors import InputWarning
from scenarios.files.cells.formats import read_sheet
from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import UNKNOWN, match
from scenarios.files.source.source import Source, listed
from scenarios.files.table.header import find_table
from scenarios.files.table.labels import Indices, Mask
from scenarios.files.table.table import Table
from scenarios.inputs.paths import user_path
from scenarios.model import ANY, OFF, Plan, Scenario

PLAN_COLUMNS = ("sensor", "interval", "zone", "state")
_ON = ("on", "1", "1.0", "true", "yes", "active")
_OFF = ("off", "0", "0.0", "false", "no", "inactive")


def read_plan(scenario: Scenario, path: str | Path, *, skip_unknown_sensors: bool = False) -> Plan:
    """Read a plan file. No rule is checked.

    Args:
        scenario: It gives the labels that the file uses.
        path: A text file or workbook with the columns `sensor`, `interval` and `zone`.
        skip_unknown_sensors: Whether the rows of a sensor that the scenario lacks are skipped with a
            warning, and not refused.

    Returns:
        The plan, as sensors x horizon. A sensor is off where it has no row.

    Raises:
        InputError: The file cannot be read, lacks a column, has an unknown label or state, gives a cell
            twice, or has a sensor on in no zone.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1)
        >>> scenarios.write_plan(scenario, [[-1, 1]], "plan.csv")
        >>> scenarios.read_plan(scenario, "plan.csv").tolist()
        [[-1, 1]]
    """
    source = Source(str(path))
    if Path(path).suffix.lower() == ".geojson":
        raise source.error("a GeoJSON plan is for maps, and cannot be read back. Use its .csv or .xlsx.")
    table = find_table(read_sheet(user_path(path), source), source, PLAN_COLUMNS)
    fields = Fields(table, PLAN_COLUMNS[:3], ["state"], others_matter=False)
    if skip_unknown_sensors:
        table = _of_known_sensors(table, fields.columns["sensor"][0], scenario)
        fields = Fields(table, PLAN_COLUMNS[:3], ["state"], others_matter=False)
    sensor_of = fields.indices("sensor", scenario.sensor_names)
    interval_of = fields.indices("interval", scenario.interval_names)
    zone_of = fields.indices("zone", scenario.zone_names, blank=True)
    fields.refuse_repeats("sensor and interval", sensor_of, interval_of)
    on = sensors_on(fields, zone_of)
    plan = np.full((scenario.sensors, scenario.horizon), OFF, dtype=np.int32)
    plan[sensor_of[on], interval_of[on]] = zone_of[on]
    return plan


def _of_known_sensors(table: Table, column: int, scenario: Scenario) -> Table:
    """The table without the rows of sensors that the scenario lacks, with a warning.

    If it lacks them all, the plan is another scenario's, and the rows stay to be refused.
    """
    sensors = table.labels(column)
    is_gone = (match(sensors.names, scenario.sensor_names, "sensor") == UNKNOWN) & [*map(bool, sensors.names)]
    if not is_gone.any() or is_gone.all():
        return table
    gone = listed([sensors.names[at] for at in np.flatnonzero(is_gone).tolist()])
    message = (
        f"{table.source.name}: left out {gone}, which the sensors table lacks. What it watched counts "
        "towards no target; to count it, keep the sensor and forbid it from the time of its loss."
    )
    warnings.warn(message, InputWarning, stacklevel=3)
    return table.of(~sensors.rows_with(is_gone))


def sensors_on(fields: Fields, zone_of: Indices) -> Mask:
    """For each row, whether its sensor is on: by its state, or else by having a zone.

    Refused are a state that is neither on nor off or has another heading, and a row that is on without a
    zone.
    """
    table = fields.table
    state = fields.columns["state"]
    for column in () if state else fields.others:
        words = {name.lower() for name in table.labels(column).names}
        if words & set(_OFF) and words <= {*_ON, *_OFF}:
            raise table.source.error(
                f"if the column {table.title(column)!r} says on and off, head it 'state'."
            )
    on = fields.answers("state", _ON, _OFF) if state else zone_of != ANY
    for row in np.flatnonzero(on & (zone_of == ANY))[:1]:
        raise table.error(
            row, (fields.columns["zone"] or state)[0], "should name the zone, since the sensor is on."
        )
    return on
