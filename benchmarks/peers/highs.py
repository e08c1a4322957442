"""HiGHS, in this process, so that neither starting one nor building the model is held against it."""

import time

import highspy
import numpy as np
from scipy import sparse

from benchmarks.peers.cp_sat import Answer
from scenarios import Scenario, check
from scenarios.model import Plan
from solvers.methods.milp.backends import solve_model
from solvers.methods.milp.compact import compact_model
from solvers.methods.milp.job import Job, Update
from solvers.methods.milp.method import networks_of

_GAP = 1e-6


def solve(scenario: Scenario, start: Plan, time_limit: float) -> Answer:
    """On the compact model, with the settings of our `milp`."""
    networks = networks_of(scenario)
    updates = list[Update]()
    model = compact_model(scenario, networks)
    solve_model(model, Job(scenario, networks, "HiGHS", start, time.monotonic() + time_limit), updates.append)
    verdicts = [check(scenario, plan) for plan in (start, *(one.plan for one in updates)) if plan is not None]
    highs = model.problem.solverModel
    objective = max(verdict.objective for verdict in verdicts if verdict.feasible)
    return Answer(objective, highs.getModelStatus().name == "kOptimal", highs.getRunTime())


def cover(scenario: Scenario, start: Plan, time_limit: float) -> Answer:
    """The usual model of maximal covering (Church and ReVelle 1974), for equal sensors and one interval."""
    zones = scenario.zones
    offsets = scenario.positions[:, None] - scenario.positions
    covers = np.hypot(*offsets.T) <= scenario.range_km[0]
    rows = sparse.bmat(
        [[-sparse.csr_array(covers * 1.0), sparse.eye(zones)], [np.ones((1, zones)), None]], "csr"
    )
    highs = highspy.Highs()
    sites = np.arange(zones, dtype=np.int32)
    is_open = np.isin(range(zones), start)
    for name, value in {"output_flag": False, "mip_rel_gap": _GAP, "time_limit": float(time_limit)}.items():
        highs.setOptionValue(name, value)
    highs.addVars(2 * zones, np.zeros(2 * zones), np.ones(2 * zones))
    highs.changeColsCost(zones, sites + zones, -scenario.weights[:, 0])
    highs.changeColsIntegrality(zones, sites, np.ones(zones, np.uint8))
    limits = np.full(zones + 1, -np.inf), np.append(np.zeros(zones), scenario.sensors)
    highs.addRows(zones + 1, *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.setSolution(2 * zones, np.arange(2 * zones), np.append(is_open, covers @ is_open) * 1.0)
    highs.run()
    return Answer(-highs.getObjectiveValue(), highs.getModelStatus().name == "kOptimal", highs.getRunTime())
