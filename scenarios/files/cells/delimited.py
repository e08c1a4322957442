"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from scenarios.files.cells.arrow import extended
from scenarios.files.cells.sheet import Sheet, collect
from scenarios.files.source.log import Source
from scenarios.files.text.limits import MAX_COLUMNS, check_limit

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CLEAN_HEADER = re.compile(r"(?:zone|sensor|from)([,\t])(?:interval|lifespan|lat|x|to)\1")
_SAMPLE_BYTES = 100_000
_SAMPLE_ROWS = 200
# Below this size, importing Arrow costs more than it saves.
_LARGE_BYTES = 4_000_000
_LINE_END = re.compile(rb"[\r\n]")
_UNSPLIT = re.compile(r"[;\t|]|,(?!\d)|[^\d.\s-],")


def read_delimited(data: bytes, encoding: str, source: Source) -> Sheet:
    """The cells of a text file, split at the delimiter that is set, declared by `sep=`, or else guessed.

    `data` is in UTF-8. `encoding` is what the file had, and is noted in the log with the delimiter.
    """
    start = data[:_SAMPLE_BYTES].decode("utf-8", "ignore")
    if declared := _DECLARED.match(start):
        data = data[len(declared[0].encode()) :]
    delimiter = source.options.delimiter or (declared[1] if declared else _find_delimiter(start))
    source.note(f"text in {encoding}, separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.")

    _check_long_lines(data, delimiter, source)
    sheet = _read_large(data, delimiter, source) or _read(data, delimiter, source)
    sheet.delimiter = delimiter
    return sheet


def _check_long_lines(data: bytes, delimiter: str, source: Source) -> None:
    """Refuse a line with too many cells, before it is split into as many strings."""
    start = 0
    while start + MAX_COLUMNS < len(data):
        last_break = max(data.rfind(end, start, start + MAX_COLUMNS) for end in (b"\n", b"\r"))
        if last_break < 0:
            found = _LINE_END.search(data, start)
            last_break = found.start() if found else len(data)
            cells = data.count(delimiter.encode(), start, last_break) + 1
            check_limit(source.name, "the number of columns", cells, MAX_COLUMNS)
        start = last_break + 1


def _read(data: bytes, delimiter: str, source: Source) -> Sheet:
    """The whole file as a sheet, split by `csv`. Refuses a stray quote that has swallowed rows."""
    sheet = collect(_rows(data, delimiter, source, strict=False), source.name)
    if b'"' in data and _has_breaks(sheet):
        # A line break within a cell is either meant, or a stray quote that has swallowed rows.
        for _ in _rows(data, delimiter, source, strict=True):
            pass
    return sheet


def _has_breaks(sheet: Sheet) -> bool:
    """Whether any cell holds a line break."""
    return any("\n" in text or "\r" in text for text in sheet.texts)


def _read_large(data: bytes, delimiter: str, source: Source) -> Sheet | None:
    """A large file as a sheet, split by Arrow; None if it is small, very wide or needs `csv` throughout.

    The top, where titles and short rows are, is split as in a small file.
    """
    cut = data.find(b"\n", _SAMPLE_BYTES) + 1
    if len(data) < _LARGE_BYTES or not 0 < cut < len(data):
        return None
    top = collect(_rows(data[:cut], delimiter, source, strict=False), source.name)
    # Arrow gains little on a very wide table. The rows below are numbered on from the top's last line.
    if len(top.codes) < _SAMPLE_ROWS or top.row_numbers[-1] != data.count(b"\n", 0, cut) or _has_breaks(top):
        return None
    return extended(top, memoryview(data)[cut:], data.count(b"\n"), delimiter, source.name)


def _rows(data: bytes, delimiter: str, source: Source, strict: bool) -> Iterator[list[str]]:
    """The cells of each row. Refuses a cell that is too long, and if `strict` a misplaced quote."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "surrogatepass", newline="")
    done = 0
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
            yield row
            done += 1
    except csv.Error as error:
        sentence = f"a quotation mark is not closed, or a cell is too long ({error})."
        raise source.error(sentence, f", row {done + 1}") from None


def _find_delimiter(text: str) -> str:
    """The delimiter that leaves the most cells with no other delimiter in them."""
    if clean := _CLEAN_HEADER.match(text):
        return clean[1]

    def whole_cells(delimiter: str) -> int:
        """How many cells of the first rows this delimiter splits off with no other delimiter in them."""
        lines = io.StringIO(text, newline="")
        try:
            rows = list(
                itertools.islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), _SAMPLE_ROWS)
            )
        except csv.Error:
            return 0
        return sum(not _UNSPLIT.search(cell) for row in rows if len(row) > 1 for cell in row)

    return max(_DELIMITERS, key=whole_cells)
