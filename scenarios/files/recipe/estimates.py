"""The recipe's `fill` and `smooth`: what a weight is expected to be, from its zone and its interval.

A cell's count N, over n bins, is taken to be Poisson with the mean n x m x r. The estimate m is a zone's
level times an interval's. The cell's own ratio to that, r, has a gamma distribution of mean 1 and shape k.
Given N, the ratio is expected to be (k + N) / (k + n x m). The data choose k (empirical Bayes).

Where things come in groups, a count's variance is d times its mean, and it tells as much as a count of N / d.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.files.table.labels import Indices
from scenarios.model import Floats

# From counts that are all signal to counts that are all noise. A fixed list keeps a scenario's id the same
# whatever the libraries' versions.
_SHAPES = 2.0 ** np.arange(-6, 20.1, 0.5)
_DISPERSIONS = 2.0 ** np.arange(0, 7.1, 0.125)  # Up to groups of about 60.
_SMALL_COUNT = 20  # Among larger counts, groups cannot be told from rates that change.
_FEWEST_CELLS = 100  # To find groups in,
_MOST_CELLS = 5000  # and as many as give their size to within a tenth.
_EVIDENCE = 2.7  # Of log-likelihood: a one-sided test at 1%.
_MOST_ROUNDS = 30  # Without gaps the levels are settled after two.
_SETTLED = 1e-9
_KEPT_BITS = 24  # Of an estimate, so that the last bits of a sum do not reach the id either.


class Sample(NamedTuple):
    """Observed weights, as zones x intervals."""

    means: Floats  # NaN where there is no value.
    bins: Floats  # How many each is the mean of, or would be.


def estimated(sample: Sample, seasons: Sequence[Indices], fill: bool, smooth: bool) -> Floats:
    """The weights after `fill` and `smooth`, as zones x intervals.

    Without `fill`, `smooth` takes a missing weight for 0, and with neither it stays NaN. Each of the
    `seasons` sorts the intervals into groups that share a level, such as the hours of the day.
    """
    is_missing = np.isnan(sample.means)
    if not (smooth or (fill and is_missing.any())) or is_missing.all():
        return sample.means
    bins = np.where(is_missing & fill, 0, sample.bins)
    bins = bins / dispersion(sample) if smooth else bins
    counts = np.nan_to_num(sample.means) * bins
    estimate = _levels(counts, bins, seasons, _shrunk_ratios if smooth else _ratios)
    if smooth:
        return _rounded(estimate * _shrunk_ratios(counts, estimate * bins))
    return np.where(is_missing, _rounded(estimate), sample.means)


def dispersion(sample: Sample) -> float:
    """How many times its mean a count's variance is because things come in groups; 1 unless that shows.

    Groups add variance in proportion to the estimate m, and a cell's own ratio in proportion to its square.
    So a negative binomial with the variance d x m + m x m / k tells them apart.
    """
    from scipy.stats import nbinom

    bins = np.where(np.isnan(sample.means), 0, sample.bins)
    counts = np.nan_to_num(sample.means) * bins
    expected = _levels(counts, bins, [], _ratios) * bins
    small = np.flatnonzero((expected > 0) & (expected < _SMALL_COUNT))
    if len(small) < _FEWEST_CELLS:
        return 1.0
    small = small[:: -(-len(small) // _MOST_CELLS)]
    counts = np.rint(counts.flat[small])
    mean = expected.flat[small]

    def log_likelihood(times: float) -> float:
        """That of the counts under this dispersion, and the likeliest shape."""
        excess = times - 1 + mean / _SHAPES[8::6, None]
        return float(nbinom.logpmf(counts, mean / excess, 1 / (1 + excess)).sum(axis=1).max())

    likelihoods = np.array([log_likelihood(times) for times in _DISPERSIONS.tolist()])
    return (
        float(_DISPERSIONS[likelihoods.argmax()]) if likelihoods.max() > likelihoods[0] + _EVIDENCE else 1.0
    )


def _levels(
    counts: Floats, bins: Floats, seasons: Sequence[Indices], ratios: Callable[[Floats, Floats], Floats]
) -> Floats:
    """The estimate m as zones x intervals: each zone's level times each interval's.

    Each factor is fitted in turn given the others. `ratios` makes a factor from its counts and their expected
    values.
    """
    groupings = [*seasons, np.arange(counts.shape[1])]
    by_zone = counts.sum(axis=1)
    by_interval = counts.sum(axis=0)
    factors = np.ones((len(groupings), counts.shape[1]))
    zones = np.ones(len(counts))
    for _ in range(_MOST_ROUNDS):
        before = zones
        intervals = factors.prod(axis=0)
        scale = by_zone.sum() / (zones @ bins @ intervals or 1)
        zones = ratios(by_zone, scale * (bins @ intervals))
        for index, groups in enumerate(groupings):
            expected = scale * (zones @ bins) * np.delete(factors, index, axis=0).prod(axis=0)
            factors[index] = ratios(_sums(groups, by_interval), _sums(groups, expected))[groups]
        if np.allclose(zones, before, rtol=_SETTLED, atol=0):
            break
    return np.asarray(scale * np.outer(zones, factors.prod(axis=0)))


def _sums(groups: Indices, values: Floats) -> Floats:
    """The sum of the values in each group, where `groups` has each value's group number."""
    return np.bincount(groups, values).astype(float)


def _ratios(counts: Floats, expected: Floats) -> Floats:
    """Each count over what was expected, or 1 where nothing was."""
    return np.asarray(np.divide(counts, expected, out=np.ones_like(counts), where=expected > 0))


def _shrunk_ratios(counts: Floats, expected: Floats) -> Floats:
    """Each count over what was expected, shrunk towards 1 as (k + count) / (k + expected).

    The shape k is the one under which these counts are likeliest.
    """
    from scipy.special import gammaln

    values, frequencies = np.unique(counts, return_counts=True)

    def log_likelihood(shape: float) -> float:
        """The counts' negative binomial log-likelihood, less the terms that do not depend on the shape."""
        of_counts = frequencies @ (gammaln(values + shape) - gammaln(shape) - values * np.log(shape))
        return float(of_counts - ((counts + shape) * np.log1p(expected / shape)).sum())

    shape = max(_SHAPES.tolist(), key=log_likelihood)
    return np.asarray((shape + counts) / (shape + expected))


def _rounded(values: Floats) -> Floats:
    """The values rounded to 24 significant bits, so that rounding errors do not reach a scenario's id."""
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fractions * 2**_KEPT_BITS), exponents - _KEPT_BITS))
