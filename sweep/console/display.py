"""Progress and notices, on standard error. Users' text is never read as markup."""

import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Protocol

from sweep.console.notebook import NotebookBar, is_in_notebook

COMPILING = "Compiling the solvers. This happens once; the result is kept on disk."
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

# Someone may be watching the first minute of a log. After that, lines are for the record.
_WATCHED_SECONDS = 60
_SECONDS_BETWEEN_WATCHED_LINES = 3
_SECONDS_BETWEEN_LINES = 10


class Update(Protocol):
    """Shows how much is done, with a text, and perhaps a second one."""

    def __call__(self, done: float, text: str, detail: str = "") -> None: ...


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a name cannot give a terminal orders."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def say(message: str) -> None:
    """Show a notice on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def clock_time(seconds: float) -> str:
    """A duration as hours, minutes and seconds, such as 1:02:03."""
    return str(timedelta(seconds=round(min(seconds, 1e9))))


@contextmanager
def progress_line(total: float, shown: bool = True) -> Iterator[Update]:
    """Yield an `Update` that shows progress towards `total`, or nothing unless `shown`.

    A terminal or a notebook gets a bar, and a log a line now and then.
    """
    if shown and is_in_notebook():
        notebook_bar = NotebookBar(total)
        yield notebook_bar
        notebook_bar.draw()
        return
    if not shown or not sys.stderr.isatty():
        started = time.monotonic()
        due = started + 2

        def log(done: float, text: str, detail: str = "") -> None:
            """Print the texts as a line on standard error, if progress is shown and a line is due."""
            nonlocal due
            if shown and time.monotonic() >= due:
                due = time.monotonic() + _pause(time.monotonic() - started)
                say(f"{text}; {detail}" if detail else text)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    def redraw(done: float, text: str, detail: str = "") -> None:
        """Set the terminal's bar to `done`, with the texts beside it."""
        bar.update(task, completed=done, description=f"{text}\n{detail}".strip())

    columns = (BarColumn(bar_width=24), TextColumn("{task.description}", markup=False, table_column=Column()))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=total)
        yield redraw


@contextmanager
def signs_of_life(activity: str, shown: bool = True) -> Iterator[None]:
    """While the block runs, print the activity and the seconds so far on standard error, if `shown`.

    It is for a wait of unknown length. A terminal writes over one line, and a log gets one now and then.
    """
    started = time.monotonic()
    is_over = threading.Event()
    is_terminal = sys.stderr.isatty()

    def show() -> None:
        """Print the activity and the seconds so far, again and again until the wait is over."""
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
    """If this block compiles kernels rather than loads them, say so, and show signs of life to its end."""
    from solvers.kernels import on_first_compile

    def announce() -> None:
        """Say that the solvers are being compiled, and start the signs of life."""
        say(COMPILING)
        stack.enter_context(signs_of_life("Compiling"))

    with ExitStack() as stack, on_first_compile(announce):
        yield


def _pause(elapsed: float) -> float:
    """The seconds until a log's next line, after `elapsed` seconds: few in the first minute, then more."""
    return _SECONDS_BETWEEN_WATCHED_LINES if elapsed < _WATCHED_SECONDS else _SECONDS_BETWEEN_LINES
