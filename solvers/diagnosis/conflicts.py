"""Which rules clash, and the least change to one of them that gives a plan."""

import math
from typing import Any

import numpy as np

from scenarios.model import Scenario
from solvers.methods.decomposition import method as decomposition
from solvers.diagnosis.counting import counting_proof
from solvers.diagnosis.relaxations import Change, Ladder, ladders, without_each_rule
from solvers.interface.monitor import Deadline, Monitor

# Most take milliseconds. One that takes longer is seldom settled in ten times that.
_SECONDS_PER_SEARCH = 2.0


def explain_infeasibility(scenario: Scenario, deadline: Deadline) -> str:
    """Each change that it offers was tried, and gave a plan. What the deadline cuts off is left unsaid."""
    bare = scenario.replace(weights=np.zeros_like(scenario.weights), range_km=0, coverage=())
    dropped: dict[str, Any] = {}
    clashing = []
    for rule, arguments in without_each_rule(scenario).items():  # Chinneck's deletion filter.
        if _has_plan(bare, dropped | arguments, deadline) is False:
            dropped |= arguments
        else:
            clashing.append(rule)
    if deadline.expired:
        return ""
    *others, last = clashing
    sentence = f"These rules clash: {', '.join(others)} and {last}." if others else f"The cause is {last}."
    changes = []
    for rule in reversed(clashing):
        found = (_least_change(bare, ladder, deadline) for ladder in ladders(scenario, rule))
        if change := next(filter(None, found), None):
            changes.append(f"\n- {change.description}")
    if not changes:
        return sentence
    return f"{sentence} There is a plan with{' any one of these' * (len(changes) > 1)}:{''.join(changes)}"


def _least_change(scenario: Scenario, ladder: Ladder, deadline: Deadline) -> Change | None:
    """By bisection."""
    low, high = 0, ladder.steps
    if high < 1 or not _has_plan(scenario, ladder.change(high).arguments, deadline):
        return None
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 1)  # The least is mostly small.
        helps = _has_plan(scenario, ladder.change(middle).arguments, deadline)
        low, high = (low, middle) if helps else (middle, high)
    return ladder.change(high)


def _has_plan(scenario: Scenario, changes: dict[str, Any], deadline: Deadline) -> bool | None:
    """None if that is not settled in time."""
    if deadline.expired:
        return None
    changed = scenario.replace(**changes)
    if counting_proof(changed):
        return False
    monitor = Monitor(deadline.within(_SECONDS_PER_SEARCH))
    outcome = decomposition.run(changed, decomposition.Settings(), 0, monitor)
    return True if outcome.plan is not None else False if outcome.bound == -math.inf else None
