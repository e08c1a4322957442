"""A kernel has a variant for each kind of scenario and of operators. None may run in place of another."""

import gc
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba.core.dispatcher import Dispatcher

from scenarios import generate
from solvers import solve
from sweep.engine.kernels import load_all_kernels
from tests.commands import ROOT

# Prints a line for each run of each kind that it is given, and then the kernels that have several variants.
RUNS = """
import sys, scenarios, solvers
from tests.solvers.jit.test_variants import dispatchers

def edits(scenario, seed):
    search = solvers.Search(scenario, seed)
    for step in range(40):
        search.load(search.plan[::-1]) if step == 9 else search.assign(step % 3, 2, 5, step % 8)
        search.replan(step % 3)
        search.accept() if search.propose() > -50 else search.reject()
    return search.best_plan

plain = scenarios.generate(zones=8, sensors=3, horizon=8, seed=1)
searches = [dict(method=method, iterations=300) for method in ("ga", "sa")]
literal = [settings | {"operators": "literal"} for settings in searches]
searches += [dict(method="random", iterations=9), dict(method="ga", operators="memetic", iterations=1)]
for kind in sys.argv[1:]:
    scenario = plain.replace(min_stay=2, move_time=1, crew=1) if kind == "field" else plain
    for settings in literal if kind == "literal" else [*searches, dict(method=edits)]:
        print(kind, [solvers.solve(scenario, seed=seed, **settings).objective for seed in range(3)])
print(*sorted(each.__module__ + "." + each.__name__ for each in dispatchers() if len(each.signatures) > 1))
"""


def dispatchers():
    return [
        each
        for each in gc.get_objects()
        if isinstance(each, Dispatcher) and each.__module__.startswith("solvers")
    ]


def test_the_variants_of_a_kernel_differ_in_their_symbols_whatever_the_process():
    load_all_kernels()
    for method in ("sa", "ga"):
        solve(generate(2, 2, 2), method, iterations=1, operators="literal")
    varied = [each for each in dispatchers() if len(each.signatures) > 1]
    assert {"_evolve", "_anneal", "_draw", "_propose", "_pin"} <= {each.__name__ for each in varied}
    for dispatcher in varied:
        # Each process numbers its functions and its records anew.
        symbols = [
            re.sub(r"B\d+v\d+|RecordILi\d+E", "", code.fndesc.mangled_name)
            for code in dispatcher.overloads.values()
        ]
        assert len(set(symbols)) == len(symbols), dispatcher


@pytest.mark.slow
def test_variants_that_were_compiled_apart_give_the_same_when_loaded_together(tmp_path):
    def lines(*kinds):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", RUNS, *kinds], cwd=ROOT, env=variables, text=True
        ).splitlines()

    kinds = ("paper", "field", "literal")
    apart = sorted(line for kind in kinds for line in lines(kind)[:-1])
    with ThreadPoolExecutor() as threads:
        for *together, varied in threads.map(lambda order: lines(*order), (kinds, kinds[::-1])):
            assert sorted(together) == apart
            assert all(
                name in varied for name in ("_evolve", "_anneal", "_draw", "_start", "_replan", "_assign")
            )
