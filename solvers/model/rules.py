"""The rules that tie the sensors together, as the rows of one linear system: usage <= limit.

| rows, in this order | a schedule uses | limit |
| cell (interval, zone) | 1 if it is on there (10) | 1 |
| crew (interval) | 1 if a move arrives | the crew's moves |
| visits (zone) | minus its moves there, and its first stay | -1 if it has a target and is no start zone |
| least (zone) | minus its intervals on there | minus `min_intervals` |
| most (zone) | its intervals on there | `max_intervals` |
| cover (interval, zone) | 1 if it is the one that counts the cell | 1 |

The visits follow from `least`, but a mix of schedules could meet that with a fraction of one long stay.
A block of rows is empty if the scenario lacks its rule. Duals, prices and usage are vectors over all the
rows.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.model import NONE, OFF, Floats, Scenario
from solvers.jit.compiling import Ints, Record, fields, helper, inline
from solvers.model.footprints import Footprints, footprint, footprints_of, has_ranges
from solvers.model.mask import Mask, mask_of
from solvers.jit.references import by_reference

# A coefficient of a schedule. In a cover row it is what the schedule would earn from the cell instead.
ENTRY = fields(row=np.int64, amount=np.float64)


@by_reference
class Rows(NamedTuple):
    limits: Floats
    crew: int  # Where each block starts.
    visits: int
    least: int
    most: int
    cover: int


@by_reference
class Rules(NamedTuple):
    rows: Rows
    mask: Mask
    footprints: Footprints


_rules: WeakKeyDictionary[Scenario, Rules] = WeakKeyDictionary()


def rules_of(scenario: Scenario) -> Rules:
    if scenario not in _rules:
        used, cells = scenario.field_rules, np.ones(scenario.weights.size)
        needs_a_visit = (
            (scenario.min_intervals > 0) & ~np.isin(np.arange(scenario.zones), scenario.start_zone)
            if used
            else 0
        )
        blocks: list[Any] = [
            cells,
            np.minimum(scenario.crew, scenario.sensors) if "crew" in used else [],
            -1.0 * needs_a_visit if "min_intervals" in used else [],
            -np.minimum(scenario.min_intervals, scenario.horizon + 1) if "min_intervals" in used else [],
            np.minimum(scenario.max_intervals, scenario.horizon) if "max_intervals" in used else [],
            cells if scenario.has_ranges else [],
        ]
        starts = np.cumsum(list(map(len, blocks[:-1]))).tolist()
        rows = Rows(np.concatenate(blocks, dtype=float), *starts)
        _rules[scenario] = Rules(rows, mask_of(scenario), footprints_of(scenario))
    return _rules[scenario]


def most_entries(rules: Rules, horizon: int) -> int:
    """That one schedule can have."""
    return horizon * (5 + int(np.diff(rules.footprints.starts).max(initial=0)))


@inline
def has_crew(rows: Rows) -> bool:
    return rows.visits > rows.crew


@inline
def has_targets(rows: Rows) -> bool:
    """Lower ones."""
    return rows.most > rows.least


@helper
def fill_entries(
    rules: Rules,
    zones: int,
    sensor: int,
    start_zone: int,
    reliability: Floats,
    schedule: Ints,
    entries: Record,
) -> int:
    """Write the schedule's coefficients and return their number. A target's row comes once per interval."""
    rows, footprints = rules.rows, rules.footprints
    count, place = 0, start_zone
    for interval in range(len(schedule)):
        zone = schedule[interval]
        if zone == OFF:
            continue
        count = _append(entries, count, interval * zones + zone, 1.0)
        if has_crew(rows) and place != NONE and place != zone:
            count = _append(entries, count, rows.crew + interval, 1.0)
        if has_targets(rows):
            if place != zone:
                count = _append(entries, count, rows.visits + zone, -1.0)
            count = _append(entries, count, rows.least + zone, -1.0)
        if rows.cover > rows.most:
            count = _append(entries, count, rows.most + zone, 1.0)
        if has_ranges(footprints):
            for entry in range(*footprint(footprints, sensor, zone)):
                watched = footprints.zones[entry]
                worth = (
                    footprints.weights[interval, watched] * reliability[interval] * footprints.shares[entry]
                )
                if worth > 0:
                    count = _append(entries, count, rows.cover + interval * zones + watched, worth)
        place = zone
    return count


@inline
def usage_of(rows: Rows, entry: Record, duals: Floats) -> float:
    """A schedule counts a cell in its range only if that earns more than the cell's dual."""
    if entry.row < rows.cover:
        return float(entry.amount)
    return 1.0 if entry.amount > duals[entry.row] else 0.0


@inline
def _append(entries: Record, count: int, row: int, amount: float) -> int:
    entries[count].row, entries[count].amount = row, amount
    return count + 1
