"""From tables to a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.files.assembly.contradictions import refuse_contradictions
from scenarios.files.assembly.move_costs import read_move_costs
from scenarios.files.assembly.rules import RULE_READERS, Names
from scenarios.files.assembly.sensors import read_reliability, read_sensors, read_start_zones
from scenarios.files.assembly.zones import are_complete, read_positions
from scenarios.files.cells.frames import read_frame
from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.spelling import Kind
from scenarios.files.recipe.advice import with_tested_advice
from scenarios.files.recipe.history import History
from scenarios.files.recipe.site_list import is_site_list
from scenarios.files.recipe.steps import Weights, read_weights, with_zeros
from scenarios.files.records.intervals import IntervalFinder
from scenarios.files.source.log import Log, RefusalError, Source
from scenarios.files.source.options import TABLE_COLUMNS
from scenarios.files.table.header import find_table
from scenarios.model import Scenario

_FOR_A_LIST = (
    "If this is a plain list of sites, give it dates: a section [campaign] with start, end and every."
)
_BY_DISTANCE = {"move_cost_per_km": "a cost per km", "range_km": "a range"}


def weights_in(
    sheet: Sheet, source: Source, sensors: int = 1, has_zones: bool = False, needs_positions: bool = False
) -> Weights:
    """Find the weights table in a sheet and apply its recipe, or refuse with recipes that work.

    The number of `sensors` counts towards the limit on size. `has_zones` says that another table gives the
    positions, and `needs_positions` that a sensor has a range or a cost per km.
    """

    def read(source: Source) -> Weights:
        """The weights under this source's options.

        A refusal gains advice where the header may have a second row, or the table may be a list of sites.
        """
        table = find_table(sheet, source, TABLE_COLUMNS["weights"])
        try:
            return read_weights(table, sensors, has_zones, needs_positions)
        except RefusalError as error:
            if table.starts_with_words and (table.kinds()[1:2] >= Kind.NUMBER).any():
                raise error.offering_first(*table.taller_headers()) from None
            if source.section is None or source.options.campaign or not is_site_list(table):
                raise
            raise RefusalError(f"{error.problem} {_FOR_A_LIST}", source, error.readings) from None

    return with_tested_advice(read, source)


def assemble(
    sheets: Mapping[str, tuple[Sheet, Source]], weights: Weights | None = None
) -> tuple[Scenario, History | None]:
    """The scenario in the sheets, and the history of its weights, or None if they have none.

    The sheets go by their tables' names. `weights` stands in for that table. Faults and plain contradictions
    are refused, and notes and doubts go to the sources' log.
    """
    tables = {name: find_table(*sheets[name], TABLE_COLUMNS[name]) for name in sheets if name != "weights"}
    fleet = read_sensors(tables["sensors"])
    by_distance = [role for role in _BY_DISTANCE if (fleet.values[role] > 0).any()]
    needs_positions = bool(by_distance)
    weights = weights or weights_in(*sheets["weights"], len(fleet.names), "zones" in tables, needs_positions)
    zones, intervals, values, positions, history = weights

    given: dict[str, Any] = {**fleet.values, "start_zone": read_start_zones(fleet, zones)}
    if "reliability" in tables:
        given["reliability"] = read_reliability(tables["reliability"], fleet, intervals)
    if "zones" in tables:
        positions = read_positions(tables["zones"], zones)
    placed_by = "zones" if "zones" in sheets else "weights"
    if positions and are_complete(positions, zones, needs_positions, sheets[placed_by][1]):
        given["positions"], given["geographic"] = positions
    elif needs_positions:
        role = by_distance[0]
        advice = "add zones.csv with zone, lat, lon or zone, x, y."
        row = int((fleet.values[role] > 0).argmax())
        column = fleet.fields.columns[role][0]
        raise tables["sensors"].error(
            row, column, f"is {_BY_DISTANCE[role]}, which needs positions: {advice}"
        )
    if "move_costs" in tables:
        given["move_costs"] = read_move_costs(tables["move_costs"], zones, fleet.names, intervals)

    rules = {}
    for name in (name for name in RULE_READERS if name in tables):
        dates = (sheets[table][1].options.dates for table in (name, "weights") if table in sheets)
        finder = IntervalFinder(intervals, next(filter(None, dates), None))
        rules[name] = RULE_READERS[name](tables[name], Names(zones, fleet.names, finder))
        given |= rules[name].arguments
    scenario = Scenario(values, zone_names=zones, sensor_names=fleet.names, interval_names=intervals, **given)
    refuse_contradictions(scenario, rules)
    return scenario, history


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
        targets: The least and most intervals for which each zone is watched.
        coverage: What a sensor at one site sees of other zones.

    Returns:
        The scenario. Each kind of doubt about the tables is one `InputWarning`.

    Raises:
        InputError: A table cannot be read, or contradicts another.

    Examples:
        >>> import pandas as pd
        >>> weights = pd.DataFrame({"zone": ["Quay", "Mill"], "interval": 0, "weight": [5, 2]})
        >>> scenarios.from_tables(weights, pd.DataFrame({"sensor": ["van"]})).zone_names
        ('Quay', 'Mill')
    """
    log = Log()
    array = _unlabelled(weights, Source("weights", log))
    frames = {"reliability": reliability, "zones": zones, "move_costs": move_costs, "allowed": allowed}
    frames |= {"forbidden": forbidden, "fixed": fixed, "crew": crew, "targets": targets, "coverage": coverage}
    frames = {name: frame for name, frame in frames.items() if frame is not None}
    frames = {"sensors": sensors} | frames | ({} if array else {"weights": weights})
    sources = {name: Source(name, log) for name in frames}
    sheets = {name: (read_frame(frames[name], at, name in RULE_READERS), at) for name, at in sources.items()}
    scenario = assemble(sheets, array)[0]
    log.warn()
    return scenario


def _unlabelled(weights: Any, source: Source) -> Weights | None:
    """The weights from an array, or from a DataFrame that was given no labels. None if they have labels.

    The zones are z0, z1, ... and the intervals 0, 1, ... NaN counts as 0, with a warning. What is not zones x
    horizon of numbers is refused.
    """
    import pandas as pd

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
    return with_zeros(Weights([f"z{zone}" for zone in zones], list(map(str, horizon)), values), source)
