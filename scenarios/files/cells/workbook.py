"""Workbooks: .xlsx, .xlsm, .xls and .ods."""

import io
import re
import zipfile
from itertools import chain
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from scenarios.errors import InputError
from scenarios.files.cells.sheet import Sheet, cell_text, has_times, padded
from scenarios.files.source import limits
from scenarios.files.source.source import Source, listed
from scenarios.inputs.text import check_limit

_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
# A cell with a formula: its attributes, and its stored result.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*<[^<>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def read_workbook(data: bytes, source: Source) -> Sheet:
    """The cells of the table's sheet, with a merged label repeated in each of its rows.

    It refuses a workbook that is damaged or too large, that leaves the sheet in doubt, or whose formulas were
    never calculated.
    """
    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            _check_archive(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        is_open_document = b"opendocument" in data[:100]  # Calamine does not know its merged cells.
        page = book.get_sheet_by_name(_sheet_name(book, source), load_merged_cells=not is_open_document)
        rows = page.to_python(skip_empty_area=False)
        for (top, left), (bottom, _) in () if is_open_document else page.merged_cell_ranges:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = "" if isinstance(rows[top][left], float) else rows[top][left]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can fail anywhere in the libraries, also with a panic.
        raise source.error(f"not a readable workbook ({error!r:.100}). Save it again.") from None
    source.note(f"a workbook; the sheet {page.name!r} was read.")
    with_time = has_times(chain(*rows))
    typed = frozenset(cell_text(value) for value in chain(*rows) if isinstance(value, float))
    return Sheet(
        padded([[cell_text(cell, with_time) for cell in row] for row in rows], source.name), "", typed
    )


def _sheet_name(book: Any, source: Source) -> str:
    """The sheet that the options name, else the one named like the table, else the only one with a table."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = (source.options.sheet or source.section or "plan").casefold()
    names = [sheet.name for sheet in sheets if sheet.name.strip().casefold() == wanted.strip()]
    if not names and not source.options.sheet:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        names = [
            name for name in names if book.get_sheet_by_name(name, load_merged_cells=False).height > 1
        ] or names[:1]
    if len(names) != 1:
        names = names or [sheet.name for sheet in sheets]
        offers = ({"sheet": name} for name in names)
        raise source.error(f"which sheet holds the table? It has {listed(names)}.", *offers)
    return str(names[0])


def _check_archive(data: bytes, source: Source) -> None:
    """Refuse a zipped workbook that would fill the memory, or whose formulas were never calculated.

    A library that writes formulas stores no results, or zeros and a request to calculate them.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        most = max(limits.SMALL_WORKBOOK_BYTES, limits.MAX_PACKING_RATIO * len(data))
        check_limit(source.name, "its unpacked size in bytes", unpacked, min(most, limits.MAX_UNPACKED_BYTES))
        parts = {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}
    is_pending = re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b""))
    for xml in parts.values():
        places = _CELL.findall(xml)
        letters = max((column.rjust(3, b"@") for column, _ in places), default=b"")
        width = sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(letters)))
        height = max((int(row) for _, row in places), default=0)
        check_limit(source.name, "the number of cells", width * height, limits.MAX_SHEET_CELLS)
        formulas = _FORMULA.findall(xml)
        are_zeros = is_pending and all(result == b"0" for _, result in formulas)
        for cell, result in formulas:
            if are_zeros or (not result and b't="str"' not in cell):  # Empty text has the type "str".
                name = b"".join(re.findall(rb' r="(\w+)"', cell)).decode()
                advice = "Open the workbook in a spreadsheet, recalculate it and save it."
                raise source.error(f"the formula was never calculated. {advice}", place=f", cell {name}")
