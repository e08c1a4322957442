"""Each sensor's best schedules at earlier prices. Prices return to where they were, and so do schedules."""

from solvers.jit.compiling import Ints, Record, inline
from solvers.pricing.pricer import Pricer
from solvers.pricing.profits import schedule_profit, to_own_numbers


@inline
def recall(pricer: Pricer, sensor: int, limits: Record, known: float, best: Ints) -> float:
    """Replace `best`, whose profit is `known`, if the pool has a better schedule. Returns its profit."""
    schedules, chosen = pricer.pool.schedules[sensor], -1
    for place in range(len(schedules)):
        if pricer.pool.used_at[sensor, place]:
            pricer.work.cells += 5 * len(best)
            to_own_numbers(pricer, schedules[place], pricer.route)
            profit = schedule_profit(pricer, limits, pricer.route)
            if profit > known:
                known, chosen = profit, place
    if chosen >= 0:
        to_own_numbers(pricer, schedules[chosen], best)
    return known


@inline
def remember(pricer: Pricer, sensor: int, schedule: Ints) -> None:
    """A new schedule takes the place of the one that has gone unused for longest."""
    schedules, used_at = pricer.pool.schedules[sensor], pricer.pool.used_at[sensor]
    chosen, latest, is_known = 0, 0, False
    for place in range(len(schedules)):
        differs = 0
        for interval in range(len(schedule)):
            differs |= schedules[place, interval] ^ schedule[interval]
        if not is_known and (not differs or used_at[place] < used_at[chosen]):
            chosen, is_known = place, not differs
        latest = max(latest, used_at[place])
    used_at[chosen] = latest + 1
    for interval in range(len(schedule)):
        schedules[chosen, interval] = schedule[interval]
