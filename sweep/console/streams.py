"""Standard streams that behave in a pipeline, and outlast a closed terminal."""

import errno
import io
import os
import sys
from typing import Any

from sweep.console.platforms import IS_WINDOWS

CLOSED_PIPE_STATUS = 141  # As a shell reports a program that SIGPIPE ended.
_READER_IS_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)  # The last is how Windows says it.


class _Output(io.FileIO):
    """A standard stream that outlives its reader. Only an essential one ends the command when it fails."""

    def __init__(self, descriptor: int, is_essential: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._is_essential = is_essential

    def write(self, content: Any, /) -> int:
        """Write the bytes and return their count. After a failure, the stream goes to the null device.

        An essential stream then exits with status 141 if its reader is gone, and otherwise raises OSError.
        """
        try:
            return super().write(content)
        except OSError as error:
            _discard(self.fileno())  # Or else Python fails once more, as it flushes at exit.
            if not self._is_essential:
                return len(content)
            if error.errno in _READER_IS_GONE:
                raise SystemExit(CLOSED_PIPE_STATUS) from None
            raise OSError(f"cannot write to standard output: {error.strerror}") from None


def guard_streams(*, output_is_essential: bool) -> None:
    """Replace `sys.stdout` and `sys.stderr` by streams that drop what cannot be written.

    So no work ends for want of a reader. Essential output is a command's answer: without a reader the command
    ends quietly, as Unix tools do. A closed standard descriptor is opened on the null device. A stream that
    is replaced already, or is a Windows console, is left alone.
    """
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file to be opened would take its number, and get what is printed.
            _discard(descriptor)
    for name, descriptor, is_essential in (("stdout", 1, output_is_essential), ("stderr", 2, False)):
        stream = getattr(sys, name)
        # Windows' console takes text, and would show the bytes of a plain file in some old code page.
        is_console = IS_WINDOWS and stream is not None and stream.isatty()
        if stream is getattr(sys, f"__{name}__") and not is_console:
            guarded = io.TextIOWrapper(
                io.BufferedWriter(_Output(descriptor, is_essential)),
                getattr(stream, "encoding", None),
                "backslashreplace",  # A console may lack the letters of a user's names.
                line_buffering=True,
            )
            setattr(sys, name, guarded)


def _discard(descriptor: int) -> None:
    """Point a file descriptor at the null device, for child processes too."""
    if (nowhere := os.open(os.devnull, os.O_RDWR)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
