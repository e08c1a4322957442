"""Rows of the rule tables that no plan can keep. What takes a search to show is left to the solvers."""

from collections.abc import Iterator, Mapping

import numpy as np

from scenarios.errors import InputError
from scenarios.files.assembly.rules import Rule
from scenarios.model import ANY, OFF, Scenario
from scenarios.model.masks import open_cells


def refuse_contradictions(scenario: Scenario, rules: Mapping[str, Rule]) -> None:
    """Refuse the first row of `fixed` that plainly no plan can keep, with its file and row.

    A `verbatim` table is taken as it is, so that `save` can store any scenario.
    """
    if "fixed" in rules and not rules["fixed"].fields.table.source.options.verbatim:
        for at, problem in _in_fixed(scenario, rules):
            raise InputError(f"{rules['fixed'].place(at)}: {problem}")


def _in_fixed(scenario: Scenario, rules: Mapping[str, Rule]) -> Iterator[tuple[int, str]]:
    """(index of the fixed cell, problem) for fixed cells that no plan can keep.

    Such a cell shares its zone with another, takes the zone past `max_intervals`, or is forbidden or barred.
    """
    fixed = rules["fixed"]
    cells = fixed.arguments["fixed"]
    is_on = cells[:, 2] != OFF

    def stated(at: int) -> str:
        """One fixed cell in words, such as "s0 is fixed in z1 in interval 2"."""
        sensor, interval, zone = cells[at]
        name = scenario.sensor_names[sensor]
        when = scenario.interval_names[interval]
        return f"{name} is fixed in {scenario.zone_names[zone]} in interval {when}"

    holder: dict[tuple[int, int], int] = {}
    times = np.zeros(scenario.zones, dtype=int)
    for at, (_, interval, zone) in zip(np.flatnonzero(is_on).tolist(), cells[is_on].tolist(), strict=True):
        if (first := holder.setdefault((zone, interval), at)) != at:
            other = f"{scenario.sensor_names[cells[first, 0]]} ({fixed.place(first)})"
            yield at, f"{stated(at)}, and so is {other}. A zone takes one sensor at a time."
        times[zone] += 1
        if times[zone] > (most := scenario.max_intervals[zone]):
            yield at, f"{stated(at)}, past the max_intervals of {most} ({rules['targets'].place(zone)})."

    for sensor in np.unique(cells[is_on, 0]).tolist() if rules.keys() & {"allowed", "forbidden"} else ():
        own = np.flatnonzero(is_on & (cells[:, 0] == sensor))
        for at in own[~open_cells(scenario, sensor)[cells[own, 2], cells[own, 1]]].tolist():
            if place := _forbidding_row(rules, *cells[at]):
                yield at, f"{stated(at)}, which is forbidden ({place})."
            # Where only other sensors have rows, no row plainly bars this one, and the solvers say why it
            # fails.
            if sensor in scenario.allowed[:, 0] or (scenario.allowed[:, 0] == ANY).all():
                yield (
                    at,
                    f"{stated(at)}, which {rules['allowed'].fields.table.source.name} does not allow it.",
                )


def _forbidding_row(rules: Mapping[str, Rule], sensor: int, interval: int, zone: int) -> str | None:
    """The file and row of the first `forbidden` row that matches this cell, or None if none does."""
    if "forbidden" not in rules:
        return None
    rows = rules["forbidden"].arguments["forbidden"]
    fitting = np.flatnonzero(((rows == ANY) | (rows == [sensor, zone, interval])).all(axis=1))
    return rules["forbidden"].place(fitting[0]) if len(fitting) else None
