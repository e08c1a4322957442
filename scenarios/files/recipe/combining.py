"""One value for each zone and interval: the recipe's `combine`, then its `fold`."""

from functools import partial

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Indices, first_repeat, first_seen
from scenarios.files.recipe.history import History
from scenarios.files.recipe.periods import Intervals
from scenarios.files.records.melting import Records
from scenarios.files.source.log import Source
from scenarios.model import Floats


def combine(records: Records, intervals: Intervals, is_series: bool) -> tuple[Floats, History]:
    """The weights as zones x intervals, with NaN where there is no value; and what they were folded from.

    A zone's values in one bin become one by `combine`, without which several are refused. `fold` then
    averages an interval's bins. It warns if most bins of a folded sum are empty. `is_series` says that the
    times have a usual step, and then it also warns of bins with an odd number of values.
    """
    source = records.source
    how = records.source.options.combine
    bins = intervals.bin_of_time[records.time_of]
    first, cell_of = first_seen(records.names.of_row * (int(bins.max()) + 1) + bins)
    zone_of = records.names.of_row[first]
    time_of = records.time_of[first]
    interval_of = intervals.of_time[time_of]
    history_of = partial(History, source, len(records.names.names), intervals, zone_of, time_of)
    weights = np.full((len(records.names.names), len(intervals.names)), 0.0 if how == "count" else np.nan)
    if how == "refuse" and (pair := first_repeat(cell_of)):
        earlier = records.timeline.names[records.time_of[pair[0]]]
        problem = f"falls into one bin with {earlier!r}, so `combine` must say what their values become."
        raise records.error("times", pair[1], problem).offering({"combine": "sum"}, {"combine": "mean"})
    if how == "refuse" and not source.options.fold:
        weights[zone_of, interval_of] = records.values
        return weights, history_of(records.values)

    import pandas as pd

    # The cells are numbered already, and as categories pandas need not number them again.
    cells = pd.Series(records.values).groupby(
        pd.Categorical.from_codes(cell_of, range(len(first))), observed=False
    )
    sizes = cells.count()
    values = sizes if how == "count" else cells.agg("max" if how == "refuse" else how).where(sizes > 0)
    if how != "refuse":
        source.note(
            f"{counted(int(sizes.sum()), 'value')} became {int((sizes > 0).sum()):,}, by their {how}."
        )
    if is_series and how not in ("count", "refuse"):
        usual = sizes.where(sizes > 0).groupby(zone_of).transform("median")
        _doubt_sizes(records, first, sizes.to_numpy(), usual.to_numpy())
    history = history_of(values.to_numpy(float))
    if source.options.fold:
        repeats = values.groupby(zone_of * weights.shape[1] + interval_of)
        values = repeats.sum() if how == "count" else repeats.mean()
        zone_of, interval_of = np.divmod(values.index.to_numpy(), weights.shape[1])
        source.note(f"each interval is the mean of its repeats, in a typical {source.options.fold}.")
        if how == "sum":
            _doubt_empty_bins(source, 1 - len(first) / (len(weights) * intervals.repeats.sum()))
    weights[zone_of, interval_of] = values.to_numpy()
    return weights / intervals.repeats if how == "count" else weights, history


def _doubt_empty_bins(source: Source, share: float) -> None:
    """Warn if the `share` of bins without a row is over half.

    A fold skips them as gaps, but in a list of events they are zeros.
    """
    if share > 0.5:
        sentence = (
            f"{share:.0%} of the bins have no row, and `fold` skips them as gaps. "
            f"If nothing happened in them, the weights are about {1 / (1 - share):.1f} times too high; "
            '`combine = "count"` takes them for 0.'
        )
        source.doubt("empty bins", sentence)


def _doubt_sizes(records: Records, first: Indices, sizes: Indices, usual: Floats) -> None:
    """Warn if some bins, but at most half, have more values than is usual for their zone, or in a sum fewer.

    An hour that the clocks repeat has more, and a bin with a gap fewer. For each zone and bin, `first` has
    its first record, `sizes` its number of values and `usual` its zone's median number.
    """
    how = records.source.options.combine
    # A mean of fewer values is still a mean, but a sum of fewer is too small.
    odd = (sizes > usual) | ((sizes < usual) & (sizes > 0) & (how == "sum"))
    if 0 < odd.mean() <= 0.5:
        at = int(odd.argmax())
        zone = records.names.at(first[at])
        time = records.timeline.names[records.time_of[first[at]]]
        sentence = (
            f"{zone!r} at {time!r} is the {how} of {counted(sizes[at], 'value')}, where it usually has "
            f"{usual[at]:g}. Gaps, repeated rows or clock changes did this to {counted(odd.sum(), 'weight')}."
        )
        records.source.doubt("combine", sentence)
