"""Our plan after 10 s beside the peers' after 30 s from our greedy plan, as shares of our proven bound."""

import scenarios
import solvers
from benchmarks.measuring import header, in_fresh_process, row, size_name, spread
from benchmarks.peers import cp_sat, highs

SEEDS = range(2)
# Whether HiGHS takes part. The compact model of the larger has 5 million variables.
SIZES = {(100, 50, 12): True, (300, 200, 12): False}
PEERS_SECONDS = 30


def main() -> None:
    header("zones x sensors x horizon", "`greedy`", "`decomposition`, 10 s", "CP-SAT, 30 s", "HiGHS, 30 s")
    for size, has_highs in SIZES.items():
        shares = zip(*(_shares(scenarios.generate(*size, seed), has_highs) for seed in SEEDS), strict=True)
        row(size_name(size), *(spread(of_one, ".2%") for of_one in shares), *["too large"] * (not has_highs))


def _shares(scenario: scenarios.Scenario, has_highs: bool) -> list[float]:
    start = solvers.solve(scenario, "greedy")
    ours = solvers.solve(scenario, time_limit=10)
    peers = (cp_sat.solve, highs.solve) if has_highs else (cp_sat.solve,)
    answers = [in_fresh_process(peer, scenario, start.plan, PEERS_SECONDS) for peer in peers]
    return [answer.objective / ours.bound for answer in (start, ours, *answers)]
