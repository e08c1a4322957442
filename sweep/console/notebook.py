"""A progress bar for a Jupyter notebook. It needs no widgets, and so works in every front end."""

import sys
import threading
import time
from html import escape

_SECONDS_BETWEEN_UPDATES = 0.5  # Each is a message to the browser.


def is_in_notebook() -> bool:
    """Whether this is a notebook's main thread. Another's output would land under the cell that runs next."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread()


class NotebookBar:
    """A progress bar as one output of the cell, which is redrawn in place."""

    def __init__(self, total: float) -> None:
        """Show an empty bar under the running cell. It is full at `total`."""
        from IPython.display import display

        self._total = total
        self._state = (0.0, "starting", "")
        self._due = 0.0
        self._handle = display(self._content(), raw=True, display_id=True)

    def __call__(self, done: float, text: str, detail: str = "") -> None:
        """Note the progress, and redraw the bar unless that was done in the last half second."""
        self._state = (done, text, detail)
        if time.monotonic() >= self._due:
            self.draw()

    def draw(self) -> None:
        """Show the latest state."""
        self._due = time.monotonic() + _SECONDS_BETWEEN_UPDATES
        self._handle.update(self._content(), raw=True)

    def _content(self) -> dict[str, str]:
        """The bar and its texts as HTML, and the texts alone as plain text, by MIME type."""
        done, text, detail = self._state
        bar = f'<progress value="{done:g}" max="{self._total:g}"></progress>'
        return {"text/html": f"{bar} {escape(text)}<br>{escape(detail)}", "text/plain": f"{text}\n{detail}"}
