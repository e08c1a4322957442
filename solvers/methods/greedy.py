"""The sensors one by one, most reliable first, each on its best schedule through the cells still free.

If that breaks a rule on the fleet, such as a target, a descent then takes neighbours until it does not.
"""

from functools import cache

from scenarios.model import Scenario
from solvers.methods.sa import Annealer
from solvers.search.cooling import Cooling
from solvers.search.history import has_plan
from solvers.search.start import Start
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.pricing.construction import construct, warm_up_construction
from solvers.pricing.pricer import Pricer
from solvers.model.problem import warm_up_scenario
from solvers.jit.rng import stream

# Iterations between looks at the plan, and in all: a few seconds on a week of hours.
_BURST, _MOST_ITERATIONS = 100, 1_000_000
SHORT_DESCENT = 2000  # For an exact method: enough for most campaigns, and no delay if there is no plan.


class Settings(SolverSettings):
    pass


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    return greedy_plan(scenario, monitor.deadline)


def greedy_plan(
    scenario: Scenario, deadline: Deadline, pricer: Pricer | None = None, iterations: int = _MOST_ITERATIONS
) -> Outcome:
    plan = construct(scenario, deadline, pricer)
    if not scenario.field_rules:
        return Outcome(plan, evaluations=scenario.sensors)
    descent = Annealer(scenario, Start(plan, False), Cooling(0.0), iterations, stream(0))
    is_finished = descent.advance(0)
    while not (is_finished or has_plan(descent.history) or deadline.expired):
        is_finished = descent.advance(_BURST)
    if has_plan(descent.history):
        return Outcome(descent.history.best_plan, evaluations=scenario.sensors)
    return Outcome(None, evaluations=scenario.sensors, nearest=descent.working.cells)


def warm_up(settings: SolverSettings, has_field_rules: bool) -> None:
    _load_kernels(has_field_rules)


@cache
def _load_kernels(has_field_rules: bool) -> None:
    warm_up_construction()
    greedy_plan(warm_up_scenario(has_field_rules), Deadline())
