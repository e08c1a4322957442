"""Writing a scenario in the clean form."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from scenarios.errors import InputError
from scenarios.files.assembly.folder import files_of, list_files, read_folder
from scenarios.files.cells.guard import name_cell
from scenarios.files.source.options import OPTIONS_FILE, RULE_COLUMNS, TABLE_COLUMNS, FleetRules
from scenarios.files.writing.files import Rows, write_delimited
from scenarios.inputs.paths import user_path
from scenarios.model import (
    ANY,
    NO_LIMIT,
    NONE,
    OFF,
    SENSOR_FIELDS,
    SENSOR_RULES,
    Floats,
    Scenario,
    rule_names,
)

_VERBATIM = '[{}]\nverbatim = true\nencoding = "utf-8"\ndelimiter = ","\ndecimal = "."\nheader_row = 1\n'


def save(scenario: Scenario, folder: str | Path) -> None:
    """Write a scenario as CSV files, from which `load` gives exactly the same scenario.

    Args:
        scenario: What to write.
        folder: Where to write it. It is made if need be.

    Raises:
        InputError: The folder cannot be written, or holds a scenario already.

    Examples:
        >>> scenario = scenarios.generate(10, 2, 12)
        >>> scenarios.save(scenario, "field")
        >>> scenarios.load("field").id == scenario.id
        True
    """
    folder = user_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _refuse_to_overwrite(folder)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            draft = Path(scratch)
            _write(scenario, draft)
            # The weights come last, so that a folder which is not yet complete does not load.
            for path in sorted(draft.iterdir(), key=lambda path: path.stem == "weights"):
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None


def _refuse_to_overwrite(folder: Path) -> None:
    """Refuse a folder that has a `scenario.toml`, or any file that `load` would take for a table."""
    files = list_files(folder)
    taken = [path for table in TABLE_COLUMNS for path in files_of(table, files)]
    taken += [path for path in files if path.name.lower() == OPTIONS_FILE]
    if taken:
        raise InputError(f"{folder} already holds a scenario ({taken[0].name}); choose another folder")


def _write(scenario: Scenario, folder: Path) -> None:
    """Write the scenario's tables as CSV files, and read them back.

    If that changes the scenario or raises a question, add a `scenario.toml` that marks them `verbatim`.
    """
    written = []
    for name, rows in _tables(scenario):
        write_delimited(folder / f"{name}.csv", rows, scenario)
        written.append(name)
    of_fleet = {
        key: float(getattr(scenario, key)) for key in FleetRules.model_fields if key in scenario.field_rules
    }
    recipe = {"fleet": of_fleet} if of_fleet else {}
    sections = [tomlkit.dumps(recipe)] if recipe else []
    if not _reads_back(scenario, folder, recipe):
        # Labels that the reader would trim, sort or take for totals, or rules that contradict each other.
        sections += map(_VERBATIM.format, written)
    if sections:
        (folder / OPTIONS_FILE).write_text("\n".join(sections), encoding="utf-8")


def _reads_back(scenario: Scenario, folder: Path, recipe: dict[str, Any]) -> bool:
    """Whether reading the folder gives this very scenario."""
    try:
        return read_folder(folder, recipe).scenario.id == scenario.id
    except InputError:
        return False


def _tables(scenario: Scenario) -> Iterator[tuple[str, Rows]]:
    """(name, rows with the header first) for each table that it takes to store the scenario."""
    zones, sensors, intervals = (
        [name_cell(name) for name in names]
        for names in (scenario.zone_names, scenario.sensor_names, scenario.interval_names)
    )
    yield "weights", _long(("zone", "interval", "weight"), zones, intervals, scenario.weights)

    columns = (*SENSOR_FIELDS, *(rule for rule in SENSOR_RULES if rule in scenario.field_rules))
    fleet = {column: list(map(_or_empty, getattr(scenario, column).tolist())) for column in columns}
    if "start_zone" in fleet:
        fleet["start_zone"] = [_or_any(zones, zone) for zone in scenario.start_zone.tolist()]
    if "attended" in fleet:
        fleet["attended"] = ["yes" if is_attended else "no" for is_attended in scenario.attended.tolist()]
    if (scenario.reliability == scenario.reliability[:, :1]).all():
        fleet["reliability"] = scenario.reliability[:, 0].tolist()
    else:
        header = ("sensor", "interval", "reliability")
        yield "reliability", _long(header, sensors, intervals, scenario.reliability)
    yield "sensors", [("sensor", *fleet), *zip(sensors, *fleet.values(), strict=True)]

    if scenario.positions is not None:
        axes = ("lat", "lon") if scenario.geographic else ("x", "y")
        yield "zones", [("zone", *axes), *zip(zones, *scenario.positions.T.tolist(), strict=True)]
    if scenario.move_costs:
        moves = [
            (zones[origin], zones[destination], cost, _or_any(sensors, sensor), _or_any(intervals, interval))
            for (sensor, origin, destination, interval), cost in scenario.move_costs.items()
        ]
        yield "move_costs", [("from", "to", "cost", "sensor", "interval"), *moves]
    yield from _rule_tables(scenario, zones, sensors, intervals)


def _rule_tables(
    scenario: Scenario, zones: list[str], sensors: list[str], intervals: list[str]
) -> Iterator[tuple[str, Rows]]:
    """(name, rows with the header first) for each table of field rules that the scenario uses.

    `zones`, `sensors` and `intervals` are the labels as they are to be written.
    """
    names = {"sensor": sensors, "zone": zones, "site": zones, "interval": intervals}

    def labelled(
        roles: Sequence[str], rows: Iterable[Sequence[float]], last: str, values: Iterable[object]
    ) -> Rows:
        """The header, then each row's first indices as labels of the `roles`, and its value as `last`."""
        yield (*roles, last)
        for row, value in zip(rows, values, strict=True):
            yield *(_or_any(names[role], int(at)) for role, at in zip(roles, row, strict=False)), value

    if rows := scenario.allowed.tolist():
        yield "allowed", labelled(["sensor"], rows, "zone", (zones[zone] for _, zone in rows))
    if rows := scenario.forbidden.tolist():
        # An empty row would be skipped.
        notes = ["everything" if set(row) == {ANY} else "" for row in rows]
        yield "forbidden", labelled(["sensor", "zone", "interval"], rows, "note", notes)
    if rows := scenario.fixed.tolist():
        states = ["off" if zone == OFF else "on" for _, _, zone in rows]
        yield "fixed", labelled(["sensor", "interval", "zone"], rows, "state", states)
    if rows := scenario.coverage.tolist():
        yield "coverage", labelled(["sensor", "site", "zone"], rows, "share", [row[-1] for row in rows])
    if "crew" in scenario.field_rules:
        limits = zip(intervals, scenario.crew.tolist(), strict=True)
        yield "crew", [("interval", "max_moves"), *(row for row in limits if row[1] != NO_LIMIT)]
    if "targets" in rule_names(scenario):
        yield "targets", _targets(scenario, zones, sensors, intervals)


