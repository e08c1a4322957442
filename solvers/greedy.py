"""The sensors one by one, most reliable first, each on its best schedule through the cells still free."""

from functools import cache

import numpy as np

from scenarios.model import Plan, Scenario
from solvers.pricing.pricer import Pricer, build_pricer
from solvers.pricing.schedule import COLD_TUNINGS
from solvers.pricing.turns import exclusive_table, take_turns
from solvers.problem import Problem, problem_of, warm_up_scenario
from solvers.result import Outcome
from solvers.settings import SolverSettings
from solvers.watch import Watch


class Settings(SolverSettings):
    pass


def run(scenario: Scenario, settings: Settings, seed: int, watch: Watch) -> Outcome:
    problem = problem_of(scenario)
    return Outcome(greedy_plan(problem, build_pricer(problem, watch), watch), evaluations=scenario.sensors)


def greedy_plan(problem: Problem, pricer: Pricer, watch: Watch) -> Plan:
    """Sensors whose turn had not come when time ran out stay unused."""
    table = exclusive_table(problem)
    order = np.argsort(-problem.reliability.mean(axis=1), kind="stable").astype(np.int32)
    take_turns(problem, pricer, table, order, COLD_TUNINGS, watch)
    return table.plan


def warm_up(settings: SolverSettings) -> None:
    _load_kernels()


@cache
def _load_kernels() -> None:
    run(warm_up_scenario(), Settings(), 0, Watch())
