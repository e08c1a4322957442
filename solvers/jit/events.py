"""Find out when Numba compiles, through its event API."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core import event


@contextmanager
def on_first_compile(action: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `action` once, as soon as a function has to be compiled rather than loaded."""
    pending = [action]

    def act_once() -> None:
        if pending:
            pending.pop()()

    with event.install_listener("numba:compile", _Listener(act_once, lambda: None)):
        yield


def around_compiling(before: Callable[[], None], after: Callable[[], None]) -> AbstractContextManager[None]:
    """A context that calls these two around each time that Numba compiles or loads. Such times may nest."""
    return event.install_listener("numba:compiler_lock", _Listener(before, after))  # type: ignore[no-any-return]


class _Listener(event.Listener):  # type: ignore[misc]
    """Calls one function as an event of Numba's starts, and another as it ends."""

    def __init__(self, before: Callable[[], None], after: Callable[[], None]) -> None:
        self._before = before
        self._after = after

    def on_start(self, details: Any) -> None:
        self._before()

    def on_end(self, details: Any) -> None:
        self._after()
