"""Seconds to a proven optimum at the sizes of the paper's Table 1. A time-out counts as its limit."""

from statistics import geometric_mean

import scenarios
import solvers
from benchmarks.measuring import ROUNDS, header, in_fresh_process, ratios, row, shown, size_name, spread
from benchmarks.peers import cp_sat

TABLE_1 = ((10, 5, 12), (20, 5, 3), (20, 5, 6), (20, 5, 12), (25, 5, 12), (20, 3, 12), (20, 10, 12))
LIMIT = 30.0


def main() -> None:
    header("zones x sensors x horizon", "`decomposition`", "CP-SAT", "compact `milp`", "times faster")
    leads = []
    for size in TABLE_1:
        ours, cp, milp = zip(*(_race(scenarios.generate(*size, seed)) for seed in range(ROUNDS)), strict=True)
        leads.append(ratios(map(min, cp, milp), ours))
        row(size_name(size), spread(ours), spread(cp), spread(milp), spread(leads[-1]))
    overall = geometric_mean(lead for of_size in leads for lead in of_size)
    by_seed = sorted(map(geometric_mean, zip(*leads, strict=True)))
    row("geometric mean", "", "", "", f"{shown(overall)} ({shown(by_seed[0])} to {shown(by_seed[-1])})")


def _race(scenario: scenarios.Scenario) -> list[float]:
    results = [solvers.solve(scenario, method, time_limit=LIMIT) for method in ("decomposition", "milp")]
    ours, milp = (cp_sat.Answer(one.objective, one.status == "optimal", one.seconds) for one in results)
    answers = (ours, in_fresh_process(cp_sat.solve, scenario, LIMIT), milp)
    best = max(answer.objective for answer in answers)
    assert all(answer.objective >= best * (1 - 2e-6) for answer in answers if answer.is_optimal), answers
    return [min(answer.seconds, LIMIT) if answer.is_optimal else LIMIT for answer in answers]
