"""Numbers, with a decimal point or a decimal comma."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.files.source.source import RefusalError, Setting
from scenarios.files.table.headings import unit_of
from scenarios.files.table.labels import Indices, Mask
from scenarios.files.table.table import Table
from scenarios.model import LARGEST_VALUE, Floats

NO_VALUE = (
    *("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "undefined"),
    *(".", "..", "-", "--", "\u2013", "\u2014"),
)
_LIKE_A_NUMBER = r"""^[\s"]*[-+\x{2212}]?[.,]?\d[\d.,'"%\s\pZ\x{2019}]*([eE][-+]?\d+)?\s*$"""
_SAMPLE_ROWS = 1000  # Enough to tell a column of numbers from one of words.


def comparable(value: object) -> str | float:
    """A cell or an option's value, such that numbers match in any spelling, and texts in any case."""
    text = str(value).strip().casefold()
    with suppress(ValueError):
        if abs(number := float(text.replace(",", "."))) < 2**53:
            return number
    return text


def _parsed(texts: pa.Array, mark: str) -> Floats:
    """Each text as a number with this decimal mark and any usual thousands separator, or else NaN."""
    separator = f"[{'.' if mark == ',' else ','} '\u2019\xa0\u202f\u2009]"
    digits = rf"(\d+|[1-9]\d{{0,2}}({separator}\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+"
    texts = pc.replace_substring(pc.utf8_trim(texts, ' "\t\xa0'), "\u2212", "-")
    ending = "[eE][-+]?[0-9]+|[ \xa0\u202f]?%"
    fitting = pc.if_else(pc.match_substring_regex(texts, f"^[-+]?({digits})({ending})?$"), texts, None)
    plain = pc.replace_substring(pc.replace_substring_regex(fitting, rf"{separator}|^\+", ""), mark, ".")
    plain = pc.replace_substring(plain, "%", "e-2")
    return np.array(plain.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _cells(table: Table, columns: Sequence[int], rows: int | None = None) -> pa.ChunkedArray:
    """The first cells of these columns, or all of them, one column after the other."""
    chunks = [chunk for at in columns for chunk in table.cells.column(at).slice(0, rows).chunks]
    return pa.chunked_array(chunks, pa.string())


def _lacks_value(table: Table, texts: pa.Array) -> Mask:
    """Marks the texts that say "no value", by custom or by the option `missing`."""
    words = [*NO_VALUE, *(str(value).strip().lower() for value in table.source.options.missing)]
    marks = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(texts)), pa.array(words))
    return np.asarray(marks.to_numpy(zero_copy_only=False))


def have_words(table: Table, columns: Sequence[int]) -> list[bool]:
    """For each column, whether its top rows have more words than numbers."""
    texts = _cells(table, columns, _SAMPLE_ROWS).combine_chunks()
    is_number = np.asarray(pc.match_substring_regex(texts, _LIKE_A_NUMBER))
    words = (~is_number & ~_lacks_value(table, texts)).astype(int) - is_number
    return list(words.reshape(len(columns), min(len(table), _SAMPLE_ROWS)).sum(axis=1) > 0)


def read_numbers(
    table: Table, columns: Sequence[int], noun: str, least: float = 0, most: float = LARGEST_VALUE
) -> Floats:
    """The cells of these columns as rows x columns of numbers, with NaN for no value.

    Text, a number out of range and one whose decimal mark nothing shows are refused.
    """
    values = None
    if (table.source.options.decimal or table.decimal) == ".":
        with suppress(pa.ArrowInvalid):  # Plain numbers, which large files have, need no search.
            cells = _cells(table, columns)
            is_empty = pc.equal(cells, "")
            cells = pc.if_else(is_empty, None, cells) if pc.any(is_empty).as_py() else cells
            values = cells.cast(pa.float64()).to_numpy()
    values = _spelt_numbers(table, columns, noun, most) if values is None else values
    values = values.reshape(len(columns), len(table)).T.copy()
    markers = [key for key in map(comparable, table.source.options.missing) if isinstance(key, float)]
    values[np.isin(values, markers)] = np.nan
    if most == 1 and all(unit_of(table.headings[at]) == "%" for at in columns):
        signed = np.asarray(pc.match_substring(_cells(table, columns), "%")).reshape(values.T.shape).T
        values = np.where(signed, values, np.round(values / 100, 14))
    for row, at in np.argwhere((values < least) | (values > most))[:1]:
        limit = f"above {most:g}" if values[row, at] > most else f"below {least:g}" if least else "negative"
        raise table.error(row, columns[at], f"is {limit}, which the {noun} cannot be.")
    return values


