"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from clevercsv.consistency import ConsistencyDetector
from clevercsv.dialect import SimpleDialect

from scenarios.files.cells.sheet import Sheet, padded
from scenarios.files.source.limits import MAX_CELLS, MAX_COLUMNS
from scenarios.files.source.source import Source
from scenarios.inputs.text import as_utf8, check_limit

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}  # A tie goes to the first.
_TOP = re.compile(rb"(?:[\r\n]*+[^\r\n]++){0,60}")  # Enough lines to outweigh any title.
_BLOCK_BYTES = 1 << 22  # Arrow needs a whole row in a block.


def read_delimited(data: bytes, source: Source) -> Sheet:
    """The cells of a delimited file. What is no text, is too large or has an open quote is refused."""
    try:
        text, encoding = as_utf8(data, source.options.encoding)
    except (UnicodeError, LookupError, TypeError) as error:
        raise source.error(f"the encoding is unclear: {error!s:.100}.", {"encoding": "cp1252"}) from None
    if b"\0" in text[:4]:
        offers = ({"encoding": name} for name in ("utf-16-le", "utf-16-be"))
        raise source.error("this is not text, or it is UTF-16 without a byte-order mark.", *offers)
    hint = re.match(rb'"?sep=([\t !#-~])"?(?=[\r\n])', text)
    text = text[hint.end() :] if hint else text
    text = text.rstrip().removesuffix(b"```") if text.startswith(b"```") else text  # As copied from a chat.
    top = found[0].decode() if (found := _TOP.match(text)) else ""
    delimiter = source.options.delimiter or (hint[1].decode() if hint else _delimiter(top))
    shown = _DELIMITERS.get(delimiter, repr(delimiter))
    source.note(
        f"text in {encoding}, with {shown}.", **({} if encoding == "utf-8" else {"encoding": encoding})
    )
    try:
        cells = _cells(text, top, delimiter, source.name)
    except (csv.Error, pa.ArrowInvalid, UnicodeError) as error:
        raise source.error(f"this cannot be read as a table: {str(error).rpartition(': ')[2]:.200}") from None
    for cell in (column[-1].as_py().strip() for column in cells.columns):
        if re.search(r"[\r\n]", cell) and text[-200:].rstrip().endswith(cell.encode()[-100:]):
            raise source.error("a quotation mark is not closed.", place=f", row {len(cells)}")
    return Sheet(cells, decimal="." if delimiter == "," else "")


def _delimiter(top: str) -> str:
    """The delimiter under which these lines are most like a table."""
    sample = "\n".join(line[:2000] for line in top.replace("\0", "").splitlines())
    dialects = [SimpleDialect(mark, '"', "") for mark in _DELIMITERS if mark in sample]
    scores = ConsistencyDetector(skip=False).compute_consistency_scores(sample, dialects)
    return max(dialects, key=lambda dialect: scores[dialect].Q or 0).delimiter or "," if dialects else ","


def _rows(text: str, delimiter: str) -> list[list[str]]:
    """The rows of a short text, each as long as it is."""
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True))


def _cells(text: bytes, top: str, delimiter: str, file: str) -> pa.Table:
    """Every row of the text in its place. Arrow takes those that have the usual width of the `top` lines."""
    widths = Counter(map(len, filter(None, _rows(top, delimiter))))
    if not widths:
        return padded([], file)
    width = widths.most_common(1)[0][0]
    check_limit(file, "the number of columns", width, MAX_COLUMNS)
    if width * len(text) > MAX_CELLS:
        check_limit(file, "the number of cells", width * (text.count(b"\n") or text.count(b"\r")), MAX_CELLS)
    ragged: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        """Keep a row of another width, such as a title, which Arrow cannot hold."""
        ragged[row.number - 1] = _rows(row.text, delimiter)[0]
        return "skip"

    names = [str(at) for at in range(width)]
    block = _BLOCK_BYTES + 4 * len(top)
    cells = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    if not ragged:
        return cells
    count = len(cells) + len(ragged)
    check_limit(file, "the number of cells", max(map(len, ragged.values())) * count, MAX_CELLS)
    both = pa.concat_tables([cells, padded(list(ragged.values()), file)], promote_options="default")
    both = both.take(np.argsort(np.append(np.delete(np.arange(count), list(ragged)), list(ragged))))
    return pa.table([column.fill_null("") for column in both.columns], both.column_names)
