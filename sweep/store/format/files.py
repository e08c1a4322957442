"""Files that appear whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.errors import InputError
from sweep.console.platforms import replace_file

# Files are written here first: outside the tables' folders, and under names that no pattern for Parquet fits.
STAGING = ".staging"

_WRITING_THREADS = 3  # One per table.
_CELLS_PER_READ = 2_000_000
# What file systems say that cannot sync a folder, or anything. A rename is then as safe as they make it.
_NO_SYNC = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.EBADF, errno.EACCES, errno.EPERM)


class RefusedError(InputError):
    """A write was not allowed. On Windows that is so while another program has the file open."""


class Pieces(NamedTuple):
    """A table that is never in memory as a whole."""

    schema: pa.Schema
    tables: Iterable[pa.Table]


Content: TypeAlias = bytes | list[bytes] | pa.Table | Pieces


@contextmanager
def explained_write_errors(folder: Path) -> Iterator[None]:
    """Turn an `OSError` in this block into an `InputError` that says what to do."""
    try:
        yield
    except OSError as error:
        raise (RefusedError if isinstance(error, PermissionError) else InputError)(
            f"cannot write in {folder}: {error.strerror or error}. What was saved is intact; "
            "mend that and run the same command again"
        ) from None


def publish(root: Path, contents: Mapping[Path, Content]) -> None:
    """Write each content to its path, replacing any file there, so that it appears whole or not at all.

    All are written and synced in the staging folder of `root`, and then renamed in order. Tables become
    Parquet. A failure to write raises InputError.
    """
    with explained_write_errors(root):
        staged = {path: _staging_place(root) for path in contents}
        try:
            if len(contents) == 1:  # In this thread, Ctrl-C need not wait for a long write.
                _write(*staged.values(), *contents.values())
            else:
                with ThreadPoolExecutor(_WRITING_THREADS) as threads:
                    list(threads.map(_write, staged.values(), contents.values()))
            for path in contents:
                path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(staged[path], path)
        finally:
            for leftover in staged.values():
                leftover.unlink(missing_ok=True)
        for folder in {path.parent for path in contents}:
            _sync_folder(folder)


@contextmanager
def staged_folder(root: Path, target: Path) -> Iterator[Path]:
    """Yield a new folder in the staging folder of `root`, which is renamed to `target` after the block."""
    with explained_write_errors(root):
        (staged := _staging_place(root)).mkdir()
        yield staged
    move(staged, target)


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder to `target`, replacing a file there, and make that last through a crash."""
    with explained_write_errors(target.parent):
        target.parent.mkdir(exist_ok=True)
        replace_file(source, target)
        _sync_folder(target.parent)


def clear_staging(root: Path) -> None:
    """Delete the drafts that an interrupted write left in a result folder."""
    shutil.rmtree(root / STAGING, ignore_errors=True)


def read_file(path: Path, columns: list[str] | None = None, **options: Any) -> pa.Table:
    """A Parquet file as a table, or only these of its columns."""
    with _parquet(path, **options) as file:
        return file.read(columns, use_threads=False)


def read_in_pieces(path: Path) -> Iterator[pa.Table]:
    """A Parquet file as small tables in turn, so that long plans need not all be in memory."""
    with _parquet(path, buffer_size=1 << 20, pre_buffer=False) as file:
        for index in range(file.num_row_groups):
            group = file.metadata.row_group(index)
            cells = sum(group.column(column).num_values for column in range(group.num_columns))
            rows = max(1, group.num_rows * _CELLS_PER_READ // max(1, cells))
            for batch in file.iter_batches(rows, [index], use_threads=False):
                yield pa.Table.from_batches([batch])


def stored_schema(path: Path) -> pa.Schema:
    """A file's columns and their types."""
    with _parquet(path) as file:
        return file.schema_arrow


@contextmanager
def _parquet(path: Path, **options: Any) -> Iterator[Any]:
    """A Parquet file, open for reading, with errors that name it.

    Given a name, Arrow would take some paths for addresses, and refuse those that are not UTF-8. Given a
    Python file, its threads would hold Python's buffers, and freeing one as Python exits aborts the process.
    """
    try:
        with (
            pa.OSFile(os.fsencode(path)) as raw,
            pq.ParquetFile(raw, page_checksum_verification=True, **options) as file,
        ):
            yield file
    except PermissionError:
        raise InputError(f"cannot read {path}: {os.strerror(errno.EACCES)}") from None
    except (OSError, pa.ArrowException) as error:
        raise damaged(path, str(error)) from None


def damaged(path: Path, reason: str) -> InputError:
    """The error for a stored file that cannot be read, with what to do about it."""
    return InputError(
        f"{path} is damaged ({reason.strip()}). Nothing was changed. Restore it from a copy, or move it "
        "out of the folder and run the sweep again with --retry-failed"
    )


def _staging_place(root: Path) -> Path:
    """A new random path in the staging folder of `root`, which is made if need be."""
    (root / STAGING).mkdir(parents=True, exist_ok=True)
    return root / STAGING / secrets.token_hex(8)


def _write(path: Path, content: Content) -> None:
    """Write bytes, or a table as Parquet, to a file, and sync it to the disk."""
    with path.open("wb") as file:
        if isinstance(content, bytes | list):
            file.writelines([content] if isinstance(content, bytes) else content)
        else:
            write_table(content if isinstance(content, Pieces) else Pieces(content.schema, [content]), file)
        file.flush()
        with _if_supported():
            os.fsync(file.fileno())
            # Traces and plans are seldom read soon. Caching them would cost the coordinator a third more.
            if isinstance(content, list) and sys.platform == "linux":
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _sync_folder(folder: Path) -> None:
    """Sync a folder's entries to the disk, where the system can, so that a rename outlasts a crash."""
    with _if_supported():
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _if_supported() -> Iterator[None]:
    """Ignore the errors by which a file system says that it cannot sync."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SYNC:
            raise


def write_table(pieces: Pieces, file: BinaryIO) -> None:
    """Write the pieces as one Parquet file with checksums, in the encodings that suit its columns."""
    names = pieces.schema.names
    rising = [name for name in ("iteration", "evaluations") if name in names]
    distinct = [field.name for field in pieces.schema if field.type == pa.float64()]
    with pq.ParquetWriter(
        file,
        pieces.schema,
        compression="zstd",
        use_dictionary=[name for name in names if name not in (*rising, *distinct, "plan", "text")],
        column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        write_statistics="objective" in names,  # The other tables are most of the bytes, and are read whole.
        write_batch_size=65536,
        write_page_checksum=True,
        store_schema=False,  # So that ids which are dictionary-encoded in memory read back as plain text.
    ) as writer:
        tables = iter(pieces.tables)
        # The oldest Arrow that is allowed cannot read a file without a row group.
        writer.write_table(next(tables, pieces.schema.empty_table()))
        for table in tables:
            writer.write_table(table)
