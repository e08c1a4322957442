"""A limit on a whole sweep's time."""

import math
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from scenarios.errors import InputError

_SECONDS_IN = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_TERM = r"\s*(\d+(?:\.\d+)?)\s*([dhms])"


def parse_deadline(deadline: str | None) -> float | None:
    """The seconds in a text such as `6h` or `1h30m`. A bare number is refused, since Slurm's are minutes."""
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
    """Set `stop` when the time is up, and with it the event that is yielded."""
    has_passed = threading.Event()
    has_ended = threading.Event()
    end = time.monotonic() + (seconds or math.inf)

    def watch() -> None:
        while not has_ended.wait(min(end - time.monotonic(), threading.TIMEOUT_MAX)):
            if time.monotonic() >= end:
                if not stop.is_set():
                    has_passed.set()
                stop.set()
                return

    if seconds:
        threading.Thread(target=watch, name="sweep-deadline", daemon=True).start()
    try:
        yield has_passed
    finally:
        has_ended.set()
