"""What a sensor earns from each part of a schedule, when every row has a price."""

from scenarios.model import ANY, NONE, OFF, Floats
from solvers.jit.compiling import helper, inline, vectorised, view
from solvers.jit.records import Int32, Ints, Record, Records
from solvers.model.footprints import footprint, has_ranges
from solvers.model.limits import Limits
from solvers.model.mask import is_permitted
from solvers.model.problem import Problem
from solvers.model.rules import applies_to, has_crew, has_general_rows, has_targets, terms_of
from solvers.pricing.graph import Node
from solvers.pricing.pricer import ELSEWHERE, FORBIDDEN, Pricer
from solvers.pricing.sizing import FOOTPRINT_CELLS


class Decision(Record):
    """A branch of the search tree: the group that `sensor` leads must, or must not, be on in this cell."""

    sensor: Int32
    interval: Int32  # Or for a ban ANY.
    zone: (
        Int32  # If both are ANY, the group is not used at all, or else is paid for whether or not it is used.
    )
    is_required: bool


NO_DECISIONS = Decision.zeros(0)


@helper
def fill_profits(problem: Problem, pricer: Pricer, sensor: int, prices: Floats) -> None:
    """Fill the pricer's profits for one sensor at these prices. The caller may then forbid more."""
    rows = pricer.rules.rows
    mask = pricer.rules.mask
    footprints = pricer.rules.footprints
    horizon, zones = problem.ranking.shape
    considered = pricer.zones
    in_range = FOOTPRINT_CELLS * len(footprints.zones) // max(1, footprints.starts.size)
    pricer.work.cells += pricer.profit.size * (2 + in_range) + 3 * len(rows.terms)
    if has_targets(rows):
        _fill_target_profits(pricer, prices)
    if has_ranges(footprints):
        _fill_range_profits(problem, pricer, sensor, prices)
    for interval in range(horizon):
        profit = pricer.profit[interval]
        reliability = problem.reliability[sensor, interval]
        weights = problem.weights[interval]
        cell_prices = prices[interval * zones :]
        if has_ranges(footprints):
            for index, site in enumerate(considered):
                profit[index] = pricer.earned_in_range[index, interval] - cell_prices[site]
        elif len(considered) == zones:  # This loop is vectorised.
            for zone in range(zones):
                profit[zone] = weights[zone] * reliability - cell_prices[zone]
        else:
            for index, zone in enumerate(considered):
                profit[index] = weights[zone] * reliability - cell_prices[zone]
        for index in range(len(considered) if rows.general > rows.most else 0):
            profit[index] -= prices[rows.most + considered[index]]
        for index in range(len(considered) if has_general_rows(rows) else 0):
            for term in terms_of(rows, interval * zones + considered[index]):
                profit[index] -= applies_to(term, sensor) * term.amount * prices[term.row]
        for index in range(len(considered) if len(mask.kind) else 0):
            if not is_permitted(mask, sensor, interval, considered[index]):
                profit[index] = FORBIDDEN
        pricer.off_profit[interval] = 0.0 if is_permitted(mask, sensor, interval, OFF) else FORBIDDEN
        if has_crew(rows):
            row = rows.crew + interval
            pricer.placement_profit[interval] = -prices[row] if rows.limits[row] else FORBIDDEN
        pricer.arrival_profit[interval] = pricer.placement_profit[interval] - problem.move_price.per_move


@inline
def apply_decisions(pricer: Pricer, sensor: int, decisions: Records[Decision]) -> None:
    """Forbid, in the pricer's profits, whatever goes against the decisions on this sensor."""
    for decision in decisions:
        if decision.sensor != sensor:
            continue
        if decision.zone == ANY:
            for interval in range(0 if decision.is_required else len(pricer.profit)):
                for zone in range(pricer.profit.shape[1]):
                    pricer.profit[interval, zone] = FORBIDDEN
        elif decision.interval == ANY:
            for interval in range(len(pricer.profit)):
                pricer.profit[interval, decision.zone] = FORBIDDEN
        elif decision.is_required:
            profit = pricer.profit[decision.interval]
            pricer.off_profit[decision.interval] = FORBIDDEN
            for zone in range(len(profit)):
                profit[zone] = profit[zone] if zone == decision.zone else FORBIDDEN
        else:
            pricer.profit[decision.interval, decision.zone] = FORBIDDEN


@inline
def _fill_target_profits(pricer: Pricer, prices: Floats) -> None:
    """Fill in the pricer's `visit_profit`, `target_profit` and `visit_cap` from the lower targets' rows.

    The profits are the same at all times.
    """
    rows = pricer.rules.rows
    for index, zone in enumerate(pricer.zones):
        pricer.visit_profit[0, index] = prices[rows.visits + zone]
        pricer.target_profit[0, index] = prices[rows.least + zone]
        pricer.visit_cap[index] = rows.visit_cap[zone]
    for interval in range(1, len(pricer.profit)):
        _copy(pricer.visit_profit[0], pricer.visit_profit[interval])
        _copy(pricer.target_profit[0], pricer.target_profit[interval])


