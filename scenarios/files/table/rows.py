"""The rows that are not data: units, footnotes, totals, and those that `where` leaves out."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.spelling import Kind, number_in, squeezed
from scenarios.files.source.log import listed
from scenarios.files.source.options import Cell, as_list
from scenarios.files.table.table import Table
from scenarios.files.table.words import TOTALS

_FOOTNOTE = re.compile(r"(sources?|notes?|quelle|fuente)\s*:|copyright|\(c\)|©|[#*] |```", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|units?|%|-|k?m|h|hours|wh|mah|deg|degrees|°|counts?|[µμu]g/m[3³]|", re.I)


def drop_annotations(table: Table) -> None:
    """Drop a row of units, repeats of the header, and footnotes from the table, and log that as a doubt."""
    sheet = table.sheet
    kinds = sheet.spellings.kinds[table.codes]
    header = sheet.codes[table.header]
    wordy = np.asarray((kinds < Kind.NUMBER).all(axis=1))
    dropped = (table.codes == header).all(axis=1) & bool((sheet.spellings.kinds[header] == Kind.TEXT).any())
    # A heading that is merged with the cell below it appears there too.
    first = [table.text(0, at).strip() * bool(table.codes[0, at] != header[at]) for at in table.columns]
    # A zone called H, whose cells are all empty, is no row of units.
    dropped[0] |= wordy[0] and all(map(_UNIT.fullmatch, first)) and any(first[1:])

    lone = wordy & ((kinds != Kind.BLANK).sum(axis=1, dtype=np.int32) == 1)
    for row in range(int(np.flatnonzero(~lone).max(initial=0)) + 1, len(table)):
        above, number = table.row_numbers([row - 1, row])
        # In a mere list of names, an empty row sets nothing apart.
        if (number > above + 1 and not lone.all()) or _FOOTNOTE.match(
            table.text(row, int(kinds[row].argmax())).strip()
        ):
            dropped[row:] = True
            break
    if dropped.any():
        numbers = listed(table.row_numbers(dropped))
        table.source.doubt("rows", f"left out row {numbers}, taken for units, a header or a footnote.")
        table.keep(~dropped)


def drop_totals(table: Table, keys: Iterable[int], known: Collection[str] = ()) -> None:
    """Drop the rows that have `Total` or the like in place of a name, and log that as a doubt.

    The word stands in one of the columns `keys`, or in any column where a key is blank. A `known` name is no
    total, and nothing is dropped if the options keep totals.
    """
    if table.source.options.keeps_totals:
        return
    keys = list(keys)
    nameless = (table.kinds(keys) == Kind.BLANK).any(axis=1)
    totals = np.zeros(len(table), dtype=bool)
    for column in table.columns if nameless.any() else keys:
        if not (table.kinds(column) == Kind.TEXT).any():
            continue
        labels = table.labels(column)
        # Squeezing is slow, and no word for a total starts with a digit.
        named = [not name[:1].isdigit() and squeezed(name) in TOTALS for name in labels.names]
        if any(named):
            unknown = labels.rows_with([name not in known for name in labels.names])
            totals |= labels.rows_with(named) & unknown & (nameless | (column in keys))
    if totals.any():
        numbers = table.row_numbers(totals)
        table.source.left_out_totals(f"{counted(len(numbers), 'row')} of totals (row {listed(numbers)})")
        table.keep(~totals)


def fill_down(table: Table, columns: list[int]) -> None:
    """Give each blank cell of these columns the value above it, in place, and log that as a doubt.

    A date is often written only beside the first of its hours. A column that starts with a blank is left as
    it is, and so is a `verbatim` table.
    """
    for column in columns:
        filled = table.kinds(column) != Kind.BLANK
        if filled[0] and not filled.all() and not table.source.options.verbatim:
            empty = f"{counted(int((~filled).sum()), 'empty cell')} of {listed(table.titles([column]))}"
            table.source.doubt("rows", f"{empty} took the value above.")
            table.codes[:, column] = table.codes[filled, column][np.cumsum(filled) - 1]
            table.forget_labels()


def drop_nameless(table: Table, columns: list[int]) -> None:
    """With `unknown = "skip"`, drop the rows that are blank in one of these columns, unless all rows are."""
    is_nameless = (table.kinds(columns) == Kind.BLANK).any(axis=1)
    if table.source.options.unknown == "skip" and is_nameless.any() and not is_nameless.all():
        rows = table.row_numbers(is_nameless)
        table.source.note(f"left out {counted(len(rows), 'row')} without a name or a time: {listed(rows)}.")
        table.keep(~is_nameless)


def select_rows(table: Table) -> None:
    """Drop the rows that `where` does not ask for, and note how many are left.

    It refuses a column or a value that the table lacks, and conditions that no row meets together.
    """
    options = table.source.options
    if not options.where or not len(table):
        return
    kept = np.ones(len(table), dtype=bool)
    for title, values in options.where.items():
        texts = table.texts(table.titled(title)[0])
        names = np.array(list(map(table.name, texts.names)), dtype=object)
        numbers = np.array([number_in(name, options.decimal) for name in names])
        wanted = np.zeros(len(names), dtype=bool)
        for value in as_list(values):
            equal = np.isin(names, _spellings(table, value)) | (numbers == number_in(str(value)))
            if not equal.any():
                there = listed(list(dict.fromkeys(names)), 30)
                raise table.source.error(
                    f"where: no row has {value!r} in the column {title!r}, only {there}."
                )
            wanted |= equal
        kept &= texts.rows_with(wanted)
    if not kept.any():
        raise table.source.error("where: no row meets all the conditions at once.")
    table.source.note(f"`where` kept {int(kept.sum()):,} of {counted(len(table), 'row')}.")
    table.keep(kept)


def _spellings(table: Table, value: Cell) -> list[str]:
    """The names that equal a value of `where`: its text, and for true and false also in either case."""
    text = table.name(str(value))
    return [text, text.lower(), text.upper()] if isinstance(value, bool) else [text]
