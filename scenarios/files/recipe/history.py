"""What was observed, before it became weights. A backtest splits it, and it shows how noisy counts are."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.files.recipe.estimates import Sample, estimated
from scenarios.files.recipe.periods import Intervals
from scenarios.files.source.source import Source
from scenarios.files.table.labels import Indices
from scenarios.model import Floats

_FEWEST_CELLS = 100  # In a smaller table, noise cannot be told from chance.
_DENSE_COUNT = 200  # The noise of such a count is 7% of it, so no table of them is sparse.
_BUSIEST_SHARE = 0.1  # Of the zones: about what a fleet watches.
_MOST_OPTIMISM = 1.1  # Less is within what the estimate itself may be off.


@dataclass(frozen=True)
class History:
    """One value for each zone and bin, after `combine` and before `fold`."""

    source: Source
    zones: int
    intervals: Intervals
    zone_of: Indices
    time_of: Indices  # One of the bin's times.
    values: Floats  # NaN where there is none.
    # A sparse matrix of intervals x horizon that spreads weights over a campaign's dates, if there is one.
    spread: Any = None

    @property
    def repeats(self) -> int:
        """How often the typical day, week or year was observed: the median number of bins in an interval.

        So the last one counts if more than half of it was observed.
        """
        return int(np.median(self.intervals.repeats))

    @cached_property
    def has_counts(self) -> bool:
        """Whether the values could be counts: they are whole, and `combine` took no mean or maximum."""
        values = self.values[~np.isnan(self.values)]
        return self.source.options.combine not in ("mean", "max") and not (values % 1).any()

    def sample(self, first: int = 0, stop: int | None = None) -> Sample:
        """Each zone's mean in each interval, and its number of bins, over some of the repeats.

        The repeats are the days, weeks or years from `first` up to, and not including, `stop`. By default
        they are all.
        """
        intervals = self.intervals
        repeat_of = intervals.repeat_of_time[self.time_of]
        kept = ~np.isnan(self.values) & (repeat_of >= first) & (repeat_of < (stop or np.inf))
        shape = (self.zones, len(intervals.names))
        cells = self.zone_of[kept] * shape[1] + intervals.of_time[self.time_of[kept]]
        totals = np.bincount(cells, self.values[kept], shape[0] * shape[1]).reshape(shape)
        seen = np.bincount(cells, minlength=totals.size).reshape(shape).astype(float)
        possible = np.clip(intervals.repeats, first, stop) - first
        if self.source.options.empty_is_zero:
            seen = np.maximum(seen, possible)
        means = np.divide(totals, seen, out=np.full(shape, np.nan), where=seen > 0)
        return Sample(means, np.where(seen > 0, seen, possible))

    def part(self, first: int, stop: int | None) -> Sample:
        """The `sample` of the repeats from `first` up to `stop`, with its gaps estimated as by `fill`.

        A cell that has no value in the whole history stays NaN.
        """
        sample = self.sample(first, stop)
        filled = estimated(sample, self.intervals.seasons, fill=True, smooth=False)
        return sample._replace(means=np.where(self._is_observed, filled, np.nan))

    @cached_property
    def _is_observed(self) -> np.ndarray:
        """Zones x intervals: True where the whole history has a value."""
        return np.asarray(~np.isnan(self.sample().means))

    def weights(self, sample: Sample, may_smooth: bool = True) -> Floats:
        """A sample's weights as zones x horizon, after the recipe's `fill`, `smooth` and campaign.

        What is still missing counts as 0. `may_smooth=False` leaves out `smooth`.
        """
        options = self.source.options
        means = estimated(
            sample, self.intervals.seasons, bool(options.fill), bool(options.smooth) and may_smooth
        )
        means = np.nan_to_num(means)
        return means if self.spread is None else np.asarray(means @ self.spread)

    def is_sparse(self) -> bool:
        """Whether these are counts whose busiest cells owe much of their weight to chance."""
        if not self.has_counts or self.zones * len(self.intervals.names) < _FEWEST_CELLS:
            return False
        sample = self.sample()
        means = np.nan_to_num(sample.means)
        watched = math.ceil(_BUSIEST_SHARE * self.zones)
        busiest = np.argsort(-means, axis=0, kind="stable")[:watched], np.arange(means.shape[1])
        promised = means[busiest].sum()
        if not promised or (means**2 * sample.bins)[busiest].sum() / promised > _DENSE_COUNT:
            return False
        expected = estimated(sample, self.intervals.seasons, bool(self.source.options.fill), smooth=True)
        return bool(promised > _MOST_OPTIMISM * expected[busiest].sum())
