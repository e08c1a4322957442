"""Seconds to a proven optimum. Both peers get our greedy plan, and are charged only for solving."""

from statistics import geometric_mean

import scenarios
import solvers
from benchmarks.measuring import header, in_fresh_process, row, shown, size_name, spread
from benchmarks.peers import cp_sat, highs
from benchmarks.peers.cp_sat import Answer
from benchmarks.real_shapes import covering

TABLE_1 = ((10, 5, 12), (20, 5, 3), (20, 5, 6), (20, 5, 12), (25, 5, 12), (20, 3, 12), (20, 10, 12))
SEEDS = range(3)
LIMIT = 30.0
_REPEATS = 5  # Ours takes milliseconds, so the median of some runs counts.


def main() -> None:
    header("zones x sensors x horizon", "`decomposition`", "HiGHS", "CP-SAT", "times faster")
    leads = []
    for size in TABLE_1:
        races = [_race(scenarios.generate(*size, seed)) for seed in SEEDS]
        leads.append([_lead(*race) for race in races])
        row(size_name(size), *map(_at_least, zip(*races, strict=True)), _at_least(leads[-1]))
    every = [lead for of_size in leads for lead in of_size]
    overall = shown(geometric_mean(lead.seconds for lead in every))
    row("geometric mean", "", "", "", "at least " * (not all(lead.is_optimal for lead in every)) + overall)

    scenario = covering(0)
    ours = _ours(scenario, 1)
    peer = highs.cover(scenario, solvers.solve(scenario, "greedy").plan, LIMIT)
    _check(ours, peer)
    row("covering, 2500x50x1", _at_least([ours]), _at_least([peer]), "", _at_least([_lead(ours, peer)]))


def _race(scenario: scenarios.Scenario) -> tuple[Answer, ...]:
    """Only the faster peer counts, so CP-SAT is stopped once it has taken as long as HiGHS."""
    start = solvers.solve(scenario, "greedy").plan
    first = highs.solve(scenario, start, LIMIT)
    answers = _ours(scenario, _REPEATS), first, in_fresh_process(cp_sat.solve, scenario, start, first.seconds)
    _check(*answers)
    return answers


def _ours(scenario: scenarios.Scenario, repeats: int) -> Answer:
    results = [solvers.solve(scenario.replace(), time_limit=LIMIT) for _ in range(repeats)]
    median = sorted(results, key=lambda result: result.seconds)[repeats // 2]
    return Answer(median.objective, median.status == "optimal", median.seconds)


def _check(*answers: Answer) -> None:
    best = max(answer.objective for answer in answers)
    assert all(answer.objective >= best * (1 - 2e-6) for answer in answers if answer.is_optimal), answers


def _lead(ours: Answer, *peers: Answer) -> Answer:
    """The faster peer's answer, with its time in units of ours. It is 0 if ours has no proof."""
    fastest = min(peers, key=lambda peer: (not peer.is_optimal, peer.seconds))
    return fastest._replace(seconds=fastest.seconds / ours.seconds * ours.is_optimal)


def _at_least(answers: tuple[Answer, ...] | list[Answer]) -> str:
    """A run that was stopped gives only a lower bound."""
    stopped = sum(not answer.is_optimal for answer in answers)
    text = spread(answer.seconds for answer in answers)
    return f"at least {text}; {stopped} stopped" if stopped else text
