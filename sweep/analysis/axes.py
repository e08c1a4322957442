"""Find the axes along which a table of points varies."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.settings import describe, varying


class Axis(NamedTuple):
    """A setting that varies, or several that vary together, with each point's level of it.

    Both series are indexed by the points that lie along the axis.
    """

    name: str
    level: pd.Series  # A number, or else text.
    context: pd.Series  # The point's other settings.
    is_pooled: bool = False  # Some levels have settings of their own, which the context leaves out.


def find_axes(points: pd.DataFrame, sampled: Collection[str] = ()) -> Iterator[Axis]:
    """Yield an axis for each setting, or group of paired ones, in which otherwise alike points differ.

    A `sampled` key is no axis, though it is part of the others' context.
    """
    keys = varying(points)
    together: dict[bytes, list[str]] = {}
    for key in [key for key in keys if key not in sampled]:  # Paired keys split the points in the same way.
        together.setdefault(points[key].factorize(use_na_sentinel=False)[0].tobytes(), []).append(key)
    for group in together.values():
        # A setting that has one value wherever it is set only comes along with the choice that it belongs to.
        named = [key for key in group if points[key].nunique() > 1] or group
        level = _levels(points[named])
        others = [key for key in keys if key not in group and not belongs_to(points, key, named[0])]
        context = describe(points[others])
        # A point with no neighbour along the axis says nothing about it.
        has_neighbour = level.groupby(context).transform("nunique") > 1
        if has_neighbour.any():
            level = _levels(points.loc[has_neighbour, named])
            yield Axis(", ".join(named), level, context[has_neighbour], len(group) + len(others) < len(keys))


def in_given_order(texts: pd.Series) -> pd.Series:
    """The texts as categories, which sort in the order in which they first appear."""
    return pd.Series(pd.Categorical(texts, texts.dropna().unique()), texts.index)


def belongs_to(points: pd.DataFrame, key: str, choice: str) -> bool:
    """Whether only some values of `choice` have `key` set, as only one schedule has a heating rate."""
    is_choice = all(isinstance(value, str) for value in points[choice].dropna().unique())
    return is_choice and not points[key].notna().groupby(points[choice], dropna=False).any().all()


def _levels(points: pd.DataFrame) -> pd.Series:
    """Each point's level: a float if there is one column and it is all numbers, else its values as text."""

    def text(value: Any) -> str:
        return "not set" if pd.isna(value) else str(value)

    first = points.iloc[:, 0]
    if points.shape[1] == 1 and first.notna().all() and not any(isinstance(value, str) for value in first):
        return first.astype(float)
    return pd.Series([", ".join(map(text, row)) for row in points.to_numpy(object)], points.index, object)