@vectorised
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inline
def _fill_range_profits(problem: Problem, pricer: Pricer, sensor: int, prices: Floats) -> None:
    """Fill `pricer.earned_in_range`: what the sensor earns at each site from cells worth their prices.

    The arrays are zones x horizon, so that the inner loop runs along time and is vectorised.
    """
    footprints = pricer.rules.footprints
    horizon, zones = problem.ranking.shape
    cover = pricer.rules.rows.cover
    for zone in range(zones):
        for interval in range(horizon):
            pricer.cover_prices[zone, interval] = prices[cover + interval * zones + zone]
    for index, site in enumerate(pricer.zones):
        earned = pricer.earned_in_range[index]
        for interval in range(horizon):
            earned[interval] = 0.0
        for entry in range(*footprint(footprints, sensor, site)):
            zone = footprints.zones[entry]
            weights = footprints.weights_by_zone[zone]
            reliability = problem.reliability[sensor]
            _add_surplus(earned, weights, reliability, footprints.shares[entry], pricer.cover_prices[zone])


@vectorised
def _add_surplus(earned: Floats, weights: Floats, reliability: Floats, share: float, prices: Floats) -> None:
    """Add to `earned`, for each interval, what watching one zone is worth above its price, if anything."""
    for interval in range(len(earned)):
        surplus = weights[interval] * reliability[interval] * share - prices[interval]
        earned[interval] += surplus if surplus > 0 else 0.0


@helper
def fill_spanning_profits(pricer: Pricer, limits: Limits) -> None:
    """Derive the profits of the nodes and arcs that span several intervals, in the pricer's buffers.

    `stay_profit` gets the sums over `min_stay` intervals. An arrival is forbidden if the move would carry the
    sensor while it must be on.
    """
    horizon, zones = pricer.profit.shape
    earliest = 0
    for interval in range(horizon if limits.move_time > 1 else 0):
        if interval < earliest:  # The sensor would be carried while it must be on.
            pricer.arrival_profit[interval] = FORBIDDEN
        if pricer.off_profit[interval] < 0:
            earliest = interval + limits.move_time + 1
    # Each window is the end of one block and the start of the next (van Herk 1992), so nothing is subtracted.
    length = limits.min_stay
    ahead = pricer.energies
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
def node_profits(pricer: Pricer, node: Node) -> Floats:
    """The profit in each zone of a node that is on, apart from what counts towards targets."""
    return pricer.stay_profit[node.interval] if node.length > 1 else pricer.profit[node.interval]  # type: ignore[no-any-return]


@vectorised
def target_profit(price: float, cap: float, longest: float, age: float, length: float) -> float:
    """What `length` intervals earn towards a zone's lower target, in a visit of this `age`.

    Each of the visit's first `cap` intervals earns `price`. A visit that outlasts `longest` is FORBIDDEN.
    """
    counted = cap - age if cap - age < length else length
    earned = price * (counted if counted > 0 else 0.0)
    return earned if age + length <= longest else FORBIDDEN


@helper
def to_own_numbers(pricer: Pricer, schedule: Ints, own: Ints) -> None:
    """Write the schedule to `own`, with the pricer's numbers of the zones in place of the scenario's."""
    for interval in range(len(schedule)):
        own[interval] = pricer.index_of[schedule[interval]]


@helper
def schedule_profit(pricer: Pricer, limits: Limits, schedule: Ints) -> float:
    """The profit of a schedule, which must be in the pricer's own numbers of the zones.

    It is below IMPOSSIBLE if the schedule does something forbidden. The sensor's limits are not checked.
    """
    profit = 0.0
    place = pricer.index_of[limits.start_zone]
    age = -1
    began = 0  # When the stay did.
    for interval in range(len(schedule)):
        zone = schedule[interval]
        began = began if interval and zone == schedule[interval - 1] else interval
        if zone != OFF:
            age = age + 1 if zone == place else 0
        if zone == ELSEWHERE or (zone != OFF and age >= pricer.longest_visit[zone]):
            return FORBIDDEN
        if zone == OFF:
            profit += pricer.off_profit[interval]
        else:
            profit += pricer.profit[interval, zone]
            if age < pricer.visit_cap[zone]:
                profit += pricer.target_profit[
                    began if interval - began < limits.min_stay else interval, zone
                ]
            if place != zone:
                placement = pricer.placement_profit[interval] if limits.is_attended else 0.0
                arrival = placement if place == NONE else pricer.arrival_profit[interval]
                profit += pricer.visit_profit[interval, zone] + arrival
            place = zone
    return profit


@inline
def last_interval_on(pricer: Pricer) -> int:
    """The last interval in which the sensor may not be off, or -1 if there is none."""
    interval = len(pricer.profit) - 1
    while interval >= 0 and pricer.off_profit[interval] == 0:
        interval -= 1
    return interval
