"""Rows of `sweep.results` as a study, so that users' own selections get the report's analysis."""

import math

import pandas as pd

from scenarios.errors import InputError, suggest
from sweep.analysis.study import Study
from sweep.spec.grid import Grid, ScenarioPoint, SolverPoint

_KIND = ("scenario", "scenario_source", "zones", "sensors", "horizon", "scenario_params")
_NEEDED = ("scenario_id", "scenario_seed", "scenario_source", "method", "params", "objective", "best_known")


def study_of_results(runs: pd.DataFrame, *more: str) -> Study:
    """The study of these runs, which keep the columns in `more`. References count as such beside others.

    It refuses runs that lack a column, or of which none has a plan.
    """
    for column in (*_NEEDED, *more):
        if column not in runs:
            raise InputError(f"the runs have no column '{column}'. {suggest(column, map(str, runs))}")
    if runs["objective"].isna().all():
        raise InputError("there is no successful run among these")
    absent = {"scenario": "", "zones": 1, "sensors": 1, "horizon": 1, "scenario_params": "{}"}
    absent |= {"best_bound": math.nan, "is_reference": False}
    runs = runs.assign(**{column: value for column, value in absent.items() if column not in runs})
    runs = runs[list(dict.fromkeys([*_NEEDED, *absent, *more]))].reset_index(drop=True)
    by_kind = runs.fillna({"scenario_source": ""}).groupby(list(_KIND))
    by_solver = runs.groupby(["method", "params"])
    is_reference = by_solver["is_reference"].all().reset_index(drop=True)
    grid = Grid(
        *("runs", "", 0, 1, 1),
        [ScenarioPoint(name, source or None, *rest) for name, source, *rest in by_kind.size().index.tolist()],
        [SolverPoint(*key) for key in by_solver.size().index],
        references=[] if is_reference.all() else is_reference.index[is_reference].tolist(),
    )
    unit = runs.groupby(["scenario_source", "scenario_seed"], dropna=False).ngroup()
    stored = runs.assign(point=by_kind.ngroup(), solver=by_solver.ngroup(), unit=unit)
    return Study(None, grid, stored, joins_alike=True)  # type: ignore[arg-type]
