"""The simple plan, against which a plan's gain is measured: the best with the fewest moves."""

from threading import Event

from scenarios.model import Plan, Scenario
from scenarios.plans.checker import check_cells
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.jit.rng import stream
from solvers.methods.decomposition import method as decomposition
from solvers.methods.fewer_moves.saving import MoveSaver
from solvers.model.bounds import least_moves

_SETTINGS = decomposition.Settings(target_gap=1e-4)  # A gain is shown to a tenth of a percent.
_SHARE_WITHOUT_MOVES = 0.7  # Of the time. Where no such plan exists, that is mostly proven at once.
_SHARE_FOR_DROPPING = 0.7  # Of what is left. The rest is for improving the plan.


def simple_plan(scenario: Scenario, plan: Plan, seconds: float, stop: Event | None = None) -> Plan:
    """The best plan with the fewest moves that is found in so many seconds.

    That has no move at all, unless the rules ask for some. Then moves are dropped from `plan`, which must be
    feasible, for as long as the rules allow.
    """
    decomposition.METHOD.warm_up(_SETTINGS, bool(scenario.field_rules))
    deadline = Deadline(seconds, stop)
    if not least_moves(scenario):
        stationary = _best(scenario.replace(max_moves=0), deadline.within(_SHARE_WITHOUT_MOVES * seconds))
        if stationary is not None:
            return stationary
    saver = MoveSaver(scenario, plan, deadline.within(_SHARE_FOR_DROPPING * deadline.remaining))
    saver.buy(0.0, stream(0))
    moves = [usage.moves for usage in check_cells(scenario, saver.plan).usage]
    improved = _best(scenario.replace(max_moves=moves), deadline.within(seconds), saver.plan)
    return saver.plan if improved is None else improved


def _best(scenario: Scenario, deadline: Deadline, start: Plan | None = None) -> Plan | None:
    """The decomposition's best plan by the deadline, or None if it finds none."""
    return decomposition.run(Task(scenario, 0, Monitor(deadline), start), _SETTINGS).plan
