"""The decomposition's time to one gap in two threads against one. Both do the very same steps."""

import solvers
from benchmarks.gaps import KINDS
from benchmarks.measuring import ROUNDS, header, ratios, row, spread

GAPS = {"300x200x12": 0.002, "long horizon, 100x50x48": 0.008, "a sparse city, 400x18x168": 0.025}


def main() -> None:
    header("scenario", "gap", "seconds in one thread", "times faster in two")
    for kind, gap in GAPS.items():
        one, two = (
            [
                solvers.solve(KINDS[kind](seed), target_gap=gap, threads=threads).seconds
                for seed in range(ROUNDS)
            ]
            for threads in (1, 2)
        )
        row(kind, f"{gap:.2%}", spread(one), spread(ratios(one, two)))
