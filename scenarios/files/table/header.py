"""Finding the header of a sheet, and the rows of data below it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import counted
from scenarios.files.cells.guard import unguarded
from scenarios.files.cells.sheet import Sheet, side_by_side
from scenarios.files.source.options import as_list
from scenarios.files.source.source import Source, listed
from scenarios.files.table.headings import heading_word, words_for
from scenarios.files.table.labels import Labels, Mask
from scenarios.files.table.numbers import comparable
from scenarios.files.table.table import Table, trimmed

_TOP_ROWS = 100
_FULL = 0.75  # Of the widest row. A title has fewer cells; a header may lack a few.
_REMARK = re.compile(r".*:\s.*|\S+(\s+\S+){3,}", re.DOTALL)


def find_table(sheet: Sheet, source: Source, roles: Sequence[str]) -> Table:
    """The table in a sheet, without titles, empty rows, repeated headers and footnotes.

    `roles` are those that its columns may have. A sheet without a header is refused.
    """
    options = source.options
    columns = sheet.cells.slice(0, max([_TOP_ROWS, *options.header_row])).columns
    top = [list(map(trimmed, row)) for row in zip(*(column.to_pylist() for column in columns), strict=True)]
    if not any(map(any, top)):
        raise source.error(f"there is no table, and so no column {roles[0]!r}.")
    header = [0] if sheet.is_headed else [row - 1 for row in options.header_row] or [_header(top, roles)]
    if header[-1] >= len(top):
        raise source.error(f"header_row is {header[-1] + 1}, but there are only {counted(len(top), 'row')}.")
    # An upper heading also stands over the empty cells to its right.
    upper: list[list[str]] = [
        list(accumulate(top[row], lambda left, own: own or left, initial=""))[1:] for row in header[:-1]
    ]
    parts = zip(*upper, top[header[-1]], strict=True)
    headings = [unguarded(" ".join(dict.fromkeys(filter(None, own)))) for own in parts]
    if header[0]:
        source.note(f"the header is row {header[0] + 1}.")
    cells = sheet.cells.slice(header[-1] + 1)
    rows = np.arange(len(cells)) + header[-1] + (1 if sheet.is_headed else 2)
    table = Table(cells, headings, rows, source, sheet.decimal, sheet.typed)
    skipped = _rows_equal(table, [""] * len(headings))
    if not options.verbatim:
        skipped |= _footnotes(table, skipped)
        skipped |= len(headings) > 1 and _rows_equal(
            table, [column[header[-1]].as_py() for column in columns]
        )
    return table.of(~skipped)


def _header(top: list[list[str]], roles: Sequence[str]) -> int:
    """The index of the header among the top rows: the first that is full or has two documented headings.

    Full rows of mere words above one with a documented heading are titles too.
    """
    known = frozenset().union(*map(words_for, roles))
    filled = [sum(map(bool, row)) + (any(row) and not row[0]) for row in top]
    full = [at for at, count in enumerate(filled) if count >= _FULL * max(filled)]
    for at, row in enumerate(top):
        if len(known.intersection(map(heading_word, row[:50]))) >= (1 if at in full else 2):
            return at
        if at in full and any(cell[:1].isdigit() for cell in row[1:]):
            break
    return full[0]


def _rows_equal(table: Table, texts: Sequence[str]) -> Mask:
    """Marks the rows that have these texts."""
    rows = np.arange(len(table))
    for at in range(len(texts)):
        cells = table.cells.column(at) if len(rows) == len(table) else table.cells.column(at).take(rows)
        cells = cells if table.source.options.verbatim or texts[at] else pc.utf8_trim_whitespace(cells)
        if not len(rows := rows[pc.equal(cells, texts[at]).to_numpy()]):
            break
    return np.bincount(rows, minlength=len(table)) > 0


def _footnotes(table: Table, is_empty: Mask) -> Mask:
    """Marks the remarks that follow the table and an empty row: sentences that stand alone in their rows."""
    is_footnote = np.zeros(len(table), dtype=bool)
    for row in range(len(table) - 1, max(len(table) - _TOP_ROWS, 0), -1):
        first, *others = (column[row].as_py().strip() for column in table.cells.columns)
        if is_empty[row]:
            is_footnote[row:] = True
        elif any(others) or not _REMARK.fullmatch(first):
            break
    if count := int((is_footnote & ~is_empty).sum()):
        table.source.note(f"left out {counted(count, 'footnote')}.")
    return is_footnote


def stacked(tables: dict[str, Table]) -> Table:
    """The tables of several files, by their names, as one. Columns are matched by their headings."""
    first, *others = tables.values()
    if not others:
        return first
    spelling: dict[str, str] = {}
    parts = []
    for name, table in tables.items():
        titles = [
            spelling.setdefault(table.title(at).casefold(), table.title(at))
            for at in range(len(table.headings))
        ]
        if len(set(titles)) < len(titles):
            raise first.source.error(
                f"two columns of {name} have one heading, so the files cannot be joined."
            )
        parts.append(table.cells.rename_columns(titles))
    cells = pa.concat_tables(parts, promote_options="default")
    return replace(
        first,
        cells=side_by_side([column.fill_null("") for column in cells.columns]),
        headings=[re.sub(r"^#\d+$", "", title) for title in cells.column_names],
        rows=np.concatenate([table.rows for table in tables.values()]),
        decimal=first.decimal if all(table.decimal for table in others) else "",
        typed=first.typed.union(*(table.typed for table in others)),
        files=Labels(list(tables), np.repeat(np.arange(len(tables)), list(map(len, tables.values())))),
    )


def selected(table: Table) -> Table:
    """The rows that meet the option `where`.

    Refused are a value that no row has, keeping no row, and a cell to the right of the last heading.
    """
    last = max(at for at, heading in enumerate(table.headings) if heading or not at)
    for column in table.free_columns():
        if column > last and not (blank := table.blank(column)).all():
            problem = "has no heading. Is there a delimiter within a cell?"
            raise table.error(int(blank.argmin()), column, problem, {"ignore": [table.title(column)]})
    kept = np.ones(len(table), dtype=bool)
    for title, given in table.source.options.where.items():
        labels = table.labels(table.titled(title)[0])
        keys = list(map(comparable, labels.names))
        for value in as_list(given):
            if comparable(value) not in keys:
                raise table.source.error(
                    f"no row has {value!r} in the column {title!r}, only {listed(labels.names)}."
                )
        wanted = set(map(comparable, as_list(given)))
        kept &= labels.rows_with(key in wanted for key in keys)
    if table.source.options.where:
        if not kept.any():
            raise table.source.error("no row meets all of `where`.")
        table.source.note(f"`where` kept {int(kept.sum()):,} of {counted(len(table), 'row')}.")
    return table.of(kept)
