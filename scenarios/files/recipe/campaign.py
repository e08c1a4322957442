"""`[campaign]`: a typical day, week or year, or a list of sites, spread over the dates to be planned."""

import datetime as dt
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scenarios.files.recipe.periods import YEAR, Intervals, place_in_cycle
from scenarios.files.source.options import Campaign
from scenarios.files.source.source import Source
from scenarios.files.times.moments import DAY, written
from scenarios.model import Floats

_MOST_PIECES = 2_000_000  # Of the campaign's days, cut at the times of both kinds of interval.


class Horizon(NamedTuple):
    """A campaign's intervals."""

    names: list[str]
    bounds: Floats  # The start of each and the end of the last, in seconds by the clock.


def horizon_of(campaign: Campaign, step: int, check_horizon: Callable[[int], None]) -> Horizon:
    """The campaign's intervals, of `step` seconds each, though the last may be shorter.

    `check_horizon` is called with their number before they are made.
    """
    start = _seconds(campaign.start)
    end = _seconds(campaign.end)
    check_horizon(-((start - end) // step))
    starts = range(start, end, step)
    grain = int(np.gcd(step, start))
    return Horizon([written("date", time, grain) for time in starts], np.array([*starts, end], float))


def _seconds(time: dt.datetime) -> int:
    """The time in seconds by the clock, on the scale where day n of the calendar starts at n x `DAY`."""
    return time.toordinal() * DAY + time.hour * 3600 + time.minute * 60 + time.second


def spread_over(
    campaign: Campaign, intervals: Intervals, source: Source, check_horizon: Callable[[int], None]
) -> tuple[list[str], Any]:
    """The labels of the campaign's intervals, and a sparse matrix that spreads typical weights over them.

    The matrix is typical intervals x horizon, with the share of each typical interval that falls into each
    dated one. Time that the weights leave out counts as 0, once `fill` is set. Refused are intervals that
    make up no typical day, week or year, that coincide, or that differ in length without an `every`, and a
    campaign that is too long.
    """
    from scipy.sparse import csr_array

    cycle = intervals.cycle
    if not cycle:
        sentence = (
            f"[campaign] repeats a typical day, week or year, but the intervals run from "
            f"{intervals.names[0]!r} to {intervals.names[-1]!r}."
        )
        raise source.error(sentence, *({"fold": fold} for fold in ("week", "day", "year")))
    order = np.argsort(intervals.starts, kind="stable")
    starts = intervals.starts[order]
    lengths = _lengths(starts, cycle, source)
    if not campaign.step and np.ptp(lengths):
        raise source.error('the intervals differ in length, so [campaign] needs an `every`, such as "1d".')
    names, bounds = horizon_of(campaign, campaign.step or int(lengths[0]), check_horizon)

    # Each piece of time lies in one day, one interval of the campaign, and one typical interval or none.
    days = np.arange(bounds[0] // DAY, bounds[-1] // DAY + 1) * DAY
    times_of_day = np.unique(np.concatenate([[0], starts, starts + lengths]) % DAY)
    if len(days) * len(times_of_day) > _MOST_PIECES:
        raise source.error(
            "[campaign] is too long for intervals as short as these; set `every` for the weights."
        )
    cuts = np.union1d(bounds, np.clip(np.add.outer(days, times_of_day), bounds[0], bounds[-1]))
    places = place_in_cycle(cuts[:-1], cycle)
    typical = np.searchsorted(starts, places, "right") - 1  # Before the first, -1 is the last.
    is_inside = (places - starts[typical]) % cycle < lengths[typical]
    dated = np.searchsorted(bounds, cuts[:-1], "right") - 1
    shares = np.diff(cuts) / lengths[typical]
    if not is_inside.all():
        share = np.diff(cuts)[~is_inside].sum() / np.ptp(bounds)
        first = names[dated[~is_inside][0]]
        sentence = f"the weights say nothing of {share:.0%} of the campaign's time, first in {first!r}."
        if source.options.fill is None:
            raise source.error(f"{sentence} Does that time count as 0?", {"fill": False})
        source.note(f"{sentence} That time counts as 0.")
    entries = shares[is_inside], (order[typical[is_inside]], dated[is_inside])
    return names, csr_array(entries, shape=(len(starts), len(names)))


def _lengths(starts: Floats, cycle: int, source: Source) -> Floats:
    """The seconds that each typical interval lasts: up to the next, but no longer than is usual.

    `starts` are sorted seconds within the cycle. Two that are equal are refused.
    """
    gaps = np.diff(starts, append=starts[0] + cycle)
    if not gaps.all():
        raise source.error(
            "two intervals are at the same time of the day or week, so [campaign] cannot place them."
        )
    usual = source.options.bin_seconds or np.sort(gaps)[(len(gaps) - 1) // 2]
    is_monthly = cycle == YEAR and usual >= 28 * DAY
    return np.asarray(np.minimum(gaps, 31 * DAY if is_monthly else usual))
