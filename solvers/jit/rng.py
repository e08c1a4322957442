"""The kernels' own random stream, SplitMix64, so that a seed means the same on every machine."""

import hashlib

import numpy as np

from solvers.jit.compiling import Ints, Record, fields, inline, kernel, record

_STREAM = fields(state=np.uint64)


def stream(seed: int) -> Record:
    rng = record(_STREAM)
    rng["state"] = int.from_bytes(hashlib.blake2b(str(seed).encode(), digest_size=8).digest())
    return rng


@inline
def uniform(rng: Record) -> float:
    rng.state += np.uint64(0x9E3779B97F4A7C15)
    bits = rng.state
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Record, count: int) -> int:
    return int(uniform(rng) * count)


@inline
def another(rng: Record, count: int, taken: int) -> int:
    """An index below `count` that differs from `taken`, if there is one."""
    other = below(rng, count - 1)
    return min(other + (other >= taken), count - 1)


@inline
def draw_next(rng: Record, items: Ints, drawn: int) -> int:
    """Draw without replacement; the first `drawn` items are out."""
    pick = drawn + below(rng, len(items) - drawn)
    items[drawn], items[pick] = items[pick], items[drawn]
    return int(items[drawn])


@kernel
def draw_uniform(rng: Record) -> float:
    """`uniform`, for Python."""
    return uniform(rng)


def permutation(rng: Record, count: int) -> Ints:
    items = np.arange(count, dtype=np.int32)
    _shuffle(rng, items)
    return items


@kernel
def _shuffle(rng: Record, items: Ints) -> None:
    for drawn in range(len(items)):
        draw_next(rng, items, drawn)
