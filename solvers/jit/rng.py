"""The kernels' own random stream, SplitMix64, so that a seed means the same on every machine."""

import hashlib

import numpy as np

from solvers.jit.compiling import inline, kernel
from solvers.jit.records import Ints, Record, UInt64


class Stream(Record):
    """A stream of random numbers. Setting `state` to an earlier value repeats the draws from there."""

    state: UInt64


def stream(seed: int) -> Stream:
    """A new stream for a seed, which may be any whole number. The same seed gives the same draws."""
    return Stream.new(state=int.from_bytes(hashlib.blake2b(str(seed).encode(), digest_size=8).digest()))


@inline
def uniform(rng: Stream) -> float:
    """A random number from 0 up to, and not including, 1."""
    rng.state += np.uint64(0x9E3779B97F4A7C15)
    bits = rng.state
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Stream, count: int) -> int:
    """A random index below `count`."""
    return int(uniform(rng) * count)


@inline
def another(rng: Stream, count: int, taken: int) -> int:
    """A random index below `count` that differs from `taken`, or 0 if `count` is 1."""
    other = below(rng, count - 1)
    return min(other + (other >= taken), count - 1)


@inline
def draw_next(rng: Stream, items: Ints, drawn: int) -> int:
    """Draw one of `items[drawn:]`, swap it to the place `drawn` and return it: a draw without replacement."""
    pick = drawn + below(rng, len(items) - drawn)
    items[drawn], items[pick] = items[pick], items[drawn]
    return int(items[drawn])


@kernel
def draw_uniform(rng: Stream) -> float:
    """A random number from 0 up to, and not including, 1. It is `uniform` for callers in Python."""
    return uniform(rng)


def permutation(rng: Stream, count: int) -> Ints:
    """The indices below `count`, in random order."""
    items = np.arange(count, dtype=np.int32)
    _shuffle(rng, items)
    return items


@kernel
def _shuffle(rng: Stream, items: Ints) -> None:
    """Shuffle the items in place (Fisher-Yates)."""
    for drawn in range(len(items)):
        draw_next(rng, items, drawn)
