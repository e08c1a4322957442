"""A search is a generator that yields the work of each step, so that it can be paused between any two."""

from collections.abc import Generator, Iterator
from typing import TypeVar

Answer = TypeVar("Answer")


def with_its_work(steps: Generator[float, None, Answer]) -> Generator[float, None, tuple[Answer, float]]:
    """Yield a search's steps to its end, and return its answer and all the work that it did."""
    work = 0.0
    while True:
        try:
            step = next(steps)
        except StopIteration as end:
            return end.value, work
        work += step
        yield step


def up_to(work: float, steps: Iterator[float]) -> Iterator[float]:
    """Yield a search's steps until it has done this much more work, or ends. It can be resumed later."""
    while work > 0:
        step = next(steps, None)
        if step is None:
            return
        work -= step
        yield step
