"""A run's links to the outside: its deadline, and whoever follows its progress."""

import math
from collections.abc import Callable
from threading import Event

from scenarios.model import Plan
from solvers.interface import clock
from solvers.interface.result import Progress


class Deadline:
    """A run's clock, and a time limit that runs from now. Setting `stop` ends it at once.

    Unless the run `is_threaded`, its CPU time is that of the thread that made this.
    """

    def __init__(
        self, time_limit: float | None = None, stop: Event | None = None, is_threaded: bool = True
    ) -> None:
        self.time_limit = time_limit or math.inf
        self.stop = stop
        self._is_threaded = is_threaded
        self._cpu_started = self._cpu_paused = clock.cpu_seconds(is_threaded)
        self._made = self._started = clock.now()  # Each pause puts the start off.
        self._pauses: list[float] = []  # When each began. They may nest.

    def within(self, seconds: float) -> "Deadline":
        """A new deadline that ends so many seconds from now, or with this one if that is sooner."""
        return Deadline(max(min(seconds, self.remaining), 1e-9), self.stop)

    def pause(self) -> None:
        """Stop the clock until `resume`, for work that is not the solver's."""
        if not self._pauses:
            self._cpu_paused = clock.cpu_seconds(self._is_threaded)
        self._pauses.append(clock.now())

    def resume(self) -> None:
        """End the last `pause`, if there is one. The clock runs again when all have ended."""
        if len(self._pauses) == 1:
            self._started += clock.now() - self._pauses[0]
            self._cpu_started += clock.cpu_seconds(self._is_threaded) - self._cpu_paused
        del self._pauses[-1:]

    @property
    def elapsed(self) -> float:
        """The seconds since the deadline was made, without the pauses. Any thread may ask."""
        return min(self._pauses, default=clock.now()) - self._started

    @property
    def cpu_seconds(self) -> float:
        """The CPU time used while the clock ran."""
        return (
            self._cpu_paused if self._pauses else clock.cpu_seconds(self._is_threaded)
        ) - self._cpu_started

    @property
    def paused_seconds(self) -> float:
        """How long the clock has stood still, in all."""
        return clock.now() - self._made - self.elapsed

    @property
    def remaining(self) -> float:
        """The seconds left: infinite without a time limit, and negative once it has passed."""
        return self.time_limit - self.elapsed

    @property
    def is_stopped(self) -> bool:
        """Whether the `stop` event is set."""
        return self.stop is not None and self.stop.is_set()

    @property
    def expired(self) -> bool:
        """Whether the time is up or `stop` is set."""
        return self.remaining <= 0 or self.is_stopped


class Monitor:
    """A run's deadline, and the function that is told of each better plan or bound."""

    def __init__(
        self, deadline: Deadline | None = None, on_progress: Callable[[Progress], None] | None = None
    ) -> None:
        self.deadline = deadline or Deadline()
        self._on_progress = on_progress
        self._reported: tuple[float, float | None] | None = None

    def report(self, plan: Plan, objective: float, bound: float | None = None) -> None:
        """Call `on_progress` with a copy of the plan, unless the objective and bound are as last time."""
        if self._on_progress and self._reported != (objective, bound):
            self._reported = (objective, bound)
            self._on_progress(Progress(plan.copy(), objective, bound, self.deadline.elapsed))
