"""Rows that a worker has encoded as Parquet, and a file that is put together from such pieces as they are.

Arrow can join Parquet files only by decoding them and encoding them again, which would be most of the
coordinator's work. But a file is just its row groups' bytes, and a footer that says where each lies. The
footer is Thrift in its compact protocol, with the numbered fields of parquet-format's `parquet.thrift`.
"""

import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from sweep.store.format.files import Pieces, write_table

_MAGIC = b"PAR1"
# Thrift's types. Those up to 2 are booleans, which as fields have no bytes of their own.
_FALSE = 2
_BYTE = 3
_BINARY = 8
_LIST = 9
_STRUCT = 12
# Values in the footer, by the numbers of the fields that lead to them. 0 is an item of a list.
_ROWS = (3,)
_GROUP = (4, 0)
_ORDINAL = (4, 0, 7)  # It is optional, and a row group's last field.
_PLACES = {(4, 0, 5), (4, 0, 1, 0, 2), *((4, 0, 1, 0, 3, page) for page in (9, 10, 11))}


class Encoded(NamedTuple):
    """Some rows as a Parquet file, cut into what a joined file needs."""

    pages: bytes
    rows: int
    groups: int
    entries: list[bytes | int]  # The row groups' in the footer. A number is a place in the file.
    head: bytes  # The footer before the number of rows,
    tail: bytes  # and after the row groups.


def encoded(rows: pa.Table) -> Encoded:
    """The rows, compressed and with their checksums, as they will lie in a part."""
    write_table(Pieces(rows.schema, [rows]), file := io.BytesIO())
    content = file.getvalue()
    footer = file.seek(len(content) - 8 - int.from_bytes(content[-8:-4], "little"))
    values = list(_values(file, _STRUCT, ()))
    groups = [value for value in values if value.path == _GROUP]
    entries: list[bytes | int] = []
    copied = groups[0].start
    for path, start, stop, number in values:
        if path in _PLACES and number:  # A place of 0 means none.
            entries += [content[copied:start], number]
            copied = stop
        elif path == _ORDINAL:
            entries.append(content[copied : start - 1])
            copied = stop
    end = groups[-1].stop
    entries.append(content[copied:end])
    head = content[footer : next(value.start for value in values if value.path == _ROWS)]
    return Encoded(content[len(_MAGIC) : footer], len(rows), len(groups), entries, head, content[end:-8])


def joined_file(pieces: Sequence[Encoded]) -> list[bytes]:
    """The bytes of one Parquet file with all these rows, which must have the same columns."""
    entries = []
    shift = 0
    for piece in pieces:
        entries += [each if isinstance(each, bytes) else _size(2 * (each + shift)) for each in piece.entries]
        shift += len(piece.pages)
    rows = _size(2 * sum(piece.rows for piece in pieces))
    # The next field is a list of structs, whose length follows.
    groups = bytes([1 << 4 | _LIST, 15 << 4 | _STRUCT]) + _size(sum(piece.groups for piece in pieces))
    footer = b"".join([pieces[0].head, rows, groups, *entries, pieces[0].tail])
    return [_MAGIC, *(piece.pages for piece in pieces), footer, len(footer).to_bytes(4, "little"), _MAGIC]


class _Value(NamedTuple):
    """Where a value of the footer lies, and what it is if it is a whole number."""

    path: tuple[int, ...]
    start: int
    stop: int
    number: int


def _values(file: io.BytesIO, kind: int, path: tuple[int, ...]) -> Iterator[_Value]:
    """Read a value of this Thrift type. Yields all the values within it, and then itself."""
    start = file.tell()
    number = 0
    if kind == _STRUCT:
        field = 0
        while head := file.read(1)[0]:
            field = field + (head >> 4) if head >> 4 else _read_size(file) // 2
            if head & 15 > _FALSE:
                yield from _values(file, head & 15, (*path, field))
    elif kind == _LIST:
        head = file.read(1)[0]
        for _ in range(head >> 4 if head >> 4 < 15 else _read_size(file)):
            yield from _values(file, head & 15, (*path, 0))
    elif kind == _BINARY or kind <= _BYTE:
        file.read(_read_size(file) if kind == _BINARY else 1)
    else:
        number = _read_size(file) // 2  # Thrift doubles a number that is not negative.
    yield _Value(path, start, file.tell(), number)


def _read_size(file: io.BytesIO) -> int:
    """Read a number from 0 up, which comes seven bits to a byte."""
    byte = file.read(1)[0]
    return byte if byte < 128 else byte - 128 | _read_size(file) << 7


def _size(number: int) -> bytes:
    """A number from 0 up, seven bits to a byte."""
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _size(number >> 7)
