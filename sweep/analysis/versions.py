"""Keep runs of different versions of the same code apart."""

from collections.abc import Sequence

import pandas as pd

from sweep.spec.grid import SolverPoint
from sweep.store.folder import Folder
from sweep.store.staleness import code_label, version_age


def version_ages(folder: Folder, runs: pd.DataFrame, points: Sequence[SolverPoint]) -> pd.Series:
    """For each run, 0 if the latest version of its code made it, and else more the older that is.

    `runs` has `solver_version`, and `solver`, which indexes `points`.
    """
    manifest = folder.manifest() or {}
    codes = runs["solver"].map(code_labels(points))
    groups = runs.groupby([codes, "solver_version"], observed=True, dropna=False)
    ages = [version_age(manifest, code.split("+"), version) for code, version in groups.size().index]
    return groups.ngroup().map(pd.Series(ages, dtype="int32"))


def is_superseded(runs: pd.DataFrame, points: Sequence[SolverPoint]) -> pd.Series:
    """For each run, whether another of these runs comes from a later version of its code.

    `runs` has `version_age`, and `solver`, which indexes `points`.
    """
    codes = runs["solver"].map(code_labels(points))
    return runs["version_age"] > runs["version_age"].groupby(codes, observed=True).transform("min")


def code_labels(points: Sequence[SolverPoint]) -> pd.Series:
    """A label for each point's code: its method, with any functions among its settings."""
    return pd.Series([code_label(point.code_names) for point in points], dtype="category")
