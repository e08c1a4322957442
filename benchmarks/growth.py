"""Time and memory at ten times the zones, the sensors and the horizon."""

import statistics
import time
from pathlib import Path

import scenarios
import solvers
from benchmarks.measuring import Size, header, in_fresh_process, memory_mb, row, shown, size_name

SEEDS = range(3)
BASE = (100, 50, 12)
GROWN = ((1000, 50, 12), (100, 500, 12), (100, 50, 120))
JOBS: dict[str, dict[str, object]] = {
    "`sa`, a million moves": {"method": "sa", "iterations": 1_000_000},
    "`ga`, 20,000 children": {"method": "ga", "iterations": 1000},
    "`greedy`": {"method": "greedy"},
    "`decomposition`, to a gap of 5%": {"method": "decomposition", "target_gap": 0.05},
}


def main() -> None:
    header("job", *map(size_name, (BASE, *GROWN)))
    for name, settings in JOBS.items():
        (base, memory), *others = (in_fresh_process(_measure, size, settings) for size in (BASE, *GROWN))
        cells = (f"x{shown(seconds / base)}, {megabytes:.0f} MB" for seconds, megabytes in others)
        row(name, f"{shown(base)} s, {memory:.0f} MB", *cells)


def _measure(size: Size, settings: dict[str, object]) -> tuple[float, float]:
    """Median seconds, and the memory needed beyond that of the loaded libraries."""
    solvers.solve(scenarios.generate(2, 2, 2), **settings)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = memory_mb("VmRSS")
    times = []
    for seed in SEEDS:
        started = time.perf_counter()
        solvers.solve(scenarios.generate(*size, seed), **settings)
        times.append(time.perf_counter() - started)
    return statistics.median(times), memory_mb() - before
