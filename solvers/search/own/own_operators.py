"""A user's selection, crossover and mutation, at addresses that the GA's loop calls.

A plain function is called through Python. One under `numba.njit` is wrapped in compiled code, and Python
plays no part. Both get the same arguments and the same random numbers.
"""

import threading
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from scenarios.errors import InputError, located
from scenarios.model import Floats, Plan
from solvers.interface.method import Task
from solvers.jit.compiling import inline
from solvers.jit.native import Callback, Pinned, address_of, call
from solvers.jit.records import Record
from solvers.jit.references import by_reference
from solvers.search.own.given_plans import copy_checked

Function = Callable[..., Any]


class Numbers(Record):
    """The numbers that pass between the loop and a user's operator."""

    parent: int
    mate: int
    rate: float
    progress: float
    zones: int
    has_failed: bool  # A compiled operator has raised an error, which cannot pass through the loop.


@by_reference
class Handover(NamedTuple):
    """All that passes between the loop and a user's operator, which is free to change its arrays."""

    plans: Plan  # Two parents. The child takes the place of the first.
    fitness: Floats
    numbers: Numbers


@by_reference
class _Random(NamedTuple):
    """The generator that the operators get."""

    rng: np.random.Generator


@by_reference
class OwnOperators(NamedTuple):
    """The address of each of the user's operators, or 0, and what they are called with."""

    handover: Handover
    selection: int = 0
    crossover: int = 0
    mutation: int = 0
    handover_address: int = 0
    random_address: int = 0


@inline
def call_own(own: OwnOperators, address: int) -> None:
    """Call one of the operators on what `own.handover` holds."""
    call(address, own.handover_address, own.random_address)


def _selection(select: Function) -> Function:
    """The step that puts the indices of two parents into the handover."""

    def step(handover: Handover, random: _Random) -> None:
        parent, mate = select(handover.fitness, random.rng)
        for index in (float(parent), float(mate)):
            if not 0 <= index < len(handover.fitness) or index != int(index):
                raise InputError("a parent's index should be a whole number from 0 to population - 1")
        handover.numbers.parent = int(parent)
        handover.numbers.mate = int(mate)

    return step


def _crossover(cross: Function) -> Function:
    """The step that writes the child of the handover's plans over the first."""

    def step(handover: Handover, random: _Random) -> None:
        child = cross(handover.plans[0], handover.plans[1], random.rng)
        copy_checked(child, handover.plans[0], handover.numbers.zones)

    return step


def _mutation(mutate: Function) -> Function:
    """The step that mutates the handover's first plan."""

    def step(handover: Handover, random: _Random) -> None:
        child = mutate(handover.plans[0], handover.numbers.rate, handover.numbers.progress, random.rng)
        copy_checked(child, handover.plans[0], handover.numbers.zones)

    return step


_STEPS = {"selection": _selection, "crossover": _crossover, "mutation": _mutation}


@lru_cache(maxsize=64)
def _compiled(key: str, function: Function) -> Function:
    """The step of a `numba.njit` operator as a C function, which notes an error in place of raising it."""
    step = register_jitable(_STEPS[key](function))

    def guarded(handover: Handover, random: _Random) -> float:
        try:
            step(handover, random)
        except Exception:
            handover.numbers.has_failed = True
        return 0.0

    compiled: Function = numba.njit(no_cfunc_wrapper=False)(guarded)
    return compiled


@cache
def _random_of(thread: int) -> _Random:
    """A thread's generator. Its runs share it, since pinning one keeps it alive for good."""
    return _Random(np.random.default_rng())


@cache
def _pinned_random_of(thread: int) -> Pinned[_Random]:
    """That generator for compiled code. It needs Numba's runtime, which compiling an operator has started."""
    return Pinned(_random_of(thread))


def no_operators(task: Task, members: int, rate: float) -> OwnOperators:
    """An empty handover for a population, with none of the user's operators."""
    plans = np.empty((2, *task.scenario.reliability.shape), np.int32)
    return OwnOperators(Handover(plans, np.empty(members), Numbers.new(rate=rate, zones=task.scenario.zones)))


class Connection:
    """Keeps a user's operators at the addresses in `operators`, for one run."""

    def __init__(
        self, task: Task, handover: Handover, functions: Mapping[str, Function], in_python: bool
    ) -> None:
        """Wrap the functions, which go by their settings. `in_python` calls compiled ones from Python too."""
        self._handover = Pinned(handover)
        random = _random_of(thread := threading.get_ident())
        random.rng.bit_generator.state = np.random.default_rng(task.seed % 2**128).bit_generator.state
        self._callbacks: list[Callback] = []
        self._compiled: list[Function] = []
        addresses = {}
        for key, function in functions.items():
            if is_jitted(function) and not in_python:
                self._compiled.append(_compiled(key, function))
                try:
                    addresses[key] = address_of(self._compiled[-1], handover, random)
                    continue
                except numba.TypingError:  # Python's call says what is wrong, in the user's own terms.
                    pass
            self._callbacks.append(Callback(partial(_in_python, key, function, handover, random)))
            addresses[key] = self._callbacks[-1].address
        random_address = _pinned_random_of(thread).address if len(self._callbacks) < len(functions) else 0
        self.operators = OwnOperators(
            handover, **addresses, handover_address=self._handover.address, random_address=random_address
        )

    def reraise(self) -> None:
        """Raise what an operator has raised in Python, if one has."""
        for callback in self._callbacks:
            callback.reraise()


def _in_python(key: str, function: Function, handover: Handover, random: _Random) -> None:
    """Make one step in Python. The function gets copies, since it might keep them."""

    def with_copies(*arguments: Any) -> Any:
        given = function(*(value.copy() if isinstance(value, np.ndarray) else value for value in arguments))
        if key == "selection" and np.shape(given) != (2,):
            raise InputError("it should be the indices of two parents")
        return given

    with located("the selection" if key == "selection" else f"the {key}'s child"):
        _STEPS[key](with_copies)(handover, random)
