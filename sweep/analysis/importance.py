"""Which settings matter: each one's main effect, among the points where it applies and varies."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sweep.analysis.axes import Axis, find_axes
from sweep.analysis.settings import describe, varying
from sweep.analysis.statistics import paired_p_values, summarise_columns

COLUMNS = [
    "setting",
    "gain",
    "low",
    "high",
    "p",
    "share_of_variance",
    "best_values",
    "best",
    "worst",
    "points",
    "worst_values",
]
# More are put into bins, since a level needs several points to average out the other settings.
_MOST_LEVELS = 8


def main_effects(points: pd.DataFrame, scores: pd.DataFrame, sampled: Collection[str] = ()) -> pd.DataFrame:
    """The main effect of each setting that varies among one method's points, as a row with the `COLUMNS`.

    `scores` is instances x `points`. `gain` is the mean score at its best level less that at its worst, among
    points that are otherwise alike. `p` allows for picking those two levels, whose points are `best` and
    `worst`.
    """
    rows = []
    for axis in [*find_axes(points, sampled), *_sampled_axes(points, sampled)]:
        levels = _binned(axis.level)
        if levels.nunique() > 1:
            rows.append(_effect(axis, levels, scores, is_sampled=axis.name in sampled))
    return pd.DataFrame(rows, columns=COLUMNS)


def _sampled_axes(points: pd.DataFrame, sampled: Collection[str]) -> Iterator[Axis]:
    """Yield an axis for each sampled setting that varies.

    No two points differ in a sampled setting alone, so only the settings that are not sampled make its
    context.
    """
    fixed = [key for key in varying(points) if key not in sampled]
    for key in filter(sampled.__contains__, varying(points)):
        level = pd.to_numeric(points[key], errors="coerce").dropna()
        context = describe(points.loc[level.index, fixed])
        has_neighbour = level.groupby(context).transform("nunique") > 1
        yield Axis(key, level[has_neighbour], context[has_neighbour])


def _binned(level: pd.Series) -> pd.Series:
    """Each point's level as a code from 0. Many numbers are first put into about equal bins, by rank."""
    if level.dtype != object and level.nunique() > _MOST_LEVELS:
        bins = min(_MOST_LEVELS, math.isqrt(len(level)))
        level = (level.rank() - 0.5) * bins // len(level)
    return pd.Series(level.factorize()[0], level.index)


def _effect(axis: Axis, levels: pd.Series, scores: pd.DataFrame, is_sampled: bool) -> dict[str, Any]:
    """One setting's row of `main_effects`. `levels` has each point's level as a code."""
    by_point = scores[levels.index].T
    by_level = _level_effects(by_point.groupby([axis.context, levels]).mean())
    means = by_level.mean(axis=1).round(12)
    best = means.idxmax()
    worst = means.drop(best).idxmin()
    gains = (by_level.loc[best] - by_level.loc[worst]).to_frame()
    p = paired_p_values(gains)[0] * math.comb(len(means), 2)
    explained, p_among_points = _explained(by_point.mean(axis=1), levels)
    if is_sampled:  # The same points meet every instance, so other settings' effects could pass for its own.
        p = max(p, p_among_points)
    gain, low, high = summarise_columns(gains).iloc[0][["mean", "low", "high"]]
    return {
        "setting": axis.name,
        "gain": gain,
        "low": low,
        "high": high,
        "p": min(p, 1.0),
        "share_of_variance": explained,
        "best_values": _span(axis.level[levels == best]),
        "worst_values": _span(axis.level[levels == worst]),
        "best": levels.index[levels == best],
        "worst": levels.index[levels == worst],
        "points": len(levels),
    }


def _level_effects(cells: pd.DataFrame) -> pd.DataFrame:
    """Each level's effect on the score, as levels x instances. `cells` has a row for each context and level.

    It is the least-squares fit of a score as the sum of its context's effect and its level's. If every
    context has every level, that is each level's mean, less a constant.
    """
    contexts, levels = (cells.index.get_level_values(place) for place in (0, 1))
    dummies = pd.get_dummies(levels, dtype=float).set_index(cells.index)
    centred_dummies, centred = (
        table - table.groupby(contexts).transform("mean") for table in (dummies, cells)
    )
    return pd.DataFrame(np.linalg.lstsq(centred_dummies, centred)[0], dummies.columns)


def _explained(scores: pd.Series, levels: pd.Series) -> tuple[float, float]:
    """The share of the points' variance that the levels explain, and the p-value of the F-test of that.

    The share is Kelley's epsilon squared, which does not credit a setting for having many levels.
    """
    freedom = len(scores) - levels.nunique()
    within = ((scores - scores.groupby(levels).transform("mean")) ** 2).sum()
    if not scores.var() > 0:
        return 0.0, 1.0
    if not freedom or not within > 0:
        return 1.0, float(not freedom)
    between = max(scores.var() * (len(scores) - 1) - within, 0.0) / (levels.nunique() - 1)
    p = special.fdtrc(levels.nunique() - 1, freedom, between / (within / freedom))
    return max(0.0, float(1 - within / freedom / scores.var())), float(p)


def _span(values: pd.Series) -> str:
    """One level's values as text: its name, its number, or "least to most" for a bin."""
    if values.dtype == object:
        return str(values.iloc[0])
    return " to ".join(dict.fromkeys(f"{end:.6g}" for end in (values.min(), values.max())))
