"""A million runs that do nothing, beside a hundred thousand."""

from benchmarks.measuring import ROUNDS, header, ratios, row, spread
from benchmarks.watching import IDLE, TINY, watch_sweep

COUNTS = (100_000, 1_000_000)


def main() -> None:
    header("runs", "microseconds per run", "against 100,000", "coordinator's peak MB", "files")
    rounds = [[watch_sweep(TINY, count, IDLE, 1) for count in COUNTS] for _ in range(ROUNDS)]
    base = [watched[0].runs_per_second for watched in rounds]
    for count, watched in zip(COUNTS, zip(*rounds, strict=True), strict=True):
        rates, peaks, files = zip(*watched, strict=True)
        row(f"{count:,}", *map(spread, ([1e6 / rate for rate in rates], ratios(base, rates), peaks, files)))
