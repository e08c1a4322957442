"""Read a result folder."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from scenarios.model import Plan, Scenario
from scenarios.plans.checker import as_plan
from solvers.interface.functions import is_function_name
from sweep.analysis.metrics import metric_columns
from sweep.analysis.scores import score, share, with_best_of_scenario
from sweep.analysis.settings import solver_names, solver_table
from sweep.analysis.study import Study
from sweep.spec.grid import SolverPoint, Sweep, make_scenario
from sweep.store import incumbents
from sweep.store.codes import ATTEMPT_COLUMNS, version_ages
from sweep.store.folder import Folder, Place
from sweep.store.format.files import read_file
from sweep.store.format.schema import with_all_columns
from sweep.store.inputs import stored_scenario
from sweep.store.places import existing_folder

_ALWAYS_READ = ("scenario_id", "method", "params", "objective", "bound")


def results(out: Place, columns: Sequence[str] | None = None, *, superseded: bool = False) -> pd.DataFrame:
    """Read a sweep's runs as a DataFrame, with the columns that a comparison needs.

    Args:
        out: A result folder, or a bucket's URL.
        columns: The stored columns to read, by default all. Those for `share_of_bound` are always read.
            `is_reference` and `version_age` need `solver_version`, and the metrics need `metrics`.
        superseded: Whether to add the runs that were replaced, and the column `is_superseded`.

    Returns:
        A row for each run. Added are its scenario's `best_known` and `best_bound`, its `share_of_bound`,
        the `solver` and the `score` that the report has for it, and the settings and metrics of users'
        solvers. `is_reference` marks the runs that are not ranked. `version_age` is 0 for the present code's
        runs, 1 for those of the version before, and so on.

    Raises:
        InputError: `out` is no result folder, or a column is unknown.

    Examples:
        >>> sweep.results("results/mine").groupby("method").size().to_dict()
        {'ga': 3, 'sa': 3}
    """
    folder = existing_folder(out)
    schema = folder.schema("runs")
    needed = [*_ALWAYS_READ, *(ATTEMPT_COLUMNS if superseded else ())]
    wanted = schema.names if columns is None else list(dict.fromkeys([*columns, *needed]))
    if unknown := [name for name in wanted if name not in schema.names]:
        raise InputError(f"runs have no column '{unknown[0]}'")
    table = folder.read_table("runs", wanted)
    present = len(table)
    if superseded:
        replaced = folder.superseded.read_parts("runs")
        table = pa.concat_tables([table, *(with_all_columns(part, table.schema) for part in replaced)])
    runs = table.to_pandas()
    if "solver_version" in runs:
        runs["is_reference"] = _is_reference(folder, runs)
        runs["version_age"] = version_ages(folder.manifest() or {}, table)
    if superseded:  # A run that is just being moved is in both places.
        runs["is_superseded"] = runs.index >= present
        runs = runs.drop_duplicates(ATTEMPT_COLUMNS, ignore_index=True)
    runs = with_best_of_scenario(runs, incumbents.written_bounds(folder).to_pandas())
    runs["share_of_bound"] = share(runs["objective"], runs["best_bound"])
    runs["solver"] = _solver_names(folder, runs)
    runs["score"] = score(runs["objective"], runs["best_known"])
    is_users = runs["method"].isin([method for method in runs["method"].unique() if is_function_name(method)])
    params = runs.loc[is_users, "params"]
    settings = {text: json.loads(text) for text in params.unique()}
    for key in sorted({key for setting in settings.values() for key in setting} - {"time_limit"}):
        is_taken = key in schema.names or key in runs
        runs[f"param_{key}" if is_taken else key] = params.map(
            {text: setting.get(key) for text, setting in settings.items()}
        )
    for name, values in metric_columns(runs["metrics"]).items() if "metrics" in runs else ():
        while name in schema.names or name in runs:
            name = f"metric_{name}"
        runs[name] = values
    return runs


def _solver_names(folder: Folder, runs: pd.DataFrame) -> pd.Series:
    """Each run's solver by its name in the report. With several specs, it is named among all of them."""
    by_solver = runs.groupby(["method", "params"])
    points = [SolverPoint(*key) for key in by_solver.size().index]
    grids = list(folder.grids().values())
    if len(grids) == 1 and set(points) <= set(grids[0].solvers):
        study = Study(folder, grids[0], runs, joins_alike=grids[0].budget is None)
        names = pd.Series(
            list(map(dict(zip(grids[0].solvers, study.names, strict=True)).get, points)), dtype=str
        )
    else:
        names = solver_names(solver_table(points)) if points else pd.Series(dtype=str)
    return by_solver.ngroup().map(names)


