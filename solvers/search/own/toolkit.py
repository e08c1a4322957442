"""`Search`: the built-in methods' operations, for a user's own algorithm in Python or in `numba.njit`."""

import math
from functools import cache, cached_property
from typing import NamedTuple, NoReturn

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from scenarios.inputs.settings import whole_number
from scenarios.model import OFF, Plan, Scenario
from scenarios.plans.checker import as_plan
from solvers.interface.method import Kernels
from solvers.interface.monitor import Deadline
from solvers.interface.readiness import getting_ready
from solvers.jit.native import Pinned, also_compiled, call
from solvers.jit.references import by_reference
from solvers.jit.rng import stream
from solvers.model.problem import warm_up_scenario
from solvers.search.loop.history import Counters, Stopping
from solvers.search.loop.operations import let_penalty_adapt, new_search
from solvers.search.loop.start import CONSTRUCTION, start_of
from solvers.search.own.entry_points import (
    Arguments,
    DeferredMove,
    EntryPoints,
    entry_points,
    new_replanner,
    replanning_entry_point,
)
from solvers.search.own.given_plans import copy_checked
from solvers.search.plan.working_plan import Score


@by_reference
class _View(NamedTuple):
    """What the methods of a `Search` read. Its types are the same for every scenario."""

    arguments: int  # The address of the pinned `Arguments`.
    zones: int
    score: Score
    counters: Counters
    cells: Plan
    best_plan: Plan
    loaded: Plan


class _Replanning(NamedTuple):
    """The addresses of the C function that replans, and of its pinned `Replanner`."""

    function: int
    replanner: int


