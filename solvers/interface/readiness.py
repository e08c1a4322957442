"""Getting ready, such as importing or compiling our methods, is never the time of a user's solver."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.interface.monitor import Deadline

_deadlines: list["Deadline"] = []  # Of the users' solvers that are running, in any thread.
_depth = 0
_seconds = 0.0


@contextmanager
def timed_by(deadline: "Deadline") -> Iterator[None]:
    """While the block runs, `getting_ready` pauses this deadline."""
    _deadlines.append(deadline)
    try:
        yield
    finally:
        _deadlines.remove(deadline)


@contextmanager
def getting_ready() -> Iterator[None]:
    """Stop the clocks of users' solvers while the block runs."""
    global _depth, _seconds
    began = time.perf_counter()
    _depth += 1
    try:
        with ExitStack() as stack:
            for deadline in tuple(_deadlines):
                deadline.pause()
                stack.callback(deadline.resume)
            yield
    finally:
        _depth -= 1
        if _deadlines and not _depth:
            _seconds += time.perf_counter() - began


def seconds_getting_ready() -> float:
    """How long this process has spent on getting ready within users' solvers."""
    return _seconds
