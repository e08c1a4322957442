"""Progress and notices, on standard error. Users' text is never read as markup."""

import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import timedelta
from html import escape
from typing import NamedTuple, TypeAlias

from sweep.console.background import in_background

COMPILING = "Compiling the solvers. This happens once; the result is kept on disk."
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

_SECONDS_BETWEEN_BARS = 0.25
# Someone may be watching the first minute of a log. After that, lines are for the record.
_WATCHED_SECONDS = 60
_SECONDS_BETWEEN_WATCHED_LINES = 2
_SECONDS_BETWEEN_LINES = 10


class State(NamedTuple):
    """How much is done, with a text, and perhaps a second one."""

    done: float
    text: str
    detail: str = ""


Show: TypeAlias = Callable[[State], None]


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
def progress_line(activity: str, total: float | None = None, shown: bool = True) -> Iterator[Show]:
    """While the block runs, show the latest state that it has given, or else the activity and its seconds.

    A terminal or a notebook gets a bar, which is full at `total`. A log gets a line now and then.
    """
    started = time.monotonic()
    latest: list[State] = []
    bar = _notebook_bar if _is_in_notebook() else _terminal_bar if sys.stderr.isatty() else None

    def note(state: State) -> None:
        latest[:] = [state]

    def keep_showing(has_ended: threading.Event) -> None:
        """Show the state again and again, until the event is set."""
        pause = _SECONDS_BETWEEN_BARS if bar else _SECONDS_BETWEEN_WATCHED_LINES
        while not has_ended.wait(pause):
            seconds = time.monotonic() - started
            show(latest[0] if latest else State(0, f"{activity}, {seconds:.0f} s"))
            if not bar and seconds > _WATCHED_SECONDS:
                pause = _SECONDS_BETWEEN_LINES
        if bar:
            show(latest[0] if latest else State(0, ""))  # A notebook keeps it.

    with ExitStack() as stack:
        if shown:
            show = stack.enter_context(bar(total) if bar else nullcontext(_log_line))
            stack.enter_context(in_background("sweep-progress", keep_showing))
        yield note


@contextmanager
def compile_notice() -> Iterator[None]:
    """If this block compiles kernels rather than loads them, say so, and show its seconds to its end."""
    from solvers.kernels import on_first_compile

    def announce() -> None:
        """Say that the solvers are being compiled, and start the progress line."""
        say(COMPILING)
        stack.enter_context(progress_line("Compiling"))

    with ExitStack() as stack, on_first_compile(announce):
        yield


def _log_line(state: State) -> None:
    """Print the state's texts as a line."""
    say("; ".join(filter(None, (state.text, state.detail))))


@contextmanager
def _terminal_bar(total: float | None) -> Iterator[Show]:
    """A bar that goes when the block ends."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    columns = (BarColumn(bar_width=24), TextColumn("{task.description}", markup=False, table_column=Column()))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda state: bar.update(task, completed=state.done, description="\n".join(state[1:]).strip())


@contextmanager
def _notebook_bar(total: float | None) -> Iterator[Show]:
    """A bar as one output of the cell. It needs no widgets."""
    from IPython.display import display

    def show(state: State) -> None:
        """Draw the state in the output's place, as HTML and as plain text."""
        bar = f'<progress value="{state.done:g}" max="{total:g}"></progress> ' if total else ""
        html = f"{bar}{escape(state.text)}<br>{escape(state.detail)}"
        output.update({"text/html": html, "text/plain": f"{state.text}\n{state.detail}"}, raw=True)

    output = display({"text/html": "", "text/plain": ""}, raw=True, display_id=True)
    yield show


def _is_in_notebook() -> bool:
    """Whether this is a notebook's main thread. Another's output would land under the cell that runs next."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread()
