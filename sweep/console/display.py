"""Progress and notices, on standard error. Users' text is never read as markup."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

COMPILING = "Compiling the solvers. This happens once; the result is kept on disk."

# Someone may be watching the first minute of a log. After that, lines are for the record.
_WATCHED_SECONDS, _SECONDS_BETWEEN_WATCHED_LINES, _SECONDS_BETWEEN_LINES = 60, 3, 10


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def clock_time(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e9))))


@contextmanager
def progress_line(total: float, shown: bool = True) -> Iterator[Callable[[float, str], None]]:
    """Yields `update(done, text)`. A terminal gets a bar; a log or a notebook gets a line now and then."""
    if not shown or not sys.stderr.isatty():
        started = time.monotonic()
        due = started + 2

        def log(done: float, text: str) -> None:
            nonlocal due
            if shown and time.monotonic() >= due:
                due = time.monotonic() + _pause(time.monotonic() - started)
                say(text)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (BarColumn(bar_width=24), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


@contextmanager
def signs_of_life(activity: str, shown: bool = True) -> Iterator[None]:
    """For a wait of unknown length: a line every few seconds, which a terminal writes over."""
    started, is_over = time.monotonic(), threading.Event()
    is_terminal = sys.stderr.isatty()

    def show() -> None:
        while not is_over.wait(1 if is_terminal else _pause(time.monotonic() - started)):
            line = f"{activity}, {time.monotonic() - started:.0f} s"
            print(line, end="\r" if is_terminal else "\n", file=sys.stderr, flush=True)

    if not shown:
        yield
        return
    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        if is_terminal:
            print(" " * (len(activity) + 10), end="\r", file=sys.stderr, flush=True)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so if kernels are compiled rather than loaded."""
    from solvers.jit.compiling import on_first_compile

    def announce() -> None:
        say(COMPILING)
        stack.enter_context(signs_of_life("Compiling"))

    with ExitStack() as stack, on_first_compile(announce):
        yield


def _pause(elapsed: float) -> float:
    return _SECONDS_BETWEEN_WATCHED_LINES if elapsed < _WATCHED_SECONDS else _SECONDS_BETWEEN_LINES