def _targets(scenario: Scenario, zones: list[str], sensors: list[str], intervals: list[str]) -> Rows:
    """The header, each zone's limits, and a row for each interval of each target by period or sensor."""
    more = ("sensor", "interval", "target") * bool(len(scenario.targets))
    yield *RULE_COLUMNS["targets"][:3], *more
    for zone, least, most in zip(
        zones, scenario.min_intervals.tolist(), scenario.max_intervals.tolist(), strict=True
    ):
        yield zone, least, _or_empty(most), *[""] * len(more)
    for number, (sensor, at, period, least, most) in enumerate(scenario.targets.tolist(), 1):
        for interval in np.flatnonzero(scenario.periods[period]).tolist():
            yield zones[at], least, _or_empty(most), _or_any(sensors, sensor), intervals[interval], number


def _or_empty(value: float) -> float | str:
    """The value, or an empty cell where it stands for no limit or no such rule."""
    return "" if value == math.inf or (isinstance(value, int) and value in (NO_LIMIT, NONE)) else value


def _long(header: Sequence[str], names: list[str], intervals: list[str], values: Floats) -> Rows:
    """The header, then (name, interval, value) for each cell of `values`, which is names x intervals."""
    yield header
    for name, series in zip(names, values, strict=True):
        for interval, value in zip(intervals, series.tolist(), strict=True):
            yield name, interval, value


def _or_any(names: list[str], index: int) -> str:
    """The name at this index, or an empty cell for ANY."""
    return "" if index == ANY else names[index]
