"""The global random generators, from which users' functions may draw without asking for a seed."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_global_generators(seed: int) -> None:
    """Seed Python's and NumPy's, and if Numba is in use its copies of them."""
    seed %= 2**32
    random.seed(seed)
    np.random.seed(seed)
    if "numba" in sys.modules:
        from solvers.jit.seeding import seed_compiled_generators

        seed_compiled_generators(seed)


@contextmanager
def global_generators_kept() -> Iterator[None]:
    """Afterwards Python's and NumPy's are as they were, since they are the calling program's."""
    pythons = random.getstate()
    numpys = np.random.get_state()
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
