"""The recipe, step by step. `where` has been applied to the table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, counted
from scenarios.files.recipe.campaign import horizon_of, spread_over
from scenarios.files.recipe.combining import combine, originals
from scenarios.files.recipe.estimates import Sample, estimated
from scenarios.files.recipe.history import History
from scenarios.files.recipe.periods import find_intervals, within
from scenarios.files.recipe.places import on_grid, own_positions
from scenarios.files.recipe.totals import without_totals
from scenarios.files.records.layout import find_layout
from scenarios.files.records.matching import casual
from scenarios.files.records.melting import Records, melt
from scenarios.files.records.other_columns import check_other_columns, check_series
from scenarios.files.source.options import RECIPE_KEYS, Campaign
from scenarios.files.source.source import Source, listed
from scenarios.files.table.coordinates import Positions
from scenarios.files.table.headings import heading_word
from scenarios.files.table.labels import Indices, distinct, first_repeat
from scenarios.files.table.numbers import read_numbers
from scenarios.files.table.table import Table
from scenarios.files.times.calendar import usual_step
from scenarios.files.times.moments import DAY
from scenarios.inputs.limits import check_size
from scenarios.model import LARGEST_VALUE, Floats


class Weights(NamedTuple):
    """What a recipe makes of the weights table."""

    zones: Sequence[str]
    intervals: Sequence[str]
    values: Floats
    positions: Positions | None = None
    history: History | None = None  # None for bare numbers and for a list of sites.
    step: float = 0  # The seconds in an interval, or 0 if that is not known.


def read_weights(table: Table, has_zones: bool = False, needs_positions: bool = False) -> Weights:
    """Apply the whole recipe to the weights table, which gives one weight for each zone and interval.

    `has_zones` says that another table gives the positions, and `needs_positions` that a sensor has a range
    or a cost per km.
    """
    source = table.source
    options = source.options
    records = _records(table)
    records = on_grid(records, options.grid_km) if options.grid_km else without_totals(records)
    if options.campaign and records.layout.shape == "sites":
        positions = None if has_zones else own_positions(records, needs_positions)
        return _constant_weights(records, options.campaign, positions)
    line, time_of = records.timeline(source)
    kept = within(line, source)[time_of] & originals(records, time_of)
    step = usual_step(line.clock - line.offsets)
    if not step and options.combine != "refuse":
        kept &= ~np.isnan(records.values)  # An event without a value does not lengthen the time line.
    if not kept.all():
        records = records.of(kept)
        times, time_of = np.unique(time_of[kept], return_inverse=True)
        line = line.of(times)
    positions = None if has_zones and not options.grid_km else own_positions(records, needs_positions)
    if options.combine == "count" and not (step or options.every):
        raise source.error("events need bins to be counted in.", {"every": "1d"}, {"every": "1h"})

    zones = records.names.names
    check_horizon = partial(_check_size, source, len(zones))
    intervals = find_intervals(line, source, check_horizon)
    _refuse_twins(zones, intervals.names, source)
    values, history = combine(records, time_of, intervals, bool(step))
    are_counts = all(heading_word(table.headings[at]) in ("count", "counts") for at in records.layout.values)
    if options.smooth is None and are_counts and history.is_sparse():
        source.note("the counts are sparse, so they are smoothed.", smooth=True)
        source.options = options.amended({"smooth": True})
    length = options.bin_seconds or (
        usual_step(intervals.starts) if intervals.is_on_clock and line.names[1:] else 0
    )
    weights = Weights(
        zones, intervals.names, values, positions, history, length * (line.is_sure or length < DAY)
    )
    weights = completed(weights, source, history.sample(), intervals.seasons, is_series=bool(step))
    if not options.campaign:
        return weights
    dates, spread = spread_over(options.campaign, intervals, source, check_horizon)
    history = replace(history, spread=spread)
    return Weights(zones, dates, weights.values @ spread, positions, history, options.campaign.step or length)


def _records(table: Table) -> Records:
    """The table's values as records, after `missing` and `negative`.

    A row without a weight column counts 1.
    """
    options = table.source.options
    layout = find_layout(table, "zone", "weight")
    if layout.shape == "time in rows" and not table.declared("weight"):
        check_series(table, layout.values)
    if layout.shape != "sites":
        check_other_columns(table, layout, "zone")
    values = np.ones((len(table), 1))
    if layout.values:
        values = read_numbers(table, layout.values, "weight", least=-LARGEST_VALUE)
    table.account_for({"zone": layout.names, "interval": layout.times, "weight": layout.values})
    records = melt(table, layout, values)
    if not (negative := records.values < 0).any():
        return records
    if options.negative == "refuse":
        problem = "is negative, which the weight cannot be. Does it stand for no value?"
        raise records.error(int(negative.argmax()), problem, {"negative": "missing"}, {"negative": "zero"})
    table.source.note(f"{counted(int(negative.sum()), 'negative value')} counted as {options.negative}.")
    return replace(
        records, values=np.where(negative, 0.0 if options.negative == "zero" else np.nan, records.values)
    )


def _constant_weights(records: Records, campaign: Campaign, positions: Positions | None) -> Weights:
    """The weights of a list of sites, which are the same in each of the campaign's intervals."""
    table = records.table
    source = table.source
    problem = "this is a list of sites with no times"
    for key in sorted(source.options.model_fields_set & set(RECIPE_KEYS) - {"fill", "smooth", "positions"}):
        raise source.error(f"{problem}, to which `{key}` does not apply.")
    if not campaign.step:
        raise source.error(f'{problem}, so [campaign] needs an `every`, such as "1d".')
    if pair := first_repeat(records.names.of_row):
        earlier, later = records.rows[list(pair)]
        raise table.error(
            later, records.layout.names[0], f"is a duplicate: {table.place(earlier)} has the same site."
        )
    zones = records.names.names
    dates = horizon_of(campaign, campaign.step, partial(_check_size, source, len(zones))).names
    weights = completed(
        Weights(zones, dates, records.values[:, None], positions, None, campaign.step), source
    )
    return weights._replace(values=np.repeat(weights.values, len(dates), axis=1))


