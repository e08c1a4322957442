"""The global random generators, from which users' functions may draw without asking for a seed."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_global_generators(seed: int) -> None:
    """Seed the global generators of `random` and NumPy, and Numba's copies of them if it is imported."""
    seed %= 2**32
    random.seed(seed)
    np.random.seed(seed)
    if "numba" in sys.modules:
        from solvers.jit.seeding import seed_compiled_generators

        seed_compiled_generators(seed)


@contextmanager
def global_generators_kept() -> Iterator[None]:
    """Restore the global generators of `random` and NumPy after the block: they are the calling program's."""
    pythons = random.getstate()
    numpys = np.random.get_state()
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
