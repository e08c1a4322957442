"""Runs' scores. This is their one definition, for the terminal, the report, the race and the plots.

A run's score is its coverage as a share of the best plan that any run found for the same scenario. A run that
failed, or found no plan, scores 0. A scenario on which no run found a plan gives no score.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from solvers.interface.result import OPTIMAL_GAP, Status
from sweep.store.folder import Folder
from sweep.store.format.schema import ids_as_numbers, runs_schema
from sweep.store.incumbents import written_bounds

_NAMES = ["solver_version", "node"]
_STORED = ["run_id", "scenario_id", "objective", "bound", "seconds", "evaluations", "status", *_NAMES]
_RAY_NODE = re.compile(r"-[0-9a-f]{6}$")  # Follows the host's name, and changes whenever Ray starts.


def read_scores(folder: Folder) -> pd.DataFrame:
    """Read a row for each run that counts, in order of id, with its scenario's `best_known` and `best_bound`.

    A row has the run's `objective`, its work, version and `host`, `is_failed` and `is_infeasible`; `scored`
    adds its score. Ids are numbers and names are categories, to save memory.
    """
    parts = list(map(_as_numbers, folder.read_runs(_STORED)))
    parts = parts or [_as_numbers(runs_schema().empty_table().select(_STORED))]
    names = {name: pd.api.types.union_categoricals([part.pop(name) for part in parts]) for name in _NAMES}
    runs = pd.concat(parts, ignore_index=True).assign(**names).sort_values("run_id", ignore_index=True)
    runs["host"] = runs.pop("node").map(lambda node: _RAY_NODE.sub("", node), "ignore").astype("category")
    return with_best_of_scenario(runs, _as_numbers(written_bounds(folder))).drop(columns="bound")


def with_best_of_scenario(runs: pd.DataFrame, incumbents: pd.DataFrame) -> pd.DataFrame:
    """The runs, plus their scenario's highest coverage, `best_known`, and lowest bound, `best_bound`.

    The incumbents also know the bounds of unfinished runs. No bound is left below `best_known`.
    """
    by_scenario = runs.groupby("scenario_id")
    best_known = by_scenario["objective"].transform("max")
    written = runs["scenario_id"].map(incumbents.set_index("scenario_id")["bound"]).astype(float)
    bound = np.fmin(by_scenario["bound"].transform("min"), written)
    return runs.assign(best_known=best_known, best_bound=np.maximum(bound, best_known))


def score(objective: pd.Series, best: pd.Series) -> pd.Series:
    """Each run's share of `best`: 0 without a plan, and missing where `best` is. Tables work too."""
    return share(objective, best).mask(objective.isna() & best.notna(), 0.0)


def scored(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that have a score, with `has_plan`, `share_of_best` and `share_of_bound` added.

    A missing `objective` becomes 0.
    """
    runs = runs[runs["best_known"].notna()]
    return runs.assign(
        has_plan=runs["objective"].notna(),
        share_of_best=score(runs["objective"], runs["best_known"]),
        share_of_bound=score(runs["objective"], runs["best_bound"]),
        objective=runs["objective"].fillna(0.0),
    )


def share(part: pd.Series, whole: pd.Series) -> pd.Series:
    """`part` / `whole`, and 1 where `whole` is 0: if nothing can be covered, every plan is the best."""
    return (part / whole).mask((whole == 0) & part.notna(), 1.0)


def is_proven(runs: pd.DataFrame) -> pd.Series:
    """For each run, whether its scenario's best plan meets the bound, and so is proven optimal."""
    return share(runs["best_known"], runs["best_bound"]) >= 1 - OPTIMAL_GAP


def _as_numbers(table: pa.Table) -> pd.DataFrame:
    """An Arrow table as a compact DataFrame: ids as integers, names as categories and the rest as floats.

    `status` becomes `is_failed` and `is_infeasible`.
    """
    columns = {}
    for name in table.column_names:
        if name == "status":
            for status in (Status.FAILED, Status.INFEASIBLE):
                columns[f"is_{status}"] = pc.equal(table[name], status.value).to_numpy()
        elif name in _NAMES:
            encoded = table[name].combine_chunks().dictionary_encode()
            categories = pd.Index(encoded.dictionary.to_pylist(), object)
            columns[name] = pd.Categorical.from_codes(encoded.indices.fill_null(-1).to_numpy(), categories)
        elif name.endswith("_id"):
            columns[name] = ids_as_numbers(table[name])
        else:
            columns[name] = table[name].to_numpy().astype(float)
    return pd.DataFrame(columns)
