"""The greedy plan: the sensors one by one, most reliable first, each on its best schedule through free cells.

If that breaks a rule on the fleet, such as a target, a descent then takes neighbours until it does not.
"""

from scenarios.model import Scenario
from solvers.interface.method import Kernels, Method, Task
from solvers.interface.monitor import Deadline
from solvers.interface.result import Outcome
from solvers.interface.settings import SolverSettings
from solvers.jit.rng import stream
from solvers.methods.sa import ANNEALING, Annealer
from solvers.pricing.construction import construct
from solvers.pricing.pricer import Pricer
from solvers.search.loop.cooling import affine_cooling
from solvers.search.loop.history import Stopping, has_plan
from solvers.search.loop.start import CONSTRUCTION, Start

_BURST = 100  # Iterations between looks at the plan.
_MOST_ITERATIONS = 1_000_000  # A few seconds on a week of hours.
SHORT_DESCENT = 2000  # For an exact method: enough for most campaigns, and no delay if there is no plan.


def greedy_plan(
    scenario: Scenario, deadline: Deadline, pricer: Pricer | None = None, iterations: int = _MOST_ITERATIONS
) -> Outcome:
    """Construct the greedy plan, and descend for up to so many `iterations` if it breaks a rule.

    If it still breaks one then, the outcome has no plan, and has the last one tried as `nearest`.
    """
    plan = construct(scenario, deadline, pricer)
    if not scenario.field_rules:
        return Outcome(plan, evaluations=scenario.sensors)
    descent = Annealer(scenario, Start(plan, False), affine_cooling(0.0), Stopping(iterations), stream(0))
    history = descent.search.history
    is_finished = False
    while not (is_finished or has_plan(history) or deadline.expired):
        is_finished = descent.advance(_BURST)
    if has_plan(history):
        return Outcome(history.best_plan, evaluations=scenario.sensors)
    return Outcome(None, evaluations=scenario.sensors, nearest=descent.search.working.cells)


def run(task: Task, settings: SolverSettings) -> Outcome:
    """Make the greedy plan."""
    return greedy_plan(task.scenario, task.monitor.deadline)


def kernels(settings: SolverSettings, has_field_rules: bool) -> list[Kernels]:
    """The kernels that `greedy_plan` needs."""
    return [CONSTRUCTION, ANNEALING] if has_field_rules else [CONSTRUCTION]


METHOD = Method(
    "The sensors one by one, most reliable first, each on its best schedule through the cells still free.",
    SolverSettings,
    run,
    kernels,
    uses_seed=False,
)
