"""What a sensor earns from each part of a schedule, when every row has a price."""

import numpy as np

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import Ints, Record, fields, helper, inline, view
from solvers.model.footprints import Footprints, footprint, has_ranges
from solvers.model.mask import is_permitted
from solvers.pricing.pricer import ELSEWHERE, FORBIDDEN, Pricer
from solvers.pricing.sizing import FOOTPRINT_CELLS
from solvers.model.problem import Problem
from solvers.model.rules import has_crew, has_targets

# A branch of the search tree: the group that `sensor` leads must, or must not, be on in this cell.
DECISION = fields(sensor=np.int32, interval=np.int32, zone=np.int32, is_required=np.bool_)
NO_DECISIONS = np.empty(0, DECISION)


@helper
def fill_profits(problem: Problem, pricer: Pricer, sensor: int, prices: Floats) -> None:
    """Fill the pricer's profits. The caller may then forbid more."""
    rows, mask, footprints = pricer.rules.rows, pricer.rules.mask, pricer.rules.footprints
    (horizon, zones), considered = problem.ranking.shape, pricer.zones
    pricer.work.cells += pricer.profit.size * (
        2 + FOOTPRINT_CELLS * len(footprints.zones) // max(1, footprints.starts.size)
    )
    for index in range(len(considered) if has_targets(rows) else 0):
        pricer.visit_profit[index] = prices[rows.visits + considered[index]]
    for interval in range(horizon):
        profit, reliability = pricer.profit[interval], problem.reliability[sensor, interval]
        weights, cell_prices = problem.weights[interval], prices[interval * zones :]
        if has_ranges(footprints):
            cover_prices = prices[rows.cover + interval * zones :]
            for index, site in enumerate(considered):
                earned = _earned_in_range(footprints, sensor, interval, site, reliability, cover_prices)
                profit[index] = earned - cell_prices[site]
        elif len(considered) == zones:  # This loop is vectorised.
            for zone in range(zones):
                profit[zone] = weights[zone] * reliability - cell_prices[zone]
        else:
            for index, zone in enumerate(considered):
                profit[index] = weights[zone] * reliability - cell_prices[zone]
        for index in range(len(considered) if has_targets(rows) else 0):
            profit[index] += prices[rows.least + considered[index]]
        for index in range(len(considered) if rows.cover > rows.most else 0):
            profit[index] -= prices[rows.most + considered[index]]
        for index in range(len(considered) if len(mask.kind) else 0):
            if not is_permitted(mask, sensor, interval, considered[index]):
                profit[index] = FORBIDDEN
        pricer.off_profit[interval] = 0.0 if is_permitted(mask, sensor, interval, OFF) else FORBIDDEN
        pricer.arrival_profit[interval] = 0.0
        if has_crew(rows):
            row = rows.crew + interval
            pricer.arrival_profit[interval] = -prices[row] if rows.limits[row] else FORBIDDEN


@inline
def apply_decisions(pricer: Pricer, sensor: int, decisions: Record) -> None:
    for decision in decisions:
        if decision.sensor == sensor:
            profit = pricer.profit[decision.interval]
            if decision.is_required:
                pricer.off_profit[decision.interval] = FORBIDDEN
                for zone in range(len(profit)):
                    profit[zone] = profit[zone] if zone == decision.zone else FORBIDDEN
            else:
                profit[decision.zone] = FORBIDDEN


@inline
def _earned_in_range(
    footprints: Footprints, sensor: int, interval: int, site: int, reliability: float, prices: Floats
) -> float:
    earned, weights = 0.0, footprints.weights[interval]
    for entry in range(*footprint(footprints, sensor, site)):
        zone = footprints.zones[entry]
        earned += max(0.0, weights[zone] * reliability * footprints.shares[entry] - prices[zone])
    return earned


@helper
def fill_spanning_profits(pricer: Pricer, limits: Record) -> None:
    """Derive the profits of the nodes and arcs that span several intervals."""
    horizon, zones = pricer.profit.shape
    earliest = 0
    for interval in range(horizon if limits.move_time > 1 else 0):
        if interval < earliest:  # The sensor would be carried while it must be on.
            pricer.arrival_profit[interval] = FORBIDDEN
        if pricer.off_profit[interval] < 0:
            earliest = interval + limits.move_time + 1
    # Each window is the end of one block and the start of the next (van Herk 1992), so nothing is subtracted.
    length, ahead = limits.min_stay, pricer.energies
    for block in range(0, horizon - length + 1 if length > 1 else 0, length):
        for zone in range(zones):
            pricer.stay_profit[block + length - 1, zone] = pricer.profit[block + length - 1, zone]
            ahead[zone] = 0.0
        for interval in range(block + length - 2, block - 1, -1):
            for zone in range(zones):
                later = pricer.stay_profit[interval + 1, zone]
                pricer.stay_profit[interval, zone] = pricer.profit[interval, zone] + later
        for interval in range(block + 1, min(block + length, horizon - length + 1)):
            for zone in range(zones):
                ahead[zone] += pricer.profit[interval + length - 1, zone]
                pricer.stay_profit[interval, zone] += ahead[zone]


@view
def node_profits(pricer: Pricer, node: Record) -> Floats:
    """Of a node that is on, by zone."""
    return pricer.stay_profit[node.interval] if node.length > 1 else pricer.profit[node.interval]  # type: ignore[no-any-return]


@helper
def to_own_numbers(pricer: Pricer, schedule: Ints, own: Ints) -> None:
    """From the scenario's numbers of the zones."""
    for interval in range(len(schedule)):
        own[interval] = pricer.index_of[schedule[interval]]


@helper
def schedule_profit(pricer: Pricer, limits: Record, schedule: Ints) -> float:
    """`schedule` is in the pricer's own numbers."""
    profit, place = 0.0, pricer.index_of[limits.start_zone]
    for interval in range(len(schedule)):
        zone = schedule[interval]
        if zone == ELSEWHERE:
            return FORBIDDEN
        if zone == OFF:
            profit += pricer.off_profit[interval]
        else:
            profit += pricer.profit[interval, zone]
            if place != zone:
                profit += pricer.visit_profit[zone] + (
                    pricer.arrival_profit[interval] if place != NONE else 0.0
                )
            place = zone
    return profit


@inline
def last_interval_on(pricer: Pricer) -> int:
    """The last in which the sensor may not be off, or -1."""
    interval = len(pricer.profit) - 1
    while interval >= 0 and pricer.off_profit[interval] == 0:
        interval -= 1
    return interval
