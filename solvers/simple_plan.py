"""Plans for `sweep solve`: the best with the fewest moves, and a heuristic's without needless ones."""

import math
from threading import Event

from scenarios.model import Plan, Scenario
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.methods.decomposition import method as decomposition
from solvers.methods.decomposition.fewer_moves import has_equal_plans
from solvers.methods.decomposition.move_saver import MoveSaver
from solvers.methods.sa import ANNEALING
from solvers.model.bounds import least_moves

_SETTINGS = decomposition.Settings(target_gap=1e-4)  # A gain is shown to a tenth of a percent.
_SHARE_WITHOUT_MOVES = 0.7  # Of the time. Where no such plan exists, that is mostly proven at once.
_SHARE_PER_PRICE = 0.85  # Of what is left. The first price is mostly high enough.
_CHAIN_WORK = 1_000_000_000  # Half a second.


def simple_plan(scenario: Scenario, plan: Plan, seconds: float, stop: Event | None = None) -> Plan:
    """The best plan with the fewest moves that is found in so many seconds.

    That has no move at all, unless the rules ask for some. Then the search starts from `plan`, which must be
    feasible, and puts a high price on each move.
    """
    decomposition.METHOD.warm_up(_SETTINGS, bool(scenario.field_rules))
    deadline = Deadline(seconds, stop)
    if not least_moves(scenario):
        monitor = Monitor(deadline.within(_SHARE_WITHOUT_MOVES * seconds))
        stationary = decomposition.run(Task(scenario.replace(max_moves=0), 0, monitor), _SETTINGS).plan
        if stationary is not None:
            return stationary
    saver = MoveSaver(scenario, plan, deadline, math.inf)
    saver.buy(0.0, _SHARE_PER_PRICE)
    saver.save_among_equals()
    saver.fill_pauses()
    return saver.best.plan


def without_needless_moves(scenario: Scenario, plan: Plan, seconds: float, stop: Event | None = None) -> Plan:
    """A plan that covers just what this feasible one does, and moves as little as so many seconds find."""
    if not has_equal_plans(scenario):
        return plan
    if not scenario.field_rules:  # Only the annealing for those counts moves. This crew limits nothing.
        scenario = scenario.replace(crew=scenario.sensors)
    ANNEALING.load(True)
    saver = MoveSaver(scenario, plan, Deadline(seconds, stop), _CHAIN_WORK)
    saver.save_among_equals()
    saver.fill_pauses()
    return saver.best.plan
