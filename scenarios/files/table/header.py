"""Finding the table in a sheet: its header, and the titles above it."""

from collections.abc import Sequence

import numpy as np

from scenarios.errors import counted
from scenarios.files.cells.labels import Indices, first_true
from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.spelling import Kind
from scenarios.files.source.log import Source
from scenarios.files.table.rows import drop_annotations, select_rows
from scenarios.files.table.table import Table
from scenarios.files.table.words import heading_word, synonyms

_ROWS_SEARCHED = 60
_COLUMNS_SEARCHED = 50


def find_table(sheet: Sheet, source: Source, roles: Sequence[str]) -> Table:
    """The table with only its rows of data. `roles` are the columns that its header is likely to name."""
    rows = sheet.filled_rows()
    header = np.zeros(1, dtype=np.intp) if sheet.headed else _header_rows(sheet, rows, source, roles)
    if len(titles := rows[rows < header[0]]):
        _report_titles(sheet, titles, source)
    table = Table(source, sheet, _headings(sheet, header), int(header[-1]), rows[rows > header[-1]])
    _leave_out_columns(table)
    if len(table) and not (sheet.headed or source.options.verbatim):
        drop_annotations(table)
    select_rows(table)
    return table


def _header_rows(sheet: Sheet, rows: Indices, source: Source, roles: Sequence[str]) -> Indices:
    """The sheet's indices of the header's rows: those of `header_row`, or else the likeliest of `rows`.

    `rows` are the filled ones, and a `header_row` that is not among them is refused.
    """
    for number in source.options.header_row:
        if number not in sheet.row_numbers[rows]:
            raise source.error(f"header_row has {number}, but that row is empty.")
    named = np.searchsorted(sheet.row_numbers, source.options.header_row)
    return named if len(named) else rows[[_find_header(sheet, rows, roles)]]


def _headings(sheet: Sheet, header: Indices) -> list[str]:
    """Each column's heading, joined from the rows of the header.

    A heading in an upper row also stands over the empty cells to its right.
    """
    *upper, lowest = map(sheet.row, header.tolist())
    for row in upper:
        for column in range(1, len(row)):
            row[column] = row[column] or (row[column - 1] if lowest[column] else "")
    # A cell that is merged over the rows counts once.
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*upper, lowest, strict=True)]


def _leave_out_columns(table: Table) -> None:
    """Set `table.ignored` to the columns under `ignore` and those with neither a heading nor cells.

    Rows that have cells only in those are dropped. A cell to the right of the last heading is refused, unless
    its column only counts the rows.
    """
    filled = table.kinds() != Kind.BLANK
    empty = np.flatnonzero(~filled.any(axis=0)).tolist()
    table.ignored = {column for column in empty if not table.headings[column]}
    table.ignored |= {column for title in table.source.options.ignore for column in table.titled(title)}
    last = max((column for column, heading in enumerate(table.headings) if heading), default=0)
    if table.source.options.ignore:  # Notes beside a table may run on below it.
        table.keep(filled[:, table.columns].any(axis=1))
        filled = table.kinds() != Kind.BLANK
    if beyond := [at for at in table.columns if at > last and not table.counts_by_one(at)]:
        row, at = first_true(filled[:, beyond])
        problem = "has no heading. Add one, or put quotes around a name or number that holds the delimiter."
        error = table.error(row, beyond[at], problem)
        raise error.offering(*table.taller_headers(), {"ignore": table.titles(beyond)})


def _find_header(sheet: Sheet, rows: Indices, roles: Sequence[str]) -> int:
    """The position among `rows` of the likeliest header, by its width and by the `roles` that it names."""
    top = sheet.codes[rows[:_ROWS_SEARCHED]]
    blank = sheet.spellings.kinds[top] == Kind.BLANK
    # Titles are narrow, and rows of units or group names repeat themselves; a header does neither.
    variety = [len(np.unique(codes[~empty])) + int(empty[0]) for codes, empty in zip(top, blank, strict=True)]
    words = [
        {heading_word(sheet.texts[code]) for code in codes} for codes in top[:, :_COLUMNS_SEARCHED].tolist()
    ]
    known = [sum(not synonyms(role).isdisjoint(found) for role in roles) for found in words]
    wide = next(at for at, count in enumerate(variety) if count >= 0.75 * max(variety))
    named = known.index(max(known))
    if known[named] >= 3 or (known[named] == 2 and 2 * variety[named] >= max(variety) and named <= wide + 2):
        return named
    if max(variety) == 1:  # In a mere list, a title is as wide as the header.
        return named
    # A known heading just below a wide row of mere text marks that row as a title.
    kinds = sheet.spellings.kinds[sheet.codes[rows[wide]]]
    if not known[wide] and named == wide + 1 and variety[named] > variety[wide] and kinds.max() < Kind.NUMBER:
        return named
    # A repeated heading, or a cell too many in some row, must not turn the header into a title.
    filled = (~blank).sum(axis=1)
    fits = filled[named] >= filled[wide] or variety[named] > max(2, variety[wide] / 2)
    return named if known[named] and named < wide and fits else wide


def _report_titles(sheet: Sheet, rows: Indices, source: Source) -> None:
    """Note that these rows above the header were left out, or log a doubt if one is half numbers or more."""
    sentence = f"left out {counted(len(rows), 'title row')} above the header."
    numbers = (sheet.spellings.kinds[sheet.codes[rows]] >= Kind.NUMBER).sum(axis=1)
    if not source.options.header_row and 2 * numbers.max() >= sheet.codes.shape[1]:
        row = int(sheet.row_numbers[rows[numbers.argmax()]])
        top = sheet.row_numbers[rows[:1]].tolist()
        source.doubt("rows", f"{sentence} Row {row} holds numbers.", header_row=top)
    else:
        source.note(sentence)
