"""The factors of a study: the settings that vary among some points, and the contrasts that isolate each."""

import math
from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from scenarios.model import Floats
from sweep.analysis.axes import belongs_to, in_given_order
from sweep.analysis.settings import varying

_MOST_NUMBERS = 8  # More are put into bins, since a level needs several points to average out the others.
_MOST_BINS = 5  # Enough to show a peak, and few enough to fill the cells of a pair.
_MOST_NAMES = 30  # A setting with more is a label, and no factor.
_NO_VARIANCE = 1e-9  # Of the number of points: less is rounding.


class Factor(NamedTuple):
    """A setting that varies, with each point's level of it."""

    key: str
    levels: pd.Series  # Categories of text, in order. Missing where the setting does not apply.
    paired: list[str]  # The settings that vary along with it, and so cannot be told from it.
    is_binned: bool


def factors_of(points: pd.DataFrame, sampled: Collection[str] = ()) -> list[Factor]:
    """The factors among the points. Sampled settings, and those with many numbers, are put into bins."""
    keys = varying(points)
    factors: dict[bytes | str, Factor] = {}
    for key in keys:
        values = points[key]
        # A setting such as a heating rate applies only under the choices that have it.
        choices = [points[choice] for choice in keys if choice != key and belongs_to(points, key, choice)]
        applies = values.notna().groupby(choices, dropna=False).transform("any") if choices else slice(None)
        values = values[applies]
        numbers = pd.to_numeric(values.mask(values.map(type) == str), errors="coerce")  # noqa: E721
        is_binned = bool(numbers.notna().all()) and (key in sampled or numbers.nunique() > _MOST_NUMBERS)
        texts = _bins(numbers) if is_binned else values.map(str).mask(values.isna(), "not set")
        levels = in_given_order(texts[numbers.sort_values(kind="stable").index]).reindex(points.index)
        if 1 < len(levels.cat.categories) <= _MOST_NAMES:
            split = key if is_binned else levels.factorize()[0].tobytes()
            if (factor := factors.setdefault(split, Factor(key, levels, [], is_binned))).key != key:
                factor.paired.append(key)
    return list(factors.values())


def _bins(numbers: pd.Series) -> pd.Series:
    """Each number's bin as "least to most". The bins hold about as many numbers each."""
    bins = min(_MOST_BINS, max(2, math.isqrt(len(numbers) // 2)))
    groups = numbers.groupby((numbers.rank() - 0.5) * bins // len(numbers))
    least, most = (groups.transform(end).map("{:.4g}".format) for end in ("min", "max"))
    return least.where(least == most, least + " to " + most)


class Model:
    """A linear model of the points, with a constant and these terms. A term is one factor, or two."""

    def __init__(self, terms: Sequence[tuple[Factor, ...]], points: int) -> None:
        blocks = [sparse.csc_array(np.ones((points, 1))), *map(_indicators, terms)]
        self._keys = [set[str](), *({factor.key for factor in term} for term in terms)]
        self._term_of = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        self._design = sparse.hstack(blocks, format="csc")
        self._gram = (self._design.T @ self._design).toarray()

    def contrasts(self, *keys: str) -> Floats:
        """Orthonormal weights on the points that measure one term, as points x degrees of freedom.

        They are blind to all terms that do not contain it, which gives the sums of squares of type II.
        """
        own = self._term_of == self._keys.index(set(keys))
        others = np.array([not set(keys) <= term for term in self._keys])[self._term_of]
        explained = (
            linalg.pinvh(self._gram[others][:, others], rtol=_NO_VARIANCE) @ self._gram[others][:, own]
        )
        left = self._gram[own][:, own] - self._gram[own][:, others] @ explained
        sizes, directions = np.linalg.eigh(left)
        is_real = sizes > _NO_VARIANCE * self._gram[0, 0]
        scaled = directions[:, is_real] / np.sqrt(sizes[is_real])
        return np.asarray(self._design[:, own] @ scaled - self._design[:, others] @ (explained @ scaled))

    def level_means(self, factor: Factor, scores: Floats) -> pd.DataFrame:
        """Each level's score with the other factors held alike, as instances x levels.

        `scores` is instances x points. If all combinations are there, these are the plain means.
        """
        effects = self._fit(scores)[self._term_of == self._keys.index({factor.key})].T
        applies = factor.levels.notna().to_numpy()
        shift = scores[:, applies].mean(axis=1) - effects[:, factor.levels.cat.codes[applies]].mean(axis=1)
        return pd.DataFrame(effects + shift[:, None], columns=factor.levels.cat.categories)

    def misfit(self, scores: Floats) -> tuple[float, int]:
        """The sum of squares that the model leaves in these rows of scores, and its degrees of freedom."""
        rank = int((np.linalg.eigvalsh(self._gram) > _NO_VARIANCE * self._gram[0, 0]).sum())
        squares = ((scores.T - self._design @ self._fit(scores)) ** 2).sum()
        return float(squares), len(scores) * (scores.shape[1] - rank)

    def _fit(self, scores: Floats) -> Floats:
        """The least-squares coefficients, with a column for each row of scores."""
        return np.asarray(linalg.pinvh(self._gram, rtol=_NO_VARIANCE) @ (self._design.T @ scores.T))


def _indicators(term: tuple[Factor, ...]) -> sparse.csc_array:
    """A term's columns: one for each combination of levels."""

    def columns(factor: Factor) -> sparse.csr_array:
        """One factor's. Where it applies to only some points, they are centred on those."""
        table = pd.get_dummies(factor.levels, dtype=float)
        applies = factor.levels.notna()
        return sparse.csr_array(
            (table if applies.all() else (table - table[applies].mean()).mul(applies, axis=0)).to_numpy()
        )

    def crossed(one: sparse.csr_array, other: sparse.csr_array) -> sparse.csr_array:
        """The product of each column of the one with each of the other."""
        return sparse.hstack([other.multiply(one[:, [at]]) for at in range(one.shape[1])], format="csr")

    return sparse.csc_array(reduce(crossed, map(columns, term)))
