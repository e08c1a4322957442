"""Runs per second on two workers, start-up aside. Every engine does the same runs."""

import scenarios
import solvers
from benchmarks.measuring import ROUNDS, header, in_fresh_process, ratios, row, spread
from benchmarks.peers.engines import bare_pool, optuna_journal, ray_tune
from benchmarks.watching import IDLE, TINY, WORKERS, watch_sweep

MEDIUM = (100, 50, 12)


def main() -> None:
    header("runs", "peer", "ours", "peer's", "ratio")
    for kind, method in (("that do nothing", IDLE), ("of `random` at 5x2x3", "random")):
        ours = []
        tune = []
        optuna = []
        for _ in range(ROUNDS):
            ours.append(watch_sweep(TINY, 100_000, method, 1).runs_per_second)
            tune.append(in_fresh_process(ray_tune, WORKERS, 300, TINY, method, 1))
            optuna.append(optuna_journal(WORKERS, 1000, TINY, method, 1))
        for name, theirs in (("Ray Tune, actors reused", tune), ("Optuna, journal file", optuna)):
            row(kind, name, spread(ours), spread(theirs), spread(ratios(ours, theirs)))

    sample = solvers.solve(scenarios.generate(*MEDIUM), "sa", time_limit=0.5)
    iterations = sample.iterations // 10
    ours = []
    bare = []
    for _ in range(ROUNDS):
        ours.append(watch_sweep(MEDIUM, 600, "sa", iterations).runs_per_second)
        bare.append(bare_pool(WORKERS, 600, MEDIUM, "sa", iterations))
    row("50 ms", "`multiprocessing.Pool`, storing nothing", *map(spread, (ours, bare, ratios(ours, bare))))
