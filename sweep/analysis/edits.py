"""What the last edit of a user's code gained, from the runs that it superseded."""

import numpy as np
import pandas as pd

from sweep.analysis.scores import score
from sweep.analysis.statistics import holm, paired_p_values, per_instance, summarise_columns
from sweep.analysis.study import Study
from sweep.store.codes import CODE_COLUMNS, version_ages
from sweep.store.format.schema import ids_as_numbers


def edit_gains(study: Study) -> pd.DataFrame:
    """A row for each user's code in the study that has runs of an earlier version, indexed by its name.

    Runs of one id are paired, and scored as shares of the best plan of either version. The columns are the
    `mean` gain over `instances` with its interval, `low` to `high`, its `p_value`, and the paired `runs`.
    """
    codes = pd.Series(["+".join(point.code_names) for point in study.grid.solvers])
    runs = study.stored.assign(code=study.stored["solver"].map(codes))
    runs = runs[runs["code"].str.contains(":")] if len(runs) else runs
    pairs = runs.merge(_earlier_runs(study), on="run_id", suffixes=("", "_before"))
    pairs = pairs[pairs["solver_version"].astype(object) != pairs["solver_version_before"]]
    # A version without a plan, as after a typo, says nothing about the idea that it was to try.
    has_plans = pairs.groupby(["code", "age"])["objective_before"].transform("count") > 0
    pairs = pairs[has_plans]
    pairs = pairs[pairs["age"] == pairs.groupby("code")["age"].transform("min")]
    pairs = pairs.drop_duplicates("run_id", keep="last")
    if pairs.empty:
        return pd.DataFrame()
    best = np.fmax(pairs["best_known"], pairs.groupby("scenario_id")["objective_before"].transform("max"))
    pairs = pairs.assign(gain=score(pairs["objective"], best) - score(pairs["objective_before"], best))
    gains = per_instance(pairs, "gain", ["code"]).unstack("code")
    p_values = [paired_p_values(gains[[code]].dropna())[0] for code in gains]
    return summarise_columns(gains).assign(
        p_value=holm(p_values, len(p_values)), runs=pairs.groupby("code").size()
    )


def _earlier_runs(study: Study) -> pd.DataFrame:
    """The `run_id`, `objective`, `solver_version` and `age` of the superseded runs of earlier versions."""
    runs = study.folder.superseded.read_table("runs", ["run_id", "objective", *CODE_COLUMNS])
    earlier = runs.select(["objective", "solver_version"]).to_pandas()
    ages = version_ages(study.folder.manifest() or {}, runs)
    return earlier.assign(run_id=ids_as_numbers(runs["run_id"]), age=ages)[ages > 0]
