"""Advice that has been followed: a reading is offered only once it has given weights."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from scenarios.files.recipe.steps import Weights
from scenarios.files.source.log import Log, Reading, RefusalError, Source

# An export rarely needs more than the zone, the value, negatives, a filter and `combine` to be settled.
_MOST_STEPS = 6
# Each try reads the table again, and the first readings are the likely ones.
_MOST_TRIES = 24
_MOST_READINGS = 5


T = TypeVar("T")


def with_tested_advice(read: Callable[[Source], Weights], source: Source) -> Weights:
    """The weights that `read` gives, or its refusal with only such advice as has been tried.

    Each reading that the refusal offers is followed until it gives weights, and is then offered with its
    zones, intervals and total. If none does, the first may still be offered, as a first step.
    """
    try:
        return read(source)
    except RefusalError as error:
        if source.section is None or not error.readings:
            raise
        refusal = error
    tries = iter(range(_MOST_TRIES))
    problems = []

    def follow(reading: Reading, steps: int) -> Iterator[tuple[Reading, Weights]]:
        """Try a reading, and yield (complete reading, weights) for each way in which it leads to weights.

        A refusal is added to `problems` and its own offers are followed, at most `steps` deep. Each try uses
        up one of the shared `tries`.
        """
        if not steps or next(tries, None) is None:
            return
        try:
            weights = read(replace(source, options=reading.options, log=Log()))
        except RefusalError as further:
            problems.append(further.problem)
            yield from _in_turns(follow(more, steps - 1) for more in further.readings)
        else:
            yield Reading(reading.options, str(weights)), weights

    found: dict[object, Reading] = {}
    for reading, weights in _in_turns(follow(reading, _MOST_STEPS) for reading in refusal.readings):
        found.setdefault((weights.values.shape, hash(weights.values.tobytes())), reading)
        if len(found) == _MOST_READINGS:
            break
    if not found and problems[0] != refusal.problem:
        found[None] = Reading(refusal.readings[0].options, "a first step, which leaves another fault to mend")
    raise RefusalError(refusal.problem, source, list(found.values()))


def _in_turns(branches: Iterable[Iterator[T]]) -> Iterator[T]:
    """The first of each branch, then the second of each, so that the offers differ as much as they can."""
    waiting = deque(branches)
    while waiting:
        if (item := next(waiting[0], None)) is None:
            waiting.popleft()
        else:
            waiting.rotate(-1)
            yield item
