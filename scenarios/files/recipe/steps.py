"""The recipe, step by step. `where` and `missing` have been applied to the table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, counted
from scenarios.files.cells.labels import Indices, first_true
from scenarios.files.recipe.campaign import horizon_of, spread_over
from scenarios.files.recipe.clashes import settle_repeats
from scenarios.files.recipe.combining import combine
from scenarios.files.recipe.estimates import Sample, estimated
from scenarios.files.recipe.history import History
from scenarios.files.recipe.periods import doubt_holes, ending_with_values, find_intervals, within
from scenarios.files.recipe.places import on_grid, own_columns, own_positions
from scenarios.files.recipe.site_list import is_site_list, read_site_list
from scenarios.files.recipe.totals import without_totals
from scenarios.files.records.matching import casual
from scenarios.files.records.melting import Records, melt
from scenarios.files.records.survey import Survey
from scenarios.files.source.log import Source, listed
from scenarios.files.source.options import Campaign
from scenarios.files.table.coordinates import Positions
from scenarios.files.table.table import Table
from scenarios.files.times.calendar import usual_step
from scenarios.inputs.limits import MAX_ZONES, check_size
from scenarios.model import LARGEST_VALUE, Floats


class Weights(NamedTuple):
    """What a recipe makes of the weights table."""

    zones: Sequence[str]
    intervals: Sequence[str]
    values: Floats
    positions: Positions | None = None
    history: History | None = None  # None for bare numbers and for a list of sites.

    def __str__(self) -> str:
        """A summary for messages, such as "8 zones, 720 intervals, total weight 1,234"."""
        sizes = f"{counted(len(self.zones), 'zone')}, {counted(len(self.intervals), 'interval')}"
        return f"{sizes}, total weight {self.values.sum():,.10g}"


def read_weights(
    table: Table, sensors: int, has_zones: bool = False, needs_positions: bool = False
) -> Weights:
    """Apply the whole recipe to the weights table, which gives one weight for each zone and interval.

    The number of `sensors` counts towards the limit on size. `has_zones` says that another table gives the
    positions, and `needs_positions` that a sensor has a range or a cost per km. Faults are refused, and notes
    and doubts go to the source's log.
    """
    source = table.source
    options = table.source.options
    if options.campaign and is_site_list(table):
        return _constant_weights(table, options.campaign, sensors, has_zones)
    records, survey = melt(table, "zone", "weight")
    if len(records.names.names) > MAX_ZONES:  # The search for totals would take gigabytes.
        _check_size(source, len(within(records).names.names), 1, 1)
    records = within(without_totals(_without_negatives(records)))
    positions = None
    if options.grid_km:
        records, positions = on_grid(records, options.grid_km)
    elif not has_zones:
        positions = own_positions(records, needs_positions)
    _account_for_columns(records, survey, positions is not None)

    step = usual_step(records.timeline.clock - records.timeline.offsets)
    if not step and options.every and options.combine != "refuse":
        records = ending_with_values(records)
    records = settle_repeats(records, survey)
    doubt_holes(records.timeline, step, source)

    zones = records.names.names
    check_horizon = partial(_check_size, source, len(zones), sensors)
    intervals = find_intervals(records.timeline, source, check_horizon)
    labels = intervals.names
    if not options.verbatim:
        _doubt_twins(source, zones)
        # A column of floats writes the intervals 0, 1, 2 as 0.0, 1.0, 2.0.
        if all(re.fullmatch(r"\d+\.0", label) for label in labels):
            labels = [label.removesuffix(".0") for label in labels]
    if len(set(labels)) < len(labels):
        raise source.error(f"two intervals are both called {Counter(labels).most_common(1)[0][0]!r}.")
    values, history = combine(records, intervals, bool(step))
    weights = Weights(zones, labels, values, positions, history)
    if options.fill or options.smooth:
        weights = _estimated(weights, history.sample(), intervals.seasons, source)
        if options.smooth and not history.has_counts:
            source.doubt("smooth", "`smooth` takes the weights for counts, and these do not seem to be.")
    weights = with_zeros(weights, source)
    if not options.campaign:
        return weights
    dates, spread = spread_over(options.campaign, intervals, source, check_horizon)
    return _noted(
        Weights(zones, dates, weights.values @ spread, positions, replace(history, spread=spread)), source
    )


def _constant_weights(table: Table, campaign: Campaign, sensors: int, has_zones: bool) -> Weights:
    """The weights of a list of sites, which are the same in each of the campaign's intervals.

    A campaign without an `every` is refused.
    """
    source = table.source
    if not campaign.step:
        raise source.error(
            'this is a list of sites with no times, so [campaign] needs an `every`, such as "1d".'
        )
    zones, values, positions = read_site_list(table, reads_positions=not has_zones)
    dates = horizon_of(campaign, campaign.step, partial(_check_size, source, len(zones), sensors)).names
    weights = _estimated(
        Weights(zones, dates, values, positions), Sample(values, np.ones_like(values)), [], source
    )
    return with_zeros(weights._replace(values=np.repeat(weights.values, len(dates), axis=1)), source)


def _estimated(weights: Weights, sample: Sample, seasons: list[Indices], source: Source) -> Weights:
    """The weights after `fill` and `smooth`, with notes on what they did and warnings of what is missing."""
    options = source.options
    missing = np.isnan(weights.values)
    values = estimated(sample._replace(means=weights.values), seasons, options.fill, options.smooth)
    if missing.any() and options.fill:
        source.note(f"`fill` estimated {counted(int(missing.sum()), 'missing weight')} of {missing.size:,}.")
        if empty := [weights.zones[at] for at in np.flatnonzero(missing.all(axis=1)).tolist()]:
            source.doubt(
                "missing", f"there is no weight at all for {listed(empty)}, so `fill` gave an average zone's."
            )
    elif options.smooth:  # It has taken the missing weights for 0.
        _doubt_missing(weights, source)
    if options.smooth and (total := np.nansum(weights.values)):
        moved = np.nansum(np.abs(values - weights.values)) / 2 / total
        source.note(f"`smooth` moved {moved:.1%} of the weight to other cells.")
    return weights._replace(values=values)


def _without_negatives(records: Records) -> Records:
    """The records with negative values as 0 or as missing, as the option `negative` says.

    By default one is refused, with the settings that could be meant.
    """
    negative = records.values < 0
    rule = records.source.options.negative
    if not negative.any():
        return records
    if rule == "refuse":
        error = records.error("values", int(negative.argmax()), "is negative, which the weight cannot be.")
        values, counts = np.unique(records.values[negative], return_counts=True)
        # A marker is one whole number that stands out from the measurements.
        is_marker = (values % 1 == 0) & ((values <= -99) & (counts > 1) | (len(values) == 1))
        markers = [f"{value:.0f}" for value in values[is_marker].tolist()]
        if markers and values[0] <= -9:
            raise error.offering({"missing": markers})
        settings = [{"negative": "zero"}, {"negative": "missing"}]
        raise error.offering(*([{"missing": markers}] if markers else []), *settings)
    count = counted(int(negative.sum()), "negative value")
    records.source.note(f"{count}, down to {np.nanmin(records.values):g}, counted as {rule}.")
    return replace(records, values=np.where(negative, 0.0 if rule == "zero" else np.nan, records.values))


def _account_for_columns(records: Records, survey: Survey, has_positions: bool) -> None:
    """Note which columns gave the zones, intervals, weights and positions, and why others were not used."""
    _, names, times, values = records.layout
    counts = np.bincount(records.cells % max(len(values), 1), minlength=len(values))
    gone = [at for at, count in zip(values, counts.tolist(), strict=False) if not count]
    used = {"zone": names, "interval": times, "weight": sorted(set(values) - set(gone))}
    reasons = dict.fromkeys(survey.values, "not taken for the weight") | survey.reasons
    reasons |= dict.fromkeys(gone, "a total, a part of a site, or outside `start` and `end`")
    records.table.account_for(used | (own_columns(records) if has_positions else {}), reasons)


def _check_size(source: Source, zones: int, sensors: int, horizon: int) -> None:
    """Refuse a scenario that is too large, naming the table and the keys that can shrink it."""
    try:
        check_size(zones, sensors, horizon)
    except InputError as error:
        raise source.error(f"{error}. `where`, `start`, `end`, `every` or `fold` can shrink it.") from None


def _doubt_twins(source: Source, zones: Sequence[str]) -> None:
    """Warn of the first two zones whose names differ only in case, spaces, Unicode form or a final dot."""
    seen: dict[str, str] = {}
    for zone in zones:
        if (twin := seen.setdefault(casual(unicodedata.normalize("NFKC", zone)).rstrip("."), zone)) != zone:
            source.doubt("twins", f"{twin!r} and {zone!r} were read as two zones, though they look like one.")
            return


def with_zeros(weights: Weights, source: Source) -> Weights:
    """The weights with 0 for each missing one, with a warning of those and a note of the total.

    They are refused if all are missing, or if one is too large.
    """
    missing = np.isnan(weights.values)
    if missing.all():
        raise source.error("there is not one weight in the table.")
    _doubt_missing(weights, source)
    return _noted(weights._replace(values=np.where(missing, 0.0, weights.values)), source)


def _doubt_missing(weights: Weights, source: Source) -> None:
    """Warn, if any weights are NaN, that they count as 0: how many, the first, and the zones with none."""
    missing = np.isnan(weights.values)
    if not missing.any():
        return
    zone, interval = first_true(missing)
    sentence = (
        f"{counted(int(missing.sum()), 'missing weight')} of {missing.size:,} counted as 0, "
        f"the first for {weights.zones[zone]!r} in interval {weights.intervals[interval]!r}."
    )
    if empty := [weights.zones[at] for at in np.flatnonzero(missing.all(axis=1)).tolist()]:
        sentence += f" There are none at all for {listed(empty)}."
    advice = " If they are gaps and not zeros, `fill = true` estimates them." * (source.section is not None)
    source.doubt("missing", sentence + advice)


def _noted(weights: Weights, source: Source) -> Weights:
    """The same weights, after a note of their size, total and span. One that is too large is refused."""
    if weights.values.max() > LARGEST_VALUE:
        raise source.error(f"a weight comes to more than {LARGEST_VALUE:g}.")
    source.note(f"{weights}; the intervals run from {weights.intervals[0]!r} to {weights.intervals[-1]!r}.")
    return weights
