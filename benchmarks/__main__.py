"""Run the named benchmarks, or all, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import time
from importlib import metadata

from sweep.engine.kernels import load_all_kernels

BENCHMARKS = (
    *("optimum", "large", "gaps", "campaigns", "stages", "threads", "search", "variants"),
    *("engine", "bucket", "million", "memory", "coordinator", "startup"),
    *("internals", "growth", "deadlines", "reading", "tuning"),
)
LIBRARIES = ("numba", "highspy", "ray", "ortools", "simanneal", "deap", "optuna")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark '{unknown.pop()}'; choose from {', '.join(BENCHMARKS)}")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}")
    load_all_kernels()
    for name in names:
        benchmark = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}: {str(benchmark.__doc__).splitlines()[0]}\n", flush=True)
        started = time.perf_counter()
        benchmark.main()
        print(f"\nThat took {time.perf_counter() - started:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
