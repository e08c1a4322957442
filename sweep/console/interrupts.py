"""Ctrl-C and schedulers' signals as a request to stop, so that work can be saved first."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

from sweep.console.display import say
from sweep.console.platforms import interrupt_main_thread

INTERRUPTED = 130  # The status that shells give a command that Ctrl-C has ended.
_SECONDS_TO_REPEAT = 0.05  # Raised at once, it would be dropped by the hook itself.
_ALWAYS = [signal.SIGINT, signal.SIGTERM]
# A closed terminal, the warnings of Slurm, Grid Engine and LSF, and Windows' Ctrl-Break.
_IF_UNCLAIMED = [
    getattr(signal, name)
    for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
    if hasattr(signal, name)
]
STOP_SIGNALS = [*_ALWAYS, *_IF_UNCLAIMED]


def stop_on_signal(stop: threading.Event) -> AbstractContextManager[None]:
    """Let a stop signal in this block set `stop` and raise nothing. A second Ctrl-C raises as usual."""

    def request_stop(number: int, frame: FrameType | None) -> None:
        """Set `stop`, or raise KeyboardInterrupt on a Ctrl-C that finds it set already."""
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    return _handled_by(request_stop)


@contextmanager
def exit_on_signal(how_to_go_on: str) -> Iterator[None]:
    """Let any stop signal end the command in this block, with advice and the status 130.

    The signal raises KeyboardInterrupt. Work inside the block can save itself first, with `stop_on_signal`.
    """
    try:
        with _handled_by(signal.default_int_handler):
            yield
    except KeyboardInterrupt:
        say(f"Interrupted. {how_to_go_on}")
        sys.exit(INTERRUPTED)


def repeat_lost_interrupts() -> None:
    """For the rest of this process, raise a KeyboardInterrupt again if Python has dropped it.

    It drops any exception in a finaliser or a weak reference's callback, and a signal may arrive in one.
    """
    report = sys.unraisablehook

    def repeat_or_report(dropped: "sys.UnraisableHookArgs") -> None:
        """Interrupt the main thread again soon for a dropped KeyboardInterrupt; report others as before."""
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            timer = threading.Timer(_SECONDS_TO_REPEAT, interrupt_main_thread)
            timer.daemon = True
            timer.start()
        else:
            report(dropped)

    sys.unraisablehook = repeat_or_report


@contextmanager
def handlers_kept(numbers: Iterable[int] = STOP_SIGNALS) -> Iterator[None]:
    """Restore these signals' handlers after a block that may install its own, as Ray does for SIGTERM.

    Outside the main thread it does nothing.
    """
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier or signal.SIG_DFL)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Give the stop signals to `handler` in this block. Outside the main thread it does nothing."""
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
