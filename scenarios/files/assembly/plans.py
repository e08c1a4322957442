"""Reading a plan file: a row for each sensor and interval."""

from pathlib import Path

import numpy as np

from scenarios.files.cells.formats import read_sheet
from scenarios.files.cells.labels import Indices, Mask
from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import UNKNOWN, match
from scenarios.files.source.log import Log, Source, listed
from scenarios.files.table.header import find_table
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
        The plan, as sensors x horizon. A sensor is off where it has no row. Each kind of doubt about the
        file is one `InputWarning`.

    Raises:
        InputError: The file cannot be read, lacks a column, has an unknown label or state, gives a cell
            twice, or has a sensor on in no zone.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1)
        >>> scenarios.write_plan(scenario, [[-1, 1]], "plan.csv")
        >>> scenarios.read_plan(scenario, "plan.csv").tolist()
        [[-1, 1]]
    """
    source = Source(str(path), Log())
    if Path(path).suffix.lower() == ".geojson":
        raise source.error("a GeoJSON plan is for maps, and cannot be read back. Use its .csv or .xlsx.")
    table = find_table(read_sheet(user_path(path), source), source, PLAN_COLUMNS)
    if table.require("sensor") == table.require("zone"):
        raise table.lacking("zone")
    names = {*scenario.zone_names, *scenario.sensor_names, *scenario.interval_names}
    fields = Fields(table, PLAN_COLUMNS[:3], ["state"], names=names, others_matter=False)
    if not len(table):
        source.doubt("rows", "there are no rows below the header, so every sensor is off.")

    if skip_unknown_sensors:
        _skip_unknown_sensors(table, fields.columns["sensor"][0], scenario)
    sensor_of = fields.indices("sensor", scenario.sensor_names)
    interval_of = fields.indices("interval", scenario.interval_names)
    zone_of = fields.indices("zone", scenario.zone_names, blank=True)
    fields.refuse_repeats("sensor and interval", sensor_of, interval_of)
    on = sensors_on(fields, zone_of)
    plan = np.full((scenario.sensors, scenario.horizon), OFF, dtype=np.int32)
    plan[sensor_of[on], interval_of[on]] = zone_of[on]
    source.log.warn()
    return plan


def _skip_unknown_sensors(table: Table, column: int, scenario: Scenario) -> None:
    """Drop from the table, with a warning, the rows of sensors that the scenario lacks.

    If it lacks them all, the rows stay, to be refused later.
    """
    sensors = table.labels(column)
    is_gone = (match(sensors.names, scenario.sensor_names, "sensor") == UNKNOWN) & list(
        map(bool, sensors.names)
    )
    if is_gone.any() and not is_gone.all():  # A plan without any known sensor is another scenario's.
        gone = listed([sensors.names[at] for at in np.flatnonzero(is_gone).tolist()])
        table.source.doubt(
            "rows",
            f"left out {gone}, which the sensors table lacks. What it watched counts towards no target; "
            "to count it, keep the sensor and forbid it from the time of its loss.",
        )
        table.keep(~sensors.rows_with(is_gone))


def sensors_on(fields: Fields, zone_of: Indices) -> Mask:
    """For each row, whether its sensor is on: by its state, or else by having a zone.

    A state that is neither on nor off is refused, and so is a row that is on without a zone.
    """
    table = fields.table
    state = fields.columns["state"] or _state_by_content(table, fields.others)
    on = _states(table, state[0]) if state else zone_of != ANY
    if (nowhere := on & (zone_of == ANY)).any():
        problem = "should name the zone, since the sensor is on."
        raise table.error(int(nowhere.argmax()), (fields.columns["zone"] or state)[0], problem)
    return on


def _state_by_content(table: Table, columns: list[int]) -> list[int]:
    """The first of the columns that holds only words for on and off, and some for off, as a list of 0 or 1.

    It is taken as the state, with a warning. Without it, every `off` row that shows where a sensor waits
    would count as on.
    """
    for column in columns:
        values = {name.lower() for name in table.labels(column).names}
        if values & set(_OFF) and values <= {*_ON, *_OFF}:
            table.source.doubt(
                "columns", f"the column {listed(table.titles([column]))} was taken as the state."
            )
            return [column]
    return []


def _states(table: Table, column: int) -> Mask:
    """For each row, whether the column says on. A word for neither on nor off is refused."""
    states = table.labels(column)
    if (wrong := states.rows_with([state.lower() not in (*_ON, *_OFF) for state in states.names])).any():
        raise table.error(int(wrong.argmax()), column, "should be 'on' or 'off'.")
    return states.rows_with([state.lower() in _ON for state in states.names])
