"""A search is a generator that yields the work of each step, so that it can be paused between any two."""

from collections.abc import Generator, Iterator
from typing import TypeVar

Answer = TypeVar("Answer")


def with_its_work(steps: Generator[float, None, Answer]) -> Generator[float, None, tuple[Answer, float]]:
    work = 0.0
    while True:
        try:
            step = next(steps)
        except StopIteration as end:
            return end.value, work
        work += step
        yield step


def up_to(work: float, steps: Iterator[float]) -> Iterator[float]:
    while work > 0 and (step := next(steps, None)) is not None:
        work -= step
        yield step
