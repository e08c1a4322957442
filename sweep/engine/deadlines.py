"""A limit on a whole sweep's time."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from scenarios.errors import InputError
from sweep.console.background import in_background

_SECONDS_IN = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_TERM = r"\s*(\d+(?:\.\d+)?)\s*([dhms])"


def parse_deadline(deadline: str | None) -> float | None:
    """The seconds in a text such as `6h` or `1h30m`, or None for None.

    Any other text is refused, as is a time of 0. So is a bare number, since Slurm's are minutes.
    """
    if deadline is None:
        return None
    text = str(deadline).strip().lower()
    seconds = sum(float(amount) * _SECONDS_IN[unit] for amount, unit in re.findall(_TERM, text))
    if not re.fullmatch(f"(?:{_TERM})+", text) or not 0 < seconds < math.inf:
        raise InputError(
            f"deadline = {deadline!r}: write a time with its unit, such as 90s, 45m, 6h or 1h30m"
        )
    return seconds


@contextmanager
def stop_after(seconds: float | None, stop: threading.Event) -> Iterator[threading.Event]:
    """Set `stop` if the block lasts so many seconds. None is no limit.

    Yields an event that is set if the deadline, and nothing before it, is what set `stop`.
    """
    has_passed = threading.Event()

    def watch(has_ended: threading.Event) -> None:
        """Wait until the block ends or the time is up, and in the second case set the events."""
        if not has_ended.wait(seconds and min(seconds, threading.TIMEOUT_MAX)) and not stop.is_set():
            has_passed.set()
            stop.set()

    with in_background("sweep-deadline", watch):
        yield has_passed
