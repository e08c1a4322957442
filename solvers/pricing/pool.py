"""Each sensor's best schedules at earlier prices. Prices return to where they were, and so do schedules."""

from solvers.jit.compiling import inline
from solvers.jit.records import Ints
from solvers.model.limits import Limits
from solvers.pricing.pricer import Pricer
from solvers.pricing.profits import schedule_profit, to_own_numbers


@inline
def recall(pricer: Pricer, sensor: int, limits: Limits, known: float, best: Ints) -> float:
    """Overwrite `best`, whose profit is `known`, if the sensor's pool has a better schedule.

    Returns its profit afterwards. `best` is in the pricer's own numbers of the zones. `pricer.route` is
    overwritten too.
    """
    schedules = pricer.pool.schedules[sensor]
    chosen = -1
    for place in range(len(schedules)):
        if pricer.pool.used_at[sensor, place]:
            pricer.work.cells += 5 * len(best)
            to_own_numbers(pricer, schedules[place], pricer.route)
            profit = schedule_profit(pricer, limits, pricer.route)
            if profit > known:
                known = profit
                chosen = place
    if chosen >= 0:
        to_own_numbers(pricer, schedules[chosen], best)
    return known


@inline
def remember(pricer: Pricer, sensor: int, schedule: Ints) -> None:
    """Put a schedule in the sensor's pool. A new one takes the place of the one unused for longest."""
    schedules = pricer.pool.schedules[sensor]
    used_at = pricer.pool.used_at[sensor]
    chosen = 0
    latest = 0
    is_known = False
    for place in range(len(schedules)):
        differs = 0
        for interval in range(len(schedule)):
            differs |= schedules[place, interval] ^ schedule[interval]
        if not is_known and (not differs or used_at[place] < used_at[chosen]):
            chosen = place
            is_known = not differs
        latest = max(latest, used_at[place])
    used_at[chosen] = latest + 1
    for interval in range(len(schedule)):
        schedules[chosen, interval] = schedule[interval]
