"""The runs that wait, what they are expected to cost, and how they are cut into batches."""

import math
from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np

from scenarios.model import Floats
from sweep.spec.grid import Ids, Numbers, SolverPoint, Sweep

ATTEMPTS = 3  # A run can lose one worker, or two, through no fault of its own.
# Losses that are no run's fault never make a failed row. After so many, a run waits for the next start.
OUTSIDE_ATTEMPTS = 10

_LARGEST_BATCH = 4000  # About a batch's time of the quickest runs, so it binds only if a cost was misjudged.
_MOST_THREADS = 1 << 16  # More than any machine has.
_PIECES_AFTER_A_LOSS = 16  # Three such splits single out one run of the largest batch.
# A run is hung once it has taken this much of its time limit, and these seconds more.
_HUNG_FACTOR = 1.25
_HUNG_SECONDS = 5.0
_SECONDS_PER_CELL = 1e-5  # Ample for making a scenario and checking its plan, which no time limit covers.


class Cost(NamedTuple):
    """The least and most core-seconds of some runs, by their time limits, and how many runs have none."""

    least_core_seconds: float
    most_core_seconds: float
    unlimited_runs: int


class Backlog:
    """The runs that a sweep has still to do, handed out in batches.

    Runs that reserve the same number of cores go together in a turn, widest first. `cores` is that number for
    the runs whose turn it is, and `waiting` counts those that no worker has.
    """

    def __init__(self, sweep: Sweep, stored: Ids) -> None:
        """Take on the sweep's runs whose ids are not among the `stored`."""
        self.sweep = sweep
        self._stored = stored
        points = len(sweep.solvers)
        self._unfinished = np.zeros(points, np.int64)
        for numbers in sweep.lacking(stored):
            self._unfinished += np.bincount(sweep.solver_of(numbers), minlength=points)
        self.unfinished = int(self._unfinished.sum())
        self._stage: Numbers | None = None  # If given, these are the runs, rather than all that are lacking.
        self.later = 0  # The most runs that stages still to come can add.
        self._front: deque[tuple[Numbers, Numbers]] = deque()  # Run numbers, and their solver points.
        self._retries: deque[Numbers] = deque()
        self._losses: Counter[tuple[int, bool]] = Counter()

        settings = [point.settings for point in sweep.solvers]
        self._time_limits = np.array([given.get("time_limit") or np.inf for given in settings])
        self._uses_its_limit = np.array(list(map(_uses_its_limit, sweep.solvers)))
        self._method = np.unique([point.method for point in sweep.solvers], return_inverse=True)[1]
        self._last_cost = np.full(points, np.nan)
        self._last_cost_of_method = np.full(self._method.max() + 1, np.nan)
        self._spent = np.zeros(points)
        self._finished = np.zeros(points)
        self._cores = np.array([cores_for(given) for given in settings])
        self._start_turn()

    @property
    def unfinished_in_turn(self) -> int:
        """How many of the runs whose turn it is are unfinished, whether or not a worker has them."""
        return int(self._unfinished[self._cores == self.cores].sum())

    def add_stage(self, numbers: Numbers, later: int) -> None:
        """Make these the runs to do, once every earlier run is finished. At most `later` can follow them."""
        np.add.at(self._unfinished, self.sweep.solver_of(numbers), 1)
        self._stage = numbers
        self.unfinished = len(numbers)
        self.later = later
        self._start_turn()

    def take(self, seconds: float) -> Numbers:
        """Take the next batch off the queue: the numbers of about so many seconds of runs, and at least one.

        A piece of a lost batch comes first, whatever its length. A run of unknown cost ends a batch.
        """
        if self._retries:
            batch = self._retries.popleft()
        else:
            numbers, solvers = (
                self._front.popleft() if self._front else self._with_solvers(next(self._chunks))
            )
            size = 0
            looked_at = 0
            while size == looked_at < min(len(numbers), _LARGEST_BATCH):
                looked_at = min(len(numbers), _LARGEST_BATCH, 8 * looked_at + 64)
                costs = np.cumsum(self._costs(solvers[:looked_at], unknown=seconds))
                size = int(np.searchsorted(costs, seconds, side="right"))
            batch = numbers[: size or 1]
            size = size or 1
            if size < len(numbers):
                self._front.appendleft((numbers[size:], solvers[size:]))
        self.waiting -= len(batch)
        return batch

    def give_back(self, numbers: Numbers) -> None:
        """Put runs that were taken and not done back at the front of the queue."""
        if len(numbers):
            self._front.appendleft(self._with_solvers(numbers))
            self.waiting += len(numbers)

    def retry(self, numbers: Numbers, is_from_outside: bool = False) -> bool:
        """Queue the runs of a lost batch in smaller pieces, until the one at fault is alone.

        Returns False, and queues nothing, if this is one run and it has had its attempts. It gets more of
        them for a loss that `is_from_outside`, which is no run's fault.
        """
        if len(numbers) == 1:
            self._losses[key := (int(numbers[0]), is_from_outside)] += 1
            if self._losses[key] >= (OUTSIDE_ATTEMPTS if is_from_outside else ATTEMPTS):
                return False
        if len(numbers):
            self._retries += np.array_split(numbers, min(len(numbers), _PIECES_AFTER_A_LOSS))
            self.waiting += len(numbers)
        return True

    def finish(self, numbers: Numbers, spent: Floats) -> None:
        """Count these runs as finished, and learn costs from the seconds that each has `spent`.

        After the last run of a turn, the next turn starts.
        """
        solvers = self.sweep.solver_of(numbers)
        np.subtract.at(self._unfinished, solvers, 1)
        np.add.at(self._finished, solvers, 1)
        np.add.at(self._spent, solvers, spent)
        self._last_cost[solvers] = self._last_cost_of_method[self._method[solvers]] = spent
        self.unfinished -= len(numbers)
        if not self.waiting and not self.unfinished_in_turn:
            self._start_turn()

    def seconds_left(self, so_far: float | None = None) -> float | None:
        """One worker's seconds for all that remains, from each setting's mean; None until that is known.

        A method that has finished no run is priced at its time limit. Most end long before it, so if `so_far`
        is given, the time that the oldest batch has taken, that is the price.
        """
        spent, finished = (np.bincount(self._method, values) for values in (self._spent, self._finished))
        with np.errstate(invalid="ignore"):
            of_method = (spent / finished)[self._method]
            overall = spent.sum() / finished.sum()
        if so_far is None:
            unseen = np.where(np.isfinite(self._time_limits), self._time_limits, overall)
        else:
            unseen = np.full(len(of_method), so_far)
        guess = np.where(np.isnan(of_method), unseen, of_method)
        guess = np.where(self._uses_its_limit, self._time_limits, np.minimum(guess, self._time_limits))
        mean = np.where(self._finished > 0, self._spent / np.maximum(self._finished, 1), guess)
        seconds = float((mean * self._unfinished)[self._unfinished > 0].sum())
        return None if math.isnan(seconds) else seconds

    def cost(self) -> Cost:
        """What the unfinished runs will take, as far as their time limits say."""
        has_limit = np.isfinite(self._time_limits)
        seconds = np.where(has_limit, self._time_limits, 0) * self._cores * self._unfinished
        return Cost(
            least_core_seconds=float(seconds[self._uses_its_limit].sum()),
            most_core_seconds=float(seconds.sum()),
            unlimited_runs=int(self._unfinished[~has_limit].sum()),
        )

    def time_limit(self, numbers: Numbers) -> float:
        """The longest time limit among these runs, in seconds; infinite only if none has one."""
        limits = self._time_limits[self.sweep.solver_of(numbers)]
        return float(limits[np.isfinite(limits)].max()) if np.isfinite(limits).any() else math.inf

    def patience(self, numbers: Numbers) -> float:
        """The seconds after which one of these runs is hung, by their longest time limit; or infinity."""
        points = [self.sweep.scenarios[index] for index in set(self.sweep.runs(numbers).scenario.tolist())]
        cells: int = max(((point.zones + point.sensors) * point.horizon for point in points), default=0)
        return _HUNG_SECONDS + _SECONDS_PER_CELL * cells + _HUNG_FACTOR * self.time_limit(numbers)

    def _start_turn(self) -> None:
        """Give the turn to the unfinished runs that reserve the most cores, and queue them."""
        self.cores = int(self._cores[self._unfinished > 0].max(initial=1))
        self.waiting = self.unfinished_in_turn
        is_in_turn = self._cores == self.cores
        chunks = self.sweep.lacking(self._stored) if self._stage is None else [self._stage]
        self._chunks = filter(len, (chunk[is_in_turn[self.sweep.solver_of(chunk)]] for chunk in chunks))

    def _with_solvers(self, numbers: Numbers) -> tuple[Numbers, Numbers]:
        """The run numbers, and the index of each one's solver point."""
        return numbers, self.sweep.solver_of(numbers)

    def _costs(self, solvers: Numbers, unknown: float) -> Floats:
        """Seconds for a run of each solver point: its last run's, or else its method's, or else `unknown`."""
        costs = self._last_cost[solvers]
        if np.isnan(costs).any():
            costs = np.where(np.isnan(costs), self._last_cost_of_method[self._method[solvers]], costs)
            costs[np.isnan(costs)] = unknown
        return costs


def _uses_its_limit(point: SolverPoint) -> bool:
    """Whether a run is known to go on until its time limit."""
    if point.built_in is None or "time_limit" not in point.settings:
        return False
    return point.built_in.uses_all_its_time(point.parsed)


def cores_for(settings: dict[str, Any]) -> int:
    """The cores that a run reserves. A user's solver may mean something else by `threads`, like -1."""
    threads = settings.get("threads")
    return min(threads, _MOST_THREADS) if type(threads) is int and threads > 1 else 1
