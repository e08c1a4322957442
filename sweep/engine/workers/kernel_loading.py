"""Load the built-in solvers' kernels, or the first time compile them, on all cores."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import product
from typing import Any

from solvers.interface.children import Family
from solvers.interface.cores import usable_cores
from solvers.registry import solver_for
from sweep.console.display import COMPILING, say, signs_of_life
from sweep.spec.grid import SolverPoint
from sweep.spec.user_solvers import is_user_method

# Methods that share most of their kernels with another, and so are best compiled beside it.
_RELATIVES = {"greedy": "decomposition", "milp": "decomposition", "random": "ga"}
# The values of settings that need further kernels. A search is quicker than parsing 200,000 points.
_OWN_KERNELS = re.compile('"(greedy|literal|hybrid|memetic)"')
_NICENESS = 10  # Ray may be starting meanwhile, and gives up if that takes long.


@lru_cache(maxsize=4096)
def prepared(point: SolverPoint, has_field_rules: bool) -> tuple[Any, Any]:
    """A built-in solver with its kernels loaded, and the point's settings."""
    solver = solver_for(point.method)
    settings = solver.Settings.parse(json.loads(point.params))
    solver.warm_up(settings, has_field_rules)
    return solver, settings


def load_kernels(points: Iterable[SolverPoint], variants: Sequence[bool]) -> None:
    """`variants` says for which scenarios: those with field rules (True), without (False), or both."""
    for group in _groups(points):
        for point, has_field_rules in product(group, variants):
            prepared(point, has_field_rules)


@contextmanager
def compiling_meanwhile(
    points: Iterable[SolverPoint], variants: Sequence[bool], cores: int | None = None
) -> Iterator[None]:
    """Other processes compile what the cache lacks while the block runs. After it, the kernels are loaded.

    Numba compiles one function at a time, so it takes several processes to use several cores.
    """
    lacking = [group for group in _groups(points) if not _loads_from_cache(group, variants)]
    if not lacking:
        yield
        return
    say(COMPILING)
    with Family("sweep-compiling") as family:
        helpers = [
            family.start(__name__, json.dumps([group, variants]), stderr=subprocess.DEVNULL)
            for group in (lacking if (cores or usable_cores()) > 1 else ())
        ]
        yield
        with signs_of_life("Compiling"):
            for helper in helpers:
                helper.wait()
            # If a helper failed, its kernels are compiled here, and the error shows.
            load_kernels([point for group in lacking for point in group], variants)


def _groups(points: Iterable[SolverPoint]) -> list[list[SolverPoint]]:
    """One point for each set of kernels, with relatives together."""
    groups: dict[str, list[SolverPoint]] = {}
    for point in {(point.method, *_OWN_KERNELS.findall(point.params)): point for point in points}.values():
        if not is_user_method(point.method):
            groups.setdefault(_RELATIVES.get(point.method, point.method), []).append(point)
    return list(groups.values())


class _NotCachedError(Exception):
    pass


def _loads_from_cache(group: list[SolverPoint], variants: Sequence[bool]) -> bool:
    from solvers.jit.compiling import on_first_compile  # A user's solver need not wait for Numba.

    def give_up() -> None:
        raise _NotCachedError

    try:
        with on_first_compile(give_up):
            load_kernels(group, variants)
    except _NotCachedError:
        return False
    return True


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    group, variants = json.loads(sys.argv[1])
    load_kernels(map(SolverPoint._make, group), variants)
