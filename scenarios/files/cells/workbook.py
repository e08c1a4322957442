"""Reading .xlsx workbooks."""

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.files.cells.sheet import Sheet, cell_text, collect
from scenarios.files.cells.spelling import squeezed
from scenarios.files.source.log import Source, listed
from scenarios.files.text import limits

# A cell with a formula: its attributes, and its stored result.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*<[^<>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_DAY_ZERO = dt.date(1899, 12, 31)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_workbook(data: bytes, source: Source) -> Sheet:
    """The cells of the table's sheet in an .xlsx file, with merged cells repeated in each of their rows.

    It refuses a workbook that is damaged or too large, that leaves the sheet in doubt, or whose formulas were
    never calculated.
    """
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not touch the values.
            unpacked = sum(member.file_size for member in archive.infolist())
            allowed = max(limits.SMALL_WORKBOOK_BYTES, limits.MAX_PACKING_RATIO * len(data))
            allowed = min(allowed, limits.MAX_UNPACKED_BYTES)
            limits.check_limit(source.name, "its unpacked size in bytes", unpacked, allowed)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            page = _choose_sheet(book, source)
            source.note(f"a workbook; the sheet {page.title!r} was read.")
            xml = archive.read(page._worksheet_path)
            _check_formulas(xml, archive, source)
            typed: set[str] = set()
            sheet = collect(_rows(page, typed, source), source.name)
            _fill_merged(sheet, xml)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in any part of the ZIP and XML libraries.
        raise source.error(f"not a readable .xlsx workbook ({error!r:.100}). Save it again.") from None
    sheet.typed = typed
    return sheet


def _check_formulas(xml: bytes, archive: zipfile.ZipFile, source: Source) -> None:
    """Refuse a sheet whose formulas were never calculated, and log a doubt where a 0 may be such a one.

    A library that writes formulas cannot calculate them, and stores nothing or 0 as their results. Zeros are
    refused if all results are 0 and the workbook asks to be recalculated, and doubted if only one holds.
    """
    formulas = _FORMULA.findall(xml)
    # A result that is empty text has the type "str".
    empty = [cell for cell, result in formulas if not result and b't="str"' not in cell]
    zeros = [cell for cell, result in formulas if result in (b"0", b"0.0")]
    if not empty and not zeros:
        return
    name = re.search(rb' r="(\w+)"', (empty or zeros)[0])
    cell = f"cell {name[1].decode()}" if name else "a cell"
    book = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
    pending = re.search(rb'fullCalcOnLoad="(1|true)"', book)
    advice = "Open the workbook in a spreadsheet, recalculate it and save it."
    if empty or (pending and len(zeros) == len(formulas)):
        problem = "has no stored result" if empty else "was never calculated"
        raise source.error(f"the formula {problem}. {advice}", f", {cell}")
    if pending or len(zeros) == len(formulas):
        source.doubt(
            "formulas", f"the formula in {cell} gives 0, and may never have been calculated. {advice}"
        )


def _fill_merged(sheet: Sheet, xml: bytes) -> None:
    """Repeat a merged cell, such as a date beside its hours, in each row that it spans.

    The sheet is changed in place, and `sheet.merged` marks the repeats.
    """
    from openpyxl.utils import range_boundaries

    sheet.merged = np.zeros(sheet.codes.shape, dtype=bool)
    for cells in _MERGED.findall(xml):
        left, top, _, bottom = range_boundaries(cells.decode())
        first, end = np.searchsorted(sheet.row_numbers, (top, bottom + 1))
        if first < end and sheet.row_numbers[first] == top and left <= sheet.codes.shape[1]:
            sheet.codes[first:end, left - 1] = sheet.codes[first, left - 1]
            sheet.merged[first + 1 : end, left - 1] = True


def _choose_sheet(book: Any, source: Source) -> Any:
    """The worksheet that the option `sheet` or the table's name picks, or else the visible one with a table.

    It refuses a `sheet` that is not there, and several that could be meant. Every worksheet's stored size is
    reset on the way.
    """
    wanted = source.options.sheet or source.section or "plan"
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs store a wrong size, which would cut the table short.
    for spelling in (str, squeezed):
        for page in book.worksheets:
            if spelling(page.title) == spelling(wanted):
                return page
    if source.options.sheet:
        raise source.error(f"there is no sheet {wanted!r}, only {listed(book.sheetnames)}.")
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    used = [page for page in pages if _holds_table(page, source)] if pages[1:] else pages
    if len(used) > 1:
        titles = [page.title for page in used]
        sentence = f"any of the sheets {listed(titles)} could be meant; rename the right one to {wanted!r}."
        raise source.error(sentence).offering(*({"sheet": title} for title in titles[:6]))
    return (used or pages or book.worksheets)[0]


def _holds_table(page: Any, source: Source) -> bool:
    """Whether a worksheet has two rows of two cells or more, which an empty one or one of prose has not."""
    wide_rows = (row for row in _rows(page, set(), source) if len(row) - row.count("") > 1)
    return len(list(itertools.islice(wide_rows, 2))) == 2


def _rows(page: Any, typed: set[str], source: Source) -> Iterator[list[str]]:
    """The texts of each row of a worksheet, up to its last filled cell. True numbers are added to `typed`.

    A sheet with too many rows or cells is refused.
    """
    cells = 0
    has_clock_times: set[int] = set()  # The columns in which a time of day has stood so far.
    for number, row in enumerate(page.iter_rows(), start=1):
        cells += len(row)
        limits.check_limit(source.name, "the number of rows", number, limits.MAX_SHEET_ROWS)
        limits.check_limit(source.name, "the number of cells", cells, limits.MAX_SHEET_CELLS)
        texts: list[str] = []
        follows_time = False
        for column, cell in enumerate(row):
            value = cell.value
            if isinstance(value, dt.datetime | dt.time):
                if isinstance(value, dt.time):
                    has_clock_times.add(column)
                    follows_time = True
                value = _as_shown(value, cell.number_format, follows_time or column in has_clock_times)
            texts.append("" if value is None else _text(value, cell, typed))
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _as_shown(value: dt.datetime | dt.time, number_format: str, is_clock_time: bool) -> object:
    """A time as a spreadsheet shows it: to the second, and among times of day also from 24:00 on.

    Times that were filled down drift by milliseconds, and 24:00 is stored as the calendar's first day.
    """
    moment = dt.datetime.combine(_DAY_ZERO, value) if isinstance(value, dt.time) else value
    if not re.search(r"s[.,]0", number_format.lower()) and moment.year < dt.MAXYEAR:
        moment = (moment + dt.timedelta(milliseconds=500)).replace(microsecond=0)
    if is_clock_time and moment.date() <= _DAY_ZERO + dt.timedelta(days=2):
        return (
            moment.time()
            if moment.date() == _DAY_ZERO
            else moment - dt.datetime.combine(_DAY_ZERO, dt.time())
        )
    return moment.date() if moment.time() == dt.time() and "h" not in number_format.lower() else moment


def _text(value: object, cell: Any, typed: set[str]) -> str:
    """A cell's value as text. Its format holds the leading zeros of an id."""
    if type(value) is int and cell.has_style and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))
    return value.replace("_x005F_", "_") if isinstance(value, str) else cell_text(value, typed)
