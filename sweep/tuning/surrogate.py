"""A Gaussian process over the settings, which says where among the reserve to look next."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from scenarios.model import Floats

_LENGTHS = (0.25, 0.5, 1.0, 3.0)  # As shares of a setting's range: from a narrow peak to hardly any effect.
_VARIANCES = 10.0 ** np.arange(-2, 1.1, 0.5)  # As multiples of the variance among the points' means.
_LEAST_VARIANCE = 1e-12  # Keeps the equations solvable when all scores are equal.


class Prior(NamedTuple):
    """The Gaussian process's parameters: a length scale for each dimension, and three variances.

    The variance of a point's mean score has a part that neighbours share, and one of its own.
    """

    lengths: Floats
    shared: float
    own: float
    noise: float  # The variance of one step's score.


def places_of(points: pd.DataFrame) -> Floats:
    """Points x dimensions: the coordinates of a table of solver points, from the settings that vary.

    A number becomes its rank as a share, so that no scale matters, or -1 if it is not set. Each name is a
    dimension of its own, with 0 or 1.
    """
    columns = [np.zeros((len(points), 0))]
    for key in points:
        values = points[key]
        if values.nunique(dropna=False) > 1 and any(isinstance(value, str) for value in values):
            columns.append(pd.get_dummies(values.astype(str)).to_numpy(float))
        elif values.nunique(dropna=False) > 1:
            columns.append(values.astype(float).rank(pct=True).fillna(-1.0).to_numpy()[:, None])
    return np.hstack(columns)


def fitted_prior(places: Floats, scores: Floats) -> Prior:
    """The prior that fits the scores best, by maximum likelihood on a grid, one length at a time.

    `scores` is steps x points, and has no gaps.
    """
    centred = scores - scores.mean(axis=1, keepdims=True)
    means = centred.mean(axis=0)
    noise = float(centred.var(axis=0, ddof=1).mean()) + _LEAST_VARIANCE
    shared, own = np.array(list(itertools.product(_VARIANCES * (means.var() + _LEAST_VARIANCE), repeat=2))).T

    def fit(lengths: Floats) -> tuple[float, Prior]:
        """The least deviance at these length scales, and the prior with the variances that give it."""
        values, vectors = np.linalg.eigh(_correlation(places, places, lengths))
        variances = np.outer(shared, values.clip(0)) + own[:, None] + noise / len(scores)
        deviances = (np.log(variances) + (means @ vectors) ** 2 / variances).sum(axis=1).round(6)
        best = deviances.argmin()
        return deviances[best], Prior(lengths, shared[best], own[best], noise)

    found = fit(np.full(places.shape[1], _LENGTHS[1]))
    for dimension, length in itertools.product(range(places.shape[1]), _LENGTHS):
        lengths = np.where(np.arange(places.shape[1]) == dimension, length, found[1].lengths)
        found = min(found, fit(lengths), key=lambda candidate: candidate[0])
    return found[1]


def expected_scores(prior: Prior, places: Floats, scores: Floats, others: Floats) -> Floats:
    """The posterior mean score at each of the places `others`, up to a constant.

    `scores` is steps x `places`, with NaN for a step not taken. Each step has a level of its own, so only the
    differences among the points that took it count.
    """
    took = (~np.isnan(scores)).astype(float)
    identity = np.eye(len(places))
    information = np.diag(took.sum(axis=0)) - (took / took.sum(axis=1, keepdims=True)).T @ took
    leads = np.nansum(scores - np.nanmean(scores, axis=1, keepdims=True), axis=0)
    covariance = prior.shared * _correlation(places, places, prior.lengths) + prior.own * identity
    weights = np.linalg.solve(information @ covariance + prior.noise * identity, leads)
    return np.asarray(prior.shared * _correlation(others, places, prior.lengths) @ weights)


def _correlation(places: Floats, others: Floats, lengths: Floats) -> Floats:
    """Places x others: Matérn's correlation of order 5/2, as is usual in Bayesian optimisation."""
    distance = np.sqrt(5) * cdist(places / lengths, others / lengths)
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))
