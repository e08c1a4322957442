import highspy
import numpy as np
import pytest

import scenarios
from scenarios import InputError
from solvers import solve
from solvers.methods.milp import method as milp
from solvers.methods.milp.backends import solve_model
from solvers.methods.milp.compact import compact_model
from solvers.methods.milp.job import Job
from solvers.methods.milp.paper import paper_model
from tests.markers import needs_cbc
from tests.oracles import CASES, awkward_scenario, brute_force


@pytest.mark.parametrize("seed", range(45))
@pytest.mark.parametrize("formulation", ["paper", "compact", "compact with the limits as rows"])
def test_the_programmes_equal_brute_force(seed, formulation):
    """In this process and from an empty plan, so that the greedy start cannot hide a fault."""
    scenario = awkward_scenario(seed)
    networks = milp.networks_of(scenario, *([0] if "rows" in formulation else []))
    model = paper_model(scenario) if formulation == "paper" else compact_model(scenario, networks)
    updates = []
    highspy.Highs.resetGlobalScheduler(True)  # Its thread count is set once per process.
    solve_model(
        model,
        Job(scenario, networks, "HiGHS", np.full((scenario.sensors, scenario.horizon), -1), np.inf),
        updates.append,
    )
    verdict = scenarios.check(scenario, [item.plan for item in updates if item.plan is not None][-1])
    assert verdict.feasible
    assert verdict.objective == pytest.approx(brute_force(scenario), rel=1e-6, abs=0)
    assert min(item.bound for item in updates if item.bound is not None) == pytest.approx(
        verdict.objective, rel=1e-6
    )


@pytest.mark.parametrize("reason", ["reliability", "lifespan"])
def test_a_huge_weight_that_no_plan_can_earn_gives_no_false_proof(reason):
    base = scenarios.generate(6, 5, 6, seed=2)
    weights, reliability, lifespan = base.weights.copy(), base.reliability.copy(), base.lifespan.copy()
    weights[0, 0], reliability[:, 0] = 1e11, 0
    if reason == "lifespan":
        reliability[0, 0], lifespan[0] = 1, 0
    scenario = base.replace(weights=weights, reliability=reliability, lifespan=lifespan)
    result = solve(scenario, "milp")
    assert result.bound >= solve(scenario, time_limit=2).objective * (1 - 1e-6)
    assert reason == "lifespan" or result.status == "optimal"


@needs_cbc
def test_another_backend():
    result = solve(scenarios.load(CASES / "tiny-0"), "milp", backend="cbc")
    assert (result.status, result.objective) == ("optimal", pytest.approx(323.88))


def test_an_unknown_backend_lists_those_found():
    with pytest.raises(InputError, match=r"It finds:.*HiGHS"):
        solve(scenarios.generate(2, 2, 2), "milp", backend="nothing")


@pytest.mark.parametrize("formulation", ["paper", "compact"])
def test_a_model_too_large_points_to_decomposition(formulation):
    with pytest.raises(InputError, match="decomposition"):
        solve(scenarios.generate(300, 200, 12), "milp", formulation=formulation)
