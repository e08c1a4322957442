"""A monotonic clock that stands still while the process is suspended, as by Ctrl-Z or a batch scheduler.

A thread looks at the time often. A long gap between two looks, in which the process used next to no CPU, was
a suspension. Without `watching_for_suspensions` it is a plain monotonic clock.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LOOK_SECONDS = 0.05  # How exactly a suspension's length is known.
_SHORTEST_SUSPENSION = 0.5  # A busy machine keeps a thread waiting for less.
_IDLE_SHARE = 0.1  # With more CPU than this, the gap was work that kept the other threads from running.

_lock = threading.RLock()
_watchers = 0
_last_look = (0.0, 0.0)  # The time, and the process's CPU time.
_suspended = 0.0


def now() -> float:
    """Seconds since some fixed moment, without the suspensions."""
    while True:
        suspended = _suspended
        moment = time.perf_counter()
        if _watchers and moment - _last_look[0] > _SHORTEST_SUSPENSION:
            _look()  # This thread has woken before the one that watches.
        if suspended == _suspended:  # Else a suspension came to light between these lines.
            return moment - suspended


def suspended_seconds() -> float:
    """How long the process is known to have been suspended, in all."""
    now()
    return _suspended


def cpu_seconds(whole_process: bool) -> float:
    """The CPU time of this thread or of the whole process, and of the child processes that have ended."""
    times = os.times()
    own = time.process_time() if whole_process else time.thread_time()
    return own + times.children_user + times.children_system


@contextmanager
def watching_for_suspensions() -> Iterator[None]:
    """While the block runs, a thread watches for suspensions, and `now` leaves them out."""
    global _watchers
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_LOOK_SECONDS):
            _look()

    with _lock:
        _look()
        _watchers += 1
    threading.Thread(target=watch, name="sweep-clock", daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
        with _lock:
            _watchers -= 1


def _look() -> None:
    """Note the time, and if the gap since the last look was a suspension, add it to the total."""
    global _last_look, _suspended
    with _lock:
        look = (time.perf_counter(), time.process_time())
        gap = look[0] - _last_look[0]
        used = look[1] - _last_look[1]
        if _watchers and gap > _SHORTEST_SUSPENSION and used < _IDLE_SHARE * gap:
            _suspended += gap - max(used, _LOOK_SECONDS / 2)
        _last_look = look
