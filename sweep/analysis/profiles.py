"""Distributions over runs: how close solvers get to the best plan, and how soon."""

import numpy as np
import pandas as pd

from sweep.analysis.statistics import ROUNDING

_MOST_STEPS = 200  # A figure shows no more.


def performance_profiles(runs: pd.DataFrame) -> pd.DataFrame:
    """For each `series`, the `share` of its runs within `x` of the best plan (Dolan and Moré, 2002)."""
    shortfall = (1 - runs["share_of_best"]).where(runs["has_plan"], np.inf)
    return _distributions(runs["series"], shortfall.mask(runs["share_of_best"] > 1 - ROUNDING, 0.0))


def effort_to_target(runs: pd.DataFrame, traces: pd.DataFrame, target: float, along: str) -> pd.DataFrame:
    """For each `series`, the `share` of its runs that reach `target` times the best plan within `x`.

    `x` is the traces' column `along`, and a series without it is left out. A run that never reaches the
    target still counts among the runs.
    """
    runs = runs[~runs["series"].isin(traces["series"][traces[along].isna()])]
    reached = traces[traces["share_of_best"] >= target - ROUNDING].groupby("run_id")[along].min()
    return _distributions(runs["series"], runs["run_id"].map(reached).astype(float).fillna(np.inf))


def _distributions(series: pd.Series, values: pd.Series) -> pd.DataFrame:
    """Each series' empirical distribution, as rows of `series`, `x` and the `share` of its values up to `x`.

    An infinite value counts, but is never reached. At most `_MOST_STEPS` steps are kept of each series.
    """
    tables = [pd.DataFrame({"series": [], "x": [], "share": []})] * values.empty
    for name, sample in values.groupby(series, observed=True):
        ordered = np.sort(sample.to_numpy())
        steps = np.unique(ordered[np.isfinite(ordered)])
        steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS)).round().astype(int)]
        steps = steps if len(steps) else np.array([np.nan])  # So that the series is still named.
        shares = np.where(np.isnan(steps), 0.0, ordered.searchsorted(steps, "right") / len(ordered))
        tables.append(pd.DataFrame({"series": name, "x": steps, "share": shares}))
    return pd.concat(tables, ignore_index=True).astype({"series": series.dtype})
