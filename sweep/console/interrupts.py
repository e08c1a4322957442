"""Ctrl-C and schedulers' signals as a request to stop, so that work can be saved first."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_ALWAYS = [signal.SIGINT, signal.SIGTERM]
# A closed terminal, the warnings of Slurm, Grid Engine and LSF, and Windows' Ctrl-Break.
_IF_UNCLAIMED = [
    getattr(signal, name)
    for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
    if hasattr(signal, name)
]
STOP_SIGNALS = [*_ALWAYS, *_IF_UNCLAIMED]


def stop_on_signal(stop: threading.Event) -> AbstractContextManager[None]:
    """The first signal sets `stop`. A second Ctrl-C raises KeyboardInterrupt as usual."""

    def request_stop(number: int, frame: FrameType | None) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    return _handled_by(request_stop)


def interrupt_on_signal() -> AbstractContextManager[None]:
    """For work that has nothing to save: every signal raises KeyboardInterrupt."""
    return _handled_by(signal.default_int_handler)


@contextmanager
def handlers_kept(numbers: Iterable[int] = STOP_SIGNALS) -> Iterator[None]:
    """Set the handlers again after a block that may install its own, as Ray does for SIGTERM."""
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier or signal.SIG_DFL)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # `nohup` ignores one of them, and the calling program may have its own use for another.
    taken = [
        number
        for number in STOP_SIGNALS
        if number in _ALWAYS or signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    ]
    with handlers_kept(taken):
        for number in taken:
            signal.signal(number, handler)
        yield
