"""A built-in method's version changes when its results for a seed do, and only then.

If this fails since you have changed a method's results, give its `METHOD` a new `version`, and then put both
that and the new digest below. Sweeps then do that method's stored runs again.
"""

import hashlib

import pytest

import scenarios
import solvers
from solvers.registry import METHODS, method_named
from tests.commands import ROOT

# Each method's version, and the digest of its results.
PINNED = {
    "ga": ("d5c9c77a0897", "23ded0673518"),
    "sa": ("d5c9c77a0897", "ba66a4222d63"),
    "milp": ("2", "31c80971d151"),
    "decomposition": ("2", "31c80971d151"),
    "greedy": ("d5c9c77a0897", "7a93eafa8153"),
    "random": ("d5c9c77a0897", "586d7b1718ae"),
}
SETTINGS = {
    "ga": [
        {"iterations": 60},
        {"iterations": 60, "crossover": "bc"},
        {"iterations": 60, "operators": "literal"},
    ],
    "sa": [
        {"iterations": 2000},
        {"iterations": 200, "candidates": 4},
        {"iterations": 200, "operators": "literal"},
    ],
    "milp": [{}],
    "decomposition": [{}],
    "greedy": [{}],
    "random": [{"iterations": 50}],
}
# Which of several optimal plans these return may depend on the release of HiGHS.
EXACT = ("milp", "decomposition")


def digest(method):
    size = (
        {"zones": 4, "sensors": 2, "horizon": 4}
        if method in EXACT
        else {"zones": 12, "sensors": 4, "horizon": 9}
    )
    cases = [scenarios.generate(**size, seed=seed) for seed in range(3)]
    cases.append(scenarios.load(ROOT / "tests/cases/tiny-0"))
    results = [
        solvers.solve(case, method, seed, **settings)
        for seed, case in enumerate(cases)
        for settings in SETTINGS[method]
    ]
    shown = [f"{each.objective:.6f}" if method in EXACT else each.plan.tolist() for each in results]
    return hashlib.sha256(repr(shown).encode()).hexdigest()[:12]


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_version_stands_for_its_results(method):
    assert (method_named(method).version, digest(method)) == PINNED[method]