def _is_reference(folder: Folder, runs: pd.DataFrame) -> pd.Series:
    """For each run, whether every spec that has its solver point has it as a reference."""
    by_solver = runs.groupby(["method", "params"])
    points = [SolverPoint(*key) for key in by_solver.size().index]
    is_reference: dict[SolverPoint, bool] = {}
    for grid in folder.grids().values():
        references = set(grid.references)
        for index, point in enumerate(grid.solvers):
            is_reference[point] = is_reference.get(point, True) and index in references
    return by_solver.ngroup().map(pd.Series([is_reference.get(point, False) for point in points], dtype=bool))


def best_plan(out: Place, id: str | None = None) -> tuple[Scenario, Plan]:
    """Fetch a scenario's best stored plan, or one run's plan.

    Args:
        out: A result folder, or a bucket's URL.
        id: A `scenario_id` or a `run_id`, or the start of one. None will do if there is one scenario.

    Returns:
        The scenario, and the plan as sensors x horizon.

    Raises:
        InputError: The id fits nothing or several, or there is no plan for it.

    Examples:
        >>> scenario_id = sweep.results("results/mine")["scenario_id"][0]
        >>> scenario, plan = sweep.best_plan("results/mine", scenario_id)
        >>> scenarios.check(scenario, plan).feasible
        True
    """
    folder = existing_folder(out)
    best = read_file(folder.path / incumbents.FILE, ["scenario_id"])
    matches = best.filter(pc.starts_with(best["scenario_id"], id or ""))
    if len(matches) > 1:
        raise InputError(
            f"{out} has {len(matches):,} scenarios{f' whose id starts with {id}' if id else ''}; "
            f"name one by its id, such as {matches['scenario_id'][0]} (`sweep status` lists them)"
        )
    if len(matches):
        scenario_id = matches["scenario_id"][0].as_py()
        scenario = _scenario_by_id(folder, scenario_id)
        cells = incumbents.written_plan(folder, scenario_id)
    elif id:
        for part in folder.read_parts("runs", ["scenario_id"]):
            if id in part["scenario_id"].unique().to_pylist():
                raise InputError(f"{out} has no plan for the scenario {id}: none of its runs found one")
        row = find_run(folder, id)
        scenario = scenario_of(folder, row)
        cells = folder.plan_of(row["run_id"])
    else:
        raise InputError(f"{out} has no plan yet")
    if cells is None:
        raise InputError(f"{out} has no plan for {id}: the run found none or failed, or its plan was removed")
    return scenario, as_plan(scenario, cells)


def find_run(folder: Folder, run_id: str) -> dict[str, Any]:
    """The row of the one run whose id starts with `run_id`. Refuses an id that fits none, or several."""
    found: list[str] = []
    for part in folder.read_parts("runs", ["run_id"]):
        found += part["run_id"].filter(pc.starts_with(part["run_id"], run_id))[:2].to_pylist()
    if len(found) != 1:
        raise InputError(
            f"{folder.place} has {'more than one' if found else 'no'} run whose id starts with '{run_id}'"
        )
    return dict(next(folder.rows_of("runs", found)).to_pylist()[0])


def scenario_of(folder: Folder, row: Mapping[str, Any]) -> Scenario:
    """Rebuild the scenario of a stored run from its row."""
    source = stored_scenario(folder.path, row["scenario_source"]) if row["scenario_source"] else None
    return make_scenario(source, row["scenario_params"], row["scenario_seed"])


def _scenario_by_id(folder: Folder, scenario_id: str) -> Scenario:
    """Rebuild a scenario from one of its stored runs, or else from a spec. Refuses an id that neither has."""
    columns = ["scenario_id", "scenario_source", "scenario_params", "scenario_seed"]
    for part in (part for each in (folder, folder.superseded) for part in each.read_parts("runs", columns)):
        if len(rows := part.filter(pc.equal(part["scenario_id"], scenario_id))):
            return scenario_of(folder, rows[:1].to_pylist()[0])
    sweep = Sweep(list(folder.grids().values()))  # Its first run has not finished.
    for runs in map(sweep.runs, sweep.lacking(np.empty(0, np.uint64))):
        for index in np.flatnonzero(runs.scenario_id == int(scenario_id, 16))[:1]:
            point = sweep.scenarios[runs.scenario[index]]
            seed = runs.scenario_seed[index]
            return scenario_of(
                folder,
                {"scenario_source": point.source, "scenario_params": point.params, "scenario_seed": seed},
            )
    raise InputError(f"{folder.place} no longer has a spec with the scenario {scenario_id}")
