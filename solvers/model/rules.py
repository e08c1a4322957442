"""The rules that tie the sensors together, as the rows of one linear system: usage <= limit.

| rows, in this order | a schedule uses | limit |
| cell (interval, zone) | 1 if it is on there (10) | 1 |
| crew (interval) | 1 if a move arrives, or it is attended and first placed | the crew's moves |
| visits (zone) | minus its moves there, and its first stay | -1 if it has a target and is no start zone |
| least (zone) | minus its intervals on there, up to `visit_cap` in each visit | minus `min_intervals` |
| most (zone) | its intervals on there | `max_intervals` |
| general | the terms of its events, as in `fleet_rows` | each its own |
| cover (interval, zone) | 1 if it is the one that counts the cell | 1 |

A *visit* lasts from a sensor's arrival to its next move, and its *age* is its intervals on so far.
A plan meets `least` whether or not long visits count in full, and then has its visits too. But a mix of
schedules could otherwise meet a target with a fraction of one long visit.
A block of rows is empty if the scenario lacks its rule. Duals, prices and usage are vectors over all the
rows.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, NONE, OFF, Floats, Scenario
from solvers.jit.compiling import helper, inline, view
from solvers.jit.records import Int32, Ints, Record, Records
from solvers.jit.references import by_reference
from solvers.model.fleet_rows import fleet_rows
from solvers.model.footprints import Footprints, footprint, footprints_of, has_ranges
from solvers.model.mask import Mask, mask_of

ANY_LENGTH = float(1 << 30)  # On a stay: longer than any.


class Entry(Record):
    """A schedule's coefficient in one row."""

    row: int
    amount: float  # In a cover row it is what the schedule would earn from the cell instead.


class Term(Record):
    """What an event adds to a general row."""

    row: Int32
    sensor: Int32  # Whose event it must be, or ANY.
    amount: float


@by_reference
class Rows(NamedTuple):
    """The limit of every row, and where each block of rows starts. The cells' block starts at 0."""

    limits: Floats
    crew: int
    visits: int
    least: int
    most: int
    general: int
    cover: int
    visit_cap: Floats  # per zone: how many intervals of a visit count in `least`, or ANY_LENGTH
    longest_visit: Floats  # per zone: `max_intervals`, if no single visit is priced that outlasts it
    terms: Records[Term]  # In order of event.
    first_terms: Counts  # per event, and for the end; empty without general rows


@by_reference
class Rules(NamedTuple):
    """The rows, the mask and the footprints of one scenario."""

    rows: Rows
    mask: Mask
    footprints: Footprints


_rules: WeakKeyDictionary[Scenario, Rules] = WeakKeyDictionary()


def rules_of(scenario: Scenario) -> Rules:
    """The scenario's rules, which are built once and kept for as long as the scenario is."""
    if scenario not in _rules:
        used = scenario.field_rules
        cells = np.ones(scenario.weights.size)
        needs_a_visit = np.zeros(0, bool)
        if "min_intervals" in used:
            is_start_zone = np.isin(np.arange(scenario.zones), scenario.start_zone)
            needs_a_visit = (scenario.min_intervals > 0) & ~is_start_zone
        own = fleet_rows(scenario)
        blocks: list[Any] = [
            cells,
            np.minimum(scenario.crew, scenario.sensors) if "crew" in used else [],
            -1.0 * needs_a_visit,
            -np.minimum(scenario.min_intervals, scenario.horizon + 1) if "min_intervals" in used else [],
            np.minimum(scenario.max_intervals, scenario.horizon) if "max_intervals" in used else [],
            own.limits,
            cells if scenario.has_ranges else [],
        ]
        no_limits = np.full(scenario.zones, ANY_LENGTH)
        crew, visits, least, most, general, cover = np.cumsum(list(map(len, blocks[:-1]))).tolist()
        terms = Term.zeros(len(own.row))
        terms["row"] = general + own.row
        terms["sensor"] = own.sensor
        terms["amount"] = own.amount
        first_terms = np.searchsorted(own.event, np.arange(len(cells) + 2 if cover > general else 0))
        limits = np.concatenate(blocks, dtype=float)
        rows = Rows(
            limits, crew, visits, least, most, general, cover, no_limits, no_limits, terms, first_terms
        )
        _rules[scenario] = Rules(rows, mask_of(scenario), footprints_of(scenario))
    return _rules[scenario]


def with_visit_limits(scenario: Scenario, longest: int) -> Rules:
    """The scenario's rules, with each target of at most `longest` intervals also applied to single visits.

    A lower target becomes the zone's `visit_cap`, and an upper one its `longest_visit`.
    """
    rules = rules_of(scenario)
    rows = rules.rows._replace(
        visit_cap=np.where(scenario.min_intervals <= longest, scenario.min_intervals, ANY_LENGTH),
        longest_visit=np.where(scenario.max_intervals <= longest, scenario.max_intervals, ANY_LENGTH),
    )
    return rules._replace(rows=rows)


