"""Totals among the zones and the intervals, which are known by their figures."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.files.records.melting import TOTAL_ROUNDING, Records
from scenarios.files.source.source import Source, listed
from scenarios.files.table.labels import Labels, Mask, first_seen
from scenarios.files.times.moments import moment
from scenarios.inputs.limits import MAX_TABLE_CELLS
from scenarios.model import Floats

# A name only bears out a few figures, or raises a question.
TOTAL = re.compile(r"(?i)\b(sub)?totals?\b|^(sum|average|mean)$")
_SURE_DIGITS = 4  # Figures that agree in so many digits do so by chance once in 10,000 tables.


def without_totals(records: Records) -> Records:
    """The records without totals, and without the parts of a site that is there as a whole."""
    source = records.table.source
    if source.options.totals == "keep" or source.options.verbatim or not records.layout.values:
        return records
    for at in reversed(range(len(records.parts) + 1)):
        axes = [records.names, *records.parts]
        labels = axes.pop(at)
        if not at or not all(moment(name, True) or moment(name, day_first=False) for name in labels.names):
            records = records.of(
                ~labels.rows_with(_totals_among(labels, axes, records.values, not at, source))
            )
    return records


def _totals_among(
    labels: Labels, others: list[Labels], values: Floats, are_zones: bool, source: Source
) -> Mask:
    """Marks the labels to leave out. What only may be a total is asked about, unless `totals` drops it."""
    names = labels.names
    is_out = np.zeros(len(names), dtype=bool)
    first, place = first_seen(np.zeros(len(values), np.intp), *(axis.of_row for axis in others))
    if len(names) * len(first) > MAX_TABLE_CELLS:
        return is_out
    sums: Any = np.bincount(
        labels.of_row * len(first) + place, np.nan_to_num(values), len(names) * len(first)
    )
    sums = sums.reshape(len(names), -1)
    for whole, parts in _sites_with_parts(names) if are_zones else ():
        is_out[parts] |= _agree(sums[whole], sums[parts].sum(axis=0))
    named = {at for at, name in enumerate(names) if TOTAL.search(name) and names[1:]}
    unsure = set(named)
    for at, parts in _sums_of_others(sums, is_out, are_zones):
        figures = np.unique(sums[at][sums[at] > 0])
        is_telling = len(figures) > 2 and np.log10(1 + figures).sum() >= _SURE_DIGITS
        # Zones with one profile add up by the chance of a single figure.
        is_telling &= np.linalg.matrix_rank(sums[parts[:10], :1000]) > 1
        is_grand = len(parts) == (~is_out).sum() - 1
        if at in named or (is_telling and is_grand and at in (0, len(names) - 1)):
            is_out[at] = True
        elif (len(figures) > 1 and is_grand) or is_telling:
            unsure.add(at)
    if unsure := {at for at in unsure if not is_out[at]}:
        if not source.options.totals:
            problem = f"is {listed([names[at] for at in sorted(unsure)])} made of the others, as a total is?"
            raise source.error(problem, {"totals": "drop"}, {"totals": "keep"})
        is_out[list(unsure)] = True
    if is_out.any():
        source.note(
            f"left out {listed([names[at] for at in np.flatnonzero(is_out)], 30)}, so as not to count twice."
        )
    return is_out


def _agree(total: Floats, added: Floats) -> bool:
    """Whether two series of figures are the same but for rounding."""
    return bool(np.abs(total - added).sum() <= TOTAL_ROUNDING * total.sum())


def _sites_with_parts(names: list[str]) -> Iterator[tuple[int, list[int]]]:
    """Each name that several others continue, as `Quay IN` and `Quay OUT` do `Quay`, with those."""
    index = {name: at for at, name in enumerate(names)}
    parts: dict[int, list[int]] = {}
    for at, name in enumerate(names):
        for start in (name[: found.start()] for found in re.finditer("[ _]", name[:200])):
            if start in index:
                parts.setdefault(index[start], []).append(at)
    return ((whole, own) for whole, own in parts.items() if own[1:])


def _sums_of_others(sums: Floats, is_out: Mask, with_subtotals: bool) -> Iterator[tuple[int, list[int]]]:
    """Each row that is the sum of the rows next to it, and then one that is the sum of all, with those rows.

    Rows that the caller marks in `is_out` meanwhile are left out of the latter.
    """
    for rows in (np.flatnonzero(~is_out), np.flatnonzero(~is_out)[::-1]) if with_subtotals else ():
        # One number stands for a row, so that its parts can be found by bisection.
        sizes = (sums @ np.sqrt(np.arange(2, sums.shape[1] + 2)))[rows]
        ends = np.cumsum(sizes)
        lasts = np.minimum(np.searchsorted(ends, ends + sizes * (1 - 1e-9)), len(rows) - 1)
        is_close = (sizes > 0) & np.isclose(ends[lasts] - ends, sizes, rtol=1e-9, atol=0)
        for at in np.flatnonzero(is_close & (sizes[lasts] < sizes * (1 - 1e-9)))[:1000].tolist():
            yield int(rows[at]), rows[at + 1 : lasts[at] + 1].tolist()
    rows = np.flatnonzero(~is_out)
    largest = int(rows[sums.sum(axis=1)[rows].argmax()])
    parts = rows[rows != largest]
    if sums[parts].any(axis=1).sum() > 1 and _agree(sums[largest], sums[parts].sum(axis=0)):
        yield largest, parts.tolist()