def completed(
    weights: Weights,
    source: Source,
    sample: Sample | None = None,
    seasons: Sequence[Indices] = (),
    is_series: bool = True,
) -> Weights:
    """The weights after `fill` and `smooth`. A missing weight is asked about unless `fill` is set.

    `sample` and `seasons` are as for `estimated`. In a list of events, which is no series, a gap is usually
    0.
    """
    options = source.options
    missing = np.isnan(weights.values)
    if missing.all():
        raise source.error("there is not one weight in the table.")
    if missing.any():
        zone, interval = np.argwhere(missing)[0]
        sentence = f"{counted(int(missing.sum()), 'weight')} of {missing.size:,} missing"
        sentence += (
            f", the first for {weights.zones[zone]!r:.120} in interval {weights.intervals[interval]!r:.120}."
        )
        if empty := [weights.zones[at] for at in np.flatnonzero(missing.all(axis=1)).tolist()]:
            sentence += f" There are none at all for {listed(empty)}."
        if options.fill is None:
            are_events = not is_series and options.combine == "sum"
            offers = {"fill": not are_events}, {"fill": are_events}
            is_usual = are_events or (missing.mean() < 0.5 and not empty)
            raise source.error(
                f"{sentence} Is a gap estimated (true), or 0 (false)?", *offers, usual=is_usual
            )
        source.note(f"{sentence} {'`fill` estimated them' if options.fill else 'They count as 0'}.")
    sample = Sample(weights.values, sample.bins if sample else np.ones(missing.shape))
    values = np.nan_to_num(estimated(sample, seasons, bool(options.fill), bool(options.smooth)))
    if options.smooth and (total := np.nansum(weights.values)):
        source.note(
            f"`smooth` moved {np.nansum(np.abs(values - weights.values)) / 2 / total:.1%} of the weight."
        )
    if values.max() > LARGEST_VALUE:
        raise source.error(f"a weight comes to more than {LARGEST_VALUE:g}.")
    return weights._replace(values=values)


def _check_size(source: Source, zones: int, horizon: int) -> None:
    """Refuse a scenario that is too large, naming the table and the keys that can shrink it."""
    try:
        check_size(zones, 1, horizon)
    except InputError as error:
        raise source.error(f"{error}. `where`, `start`, `end`, `every` or `fold` can shrink it.") from None


def _refuse_twins(zones: list[str], intervals: list[str], source: Source) -> None:
    """Refuse two intervals with one label, and two zones whose names differ only in case or spaces."""
    if pair := first_repeat(distinct(intervals).of_row):
        raise source.error(f"two intervals are both called {intervals[pair[0]]!r}.")
    if not source.options.verbatim and (pair := first_repeat(distinct(map(casual, zones)).of_row)):
        problem = f"{listed([zones[at] for at in pair])} look like one zone. If they are, spell it one way."
        raise source.error(problem, {"verbatim": True})
