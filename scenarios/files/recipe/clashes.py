"""Several rows for one zone and time: what tells them apart, and what could be meant."""

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Indices, Mask, combined, first_repeat, first_seen
from scenarios.files.cells.spelling import squeezed
from scenarios.files.records.columns import ENOUGH_ROWS
from scenarios.files.records.melting import Records
from scenarios.files.records.ranking import Ranking, Setting
from scenarios.files.records.survey import FEW, Survey
from scenarios.files.source.log import RefusalError, listed
from scenarios.files.table.words import (
    DIRECTIONS,
    PARTS,
    REPEATS,
    words_in,
)

_SUM = {"combine": "sum"}
_MEAN = {"combine": "mean"}
# Enough to tell the columns apart, and quick on millions of rows.
_PAIRS_COMPARED = 10_000


def settle_repeats(records: Records, survey: Survey) -> Records:
    """The records, less exact copies of rows if `copies = "drop"`.

    Several records for one zone and time are refused, with the settings that could be meant, unless `combine`
    says what to do with them. Copies that are kept unasked get a warning, and so does a column which shows
    that different things were read together.
    """
    source = records.source
    options = records.source.options
    key = combined(records.names.of_row, records.time_of)
    repeats = len(key) - int(key.max()) - 1
    copies = _copies(records, key) if repeats and options.copies != "keep" else np.zeros(len(key), dtype=bool)
    rows = records.table.row_numbers(np.unique(records.rows[copies])) if copies.any() else []
    copied = f"{counted(len(rows), 'row')} with an exact copy above (row {listed(rows)})"
    if rows and options.copies == "drop":
        source.note(f"left out {copied}.")
        return settle_repeats(records.of(~copies), survey)

    column = _telling_column(records, key) if repeats else None
    mixed = survey.subject_column(records.layout.used)
    if mixed is None and column is not None and survey.wholes(column):
        mixed = column
    if repeats and options.combine == "refuse":
        if copies.sum() < repeats:
            settings = survey.picking(mixed) if mixed is not None else _settings(records, survey, column)
            raise _clash(records, key, column).offering(*settings)
        # A few rows may be equal by chance, but not a third of a table.
        by_chance = [_SUM | {"copies": "keep"}] if copies.mean() < 1 / 3 else []
        raise _clash(records, key, None, f"The table has {copied}.").offering({"copies": "drop"}, *by_chance)
    if rows:
        source.doubt("copies", f'kept {copied}; `copies = "keep"` says that this is meant.', copies="drop")
    if mixed is not None:
        title = listed(records.table.titles([mixed]))
        subjects = listed(records.table.labels(mixed).names)
        sentence = f"the column {title} has {subjects}, which were all read and may not belong together."
        source.doubt("combine", sentence, **survey.picking(mixed)[0])
    elif column is not None and len(names := records.table.labels(column).names) <= FEW:
        source.note(
            f"`combine` merges rows that differ in {listed(records.table.titles([column]))}: {listed(names)}."
        )
    return records


def _spare_columns(records: Records) -> list[int]:
    """The table's columns that give neither the names, the times nor the values."""
    return sorted(set(records.table.columns) - records.layout.used)


def _copies(records: Records, key: Indices) -> Mask:
    """Marks the records of each row that equals an earlier one in all but its number.

    `key` numbers each record's pair of zone and time.
    """
    import pandas as pd

    table = records.table
    used = records.layout.used
    cells = {}
    for at, codes in enumerate(table.codes.T):
        if at in used or not table.numbers_rows(at):
            numbers = table.spellings.with_point[codes]  # Beyond 2**53, different ids are equal floats.
            cells[at] = numbers if (np.abs(numbers) < 2**53).all() else codes
    is_repeat = first_seen(key)[0][key] != np.arange(len(key))
    return np.asarray(is_repeat & pd.DataFrame(cells, copy=False).duplicated().to_numpy()[records.rows])


def _telling_column(records: Records, key: Indices) -> int | None:
    """The column that best tells apart records with the same `key`, or None if none does.

    Of the spare columns in which most clashing rows differ, it is the one with the fewest values.
    """
    table = records.table
    rows = records.rows
    earlier = first_seen(key)[0][key]
    later = np.flatnonzero(earlier != np.arange(len(key)))[:_PAIRS_COMPARED]
    pairs = table.codes[np.stack([rows[later], rows[earlier[later]]])]
    shares = (pairs[0] != pairs[1]).mean(axis=0)
    spare = [at for at in _spare_columns(records) if shares[at] and not table.numbers_rows(at)]
    if records.layout.shape == "time in rows" and not spare:  # It may have been taken for a zone.
        spare = [at for at in records.layout.values[:-1][:FEW] if _is_key(records, at)]
    best = [at for at in spare if shares[at] >= 0.9 * shares[spare].max()]
    return min(best, key=lambda at: len(np.unique(pairs[:, :, at])), default=None)


def _is_key(records: Records, column: int) -> bool:
    """Whether most times come with each of the column's values, and with each only once."""
    table = records.table
    times = combined(*(table.labels(at).of_row for at in records.layout.times))
    labels = table.labels(column)
    is_full = len(table) > 0.75 * (times.max() + 1) * len(labels.names)
    return is_full and not first_repeat(combined(times, labels.of_row))


def _clash(records: Records, key: Indices, column: int | None, reason: str = "") -> RefusalError:
    """The refusal, not yet raised, that shows the first two rows with the same `key`.

    It ends with the `column` that tells them apart, or else with a `reason` why they clash.
    """
    table = records.table
    pair = list(first_repeat(key) or ())
    rows = records.rows[pair].tolist()
    if column is not None:
        names = table.labels(column).names
        reason = f"The column {listed(table.titles([column]))} tells such rows apart, with {listed(names)}."
    elif rows[0] == rows[1]:
        reason = "The row has several values for it."
    elif not reason:
        reason = "No other column tells them apart; an hour comes twice when the clocks go back."
    shown = (
        f"    row {number}: {listed([table.text(row, at) for at in table.columns], 12)}"
        for row, number in zip(rows, table.row_numbers(rows), strict=True)
    )
    what, role = ("zone and interval", "names") if records.layout.names else ("interval", "times")
    problem = f"is a duplicate: row {table.row_numbers(rows)[0]} has the same {what}."
    return records.error(
        role if records.layout.times else "names", pair[1], "\n".join([problem, *shown, reason])
    )


def _settings(records: Records, survey: Survey, column: int | None) -> list[Setting]:
    """Settings to offer for clashing rows that differ in this column, or in none, the likeliest first."""
    table = records.table
    fits = Ranking(survey).fits()
    if fits and fits[0].counts_events and (column is not None or len(table) >= ENOUGH_ROWS):
        return [fit.setting for fit in fits]
    exact = [fit.setting for fit in fits if fit.is_exact]
    if column is None:
        return [_SUM, _MEAN]
    title = table.titles([column])[0]
    about = {*words_in(title), *map(squeezed, table.labels(column).names[:FEW])}
    others = {"ignore": [title]} if column in records.layout.values else {}
    picking = survey.picking(column)[:2]
    if about & (PARTS | DIRECTIONS):
        return [_SUM | others, *picking]
    if about & REPEATS:
        return [_MEAN | others, *picking, _SUM | others]
    return [*exact[:3], _SUM | others, *picking[:1], _MEAN | others, *picking[1:]]
