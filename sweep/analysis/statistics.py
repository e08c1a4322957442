"""Intervals and tests. The sample is the instances: never the runs, and never the scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from scenarios.model import Floats

ALPHA = 0.05
FEWEST_INSTANCES = 6  # For any claim. On five, a fair coin falls the same way each time in 6% of studies.
# Two exact methods add up one optimum in different orders. That is no difference.
ROUNDING = 1e-9


def per_instance(runs: pd.DataFrame, value: str, by: Sequence[str] = ()) -> pd.Series:
    """The mean of the column `value` on each instance, indexed by the columns `by` and then `unit`.

    Repeats are averaged first, so that a scenario or a solver with more of them weighs no more.
    """
    keys = [*by, "unit"]
    cells = list(dict.fromkeys([*keys, "scenario_id", "solver"]))
    repeats = runs.groupby(cells, observed=True)[value].mean().dropna()
    return repeats.groupby(keys, observed=True).mean()


def summarise(runs: pd.DataFrame, value: str, by: Sequence[str]) -> pd.DataFrame:
    """The mean of `value` over instances, with its 95% interval, for each group of the runs.

    The columns are those of `by`, then `mean`, `low`, `high` and `instances`.
    """
    groups = per_instance(runs, value, by).groupby(list(by), observed=True)
    return intervals(groups.mean(), groups.std(), groups.count()).reset_index()


def summarise_columns(samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of `samples`: its `mean`, 95% interval (`low`, `high`) and `instances`.

    `samples` has a row for each instance.
    """
    return intervals(samples.mean(), samples.std(), samples.count())


def paired_summary(samples: pd.DataFrame) -> pd.DataFrame:
    """As `summarise_columns`, with intervals that leave out what the columns share on each instance.

    They are those of Cousineau and Morey (2008), and suit a comparison of the columns. With a single column,
    or with a gap, they are the plain ones.
    """
    columns = samples.shape[1]
    if columns < 2 or samples.isna().any(axis=None):
        return summarise_columns(samples)
    deviation = samples.sub(samples.mean(axis=1), axis=0).std() * np.sqrt(columns / (columns - 1))
    return intervals(samples.mean(), deviation, samples.count())


def in_points(leads: pd.Series) -> str:
    """A mean lead in score as "2.3 points (95% interval 1.4 to 3.2)". Too few instances give no interval."""
    mean, low, high = 100 * summarise_columns(leads.to_frame()).iloc[0][["mean", "low", "high"]]
    digits = 1 if abs(mean) >= 0.5 else 2
    text = f"{mean:.{digits}f} points" if abs(mean) >= 0.005 else "under 0.01 points"
    if len(leads) < FEWEST_INSTANCES or high - low <= ROUNDING:
        return text
    return f"{text} (95% interval {low:z.{digits}f} to {high:z.{digits}f})"


def intervals(mean: pd.Series, deviation: pd.Series, count: pd.Series) -> pd.DataFrame:
    """Student's 95% interval of each mean, as `mean`, `low`, `high` and `instances`. NaN for one instance."""
    counts, place = np.unique(count, return_inverse=True)
    reach = special.stdtrit(counts - 1, 1 - ALPHA / 2)[place] * deviation / np.sqrt(count)
    return pd.DataFrame({"mean": mean, "low": mean - reach, "high": mean + reach, "instances": count})


def ratio_samples(top: pd.Series, bottom: pd.Series) -> pd.Series:
    """A value for each instance that both have, whose mean is mean(`top`) / mean(`bottom`).

    Their spread is that of the delta method. Each instance's own ratio would not do: one small denominator
    would swamp the rest.
    """
    top, bottom = top.align(bottom, join="inner")
    scale = bottom.mean() or np.nan
    ratio = top.mean() / scale
    return ratio + (top - ratio * bottom) / scale


class Pooled(NamedTuple):
    """The variance of a difference as many solvers' scores show it, and how many pairs' evidence that is."""

    variance: float = 0.0
    pairs: float = 1.0


_OWN_VARIANCE = Pooled()


def lead_p_values(leads: Floats, pooled: Pooled = _OWN_VARIANCE) -> Floats:
    """Each column's p-value in the one-sided paired t-test that its mean lead is above 0.

    A row is an instance, and there are at least two. A variance counts as no less than the `pooled` one. It
    says little if few instances differ, and nothing if they all differ by the same amount. A p-value is then
    no less than the chance that a coin falls the same way for each of them.
    """
    instances = len(leads)
    variance = np.maximum(leads.var(axis=0, ddof=1), max(pooled.variance, ROUNDING**2))
    p = special.stdtr((instances - 1) * pooled.pairs, -leads.mean(axis=0) / np.sqrt(variance / instances))
    differing = np.count_nonzero(np.abs(leads) > ROUNDING, axis=0)
    is_thin = ((differing - 1) * pooled.pairs < FEWEST_INSTANCES - 1) | (variance < (10 * ROUNDING) ** 2)
    return np.asarray(np.where(is_thin, np.maximum(p, 0.5**differing), p))


def paired_p_values(differences: pd.DataFrame) -> Floats:
    """Each column's p-value in the two-sided form of `lead_p_values`. All are 1 with fewer than two rows."""
    if len(differences) < 2:
        return np.ones(differences.shape[1])
    leads = (differences * np.where(differences.mean() < 0, -1, 1)).to_numpy(float)
    return np.asarray(np.minimum(2 * lead_p_values(leads), 1.0))


def with_interval(estimates: pd.DataFrame, style: str = ".1%") -> pd.Series:
    """Each row as the text `mean (low to high)`, in the format `style`, or "-" if it has no mean.

    A missing interval is left out, and so is one of no width, which would claim certainty.
    """

    def text(mean: float, low: float, high: float) -> str:
        """One mean with its interval; alone if that is missing or has no width, and `-` if it is missing."""
        if pd.isna(mean):
            return "-"
        if pd.isna(low) or high - low <= ROUNDING:
            return f"{mean:z{style}}"
        return f"{mean:z{style}} ({low:z{style}} to {high:z{style}})"

    texts = [text(*row) for row in estimates[["mean", "low", "high"]].to_numpy()]
    return pd.Series(texts, estimates.index, object)


def holm(p_values: ArrayLike, tests: int) -> Floats:
    """The p-values after Holm's correction. Of the family's `tests`, those not given count as p = 1."""
    given = np.asarray(p_values, np.float64)
    order = np.argsort(given)
    corrected = np.empty_like(given)
    corrected[order] = np.maximum.accumulate(given[order] * (tests - np.arange(len(given))))
    return np.minimum(corrected, 1.0)
