"""From tables to a scenario."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.errors import InputError, counted
from scenarios.files.assembly.contradictions import refuse_contradictions
from scenarios.files.assembly.move_costs import read_move_costs
from scenarios.files.assembly.rules import RULE_READERS, Names, for_each_copy
from scenarios.files.assembly.sensors import read_fleet, read_limits, read_reliability
from scenarios.files.assembly.zones import read_positions
from scenarios.files.cells.frames import read_frame
from scenarios.files.recipe.history import History
from scenarios.files.recipe.steps import Weights, completed, read_weights
from scenarios.files.records.intervals import IntervalFinder
from scenarios.files.source.options import TABLE_COLUMNS, read_options
from scenarios.files.source.source import Source, listed
from scenarios.files.table.header import find_table, selected
from scenarios.files.table.table import Table
from scenarios.model import Scenario


class Understanding(NamedTuple):
    """A scenario, and how it was read."""

    scenario: Scenario
    sources: list[Source]  # With the notes on each table.
    history: History | None  # What its weights were made from; None for a list of sites.


def assemble(tables: Mapping[str, Table], weights: Weights | None = None) -> Understanding:
    """The scenario in the tables, which go by their names. `weights` stands in for that table."""
    fleet = read_fleet(tables["sensors"])
    by_distance = [
        role for role in ("move_cost_per_km", "range_km") if (fleet.fields.numbers(role) > 0).any()
    ]
    of_fleet = tables["sensors"].source.options.fleet.given()
    by_distance += ["min_distance_km"] * bool(of_fleet.get("min_distance_km"))
    weights = weights or read_weights(tables["weights"], "zones" in tables, bool(by_distance))
    zones, intervals, values, positions, history, step = weights
    given: dict[str, Any] = read_limits(fleet, zones, step) | of_fleet
    if "reliability" in tables:
        given["reliability"] = read_reliability(
            tables["reliability"], fleet.names, given["reliability"], intervals
        )
    if "zones" in tables:
        positions = read_positions(tables["zones"], zones)
    lacking = (
        [zones[at] for at in np.flatnonzero(np.isnan(positions.points).any(axis=1)).tolist()]
        if positions
        else zones
    )
    if positions and not lacking:
        given["positions"], given["geographic"] = positions
    elif by_distance or positions:
        sentence = f"there is no position for {counted(len(lacking), 'zone')}: {listed(lacking)}."
        source = tables["zones" if "zones" in tables else "weights" if positions else "sensors"].source
        if by_distance:
            advice = "needs positions for all, as in zones.csv with zone, lat, lon or zone, x, y."
            raise source.error(f"{sentence} A {by_distance[0]} {advice}")
        source.note(f"{sentence} So no positions are used.")
    if "move_costs" in tables:
        given["move_costs"] = read_move_costs(tables["move_costs"], zones, fleet.names, intervals)

    rules = {}
    for name in (name for name in RULE_READERS if name in tables):
        dates = (tables[table].source.options.dates for table in (name, "weights") if table in tables)
        finder = IntervalFinder(intervals, next(filter(None, dates), None))
        rule = RULE_READERS[name](tables[name], Names(zones, [*fleet.names, *fleet.kinds], finder, step))
        rules[name] = for_each_copy(rule, name, fleet)
        given |= rules[name].arguments
    scenario = Scenario(values, zone_names=zones, sensor_names=fleet.names, interval_names=intervals, **given)
    refuse_contradictions(scenario, rules)
    return Understanding(scenario, [table.source for table in tables.values()], history)


def from_tables(
    weights: Any,
    sensors: Any,
    reliability: Any = None,
    zones: Any = None,
    move_costs: Any = None,
    *,
    allowed: Any = None,
    forbidden: Any = None,
    fixed: Any = None,
    crew: Any = None,
    targets: Any = None,
    coverage: Any = None,
    recipe: Mapping[str, Any] | None = None,
) -> Scenario:
    """Make a scenario from DataFrames, in any layout that files may have. Index labels count as columns.

    `docs/data.md` and `docs/rules.md` give each table's columns.

    Args:
        weights: A long or wide table. It may also be an array of zones x horizon, whose zones are then
            z0, z1, ... and whose intervals are 0, 1, ...
        sensors: A row for each sensor, with its limits and costs.
        reliability: The sensors' reliability in each interval, if it changes over time.
        zones: The zones' positions.
        move_costs: The costs of particular moves.
        allowed: The zones that sensors are confined to.
        forbidden: The cells in which no sensor may be on.
        fixed: The parts of the plan that are given.
        crew: The most moves in each interval.
        targets: The least and most intervals for which each zone is watched, also by period or by sensor.
        coverage: What a sensor at one site sees of other zones.
        recipe: What `scenario.toml` would say, such as `{"weights": {"fill": True}}`.

    Returns:
        The scenario.

    Raises:
        InputError: A table cannot be read, or contradicts another.

    Examples:
        >>> import pandas as pd
        >>> weights = pd.DataFrame({"zone": ["Quay", "Mill"], "interval": 0, "weight": [5, 2]})
        >>> scenarios.from_tables(weights, pd.DataFrame({"sensor": ["van"]})).zone_names
        ('Quay', 'Mill')
    """
    options = read_options(recipe or {}, "recipe")
    sources = {name: Source(name, options[name], name, is_frame=True) for name in TABLE_COLUMNS}
    array = _unlabelled(weights, sources["weights"])
    frames = {"reliability": reliability, "zones": zones, "move_costs": move_costs, "allowed": allowed}
    frames |= {"forbidden": forbidden, "fixed": fixed, "crew": crew, "targets": targets, "coverage": coverage}
    frames = {name: frame for name, frame in frames.items() if frame is not None}
    frames = {"sensors": sensors} | frames | ({} if array else {"weights": weights})
    tables = {}
    for name, frame in frames.items():
        sheet = read_frame(frame, sources[name], may_lack_labels=name in RULE_READERS)
        tables[name] = selected(find_table(sheet, sources[name], TABLE_COLUMNS[name]))
    return assemble(tables, array).scenario


def _unlabelled(weights: Any, source: Source) -> Weights | None:
    """The weights from an array, or from a DataFrame that was given no labels. None if they have labels.

    The zones are z0, z1, ... and the intervals 0, 1, ... What is not zones x horizon of numbers is refused.
    """
    if isinstance(weights, pd.DataFrame):
        if not all(isinstance(axis, pd.RangeIndex) and axis.name is None for axis in weights.axes):
            return None
    elif isinstance(weights, Mapping | pd.Series):
        return None
    try:
        values = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"weights must be a DataFrame with labels, or an array of numbers: {error}"
        ) from None
    if values.ndim != 2 or not values.size:
        raise InputError(f"weights must be a table of zones x horizon, not of shape {values.shape}")
    zones, horizon = map(range, values.shape)
    return completed(Weights([f"z{zone}" for zone in zones], list(map(str, horizon)), values), source)
