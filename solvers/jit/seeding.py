"""Numba's own generators, which `random` and `np.random` mean inside a user's compiled function."""

import random

import numpy as np

from solvers.jit.compiling import kernel


@kernel
def seed_compiled_generators(seed: int) -> None:
    """Seed the generators behind `random` and `np.random` in compiled code, for this thread."""
    random.seed(seed)
    np.random.seed(seed)
