"""What a program that hosts runs needs to know of the kernels. Numba is imported only once it is needed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from solvers.interface.method import Kernels


def search_kernels() -> Sequence[Kernels]:
    """The kernels of `Search`."""
    from solvers.search.own.toolkit import TOOLKIT

    return TOOLKIT


def on_first_compile(action: Callable[[], None]) -> AbstractContextManager[None]:
    """A context that calls `action` once, as soon as a function has to be compiled rather than loaded."""
    from solvers.jit import events

    return events.on_first_compile(action)
