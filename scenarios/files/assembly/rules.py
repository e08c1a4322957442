"""The tables of the field rules: allowed, forbidden, fixed, crew, targets and coverage."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import InputError, counted
from scenarios.files.assembly.plans import sensors_on
from scenarios.files.assembly.sensors import Fleet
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
    """The `targets` table as each zone's `min_intervals` and `max_intervals`, and as `targets` by period.

    Among the rows for one sensor and time, that without a zone holds for each zone that has none of its own.
    Rows with one name under `target` are one, for all their times together. A table with neither limit is
    refused, and so are two rows for one zone, sensor and time, or limits that no plan can keep.
    """
    limits = ("min_intervals", "max_intervals")
    fields = Fields(table, [], ["zone", *limits, "sensor", *_WHEN, "target"])
    if not any(fields.columns[limit] for limit in limits):
        raise table.which(limits[0], fields.others)
    zones = fields.indices("zone", names.zones)
    sensors = fields.indices("sensor", names.sensors)
    least = np.ceil(np.nan_to_num(fields.durations(limits[0], names.step)))
    most = np.floor(np.nan_to_num(fields.durations(limits[1], names.step), nan=NO_LIMIT))
    titles = [table.labels(column) for column in fields.columns["target"]]
    parts: dict[tuple[Any, ...], list[int]] = {}
    for row, span in enumerate(fields.spans(names.intervals, blank=np.array([ANY]))):
        key = (titles and titles[0].at(row)) or row, sensors[row], zones[row], least[row], most[row]
        if len(span) and UNKNOWN not in (sensors[row], zones[row]):
            parts.setdefault(key, [row]).extend(span.tolist())
    row_of: dict[tuple[int, frozenset[int], int], dict[int, int]] = {}  # By sensor and time, then by zone.
    for row, *listed in parts.values():
        time = frozenset(listed)
        apart = row if titles and table.source.options.verbatim and ANY not in time else ANY
        own = row_of.setdefault((sensors[row], time, apart), {})
        if (earlier := own.setdefault(zones[row], row)) != row:
            raise fields.error(
                row, f"is a duplicate: {table.place(earlier)} has the same zone. Keep one of them."
            )
        _refuse_impossible(fields, row, least[row], most[row], names.horizon if ANY in time else len(time))
    plain = row_of.pop((ANY, frozenset([ANY]), ANY), {})
    whole = np.array([plain.get(zone, plain.get(ANY, -1)) for zone in range(len(names.zones))])
    periods = [np.isin(range(names.horizon), [*span]) | (ANY in span) for _, span, _ in row_of]
    targets = [
        (sensors[row], zone, period, least[row], most[row])
        for period, own in enumerate(row_of.values())
        for zone in range(len(names.zones))
        if (row := own.get(zone, own.get(ANY, -1))) >= 0 and (least[row] or most[row] < NO_LIMIT)
    ]
    arguments = {limits[0]: np.append(least, 0)[whole], limits[1]: np.append(most, NO_LIMIT)[whole]}
    return Rule(arguments | {"targets": np.reshape(targets, (-1, 5)), "periods": periods}, fields, whole)


def _refuse_impossible(fields: Fields, row: int, least: float, most: float, intervals: int) -> None:
    """Refuse a lower target above the upper, or above the intervals that count, unless it is `verbatim`."""
    if least > min(most, intervals) and not fields.table.source.options.verbatim:
        clash = (
            f"above the max_intervals of {most:.0f}"
            if least > most
            else f"but its time has {counted(intervals, 'interval')}"
        )
        raise InputError(
            f"{fields.table.source.name}, {fields.table.place(row)}: min_intervals is {least:.0f}, {clash}."
        )


def for_each_copy(rule: Rule, name: str, fleet: Fleet) -> Rule:
    """The rule, in which a row for sensors with a `count` is repeated for each of them."""
    if name == "crew" or not fleet.kinds:
        return rule
    cells = rule.arguments[name]
    sensors = [*([sensor] for sensor in range(len(fleet.names))), *fleet.kinds.values(), [ANY]]
    rows, copies = _unfolded([np.asarray(sensors[int(sensor)]) for sensor in cells[:, 0]])
    arguments = rule.arguments | {name: np.column_stack([copies, cells[rows, 1:]])}
    return Rule(arguments, rule.fields, rule.rows if name == "targets" else rule.rows[rows])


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
