"""The sensors table, and the reliability table that refines it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Labels, combined, first_repeat
from scenarios.files.cells.spelling import Kind
from scenarios.files.records.fields import Fields
from scenarios.files.records.matching import UNKNOWN, refer
from scenarios.files.records.melting import melt
from scenarios.files.source.log import listed
from scenarios.files.table.table import Table
from scenarios.files.table.words import NOTES, heading_word
from scenarios.model import LARGEST_VALUE, SENSOR_RULES, Floats

_LIMITS = ("lifespan", "max_moves", "max_switches")
_DEFAULTS = {"reliability": 1, "active_cost": 1, "move_cost": 0, "move_cost_per_km": 0, "switch_cost": 0}
_WHOLE = ("max_moves", "max_switches", "move_time", "min_stay")

_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "x"), 1.0),
    **dict.fromkeys(("no", "n", "false", "0", "0.0", ""), 0.0),
}


class Fleet(NamedTuple):
    """The sensors table once it is read: the names, and a value per sensor for each column."""

    names: list[str]
    values: dict[str, Floats]  # NaN where a sensor has no such limit or rule.
    fields: Fields


def read_sensors(table: Table) -> Fleet:
    """The sensors' names, limits, costs and rules, with the defaults for what is empty or absent.

    The start zones are left to `read_start_zones`, since the zones must be known first. A table without
    sensors, a missing or repeated name and a faulty value are refused. An empty cost or reliability gets a
    warning.
    """
    named = table.candidates("sensor") or [at for at in table.columns[:1] if not table.headings[at]]
    # Only the labels depend on the choice between an id and a name.
    named.sort(key=lambda at: not heading_word(table.headings[at]).startswith("sensor"))
    absent = [limit for limit in _LIMITS if not table.candidates(limit)]
    # A table with the paper's limits may have a `range` or the like that was never meant as a field rule.
    lenient = ("attended",) if absent else SENSOR_RULES
    optional = (*_LIMITS, *_DEFAULTS, *SENSOR_RULES)
    fields = Fields(table, ["sensor"], optional, found={"sensor": named[:1]}, lenient=lenient)
    if not len(table):
        raise table.source.error("there are no sensors below the header.")
    _report_absent_limits(fields, absent)
    names = table.required_labels(named[0], "sensor")
    fields.refuse_repeats("sensor", names.of_row)
    fleet = {"attended": _attended(fields)}
    for role in (role for role in optional if role not in ("start_zone", "attended")):
        most = 1.0 if role == "reliability" else LARGEST_VALUE
        values = fields.numbers(role, most=most, whole=role in _WHOLE)
        if (blank := np.isnan(values)).any() and fields.columns[role] and role in _DEFAULTS:
            rows = listed(table.row_numbers(blank))
            table.source.doubt("defaults", f"{role} is empty in row {rows}, and counts as {_DEFAULTS[role]}.")
        fleet[role] = np.where(blank, _DEFAULTS.get(role, np.nan), values)
    fleet["min_stay"] = np.fmax(fleet["min_stay"], 1)  # Every stay lasts an interval, so 0 is no rule either.
    return Fleet(names.names, fleet, fields)


def _attended(fields: Fields) -> Floats:
    """1 for each sensor that is attended, and 0 for the others. Any answer but yes, no or none is refused."""
    table = fields.table
    if not fields.columns["attended"]:
        return np.zeros(len(table))
    column = fields.columns["attended"][0]
    labels = table.labels(column)
    answers = np.array([_ANSWERS.get(name.lower(), np.nan) for name in labels.names])[labels.of_row]
    answers[table.kinds(column) == Kind.MISSING] = 0
    if np.isnan(answers).any():
        error = table.error(int(np.isnan(answers).argmax()), column, "should be yes or no.")
        raise error.offering({"ignore": table.titles([column])})
    return np.asarray(answers)


def _report_absent_limits(fields: Fields, absent: list[str]) -> None:
    """Note the limits that have no column, or warn if an unknown column of numbers may be one of them."""
    table = fields.table
    if not absent:
        return
    sentence = f"there is no column {listed(absent)}, so the sensors have no such limit."
    unknown = [at for at in fields.others if heading_word(table.headings[at]) not in NOTES]
    if titles := table.titles(
        at for at in unknown if table.headings[at] and (table.kinds(at) >= Kind.NUMBER).any()
    ):
        table.source.doubt("columns", f"{sentence} Is {titles[0]!r} one?", columns={absent[0]: titles[0]})
    else:
        table.source.note(sentence)


def read_start_zones(fleet: Fleet, zones: Sequence[str]) -> Floats:
    """The index of each sensor's start zone, or NaN where it has none."""
    found = fleet.fields.indices("start_zone", zones, "zone")
    return np.where(found >= 0, found, np.nan)


def read_reliability(table: Table, fleet: Fleet, intervals: Sequence[str]) -> Floats:
    """The reliability as sensors x horizon, with a sensor's own constant where the table says nothing.

    An empty cell gets a warning, and two values for one sensor and interval are refused. The table's source
    is replaced by one that keeps the file's order of intervals.
    """
    # The weights have set the order of the intervals.
    source = table.source = replace(table.source, options=table.source.options.amended({"order": "file"}))
    records, survey = melt(table, "sensor", "reliability", fleet.names)
    table.account_for(
        dict(zip(("sensor", "interval", "reliability"), records.layout[1:], strict=True)), survey.reasons
    )
    times = Labels(records.timeline.names, records.time_of)
    sensor_of = refer(records.names, fleet.names, "sensor", source, partial(records.error, "names"))
    interval_of = refer(times, intervals, "interval", source, partial(records.error, "times"))
    known = np.flatnonzero((sensor_of != UNKNOWN) & (interval_of != UNKNOWN))
    if pair := first_repeat(combined(sensor_of[known], interval_of[known])):
        earlier = table.row_numbers([records.rows[known[pair[0]]]])[0]
        problem = f"is a duplicate: row {earlier} has the same sensor and interval. Keep one of them."
        raise records.error("names", known[pair[1]], problem)
    given = known[~np.isnan(records.values[known])]
    if blank := len(known) - len(given):
        source.doubt("defaults", f"{counted(blank, 'empty cell')} took the sensor's own reliability.")
    values = np.repeat(fleet.values["reliability"][:, None], len(intervals), axis=1)
    values[sensor_of[given], interval_of[given]] = records.values[given]
    return values
