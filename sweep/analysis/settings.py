"""A spec's points as tables of settings, and short names for them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from scenarios.inputs.settings import plain_number
from sweep.spec.grid import ScenarioPoint, SolverPoint


def scenario_table(points: Sequence[ScenarioPoint]) -> pd.DataFrame:
    """A row for each scenario point, with a column for its size and for each setting."""
    return settings_table(
        {"zones": point.zones, "sensors": point.sensors, "horizon": point.horizon} | json.loads(point.params)
        for point in points
    )


def solver_table(points: Sequence[SolverPoint]) -> pd.DataFrame:
    """A row for each solver point, with a column for its method and for each setting."""
    return settings_table({"method": point.method} | point.settings for point in points)


def solver_names(solvers: pd.DataFrame) -> pd.Series:
    """A name for each row of a `solver_table`: its method, and the settings that vary within that method."""
    return named_points(solvers, solvers["method"])


def named_points(points: pd.DataFrame, kinds: pd.Series) -> pd.Series:
    """A name for each point: its kind, and the settings that vary among the points of that kind."""
    names = [
        (f"{kind} " + describe(of_kind[varying(of_kind)])).str.strip()
        for kind, of_kind in points.groupby(kinds, sort=False)
    ]
    return pd.concat(names).sort_index()


def varying(points: pd.DataFrame) -> list[str]:
    """The columns that have more than one value. An empty cell counts as a value."""
    return [key for key in points if points[key].nunique(dropna=False) > 1]


def is_of_fleet(keys: Iterable[str]) -> bool:
    """Whether these settings of a scenario all leave its field as it is, so that coverage can be compared."""
    return {"zones", "horizon", "weight_min", "weight_max", "scenario"}.isdisjoint(keys)


def describe(points: pd.DataFrame) -> pd.Series:
    """Each point as `key=value, key=value`."""
    texts = [
        ", ".join(f"{key}={value}" for key, value in zip(points, row, strict=True) if not pd.isna(value))
        for row in points.to_numpy(object)
    ]
    return pd.Series(texts, points.index, object)


def settings_table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each point, and a column for each setting that any has."""
    return pd.DataFrame([{key: _cell(value) for key, value in row.items()} for row in rows], dtype=object)


def _cell(value: Any) -> Any:
    """A setting's value as a table's cell: a list, table or boolean as JSON, and a whole float as an int.

    Users' solvers take lists and tables, which cannot be grouped, and booleans, which equal 0 and 1.
    """
    return (
        json.dumps(value, ensure_ascii=False)
        if isinstance(value, bool | list | dict)
        else plain_number(value)
    )
