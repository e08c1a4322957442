"""The tables of the field rules: allowed, forbidden, fixed, crew, targets and coverage."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import counted
from scenarios.files.assembly.plans import sensors_on
from scenarios.files.records.fields import Fields
from scenarios.files.records.intervals import IntervalFinder
from scenarios.files.records.matching import UNKNOWN
from scenarios.files.table.labels import Indices, first_seen
from scenarios.files.table.table import Table
from scenarios.model import ANY, NO_LIMIT, OFF

_WHEN = ("interval", "start", "end")


class Names(NamedTuple):
    """The labels by which a table of rules may refer to zones, sensors and intervals."""

    zones: Sequence[str]
    sensors: Sequence[str]
    intervals: IntervalFinder
    step: float  # The seconds in an interval, or 0.

    @property
    def horizon(self) -> int:
        return len(self.intervals.labels)


class Rule(NamedTuple):
    """A table of field rules once it is read, which can still say where each row came from."""

    arguments: dict[str, Any]  # For `Scenario`.
    fields: Fields
    rows: Indices  # The table's row behind each row of the arguments.

    def place(self, at: int) -> str:
        """The file and row behind row `at` of the arguments, such as "fixed.csv, row 3"."""
        table = self.fields.table
        return f"{table.source.name}, {table.place(self.rows[at])}"


def _rule_without_unknowns(argument: str, fields: Fields, rows: Indices, *columns: Any) -> Rule:
    """The rule whose `argument` has these columns, less the rows that name something unknown.

    `rows` has the table's row behind each entry of the columns.
    """
    cells = np.column_stack(columns)
    kept = (cells != UNKNOWN).all(axis=1)
    return Rule({argument: cells[kept]}, fields, rows[kept])


def _unfolded(spans: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Flatten each row's intervals into two arrays of equal length: the rows, and the intervals."""
    rows = np.repeat(np.arange(len(spans)), np.array(list(map(len, spans)), dtype=np.intp))
    return rows, np.concatenate([np.arange(0), *spans])


def _read_allowed(table: Table, names: Names) -> Rule:
    """The `allowed` table as rows of (sensor, zone), with ANY for no sensor."""
    fields = Fields(table, ["zone"], ["sensor"])
    cells = fields.indices("sensor", names.sensors), fields.indices("zone", names.zones)
    return _rule_without_unknowns("allowed", fields, np.arange(len(table)), *cells)


def _read_forbidden(table: Table, names: Names) -> Rule:
    """The `forbidden` table as rows of (sensor, zone, interval), with ANY for an empty cell.

    A written time gives a row for each of its intervals. A table with none of the three columns is refused,
    and so is a row that would forbid everything, unless the table is `verbatim`.
    """
    fields = Fields(table, [], ["sensor", "zone", *_WHEN])
    if not any(fields.columns.values()):
        raise table.which("zone", fields.others)
    sensors = fields.indices("sensor", names.sensors)
    zones = fields.indices("zone", names.zones)
    rows, intervals = _unfolded(fields.spans(names.intervals, blank=np.array([ANY])))
    rule = _rule_without_unknowns("forbidden", fields, rows, sensors[rows], zones[rows], intervals)
    for at in np.flatnonzero((rule.arguments["forbidden"] == ANY).all(axis=1))[:1]:
        if not table.source.options.verbatim:
            problem = "leaves the row without a sensor, zone or interval, so it would forbid everything."
            raise fields.error(rule.rows[at], problem)
    return rule


def _read_fixed(table: Table, names: Names) -> Rule:
    """The `fixed` table as rows of (sensor, interval, zone or OFF), one for each cell of the plan.

    An empty interval means all. A table with neither zones nor states is refused, and so is a cell that is
    fixed in two ways.
    """
    fields = Fields(table, ["sensor"], ["zone", "state", *_WHEN])
    if not (fields.columns["zone"] or fields.columns["state"]):
        raise table.which("zone", fields.others)
    sensors = fields.indices("sensor", names.sensors)
    zones = fields.indices("zone", names.zones)
    zones = np.where(sensors_on(fields, zones), zones, OFF)
    rows, intervals = _unfolded(fields.spans(names.intervals, blank=np.arange(names.horizon)))
    rule = _rule_without_unknowns("fixed", fields, rows, sensors[rows], intervals, zones[rows])
    sensors, intervals, zones = rule.arguments["fixed"].T
    first, cell_of = first_seen(sensors, intervals)
    for at in np.flatnonzero(zones != zones[first[cell_of]])[:1]:
        earlier = table.place(rule.rows[first[cell_of[at]]])
        problem = f"is fixed otherwise by {earlier}, in interval {names.intervals.labels[intervals[at]]}."
        raise fields.error(rule.rows[at], problem)
    return Rule({"fixed": rule.arguments["fixed"][first]}, fields, rule.rows[first])


