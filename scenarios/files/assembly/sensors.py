"""The sensors table, and the reliability table that refines it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.files.recipe.totals import TOTAL
from scenarios.files.records.fields import Fields, seconds_in
from scenarios.files.records.layout import find_layout, name_column
from scenarios.files.records.matching import UNKNOWN, refer
from scenarios.files.records.melting import melt
from scenarios.files.records.other_columns import check_other_columns
from scenarios.files.source.options import TABLE_COLUMNS
from scenarios.files.source.source import Setting
from scenarios.files.table.headings import ANY_NAME, heading_word
from scenarios.files.table.labels import Indices, Labels, first_repeat
from scenarios.files.table.numbers import NO_VALUE, read_numbers
from scenarios.files.table.table import Table
from scenarios.model import LARGEST_VALUE, Floats

_DEFAULTS = {
    "reliability": 1,
    "active_cost": 1,
    "move_cost": 0,
    "move_cost_per_km": 0,
    "switch_cost": 0,
    "price": 0,
}
_MOST_COPIES = 100_000
_KM = {"": 1, "km": 1, "m": 0.001}
_YES = ("yes", "y", "true", "1", "1.0", "x")
_NO = ("no", "n", "false", "0", "0.0", *NO_VALUE)


class Fleet(NamedTuple):
    """The sensors' names, and the columns of their table."""

    names: list[str]
    fields: Fields
    rows: Indices  # The table's row for each sensor.
    kinds: dict[str, Indices]  # The sensors of each row that has a `count`, by its name.


def read_fleet(table: Table) -> Fleet:
    """The sensors of a table. One without sensors is refused, and so is a missing or repeated name."""
    unnamed = [at for at in table.free_columns() if heading_word(table.headings[at]) in ("", *ANY_NAME)]
    named = name_column(table, "sensor") or unnamed[:1]
    fields = Fields(table, ["sensor"], TABLE_COLUMNS["sensors"][1:], found={"sensor": named})
    if not len(table):
        raise table.source.error("there are no sensors below the header.")
    for row in np.flatnonzero(table.blank(named[0]))[:1]:
        raise table.error(row, named[0], "should name the sensor.")
    labels = table.labels(named[0])
    fields.refuse_repeats("sensor", labels.of_row)
    options = table.source.options
    if (
        labels.names[1:]
        and TOTAL.fullmatch(labels.names[-1])
        and not (options.verbatim or options.totals == "keep")
    ):
        raise table.error(
            len(table) - 1, named[0], "looks like no sensor. If it is none, delete it.", {"totals": "keep"}
        )
    counts = fields.numbers("count", _MOST_COPIES, whole=True)
    rows = np.repeat(np.arange(len(table)), np.nan_to_num(counts, nan=1).astype(int))
    kinds = {labels.names[row]: np.flatnonzero(rows == row) for row in np.flatnonzero(counts >= 0)}
    numbers = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
    names = [
        labels.names[row] + f"-{number}" * bool(counts[row] > 0)
        for row, number in zip(rows, numbers, strict=True)
    ]
    if not names or len({*names, *kinds}) < len(names) + len(kinds):
        raise table.source.error("with the column 'count', there is no sensor, or two have one name.")
    return Fleet(names, fields, rows, kinds)


def read_limits(fleet: Fleet, zones: Sequence[str], step: float) -> dict[str, Floats]:
    """Each sensor's limits, costs and rules, with the defaults or NaN for what is empty or absent.

    `step` is the seconds in an interval. A time that ends within an interval takes all of it.
    """
    fields = fleet.fields
    values = {role: fields.numbers(role, whole=True) for role in ("max_moves", "max_switches")}
    for role, default in _DEFAULTS.items():
        values[role] = np.nan_to_num(
            fields.numbers(role, 1 if role == "reliability" else LARGEST_VALUE), nan=default
        )
    values["lifespan"] = fields.durations("lifespan", step, whole=False)
    if seconds_in(fields.unit("lifespan")):
        values["lifespan"] *= np.where(values["active_cost"] > 0, values["active_cost"], np.nan)
    values["move_time"] = np.ceil(fields.durations("move_time", step))
    # Every stay lasts an interval, so 0 is no rule either.
    values["min_stay"] = np.fmax(np.ceil(fields.durations("min_stay", step)), 1)
    for title in map(fields.table.title, fields.columns["range_km"]):
        is_bare = title.lower() == "range" and not fields.table.declared("range_km")
        if is_bare or fields.unit("range_km") not in _KM:
            raise fields.table.source.error(f"head the column {title!r} 'range_km' or 'range (m)'.")
    values["range_km"] = fields.numbers("range_km") * _KM[fields.unit("range_km")]
    start = fields.indices("start_zone", zones, "zone")
    values["service_every"] = np.floor(fields.durations("service_every", step))
    values |= {"start_zone": np.where(start >= 0, start, np.nan), "attended": _attended(fields)}
    return {role: column[fleet.rows] for role, column in values.items()}


def _attended(fields: Fields) -> Floats:
    """1 for each sensor that is attended, and 0 for the others. Any answer but yes, no or none is refused."""
    if not fields.columns["attended"]:
        return np.zeros(len(fields.table))
    return fields.answers("attended", _YES, _NO).astype(float)


def read_reliability(
    table: Table, sensors: Sequence[str], constants: Floats, intervals: Sequence[str]
) -> Floats:
    """The reliability as sensors x horizon, with a sensor's constant where the table says nothing.

    Two values for one sensor and interval are refused.
    """
    layout = find_layout(table, "sensor", "reliability")
    check_other_columns(table, layout, "sensor")
    table.account_for({"sensor": layout.names, "interval": layout.times, "reliability": layout.values})
    records = melt(table, layout, read_numbers(table, layout.values, "reliability", most=1))
    # The weights have set the order of the intervals.
    unsorted = replace(table.source, options=table.source.options.amended({"order": "file"}))
    line, time_of = records.timeline(unsorted)

    def error(at: int, problem: str, offer: Setting, labels: Labels) -> Exception:
        """A refusal of one record's sensor or interval."""
        return table.source.error(
            f"{labels.at(at)!r:.120} {problem}", offer, place=f", {table.place(records.rows[at])}"
        )

    sensor_of, interval_of = (
        refer(labels, names, noun, table.source, partial(error, labels=labels))
        for labels, names, noun in (
            (records.names, sensors, "sensor"),
            (Labels(line.names, time_of), intervals, "interval"),
        )
    )
    known = np.flatnonzero((sensor_of != UNKNOWN) & (interval_of != UNKNOWN))
    if pair := first_repeat(sensor_of[known], interval_of[known]):
        earlier = table.place(records.rows[known[pair[0]]])
        raise records.error(known[pair[1]], f"is a duplicate: {earlier} has the same sensor and interval.")
    given = known[~np.isnan(records.values[known])]
    values = np.repeat(constants[:, None], len(intervals), axis=1)
    values[sensor_of[given], interval_of[given]] = records.values[given]
    return values
