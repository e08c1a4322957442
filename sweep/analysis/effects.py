"""Which settings matter: an analysis of variance with repeated measures, in which the instance is the block.

Each instance gives one value of a term's contrasts, and the test asks whether their mean is 0. So instances
count as the sample, and a term is measured against how much it differs between them.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from scenarios.model import Floats
from sweep.analysis.factors import Factor, Model, factors_of
from sweep.analysis.frames import study_of_results
from sweep.analysis.statistics import FEWEST_INSTANCES, ROUNDING, holm, per_instance
from sweep.analysis.study import Study

_MOST_COLUMNS = 1000  # Of a model with pairs. Each term then costs a tenth of a second.


class Effect(NamedTuple):
    """One term of one method: a setting, or a setting with another or with an axis of the scenario."""

    method: str
    factors: tuple[Factor, ...]
    # The mean score of each level, or of each pair of levels, in the columns. A row is an instance.
    scores: pd.DataFrame
    statistic: float  # F.
    p_value: float
    is_of_scenario: bool = False  # Whether the second factor is an axis of the scenario.

    @property
    def term(self) -> str:
        """Its name, such as `population:zones`."""
        return ":".join(factor.key for factor in self.factors)

    @property
    def size(self) -> float:
        """The lead of the best level over the worst; for a pair, the most that the second changes a lead."""
        means = self.scores.mean()
        if len(self.factors) == 1:
            return float(np.ptp(means))
        table = means.unstack().to_numpy()
        leads = pd.DataFrame((table[:, None] - table).reshape(-1, table.shape[1]))
        return float((leads.max(axis=1) - leads.min(axis=1)).max())


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """Test which settings matter: each alone, with each other, and with each axis of the scenario.

    Args:
        runs: Rows of `sweep.results`.

    Returns:
        A row for each `method` and `term`, such as `population` or `population:zones`. `size` is the best
        level's lead in score over the worst, or for a pair the most that one setting changes a lead in the
        other. `p_value` is corrected for the number of terms, and `F` is the test's statistic.

    Raises:
        InputError: A column is missing, or no run has a plan.

    Examples:
        >>> list(sweep.effects(sweep.results("results/mine")))
        ['method', 'term', 'size', 'F', 'p_value', 'instances']
    """
    return effects_table(effects_of(study_of_results(runs)))


def effects_table(found: list[Effect]) -> pd.DataFrame:
    """The effects as the table that `effects` describes."""
    rows = [(one.method, one.term, one.size, one.statistic, one.p_value, len(one.scores)) for one in found]
    return pd.DataFrame(rows, columns=["method", "term", "size", "F", "p_value", "instances"])


def effects_of(study: Study) -> list[Effect]:
    """Every term of every method, the largest first, with p-values after Holm's correction."""
    found: list[Effect] = []
    for method, points in study.solvers_in_effect.loc[study.ranked].groupby("method", sort=False):
        runs = study.runs[study.runs["solver"].isin(points.index)]
        runs = runs[runs.groupby("scenario_id")["solver"].transform("nunique") == runs["solver"].nunique()]
        if runs["solver"].nunique() > 1:
            found += _effects_of_method(study, str(method), points[points.index.isin(runs["solver"])], runs)
    corrected = holm([effect.p_value for effect in found], len(found))
    found = [effect._replace(p_value=p) for effect, p in zip(found, corrected.tolist(), strict=True)]
    return sorted(found, key=lambda effect: -effect.size)