def _read_crew(table: Table, names: Names) -> Rule:
    """The `crew` table as the most moves in each interval.

    A row that lies within another is an exception to it. Where rows only overlap, both limits hold, and two
    limits for the same intervals are refused. The row without an interval is the default. Without one the
    other intervals have no limit, but that must be said if the rows look like working hours.
    """
    fields = Fields(table, ["max_moves"], _WHEN)
    limits = np.nan_to_num(fields.numbers("max_moves", whole=True), nan=NO_LIMIT)
    spans = [frozenset(span.tolist()) for span in fields.spans(names.intervals, blank=np.array([ANY]))]
    row_of: dict[frozenset[int], int] = {}
    for row, span in enumerate(spans):
        if span and limits[earlier := row_of.setdefault(span, row)] != limits[row]:
            problem = f"differs from {table.place(earlier)}, which is for the same intervals."
            raise table.error(row, fields.columns["max_moves"][0], f"{problem} Keep one of them.")
    default = row_of.pop(frozenset([ANY]), None)
    crew = np.full(names.horizon, np.nan)
    for span, row in row_of.items():
        own = list(span.difference(*(inner for inner in row_of if inner < span)) if len(span) > 1 else span)
        crew[own] = np.fmin(crew[own], limits[row])
    unnamed = np.isnan(crew)
    if default is None and unnamed.any() and any(len(span) > 1 and limits[row_of[span]] for span in row_of):
        problem = f"no row says how many moves may arrive in {counted(int(unnamed.sum()), 'interval')}."
        advice = "Add a row without an interval, with 0 if nobody works then, or with 'none' for no limit."
        raise table.source.error(f"{problem} {advice}")
    crew[unnamed] = NO_LIMIT if default is None else limits[default]
    return Rule({"crew": crew}, fields, np.arange(0))


def _read_targets(table: Table, names: Names) -> Rule:
    """The `targets` table as each zone's `min_intervals` and `max_intervals`, with NaN for none.

    The row without a zone is the default, and a zone's own row replaces it whole. A table with neither limit
    is refused, and so are two rows for one zone.
    """
    limits = ("min_intervals", "max_intervals")
    fields = Fields(table, [], ["zone", *limits])
    if not any(fields.columns[limit] for limit in limits):
        raise table.which(limits[0], fields.others)
    zones = fields.indices("zone", names.zones)
    kept = fields.refuse_repeats("zone", zones)
    rows = np.full(len(names.zones), -1)  # Picks the NaN that is appended below.
    for row in sorted(np.flatnonzero(kept), key=lambda row: zones[row] != ANY):
        rows[slice(None) if zones[row] == ANY else zones[row]] = row
    least, most = (np.append(fields.durations(limit, names.step), np.nan)[rows] for limit in limits)
    return Rule({"min_intervals": np.ceil(least), "max_intervals": np.floor(most)}, fields, rows)


def _read_coverage(table: Table, names: Names) -> Rule:
    """The `coverage` table as rows of (sensor, site, zone, share).

    An empty sensor is ANY, and an empty share is 1. Two rows for one sensor, site and zone are refused, and
    so is a share outside 0 to 1.
    """
    fields = Fields(table, ["site", "zone"], ["share", "sensor"])
    keys = (
        fields.indices("sensor", names.sensors),
        fields.indices("site", names.zones, "zone"),
        fields.indices("zone", names.zones),
    )
    fields.refuse_repeats("site and zone", *keys)
    shares = np.nan_to_num(fields.numbers("share", most=1), nan=1)
    return _rule_without_unknowns("coverage", fields, np.arange(len(table)), *keys, shares)


RULE_READERS: dict[str, Callable[[Table, Names], Rule]] = {
    "allowed": _read_allowed,
    "forbidden": _read_forbidden,
    "fixed": _read_fixed,
    "crew": _read_crew,
    "targets": _read_targets,
    "coverage": _read_coverage,
}
