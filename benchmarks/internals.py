"""What each of our uses of Numba's internals saves: `sa` from a greedy start, with each left out in turn."""

import os
import tempfile
import time
from collections.abc import Callable

from benchmarks.measuring import header, in_fresh_process, row, shown


def main() -> None:
    header("left out", "CPU seconds to compile", "to import and load", "SA moves per second")
    for name in LEFT_OUT:
        with tempfile.TemporaryDirectory() as cache:
            compiling, _ = in_fresh_process(_measure, name, cache)
            loading, rate = zip(*(in_fresh_process(_measure, name, cache) for _ in range(3)), strict=True)
        row(name, shown(compiling), shown(sorted(loading)[1]), shown(sorted(rate)[1]))


def _measure(left_out: str, cache: str) -> tuple[float, float]:
    os.environ["NUMBA_CACHE_DIR"] = cache
    import scenarios
    import solvers

    scenario = scenarios.generate(100, 50, 12)
    started = time.process_time()
    LEFT_OUT[left_out]()
    solvers.solve(scenario, "sa", iterations=1, init="greedy")
    seconds = time.process_time() - started
    result = solvers.solve(scenario, "sa", iterations=1_000_000)
    return seconds, result.evaluations / result.seconds


def _without_references() -> None:
    from solvers.jit import references

    references.by_reference = lambda named_tuple: named_tuple


def _without_linking_only() -> None:
    from solvers.jit import numba_internals

    numba_internals._HelperCompiler = numba_internals.Compiler


def _without_widening() -> None:
    from solvers.jit import numba_internals

    numba_internals._widen_arguments = lambda dispatcher: None


def _without_quick_loading() -> None:
    from solvers.jit import numba_internals

    del numba_internals._KernelCache.load_overload


LEFT_OUT: dict[str, Callable[[], None]] = {
    "nothing": lambda: None,
    "passing tuples by reference": _without_references,
    "assembling helpers only inside kernels": _without_linking_only,
    "one copy of a helper for all integers": _without_widening,
    "loading without importing the compiler": _without_quick_loading,
}
