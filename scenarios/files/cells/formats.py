"""Choosing the reader for a file, by its content. Of the suffixes, only .geojson counts."""

import re
from pathlib import Path

from scenarios.files.cells.delimited import read_delimited
from scenarios.files.cells.geojson import read_geojson
from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.workbook import read_workbook
from scenarios.files.source.log import Source
from scenarios.files.text.decoding import accented_word, decode, read_bytes
from scenarios.files.text.limits import MAX_FILE_BYTES

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or has a password",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "packed with gzip",
}


def read_sheet(path: Path, source: Source) -> Sheet:
    """The cells of a workbook, GeoJSON or text file. A workbook is known by its first bytes.

    It refuses a file that is unreadable, too large or empty, and .xls, Parquet and gzip.
    """
    data = read_bytes(path, MAX_FILE_BYTES)
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise source.error(f"this is {what}. Save the table as CSV or plain .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        sheet = read_workbook(data, source)
    else:
        sheet = _read_text(path, *_as_utf8(data, source), source)
    if not sheet.spellings.kinds.any():
        raise source.error("the file is empty.")
    return sheet


def _read_text(path: Path, data: bytes, encoding: str, source: Source) -> Sheet:
    """The cells of a text file: as GeoJSON if its suffix or its start says so, and else as CSV."""
    if path.suffix.lower() == ".geojson" or re.match(rb'\s*\{\s*"\w+"\s*:', data):
        return read_geojson(data, source)
    return read_delimited(data, encoding, source)


def _as_utf8(data: bytes, source: Source) -> tuple[bytes, str]:
    """The file's bytes in UTF-8, and the encoding that they had.

    A guessed encoding is logged as a doubt. A file that is no text, or does not fit its encoding, is refused.
    """
    if data.isascii() and b"\0" not in data[:2000] and not source.options.encoding:
        return data, "utf-8"  # Saves two copies of a large file.
    text, encoding, guessed = decode(data, source.name, source.options.encoding)
    if guessed:
        if not source.options.verbatim and re.search(r"[\x01-\x08]", text[:200]):
            raise source.error("this is not a text file. Save the table as CSV or .xlsx.")
        sentence = f"not UTF-8, so {encoding} was guessed; check that {accented_word(text)!r} is spelt right."
        source.doubt("encoding", sentence, encoding=encoding)
    return data if encoding == "utf-8" else text.encode("utf-8", "surrogatepass"), encoding