def _spelt_numbers(table: Table, columns: Sequence[int], noun: str, most: float) -> Floats:
    """The columns' cells one after the other, in any spelling.

    Each distinct text is read under both marks.
    """
    coded = _cells(table, columns).dictionary_encode().combine_chunks()
    texts = coded.dictionary
    of_cell: Indices = coded.indices.to_numpy()

    def error(marks: Mask, problem: str, *offers: Setting) -> RefusalError:
        """A refusal of the first cell with one of the marked texts."""
        at, row = divmod(int(marks[of_cell].argmax()), len(table))
        return table.error(row, columns[at], problem, *offers)

    is_missing = _lacks_value(table, texts)
    by_point, by_comma = (np.where(is_missing, np.nan, _parsed(texts, mark)) for mark in ".,")
    by_comma[np.asarray(pc.is_in(texts, pa.array(table.typed, pa.string())))] = np.nan
    if (is_text := np.isnan(by_point) & np.isnan(by_comma) & ~is_missing).any():
        words = [text.strip() for text in texts.filter(is_text)[:5].to_pylist()]
        offers: list[Setting] = [{"missing": words}]
        if is_text[of_cell[:: len(table)]].all() and len(columns) > 1:  # A second row of headings.
            row = int(table.rows[0])
            offers[:0] = [{"header_row": [row]}, {"header_row": [row - 1, row]}]
        raise error(is_text, f"is not a number, as the {noun} must be.", *offers)
    is_share = np.asarray(pc.ends_with(texts, "%")) & ~is_missing
    if is_share.any() and most != 1 and noun != "weight":
        raise error(is_share, f"is a percentage, which the {noun} cannot be.")
    values = np.fmin(by_point, by_comma)
    is_unclear = (by_point < by_comma) | (by_point > by_comma)
    # A thousand or more cannot be a share or a latitude.
    if not is_unclear.any() or most < 1000:
        return np.where(is_unclear & (values < 0), np.fmax(by_point, by_comma), values)[of_cell]
    others = sorted(set(range(len(table.headings))) - {0, *table.headed("interval")})  # 6.30 may be a time.
    mark = table.source.options.decimal or _shown_mark(table, texts)
    mark = mark or _shown_mark(table, _cells(table, others, _SAMPLE_ROWS)) or table.decimal
    if mark not in (".", ","):
        problem = "could have a decimal mark or a thousands separator, and no other number shows which."
        raise error(is_unclear, problem, {"decimal": "."}, {"decimal": ","})
    name = "point" if mark == "." else "comma"
    table.source.note(f"numbers have a decimal {name}.", decimal=mark)
    return np.where(is_unclear, by_point if mark == "." else by_comma, values)[of_cell]


def _shown_mark(table: Table, texts: pa.Array | pa.ChunkedArray) -> str:
    """The decimal marks of those texts that are numbers under only one: none, one, or both."""
    texts = texts.unique()
    texts = texts.filter(pc.invert(pc.is_in(texts, pa.array(table.typed, pa.string()))))
    no_point, no_comma = (np.isnan(_parsed(texts, mark)) for mark in ".,")
    return "." * bool((no_comma > no_point).any()) + "," * bool((no_point > no_comma).any())