@also_compiled("_view", "_entry_points", "_replanning")
class Search:
    """A plan to edit, with undo, at the speed of the built-in methods.

    Each of the four edits (`propose`, `assign`, `replan` and `load`) repairs the plan, and returns the change
    in fitness since the last `accept` or `reject`. Fitness is coverage, less a penalty while a rule of the
    fleet is broken. The same calls work inside a `numba.njit` function that is given the search.
    From an edit to its `accept` or `reject`, a call from another thread raises `RuntimeError`.

    Args:
        scenario: The problem to search in.
        seed: The same seed gives the same random plan and neighbours.
        start: The plan to begin with, by default a random one.

    Raises:
        InputError: `start` does not fit the scenario, or `seed` is no whole number.

    Examples:
        A hill climber:

        >>> search = solvers.Search(scenarios.Scenario([[5, 1], [2, 4]], sensors=1))
        >>> for _ in range(1000):
        ...     if search.propose() >= 0:
        ...         search.accept()
        ...     else:
        ...         search.reject()
        >>> search.best_coverage
        9.0
    """

    def __init__(self, scenario: Scenario, seed: int = 0, start: ArrayLike | None = None) -> None:
        given = None if start is None else as_plan(scenario, start)
        search = new_search(scenario, stream(whole_number("seed", seed)), Stopping())
        let_penalty_adapt(search, scenario)
        loaded = np.empty_like(search.working.cells)
        self._scenario = scenario
        first = start_of(scenario, "random", Deadline(), given)
        self._arguments = Pinned(Arguments(search, first, loaded, DeferredMove.new(), np.zeros(1, np.int64)))
        with getting_ready():
            self._entry_points: EntryPoints = entry_points(self._arguments.value)
        self._view = _View(
            self._arguments.address,
            scenario.zones,
            search.working.score,
            search.history.counters,
            search.working.cells,
            search.history.best_plan,
            loaded,
        )
        call(self._entry_points.begin, self._view.arguments)

    def propose(self) -> float:
        """Edit the plan into one of `sa`'s random neighbours, and return the change in fitness."""
        return _checked(call(self._entry_points.propose, self._view.arguments))

    def assign(self, sensor: int, first: int, stop: int, zone: int) -> float:
        """Put a sensor in a zone, or off with -1, in the intervals from `first` up to `stop`.

        A sensor that was there gets the zone that this one leaves. Returns the change in fitness, and raises
        `IndexError` if the sensor, the intervals or the zone are out of range.
        """
        _check_sensor(self._view, sensor)
        if not 0 <= first <= stop <= self._view.cells.shape[1]:
            raise IndexError("the intervals should have 0 <= first <= stop <= scenario.horizon")
        if not OFF <= zone < self._view.zones:
            raise IndexError("the zone should be from 0 to scenario.zones - 1, or -1 for off")
        return _checked(call(self._entry_points.assign, self._view.arguments, sensor, first, stop, zone))

    def replan(self, sensor: int) -> float:
        """Give a sensor its best schedule through the cells that the others leave free.

        It takes no heed of `min_intervals`. Where pricing is inexact, the schedule is only a good one.
        Returns the change in fitness, and raises `IndexError` if there is no such sensor.
        """
        _check_sensor(self._view, sensor)
        return _checked(
            call(self._replanning.function, self._view.arguments, self._replanning.replanner, sensor)
        )

    def load(self, plan: ArrayLike) -> float:
        """Change to another plan, which may break any rule, and return the change in fitness.

        Of sensors that share a cell, the first keeps it. Raises `InputError` if the plan has the wrong shape,
        or a cell that is neither a zone nor -1.
        """
        copy_checked(plan, self._view.loaded, self._view.zones)
        return _checked(call(self._entry_points.load, self._view.arguments))

    def accept(self) -> None:
        """Keep all the edits since the last `accept` or `reject`."""
        _checked(call(self._entry_points.accept, self._view.arguments))

    def reject(self) -> None:
        """Undo all the edits since the last `accept` or `reject`."""
        _checked(call(self._entry_points.reject, self._view.arguments))

    @property
    def plan(self) -> Plan:
        """A copy of the plan, with its edits."""
        _checked(call(self._entry_points.catch_up, self._view.arguments))
        plan = self._view.cells.copy()
        call(self._entry_points.end_reading, self._view.arguments)
        return plan

    @property
    def coverage(self) -> float:
        """The coverage of `plan`, whether or not that keeps the fleet's rules."""
        _checked(call(self._entry_points.catch_up, self._view.arguments))
        coverage = float(self._view.score.coverage)
        call(self._entry_points.end_reading, self._view.arguments)
        return max(coverage, 0.0)

    @property
    def best_plan(self) -> Plan | None:
        """A copy of the best accepted plan that keeps every rule, or None while there is none."""
        if self._view.counters.best < 0:
            return None
        _checked(call(self._entry_points.save_best, self._view.arguments))
        plan = self._view.best_plan.copy()
        call(self._entry_points.end_reading, self._view.arguments)
        return plan

    @property
    def best_coverage(self) -> float:
        """The coverage of `best_plan`, or minus infinity while there is none."""
        best = float(self._view.counters.best)
        return best if best >= 0 else -math.inf

    @property
    def evaluations(self) -> int:
        """The plans that have been scored: the first, and one for each `accept` or `reject` after an edit."""
        return int(self._view.counters.evaluations)

    @cached_property
    def _replanning(self) -> _Replanning:
        """The addresses that `replan` calls with.

        They are made at first use, since the sensors' graphs take far longer to build than all the rest.
        """
        self._replanner = Pinned(new_replanner(self._scenario))
        with getting_ready():
            function = replanning_entry_point(self._arguments.value, self._replanner.value)
        return _Replanning(function, self._replanner.address)

    def __repr__(self) -> str:
        return (
            f"Search(coverage={self.coverage}, best_coverage={self.best_coverage}, "
            f"evaluations={self.evaluations})"
        )

    def __reduce__(self) -> NoReturn:
        """Refuse to be copied or pickled, since a search holds the addresses of its own arrays."""
        raise TypeError("a Search cannot be copied or pickled; make another, with start=search.plan")


@register_jitable  # type: ignore[untyped-decorator]
def _check_sensor(view: _View, sensor: int) -> None:
    """Raise `IndexError` unless the plan has a sensor of this index."""
    if not 0 <= sensor < len(view.cells):
        raise IndexError("the sensor should be from 0 to scenario.sensors - 1")


def _checked(result: float) -> float:
    """What an entry point has returned.

    Raises `RuntimeError` if it says that another thread has the search.
    """
    if result != result:
        raise RuntimeError("another thread is using this Search; give each thread its own")
    return result


register_jitable(_checked)


@cache
def _load(has_field_rules: bool) -> None:
    """Compile or load the operations of `Search`, by making one for a tiny scenario."""
    Search(warm_up_scenario(has_field_rules))


@cache
def _load_replanning(has_field_rules: bool) -> None:
    """Compile or load `Search.replan`, by having Numba type a search of a tiny scenario."""
    numba.typeof(Search(warm_up_scenario(has_field_rules)))  # As on its way into compiled code.


# What a user's solver needs, if it makes a `Search`. Replanning runs the others, so they are one group.
TOOLKIT = (CONSTRUCTION, Kernels(_load, "pricing"), Kernels(_load_replanning, "pricing"))
