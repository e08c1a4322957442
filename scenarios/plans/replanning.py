"""Planning again in the middle of a campaign."""

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.model import NO_LIMIT, OFF, Scenario
from scenarios.plans.checker import as_plan, check_cells

_MENDED_LATER = ("min_stay", "targets", "max_switches", "lifespan")  # Perhaps, by what follows the past.


def keep(scenario: Scenario, plan: ArrayLike, before: int) -> Scenario:
    """Fix the start of a plan, so that only its rest is planned again.

    Args:
        scenario: The problem as it is now.
        plan: The plan that has been followed so far.
        before: The index of the first interval that is still free.

    Returns:
        A copy of the scenario, with the plan's earlier cells in `fixed`.

    Raises:
        InputError: `before` is outside the horizon, the plan does not fit the scenario, or the kept part
            breaks a rule. `min_stay`, the targets, `max_switches` and `lifespan` are left to the solver.

    Examples:
        >>> scenario = scenarios.Scenario([[5, 1], [2, 4]], sensors=1)
        >>> scenarios.keep(scenario, [[1, 0]], before=1).fixed.tolist()
        [[0, 0, 1]]
    """
    if not isinstance(before, int | np.integer) or not 0 <= before <= scenario.horizon:
        raise InputError(
            f"before = {before!r}: it should be an interval's index, from 0 to {scenario.horizon}"
        )
    past = as_plan(scenario, plan)
    past[:, before:] = OFF
    is_past = scenario.fixed[:, 1] < before
    # The past is checked as if the sensors then went off, which no attended one needs a crew for.
    crew = np.where(np.arange(scenario.horizon) < before, scenario.crew, NO_LIMIT)
    so_far = scenario.replace(fixed=scenario.fixed[is_past], crew=crew)
    for rule, message in check_cells(so_far, past).violations:
        if rule not in _MENDED_LATER:
            raise InputError(f"the part of the plan that is kept breaks a rule: {message}")
    sensors, intervals = np.indices((scenario.sensors, before)).reshape(2, -1)
    kept = np.column_stack([sensors, intervals, past[sensors, intervals]])
    return scenario.replace(fixed=np.concatenate([kept, scenario.fixed[~is_past]]))
