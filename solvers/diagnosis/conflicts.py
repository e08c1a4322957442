"""Which rules clash, and the least change to one of them that gives a plan."""

import math
from threading import Event
from typing import Any

import numpy as np

from scenarios.model import Plan, Scenario
from solvers.diagnosis.counting import counting_proof
from solvers.diagnosis.relaxations import Ladder, ladders, without_each_rule
from solvers.interface.method import Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome
from solvers.methods.decomposition import method as decomposition
from solvers.search.loop.scoring import repaired

# Most take milliseconds. One that takes longer is seldom settled in ten times that.
_SECONDS_PER_SEARCH = 2.0


def explain_infeasibility(scenario: Scenario, seconds: float, stop: Event | None) -> str:
    """A text that says which rules clash in a scenario without a plan, and which changes would give it one.

    Each change that it offers was tried, and gave a plan. What `seconds` cut off is left unsaid, so the text
    is empty if they end before the clash is found.
    """
    decomposition.METHOD.warm_up(decomposition.Settings(), True)
    deadline = Deadline(max(seconds, 1e-9), stop)
    bare = scenario.replace(weights=np.zeros_like(scenario.weights), range_km=0, coverage=())
    dropped: dict[str, Any] = {}
    clashing = []
    for rule, arguments in without_each_rule(scenario).items():  # Chinneck's deletion filter.
        if _plan_after(bare, dropped | arguments, deadline).bound == -math.inf:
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
        change = next(filter(None, found), None)
        if change:
            changes.append(f"\n- {change}")
    if not changes:
        return sentence
    return f"{sentence} There is a plan with{' any one of these' * (len(changes) > 1)}:{''.join(changes)}"


def _least_change(scenario: Scenario, ladder: Ladder, deadline: Deadline) -> str | None:
    """Describe the ladder's smallest change that gives a plan, found by bisection. None if none does.

    If a search for a smaller one was not settled, the description says so.
    """
    high = ladder.steps
    plan = _plan_after(scenario, ladder.change(high).arguments, deadline).plan if high > 0 else None
    if plan is None:
        return None
    low = 0
    refuted = 0  # The highest step that is proven to give no plan.
    while True:
        if ladder.step_for:
            high = max(ladder.step_for(plan), 1)
            low = low if low < high else refuted
        if high - low <= 1:
            break
        middle = (low + high) // 2
        # The least is mostly small. But small steps are dear once their searches run out of time.
        middle = min(middle, 2 * low + 1) if low == refuted else middle
        outcome = _plan_after(scenario, ladder.change(middle).arguments, deadline, plan)
        if outcome.plan is None:
            low = middle
            refuted = middle if outcome.bound == -math.inf else refuted
        else:
            high = middle
            plan = outcome.plan
    doubt = "" if high - refuted <= 1 else " (a smaller change may do; there was no time to settle that)"
    return ladder.change(high).description + doubt


def _plan_after(
    scenario: Scenario, changes: dict[str, Any], deadline: Deadline, near: Plan | None = None
) -> Outcome:
    """Search for any plan after these changes, first by repairing one that is `near`.

    The outcome has a plan, or a bound of minus infinity, or neither if that is not settled in time.
    """
    if deadline.expired:
        return Outcome(None)
    changed = scenario.replace(**changes)
    if counting_proof(changed):
        return Outcome(None, -math.inf)
    monitor = Monitor(deadline.within(_SECONDS_PER_SEARCH))
    start = None if near is None else repaired(changed, near)
    return decomposition.search(Task(changed, 0, monitor, start), decomposition.Settings())[0]