def _effects_of_method(
    study: Study, method: str, points: pd.DataFrame, runs: pd.DataFrame
) -> Iterator[Effect]:
    """Yield the terms that one method's points can tell apart, on the scenarios that all have tried."""
    settings = factors_of(points, study.keys_that("is_sampled", method))
    mains = [(factor,) for factor in settings]
    pairs = list(combinations(settings, 2))
    columns = sum(one.levels.nunique() * other.levels.nunique() for one, other in pairs)
    is_sampled = any(factor.is_binned for factor in settings)
    if columns > min(_MOST_COLUMNS, len(points) / 2 if is_sampled else np.inf):
        pairs = []
    additive = Model(mains, len(points))
    model = Model([*mains, *pairs], len(points))
    scores = per_instance(runs, "share_of_best", ["solver"]).unstack("solver")[points.index].to_numpy()
    misfit = model.misfit(scores.mean(axis=0, keepdims=True)) if is_sampled else None
    contrasts = {}
    for term in [*mains, *pairs]:
        keys = [factor.key for factor in term]
        weights = contrasts[":".join(keys)] = model.contrasts(*keys)
        if not weights.size:
            continue
        levels = [factor.levels for factor in term]
        by_level = _by_levels(scores, levels) if term[1:] else additive.level_means(term[0], scores)
        yield Effect(method, term, by_level, *_tested(scores @ weights, misfit))

    # Instances x kinds of scenario x points, without the kinds and instances that would leave a gap.
    cells = runs.groupby(["unit", "point", "solver"])["share_of_best"].mean().unstack(["point", "solver"])
    cells = (
        cells.loc[:, cells.count() >= min(FEWEST_INSTANCES, cells.count().max())].dropna().sort_index(axis=1)
    )
    kinds = study.scenarios.loc[cells.columns.unique("point")]
    axes = factors_of(kinds, study.keys_that("is_sampled", None)) if len(cells) else []
    of_kinds = Model([(axis,) for axis in axes], len(kinds))
    cube = cells.to_numpy().reshape(len(cells), len(kinds), len(points))
    for axis in axes:
        along = np.einsum("ikp,kc->icp", cube, of_kinds.contrasts(axis.key))
        misfit = model.misfit(along.mean(axis=0)) if is_sampled else None
        for factor in (factor for factor in settings if along.size and contrasts[factor.key].size):
            levels = [
                factor.levels[cells.columns.get_level_values("solver")],
                axis.levels[cells.columns.get_level_values("point")],
            ]
            tested = _tested((along @ contrasts[factor.key]).reshape(len(cells), -1), misfit)
            yield Effect(method, (factor, axis), _by_levels(cells.to_numpy(), levels), *tested, True)


def _by_levels(scores: Floats, levels: list[pd.Series]) -> pd.DataFrame:
    """Scores of instances x cells, averaged over the cells that have the same two levels."""
    return pd.DataFrame(scores.T).groupby([one.array for one in levels], observed=True).mean().T


def _tested(contrasts: Floats, misfit: tuple[float, int] | None) -> tuple[float, float]:
    """F and the p-value for the hypothesis that these contrasts, a row for each instance, are 0 on average.

    Greenhouse and Geisser's correction allows for unequal variances. The same sampled points meet every
    instance, so a term must also stand out from their `misfit`. Where few instances show it at all, or all
    show the same, p is no less than the chance that a coin falls the same way for each.
    """
    instances, freedom = contrasts.shape
    differing = np.count_nonzero(np.abs(contrasts).max(axis=1) > ROUNDING)
    if instances < 2 or not differing:
        return np.nan, 1.0
    mean = contrasts.mean(axis=0)
    variances = np.linalg.svd(contrasts - mean, compute_uv=False) ** 2 / (instances - 1) + ROUNDING**2
    statistic = instances * (mean @ mean) / variances.sum()
    effective = variances.sum() ** 2 / (variances @ variances)
    p = special.fdtrc(effective, effective * (instances - 1), statistic)
    if misfit:
        squares, left = misfit
        p = max(
            p,
            special.fdtrc(freedom, left, mean @ mean / freedom / (squares / left + ROUNDING**2))
            if left
            else 1,
        )
    if differing < FEWEST_INSTANCES or variances.max() < (10 * ROUNDING) ** 2:
        p = max(p, 2 * 0.5**differing)
    return float(statistic), float(min(p, 1))
