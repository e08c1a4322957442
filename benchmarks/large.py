"""Our plan after 10 s beside the peers' after 60 s, as shares of our proven bound."""

import scenarios
import solvers
from benchmarks.measuring import header, in_fresh_process, row, size_name, spread
from benchmarks.peers import cp_sat

SEEDS = range(2)
SIZES = ((100, 50, 12), (300, 200, 12))


def main() -> None:
    header("zones x sensors x horizon", "`decomposition`, 10 s", "CP-SAT, 60 s", "compact `milp`, 60 s")
    for size in SIZES:
        ours, cp, milp = [], [], []
        for seed in SEEDS:
            scenario = scenarios.generate(*size, seed)
            result = solvers.solve(scenario, time_limit=10)
            assert result.bound
            ours.append(result.objective / result.bound)
            cp.append(in_fresh_process(cp_sat.solve, scenario, 60).objective / result.bound)
            try:
                milp.append(solvers.solve(scenario, "milp", time_limit=60).objective / result.bound)
            except scenarios.InputError:
                continue
        cp_cell = spread(cp, ".1%") if any(cp) else "no plan"
        row(size_name(size), spread(ours, ".3%"), cp_cell, spread(milp, ".1%") if milp else "too large")
