"""Load the kernels that some runs need, or the first time compile them, on all cores."""

import gc
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeAlias

from solvers.interface.cores import usable_cores
from solvers.interface.method import Kernels
from solvers.kernels import on_first_compile
from solvers.processes.tree import ProcessTree
from sweep.console.display import COMPILING, progress_line, say
from sweep.console.platforms import lower_priority

Variant: TypeAlias = tuple[Kernels, bool]  # With whether it is the one for field rules.


def load_kernels(variants: Iterable[Variant]) -> None:
    """Load these kernels in this process, and compile those that the cache lacks."""
    for kernels, has_field_rules in variants:
        kernels.load(has_field_rules)


def compile_kernels(variants: Iterable[Variant]) -> None:
    """Load these kernels in this process, once all cores have compiled those that the cache lacks."""
    with compiling_meanwhile(variants):
        pass


@contextmanager
def compiling_meanwhile(variants: Iterable[Variant], cores: int | None = None) -> Iterator[None]:
    """Other processes compile what the cache lacks while the block runs. After it, the kernels are loaded.

    Numba compiles one function at a time, so it takes several processes to use several cores.
    """
    groups: dict[str, list[Variant]] = {}
    for variant in variants:
        groups.setdefault(variant[0].group, []).append(variant)
    lacking = [group for group in groups.values() if not _loads_from_cache(group)]
    if not lacking:
        yield
        return
    say(COMPILING)
    with ProcessTree("sweep-compiling") as tree:
        helpers = []
        for group in lacking if (cores or usable_cores()) > 1 else ():
            helpers.append(tree.start(__name__, stderr=subprocess.DEVNULL))
            helpers[-1].connection.send(group)
        yield
        with progress_line("Compiling"):
            for helper in helpers:
                helper.process.wait()
            # If a helper failed, its kernels are compiled here, and the error shows.
            load_kernels(chain(*lacking))


class _NotCachedError(Exception):
    """Stops a compilation as it starts."""


def _loads_from_cache(group: list[Variant]) -> bool:
    """Load these kernels without compiling any. Returns False at the first that the cache lacks."""

    def give_up() -> None:
        raise _NotCachedError

    try:
        with on_first_compile(give_up):
            load_kernels(group)
    except _NotCachedError:
        return False
    return True


def main(connection: Any) -> None:
    """Compile the kernels that come, at a low priority, as a helper process."""
    gc.disable()  # Collecting takes a seventh of the time, and frees little.
    lower_priority()  # Ray may be starting meanwhile, and gives up if that takes long.
    load_kernels(connection.recv())
