"""The threads of one run. Their jobs are independent of each other, so no result depends on the threads."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Self, TypeAlias

Job: TypeAlias = Callable[[], None]


class Threads:
    """So many threads, for a `with` block. With one, the caller does every job itself."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._executor = ThreadPoolExecutor(count) if count > 1 else None

    def run(self, jobs: Sequence[Job]) -> None:
        """Do the jobs side by side, and return when all are done.

        The caller only waits, so that a thread that has finished its job is free for `share`.
        """
        if self._executor is None:
            self.share(jobs)
            return
        for future in [self._executor.submit(job) for job in jobs]:
            future.result()

    def share(self, jobs: Sequence[Job]) -> None:
        """Do the jobs in this thread, helped by any that is free meanwhile, and return when all are done."""
        waiting = deque(jobs)

        def work() -> None:
            """Take waiting jobs and do them, until none is left."""
            while job := _next_of(waiting):
                job()

        helpers = min(self._count, len(jobs)) - 1
        futures = [self._executor.submit(work) for _ in range(helpers)] if self._executor else []
        work()
        for future in futures:
            if not future.cancel():
                future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Cancel the jobs that have not begun, and wait for the others."""
        if self._executor:
            self._executor.shutdown(cancel_futures=True)


def _next_of(waiting: deque[Job]) -> Job | None:
    """Take the first job off the queue, or return None if it is empty. It is safe between threads."""
    with suppress(IndexError):
        return waiting.popleft()
    return None
