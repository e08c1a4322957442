"""Columns of numbers, with the decimal mark settled from the whole table."""

import re

import numpy as np

from scenarios.files.cells.labels import Mask, first_true
from scenarios.files.cells.spelling import Kind
from scenarios.files.source.log import RefusalError
from scenarios.files.table.table import Table
from scenarios.files.table.words import unit_of
from scenarios.model import LARGEST_VALUE, Floats


def read_numbers(
    table: Table,
    columns: list[int],
    noun: str,
    *,
    least: float = 0.0,
    most: float = LARGEST_VALUE,
    required: bool = False,
    whole: bool = False,
) -> Floats:
    """Rows x columns of values, NaN where there is none. `noun` is what messages call a value.

    With `most` at 1 the values are shares. Shares and weights may be given in per cent. It refuses any other
    percentage, text, a number whose decimal mark is wrong or cannot be settled, and one that is infinite or
    outside `least` to `most`; also a missing value if `required`, and a fraction if `whole`.
    """

    def refuse(wrong: Mask, problem: str) -> None:
        """Refuse the first cell that `wrong` marks, if there is one."""
        if wrong.any():
            row, at = first_true(wrong)
            raise table.error(row, columns[at], problem)

    kinds = table.kinds(columns)
    if (kinds == Kind.TEXT).any():
        raise _not_a_number(table, columns, noun, kinds == Kind.TEXT)
    if noun != "weight" and most != 1:
        refuse(kinds == Kind.PERCENT, f"is a percentage, which the {noun} cannot be.")

    spellings = table.spellings
    codes = table.codes[:, columns]
    point = spellings.with_point[codes]
    comma = spellings.with_comma[codes]
    if mark := table.source.options.decimal:
        values = point if mark == "." else comma
        refuse(np.isnan(values) & (kinds > Kind.TEXT), f"is not a number with the decimal mark '{mark}'.")
    else:
        values = np.where(np.isnan(point), comma, point)
        ambiguous = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
        if ambiguous.any():
            # Of 1.234 and 1234, only the first can be a reliability or a latitude, and only the last a count.
            is_smaller = np.abs(point) < np.abs(comma)
            chosen = np.where(is_smaller, point, comma)
            if whole:
                chosen = np.where(chosen % 1 == 0, np.nan, np.where(is_smaller, comma, point))
            settled = ambiguous & ~np.isnan(chosen) & (whole or most < 1000)
            values[settled] = chosen[settled]
            if (ambiguous := ambiguous & ~settled).any():
                values[ambiguous] = (point if _settle(table, columns, ambiguous) == "." else comma)[ambiguous]
        if (np.isnan(point) & ~np.isnan(comma)).any():
            table.source.note(f"the {noun} has a decimal comma.")

    values[np.isin(values, table.missing_numbers)] = np.nan
    if required:
        refuse(np.isnan(values), f"should give the {noun}.")
    if most == 1:
        in_percent = np.array([unit_of(table.headings[column]) == "%" for column in columns])
        # A workbook stores a cell that shows 85% as 0.85, whatever its heading says.
        scaled = in_percent & (kinds == Kind.NUMBER) & (values > 1).any(axis=0)
        values = np.where(scaled, np.round(values.clip(-most, 200) / 100, 15), values)
        refuse(values > 1, f"is above 1. Write the {noun} as 0.85 or as 85%.")
    refuse(np.isinf(values), f"is infinite; the {noun} must be a finite number.")
    refuse(values < least, f"is {f'below {least:g}' if least else 'negative'}, which the {noun} cannot be.")
    refuse(values > most, f"is above {most:g}, which the {noun} cannot be.")
    if whole:
        refuse(values % 1 > 0, f"is not a whole number, as the {noun} must be.")
    return values


def _not_a_number(table: Table, columns: list[int], noun: str, wrong: Mask) -> RefusalError:
    """The refusal of the first cell that `wrong` marks as text. It may offer `missing` or `ignore`."""
    row, at = first_true(wrong)
    error = table.error(row, columns[at], f"is not a number, as the {noun} must be.")
    codes = np.unique(table.codes[:, columns][wrong]).tolist()
    texts = list(dict.fromkeys(table.sheet.texts[code].strip() for code in codes))
    settings = []
    # A few words may stand for "no value", but a text such as "<0.5" or "12 (est.)" holds one.
    are_markers = len(texts) <= 5 and not any(re.search(r"\d", text) and text[0] != "#" for text in texts)
    if are_markers and noun in ("weight", "reliability"):
        settings.append({"missing": texts})
    filled = (table.kinds(columns[at]) > Kind.MISSING).sum()
    if columns[1:] and wrong[:, at].sum() > 0.25 * filled:  # A stray cell is no reason to lose a zone.
        settings.append({"ignore": table.titles([columns[at]])})
    return error.offering(*settings)


def _settle(table: Table, columns: list[int], ambiguous: Mask) -> str:
    """The decimal mark, "." or ",", by which to read the `ambiguous` cells, such as 1,234.

    The table's other numbers or its delimiter settle it, which is noted. If nothing does, it is refused.
    """
    spellings = table.spellings
    texts = table.sheet.texts
    own = table.codes[:, columns]
    doubtful = [texts[code].strip() for code in np.unique(own[ambiguous]).tolist()]
    marks = {"." if "." in text else "," for text in doubtful}
    mark = None
    # A time such as 6.30 says nothing of the decimal mark.
    labels = [at for role in ("zone", "sensor", "interval") for at in table.candidates(role)]
    for codes in (own, np.delete(table.codes, labels, axis=1)):
        no_point = np.isnan(spellings.with_point[codes])
        no_comma = np.isnan(spellings.with_comma[codes])
        shows_point = (no_comma & ~no_point).any()
        shows_comma = (no_point & ~no_comma).any()
        if shows_point or shows_comma:
            mark = None if shows_point and shows_comma else "." if shows_point else ","
            break
        if marks == {"."} and table.sheet.delimiter == ",":
            mark = "."
            break
    else:
        # A writer of decimals that shortens 35.000 to 35 would shorten 1.230 as well.
        plain = spellings.with_point[own][spellings.with_point[own] == spellings.with_comma[own]]
        if len(marks) == 1 and 0 < plain.max(initial=0) < 1000 and any(text[-1] == "0" for text in doubtful):
            mark = "." if marks == {","} else ","
    if mark is None:
        row, at = first_true(ambiguous)
        code = own[row, at]
        problem = (
            f"is {spellings.with_point[code]:g} with a decimal point, but {spellings.with_comma[code]:g} "
            "with a decimal comma, and the rest of the table does not settle it."
        )
        likelier_first = ",." if table.sheet.delimiter == ";" else ".,"
        raise table.error(row, columns[at], problem).offering(*({"decimal": mark} for mark in likelier_first))
    table.source.note(f"{doubtful[0]!r} and the like were read with the decimal mark '{mark}'.")
    return mark
