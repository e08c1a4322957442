"""Rows that a worker has encoded as Parquet, and a file that is put together from such pieces as they are.

Arrow can join Parquet files only by decoding them and encoding them again, which would be most of the
coordinator's work. But a file is just its row groups' bytes, and a footer that says where each lies. The
footer is Thrift in its compact protocol, with the numbered fields of parquet-format's `parquet.thrift`.
"""

import io
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

from sweep.store.format.files import Pieces, write_table

Fields: TypeAlias = dict[int, tuple[int, Any]]  # A Thrift struct: the type and the value of each field.

_MAGIC = b"PAR1"
# Thrift's types. Those up to 2 are booleans, which have no bytes of their own, and up to 6 whole numbers.
_FALSE = 2
_BYTE = 3
_LONG = 6
_BINARY = 8
_LIST = 9
_STRUCT = 12
# The fields of FileMetaData, RowGroup and ColumnChunk that are needed.
_ROWS = 3
_GROUPS = 4
_COLUMNS = 1
_ORDINAL = 7
_COLUMN_DETAILS = 3
# The fields of RowGroup, ColumnChunk and ColumnMetaData that are places in the file.
_GROUP_PLACES = (5,)
_COLUMN_PLACES = (2,)
_PAGE_PLACES = (9, 10, 11)


class Encoded(NamedTuple):
    """Some rows as a Parquet file in two pieces."""

    pages: bytes
    footer: Fields


def encoded(rows: pa.Table) -> Encoded:
    """The rows, compressed and with their checksums, as they will lie in a part."""
    write_table(Pieces(rows.schema, [rows]), file := io.BytesIO())
    content = file.getvalue()
    start = len(content) - 8 - struct.unpack("<I", content[-8:-4])[0]
    return Encoded(content[len(_MAGIC) : start], _read(iter(content[start:]), _STRUCT))


class JoinedFile:
    """A Parquet file that grows by encoded rows, which must all have the same columns."""

    def __init__(self) -> None:
        self.nbytes = 0  # Of its pages.
        self._pages: list[bytes] = []
        self._groups: list[bytes] = []  # Their entries in the footer.
        self._rows = 0
        self._footer: Fields = {}

    def append(self, rows: Encoded) -> None:
        """Add rows at the end. Their footer is used up."""
        for group in rows.footer[_GROUPS][1][1]:
            group.pop(_ORDINAL, None)
            _shift(group, _GROUP_PLACES, self.nbytes)
            for column in group[_COLUMNS][1][1]:
                _shift(column, _COLUMN_PLACES, self.nbytes)
                _shift(column[_COLUMN_DETAILS][1], _PAGE_PLACES, self.nbytes)
            self._groups.append(_written(_STRUCT, group))
        self._footer = rows.footer
        self._rows += rows.footer[_ROWS][1]
        self._pages.append(rows.pages)
        self.nbytes += len(rows.pages)

    def content(self) -> list[bytes]:
        """The file's bytes, in pieces."""
        own = {_ROWS: (_LONG, self._rows), _GROUPS: (_LIST, (_STRUCT, self._groups))}
        footer = _written(_STRUCT, self._footer | own)
        return [_MAGIC, *self._pages, footer, struct.pack("<I", len(footer)), _MAGIC]


def _shift(fields: Fields, places: tuple[int, ...], distance: int) -> None:
    """Move these fields, which are places in a file, on by so many bytes. A place of 0 means none."""
    for number in places:
        if fields.get(number, (_LONG, 0))[1]:
            fields[number] = (_LONG, fields[number][1] + distance)


def _read(stream: Iterator[int], kind: int) -> Any:
    """Take a value of this Thrift type from a stream of bytes. A list comes as its items' type and them."""
    if kind == _STRUCT:
        fields: Fields = {}
        number = 0
        while head := next(stream):
            number = number + (head >> 4) if head >> 4 else _read(stream, _LONG)
            fields[number] = (head & 15, None if head & 15 <= _FALSE else _read(stream, head & 15))
        return fields
    if kind == _LIST:
        head = next(stream)
        count = head >> 4 if head >> 4 < 15 else _read_size(stream)
        return head & 15, [_read(stream, head & 15) for _ in range(count)]
    if kind == _BINARY:
        return bytes([next(stream) for _ in range(_read_size(stream))])
    if kind <= _BYTE:
        return next(stream)
    assert kind <= _LONG
    zigzag = _read_size(stream)
    return zigzag >> 1 ^ -(zigzag & 1)


def _read_size(stream: Iterator[int]) -> int:
    """Take a number from 0 up, which comes seven bits to a byte, from a stream of bytes."""
    byte = next(stream)
    return byte if byte < 128 else byte - 128 | _read_size(stream) << 7


def _written(kind: int, value: Any) -> bytes:
    """A value of this Thrift type as bytes: the reverse of `_read`. A struct may be written already."""
    if kind == _STRUCT and not isinstance(value, bytes):
        pieces = []
        before = 0
        for number, (own, item) in value.items():
            step = number - before
            pieces.append(bytes([step << 4 | own]) if 0 < step < 16 else bytes([own]) + _size(2 * number))
            pieces.append(b"" if own <= _FALSE else _written(own, item))
            before = number
        return b"".join(pieces) + b"\0"
    if kind == _LIST:
        own, items = value
        head = bytes([len(items) << 4 | own]) if len(items) < 15 else bytes([240 | own]) + _size(len(items))
        return head + b"".join([_written(own, item) for item in items])
    if isinstance(value, bytes):
        return value if kind == _STRUCT else _size(len(value)) + value
    return bytes([value]) if kind <= _BYTE else _size(value << 1 ^ value >> 63)


def _size(number: int) -> bytes:
    """A number from 0 up, seven bits to a byte."""
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _size(number >> 7)
