"""What users' solvers print. It is passed on, and the end of each run's is kept for the table `logs`."""

import contextlib
import locale
import os
import sys
import threading
from pathlib import Path

from sweep.console.platforms import flush_c_streams

KEPT_BYTES = 8000  # Of each stream: a long traceback, and no more than 16 GB for a million runs.

_FILES = {1: "stdout", 2: "stderr"}
_CHUNK_BYTES = 1 << 16
_LARGEST_FILE_BYTES = 1 << 24  # Emptying a file under a run may lose a line, so that waits until this size.


class Printed:
    """Catches this process's standard streams, and so its libraries' and children's, in two files.

    A pipe would block a solver that prints much while it holds the GIL, and would lose a crash's last words.
    """

    def __init__(self, folder: Path) -> None:
        self._streams = [_Stream(descriptor, folder / name) for descriptor, name in _FILES.items()]
        self._lock = threading.Lock()

    def so_far(self) -> str | None:
        """Pass on what is new, and return the end of what the run in hand has printed, or None if nothing.

        Any thread may ask.
        """
        with self._lock:
            return _as_text([stream.pass_on(empties=False) for stream in self._streams])

    def take(self) -> str | None:
        """Pass on what is new, and return the end of what was printed since the last call, or None."""
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):  # The solver may have closed or replaced it.
                stream.flush()
        flush_c_streams()
        if all(map(_Stream.is_empty, self._streams)):
            return None
        with self._lock:
            return _as_text([stream.pass_on(empties=True) for stream in self._streams])


def last_words(folder: Path) -> str | None:
    """The end of what a dead worker had printed in its last run, from its files; None if nothing."""
    ends = []
    for name in _FILES.values():
        with contextlib.suppress(OSError), (folder / name).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - KEPT_BYTES - 1))
            ends.append(file.read())
    return _as_text(ends)


class _Stream:
    """One standard stream, redirected into a file so that what a run prints can be kept and passed on."""

    def __init__(self, descriptor: int, path: Path) -> None:
        self._original = os.dup(descriptor)
        self._writer = path.open("ab", buffering=0)
        self._reader = path.open("rb", buffering=0)
        self._end = b""
        os.dup2(self._writer.fileno(), descriptor)

    def is_empty(self) -> bool:
        """Whether nothing was printed since it was last emptied."""
        return not (self._end or self._writer.seek(0, os.SEEK_END))

    def pass_on(self, empties: bool) -> bytes:
        """Write what is new to the original stream. Returns the end of all since it was last emptied.

        With `empties`, the file and that end are then cleared.
        """
        left = os.fstat(self._reader.fileno()).st_size - self._reader.tell()
        while left > 0 and (chunk := self._reader.read(min(left, _CHUNK_BYTES))):
            left -= len(chunk)
            self._end = (self._end + chunk)[-KEPT_BYTES - 1 :]
            with contextlib.suppress(OSError):  # No run fails for want of a reader.
                while chunk:
                    chunk = chunk[os.write(self._original, chunk) :]
        end = self._end
        if (empties and end) or self._reader.tell() > _LARGEST_FILE_BYTES:
            self._writer.truncate(0)
            self._writer.seek(0)
            self._reader.seek(0)
        if empties:
            self._end = b""
        return end


def _as_text(ends: list[bytes]) -> str | None:
    """One text of the streams' ends, or None if all are empty. An end that was cut starts with "[...]".

    An end that is one byte too long is one that was cut.
    """
    if not any(ends):
        return None
    cut = [b"[...]" + end[1:] if len(end) > KEPT_BYTES else end for end in ends]
    return b"".join(cut).decode(locale.getpreferredencoding(False), "replace").replace("\r\n", "\n")
