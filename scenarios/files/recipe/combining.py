"""One value for each zone and interval: the recipe's `copies`, `combine` and `fold`."""

import numpy as np
import pandas as pd

from scenarios.errors import counted
from scenarios.files.recipe.history import History
from scenarios.files.recipe.periods import Intervals
from scenarios.files.records.layout import counts_rows, is_aside
from scenarios.files.records.melting import Records
from scenarios.files.source.source import RefusalError, Setting
from scenarios.files.table.labels import Indices, Mask, first_repeat, first_seen
from scenarios.model import Floats


def originals(records: Records, time_of: Indices) -> Mask:
    """Marks the records to keep by the option `copies`.

    Without it, a row that copies another is asked about.
    """
    table = records.table
    source = table.source
    if source.options.copies == "keep" or not first_repeat(records.names.of_row, time_of):
        return np.ones(len(time_of), dtype=bool)
    columns = [
        at for at in range(len(table.headings)) if not (is_aside(table, at) and counts_rows(table, at))
    ]
    zone_of_row = np.zeros(len(table), np.intp)  # Files that are zones do not copy each other.
    zone_of_row[records.rows] = records.names.of_row
    first, group = first_seen(zone_of_row, *(table.texts(at).of_row for at in columns))
    is_original: Mask = (first[group] == np.arange(len(table)))[records.rows]
    if not is_original.all():
        row = records.rows[is_original.argmin()]
        problem = f"{table.place(row)} is a copy of {table.place(first[group[row]])}."
        if not source.options.copies:
            # Two events may well be alike, but two measurements of one zone and time are one.
            choices = ("drop", "keep") if records.layout.values else ("keep", "drop")
            is_usual = source.options.combine != "sum"
            raise source.error(
                f"{problem} Do copies count?", *({"copies": how} for how in choices), usual=is_usual
            )
        source.note(f"left out the copies: {problem}")
    return is_original


def combine(
    records: Records, time_of: Indices, intervals: Intervals, is_series: bool
) -> tuple[Floats, History]:
    """The weights as zones x intervals, with NaN where there is no value; and what they were folded from.

    A zone's values in one bin become one by `combine`, without which several are refused. `fold` then
    averages an interval's bins. `is_series` says that the times have a usual step, so that a sum can lack
    values.
    """
    source = records.table.source
    options = source.options
    how = options.combine
    keys = records.names.of_row, intervals.bin_of_time[time_of]
    first, cell_of = first_seen(*keys)
    zone_of = records.names.of_row[first]
    values = records.values
    if how == "refuse" and (pair := first_repeat(*keys)):
        raise _clash(records, *pair)
    if how != "refuse":
        # The cells are numbered already, and as categories pandas need not number them again.
        cells = pd.Series(values).groupby(
            pd.Categorical.from_codes(cell_of, range(len(first))), observed=False
        )
        sizes = cells.count().to_numpy()
        values = np.where(sizes > 0, cells.agg(how).to_numpy(float), np.nan)
        source.note(
            f"{counted(int(sizes.sum()), 'value')} became {int((sizes > 0).sum()):,}, by their {how}."
        )
        if how == "sum" and is_series and options.fill is not False:
            usual = cells.size().groupby(zone_of).transform("median").to_numpy() // 1
            values = _whole_sums(records, first, values, sizes / usual)
    history = History(source, len(records.names.names), intervals, zone_of, time_of[first], values)
    if not options.fold:
        return history.sample().means, history
    source.note(f"each interval is the mean of its repeats, in a typical {options.fold}.")
    if how == "sum" and options.fill is None and len(first) < history.zones * intervals.repeats.sum():
        problem = "some bins have no row. Are they gaps, which `fold` skips, or did nothing happen in them?"
        raise source.error(problem, {"fill": is_series}, {"fill": not is_series})
    if options.empty_is_zero:
        return history.sample().means, history
    # Unlike a plain sum, pandas' is compensated, so the rows' order hardly reaches the scenario's id.
    weights = np.full((history.zones, len(intervals.names)), np.nan)
    means = pd.Series(values).groupby(zone_of * weights.shape[1] + intervals.of_time[history.time_of]).mean()
    weights.flat[means.index.to_numpy()] = means.to_numpy()
    return weights, history


def _whole_sums(records: Records, first: Indices, sums: Floats, shares: Floats) -> Floats:
    """The sums, scaled up by `fill` where they have only a share of their usual values.

    Without it that is asked.
    """
    is_short = (shares > 0) & (shares < 1)
    source = records.table.source
    if is_short.any():
        at = first[is_short.argmax()]
        place = records.table.place(records.rows[at])
        problem = f"{counted(int(is_short.sum()), 'sum')} lack some values, the first at {place}."
        if source.options.fill is None:
            raise source.error(f"{problem} Are those estimated, or 0?", {"fill": True}, {"fill": False})
        source.note(f"{problem} `fill` scaled them up.")
    return sums / np.where(is_short, shares, 1)


def _clash(records: Records, earlier: int, later: int) -> RefusalError:
    """The refusal of two values for one zone and interval, with a column in which their rows differ."""
    table = records.table
    rows = records.rows[[earlier, later]]
    when = " ".join(part.at(later) for part in records.parts)
    zone = records.names.at(later)
    problem = f"is a second value for {zone!r:.120} at {when!r:.120}, after {table.place(rows[0])}."
    offers: list[Setting] = [{"combine": how} for how in ("sum", "mean", "max")]
    for column in records.layout.others:
        one, other = map(table.labels(column).at, rows)
        if one != other:
            problem += f" Their {table.title(column)!r} is {one!r:.120} and {other!r:.120}."
            offers += [{"where": {table.title(column): value}} for value in (one, other)]
            break
    return records.error(later, f"{problem} `combine` must say what they become.", *offers)
