"""Telling a file's format by its first bytes."""

from pathlib import Path

from scenarios.files.cells.delimited import read_delimited
from scenarios.files.cells.geojson import read_geojson
from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.workbook import read_workbook
from scenarios.files.source.limits import MAX_FILE_BYTES, MAX_GEOJSON_BYTES
from scenarios.files.source.source import Source
from scenarios.inputs.text import read_bytes

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheet(path: Path, source: Source) -> Sheet:
    """The cells of a file. Publishers save text as .xls and workbooks as .csv, so the content decides."""
    if path.suffix.lower() in (".geojson", ".json"):
        return read_geojson(read_bytes(path, MAX_GEOJSON_BYTES), source)
    data = read_bytes(path, MAX_FILE_BYTES)
    return read_workbook(data, source) if data.startswith(_WORKBOOKS) else read_delimited(data, source)