def counted_age(rows: Rows) -> int:
    """Up to how many intervals graphs must count a visit: the rows' largest limit on one, or else 0."""
    limits = np.append(rows.visit_cap, rows.longest_visit)
    return int(limits[limits != ANY_LENGTH].max(initial=0))


def most_entries(rules: Rules, horizon: int) -> int:
    """A bound on the number of entries that `fill_entries` writes for one schedule."""
    in_range, in_rows = (
        np.diff(at).max(initial=0) for at in (rules.footprints.starts, rules.rows.first_terms[:-1])
    )
    return horizon * int(6 + in_range + in_rows)


@inline
def has_crew(rows: Rows) -> bool:
    """Whether a crew limits the moves that arrive in an interval."""
    return rows.visits > rows.crew


@inline
def has_targets(rows: Rows) -> bool:
    """Whether the zones have lower targets, `min_intervals`."""
    return rows.most > rows.least


@inline
def has_any_targets(rows: Rows) -> bool:
    """Whether the zones have lower or upper targets."""
    return rows.general > rows.least


@inline
def has_general_rows(rows: Rows) -> bool:
    """Whether there are rows in the form of `fleet_rows`."""
    return rows.cover > rows.general


@inline
def is_lower_limit(rows: Rows, row: int) -> bool:
    """Whether the row asks for something, and so counts what the sensors do as less than 0."""
    return bool(rows.visits <= row < rows.most or rows.limits[row] < 0)


@view
def terms_of(rows: Rows, event: int) -> Records[Term]:
    """An event's terms, for all sensors. There must be general rows. Being used is the event `rows.crew`."""
    return rows.terms[rows.first_terms[event] : rows.first_terms[event + 1]]


@inline
def applies_to(term: Term, sensor: int) -> bool:
    """Whether the term counts what this sensor does."""
    return bool(term.sensor == ANY or term.sensor == sensor)


@helper
def fill_entries(
    rules: Rules,
    zones: int,
    sensor: int,
    origin: int,
    reliability: Floats,
    schedule: Ints,
    entries: Records[Entry],
) -> int:
    """Write the schedule's coefficients in the rows to `entries`, and return their number.

    `origin` is the sensor's `origin_for_crew`. A target's row comes once for each interval that counts.
    """
    rows = rules.rows
    footprints = rules.footprints
    count = 0
    place = origin
    age = -1
    for interval in range(len(schedule)):
        zone = schedule[interval]
        if zone == OFF:
            continue
        age = age + 1 if zone == place else 0
        count = _append(entries, count, interval * zones + zone, 1.0)
        if has_crew(rows) and place != NONE and place != zone:
            count = _append(entries, count, rows.crew + interval, 1.0)
        if has_targets(rows):
            if place != zone:
                count = _append(entries, count, rows.visits + zone, -1.0)
            if age < rows.visit_cap[zone]:
                count = _append(entries, count, rows.least + zone, -1.0)
        if rows.general > rows.most:
            count = _append(entries, count, rows.most + zone, 1.0)
        if has_general_rows(rows):
            count = _append_terms(rows, sensor, interval * zones + zone, entries, count)
        if has_ranges(footprints):
            for entry in range(*footprint(footprints, sensor, zone)):
                watched = footprints.zones[entry]
                worth = (
                    footprints.weights[interval, watched] * reliability[interval] * footprints.shares[entry]
                )
                if worth > 0:
                    count = _append(entries, count, rows.cover + interval * zones + watched, worth)
        place = zone
    return (
        _append_terms(rows, sensor, rows.crew, entries, count) if count and has_general_rows(rows) else count
    )


@helper
def _append_terms(rows: Rows, sensor: int, event: int, entries: Records[Entry], count: int) -> int:
    """Write the sensor's terms for an event after the first `count` entries, and return the new count."""
    for term in terms_of(rows, event):
        if applies_to(term, sensor):
            count = _append(entries, count, term.row, term.amount)
    return count


@inline
def usage_of(rows: Rows, entry: Entry, duals: Floats) -> float:
    """How much of its row an entry uses.

    A schedule counts a cell in its range only if that earns more than the cell's dual.
    """
    if entry.row < rows.cover:
        return float(entry.amount)
    return 1.0 if entry.amount > duals[entry.row] else 0.0


@inline
def _append(entries: Records[Entry], count: int, row: int, amount: float) -> int:
    """Write an entry after the first `count`, and return the new count."""
    entries[count].row = row
    entries[count].amount = amount
    return count + 1
