"""Backward dynamic programming over (node, zone): the best path through a sensor's graph.

V(n, z) is the most that a sensor can earn from node n on, if it is in zone z:

    V(n, z) = profit(n, z) + max(V(keep(n), z),
                                 V(flip(n), z) - flip charge,
                                 max over y of V(move(n), y) - move charge(z, y))

with V(END, z) = 0 and V(DEAD, z) = FORBIDDEN. Using a relaxed limit costs its Lagrange multiplier, which
gives the charges, and a charge in profit(n, z) for each interval on. So at any multipliers

    V(start, first zone) + sum over the limits of multiplier x allowance

is an upper bound on the profit of a schedule that keeps the limits. With targets, y must differ from z, a
move earns the price of a visit to y, and profit(n, z) depends on the age of the visit.
"""

from typing import NamedTuple

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import helper, inline, vectorised
from solvers.model.limits import Limits, energy_used
from solvers.model.problem import Problem
from solvers.model.routes import fill_route_energies, move_energy
from solvers.model.rules import has_any_targets, has_targets
from solvers.pricing.graph import DEAD, END, Node
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, MOVES, SWITCHES, Pricer
from solvers.pricing.profits import node_profits, target_profit
from solvers.pricing.sizing import NODE_CELLS, SensorGraph

_NO_MOVE = 1e100  # An energy that no value makes up for.


class LimitCharges(NamedTuple):
    """What a sensor pays, at given multipliers, for a unit of energy and for each thing that it does."""

    energy: float
    interval_on: float
    move: float  # Besides the move's energy.
    switch: float


@inline
def charges_of(limits: Limits, multipliers: Floats) -> LimitCharges:
    """Turn the multipliers of a sensor's limits into its charges."""
    energy = multipliers[ENERGY]
    return LimitCharges(
        energy,
        energy * limits.active_cost,
        multipliers[MOVES],
        energy * limits.switch_cost + multipliers[SWITCHES],
    )


@inline
def arc_charges(pricer: Pricer, node: Node, charges: LimitCharges) -> tuple[float, float]:
    """The charges for the node's flip, and for its move besides the energy.

    A carried sensor switches on to arrive, so its move pays for a switch too. An attended one's first
    placement pays for the crew.
    """
    flip = charges.switch if node.interval >= 0 else 0.0
    if node.awaits_crew:
        flip -= pricer.placement_profit[node.interval + 1]
    return flip, charges.move - pricer.arrival_profit[node.arrival] + (0.0 if node.is_on else flip)


@helper
def fill_values(problem: Problem, pricer: Pricer, sensor: int, multipliers: Floats) -> float:
    """Fill `pricer.values` with V(n, z), and return an upper bound on the profit of a feasible schedule.

    The bound holds at any multipliers. `pricer.best_values` gets each node's best value.
    """
    graph = pricer.graphs[sensor]
    limits = problem.fleet[sensor]
    values = pricer.values
    best_values = pricer.best_values
    charges = charges_of(limits, multipliers)
    for zone in range(values.shape[1]):
        values[DEAD, zone] = FORBIDDEN
        values[END, zone] = 0.0
    best_values[DEAD] = FORBIDDEN
    pricer.work.cells += graph.count * (NODE_CELLS + values.shape[1])
    has_visits = has_any_targets(pricer.rules.rows)
    is_by_route = not graph.is_flat and charges.energy > 0
    filled_for = DEAD  # The node whose values `pricer.arrivals` has, with targets.
    for index in range(END + 1, graph.count):
        node = pricer.nodes[graph.first + index]
        row = values[index]
        keep = values[node.keep]
        flip = values[node.flip]
        flip_charge, move_charge = arc_charges(pricer, node, charges)
        moved = best_values[node.move] - move_charge - charges.energy * limits.cheapest_move
        if moved > IMPOSSIBLE and (is_by_route or has_visits):
            if not has_visits:
                _fill_better(row, keep, flip, flip_charge)
                there = values[node.move]
                top = best_values[node.move]
                fill_arrivals(
                    problem, pricer, sensor, there, top, node.arrival, charges.energy, move_charge, row
                )
            elif filled_for != node.move:
                _fill_visits(problem, pricer, sensor, node, charges.energy)
                filled_for = node.move
            _fill_better(pricer.kept_or_moved, keep, pricer.arrivals, move_charge)
            keep = pricer.kept_or_moved
            moved = FORBIDDEN
        elif node.is_unplaced and node.flip != DEAD:
            _fill_sum(pricer.node_profit, flip, pricer.visit_profit[node.interval + 1])
            flip = pricer.node_profit
        if node.is_on:
            profit = node_profits(pricer, node)
            if has_visits:
                pricer.work.cells += len(row)
                prices = pricer.target_profit[node.interval]
                caps = pricer.visit_cap
                _fill_with_targets(
                    pricer.node_profit,
                    profit,
                    prices,
                    caps,
                    pricer.longest_visit,
                    float(node.age),
                    float(node.length),
                )
                profit = pricer.node_profit
            on_charge = charges.interval_on * node.length
            best_values[index] = fill_on_node(row, keep, flip, flip_charge, moved, profit, on_charge)
        else:
            _fill_off_node(row, keep, flip, flip_charge, moved, pricer.off_profit[node.interval])
    best = values[graph.count - 1, _first_zone(pricer, graph, limits)]
    for resource in range(3):
        best += multipliers[resource] * graph.allowance[resource]
    return float(best)


@helper
def _fill_visits(problem: Problem, pricer: Pricer, sensor: int, node: Node, per_energy: float) -> None:
    """Fill `pricer.arrivals` with the best value of the node's move from each origin, with its visit."""
    there = pricer.node_profit
    top = _fill_sum(there, pricer.values[node.move], pricer.visit_profit[node.arrival])
    pricer.work.cells += NODE_CELLS + 2 * len(there)
    if pricer.graphs[sensor].is_flat or per_energy == 0:
        _fill_best_other(pricer.arrivals, there, top, per_energy * problem.fleet[sensor].cheapest_move)
    else:
        fill_arrivals(problem, pricer, sensor, there, top, node.arrival, per_energy, 0.0, pricer.values[DEAD])


@vectorised
def _fill_better(row: Floats, one: Floats, other: Floats, charge: float) -> None:
    """For each zone, write to `row` the larger of `one` and of `other` less the charge."""
    for zone in range(len(row)):
        row[zone] = larger(one[zone], other[zone] - charge)


@vectorised
def _fill_off_node(
    row: Floats, keep: Floats, flip: Floats, flip_charge: float, moved: float, profit: float
) -> None:
    """Write to `row` the values of a node that is off, by the recurrence.

    `moved` is the value of its best move.
    """
    for zone in range(len(row)):
        row[zone] = profit + larger(larger(keep[zone], flip[zone] - flip_charge), moved)


@vectorised
def fill_on_node(
    row: Floats, keep: Floats, flip: Floats, flip_charge: float, moved: float, profit: Floats, charge: float
) -> float:
    """Write to `row` the values of a node that is on, by the recurrence, and return the best of them.

    `moved` is the value of its best move, and `charge` is what its intervals on cost.
    """
    best = FORBIDDEN
    for zone in range(len(row)):
        value = profit[zone] - charge + larger(larger(keep[zone], flip[zone] - flip_charge), moved)
        row[zone] = value
        best = larger(value, best)
    return best


@vectorised
def larger(one: float, other: float) -> float:
    """The larger of two numbers.

    Unlike `max`, it has no case for NaN, which would keep a loop from being vectorised.
    """
    return one if one > other else other


@vectorised
def _fill_sum(row: Floats, one: Floats, other: Floats) -> float:
    """Write `one` plus `other` to `row`, and return the largest of the sums."""
    best = FORBIDDEN
    for zone in range(len(row)):
        row[zone] = one[zone] + other[zone]
        best = larger(row[zone], best)
    return best


@vectorised
def _fill_with_targets(
    row: Floats, profit: Floats, prices: Floats, caps: Floats, longest: Floats, age: float, length: float
) -> None:
    """Write to `row` a node's profit in each zone, plus what the node earns there from the targets."""
    for zone in range(len(row)):
        row[zone] = profit[zone] + target_profit(prices[zone], caps[zone], longest[zone], age, length)


@vectorised
def _fill_best_other(arrivals: Floats, there: Floats, top: float, charge: float) -> None:
    """Write to `arrivals` each origin's best value of `there` in any other zone, less the charge.

    `top` is the best value of all.
    """
    best = 0
    while best < len(there) - 1 and there[best] < top:
        best += 1
    second = FORBIDDEN
    for zone in range(len(there)):
        arrivals[zone] = top - charge
        second = larger(FORBIDDEN if zone == best else there[zone], second)
    arrivals[best] = second - charge


@helper
def fill_arrivals(
    problem: Problem,
    pricer: Pricer,
    sensor: int,
    there: Floats,
    top: float,
    arrival: int,
    per_energy: float,
    charge: float,
    stays: Floats,
) -> None:
    """Fill `pricer.arrivals` with the best value that a move from each origin reaches, less its energy.

    Energy is priced at `per_energy`. An entry is exact only where, less `charge`, it beats `stays`, the value
    of not moving.

    `there` has the destinations' values, and `top` is their best. They are tried best first, and each rules
    out others, so only a few are ever tried.
    """
    limits = problem.fleet[sensor]
    arrivals = pricer.arrivals
    destinations = pricer.destinations
    count = len(arrivals)
    pricer.work.cells += 3 * count
    # A move to the zone that the sensor is in would earn a visit, or begin a stay anew.
    must_leave = has_any_targets(pricer.rules.rows)
    best = 0
    least_charge = per_energy * limits.cheapest_move
    for zone in range(count):
        arrivals[zone] = FORBIDDEN
        destinations[zone] = zone
    while best < count - 1 and there[best] < top:
        best += 1
    while count:
        tried = best
        pricer.work.cells += 4 * NODE_CELLS + 2 * len(arrivals) + 4 * count
        fill_route_energies(pricer.routes, limits, sensor, tried, max(arrival - 1, 0), pricer.energies)
        if must_leave:
            pricer.energies[tried] = _NO_MOVE
        worst = _offer_destination(arrivals, there[tried], pricer.energies, stays, per_energy, charge)
        if must_leave and not limits.has_listed_costs:  # Then the way back costs as much as the way there.
            arrivals[tried] = _best_move(there, pricer.energies, per_energy)
        kept = 0
        for index in range(count):
            zone = destinations[index]
            # By the triangle inequality, a zone that is better left than reached helps no origin.
            to_beat = worst if limits.has_listed_costs else max(worst, arrivals[zone])
            destinations[kept] = zone
            kept += (there[zone] - least_charge > to_beat) & (zone != tried)
        count = kept
        best = destinations[0]
        for index in range(1, count):
            if there[destinations[index]] > there[best]:
                best = destinations[index]


@vectorised
def _offer_destination(
    arrivals: Floats, value: float, energies: Floats, stays: Floats, per_energy: float, charge: float
) -> float:
    """Raise each origin's `arrivals` to what a move to one destination of this value gives, if that is more.

    Returns the value that another destination must beat to be of use to any origin.
    """
    worst = value
    for zone in range(len(arrivals)):
        best = larger(value - per_energy * energies[zone], arrivals[zone])
        arrivals[zone] = best
        best = larger(best, stays[zone] + charge)
        worst = best if best < worst else worst
    return worst


@vectorised
def _best_move(there: Floats, energies: Floats, per_energy: float) -> float:
    """The best value that a move from one origin reaches, less its energy."""
    best = FORBIDDEN
    for zone in range(len(there)):
        best = larger(there[zone] - per_energy * energies[zone], best)
    return best


@helper
def argmax(row: Floats) -> int:
    """The index of the first of the largest values."""
    best = 0
    top = row[0]
    for zone in range(1, len(row)):
        if row[zone] > top:
            best = zone
            top = row[zone]
    return best


@inline
def _first_zone(pricer: Pricer, graph: SensorGraph, limits: Limits) -> int:
    """The zone, in the pricer's numbers, in which the best path starts. The values must be filled."""
    if limits.start_zone != NONE:
        return int(pricer.index_of[limits.start_zone])
    start = pricer.nodes[graph.first + graph.count - 1]
    if start.is_unplaced:
        return argmax(pricer.values[graph.count - 1])
    zone = argmax(pricer.values[start.keep])
    is_on = pricer.best_values[start.flip] > pricer.values[start.keep, zone]
    return argmax(pricer.values[start.flip]) if is_on else zone


@helper
def trace_best_path(problem: Problem, pricer: Pricer, sensor: int, multipliers: Floats, use: Floats) -> None:
    """Write the schedule that earns the bound to `pricer.relaxed`, and what it spends to `use`.

    That is its energy, moves and switches. It follows the values that `fill_values` has left, at the same
    multipliers.
    """
    graph = pricer.graphs[sensor]
    limits = problem.fleet[sensor]
    values = pricer.values
    charges = charges_of(limits, multipliers)
    for interval in range(len(pricer.relaxed)):
        pricer.relaxed[interval] = OFF
    index = graph.count - 1
    zone = _first_zone(pricer, graph, limits)
    intervals_on = 0
    moves = 0
    switches = 0
    spent_moving = 0.0
    has_visits = has_targets(pricer.rules.rows)
    while index > END:
        node = pricer.nodes[graph.first + index]
        for interval in range(node.interval, node.interval + node.length * node.is_on):
            pricer.relaxed[interval] = zone
            intervals_on += 1
        flip_charge, move_charge = arc_charges(pricer, node, charges)
        kept = values[node.keep, zone]
        flipped = values[node.flip, zone] - flip_charge
        if node.is_unplaced and node.flip != DEAD:
            flipped += pricer.visit_profit[node.interval + 1, zone]
        flips = flipped > kept or (flipped == kept and node.is_on)  # Of equals, spend the least.
        best = max(kept, flipped)
        destination = zone
        spent = 0.0
        if pricer.best_values[node.move] - move_charge > (IMPOSSIBLE if has_visits else best):
            for other in range(values.shape[1]):
                value = values[node.move, other] + pricer.visit_profit[node.arrival, other] - move_charge
                if value > best and other != zone:
                    energy = move_energy(pricer.routes, limits, sensor, zone, other, max(node.arrival - 1, 0))
                    if value - charges.energy * energy > best:
                        best = value - charges.energy * energy
                        destination = other
                        spent = energy
        if destination != zone:
            moves += 1
            spent_moving += spent
            flips = not node.is_on
            index = node.move
            zone = destination
        else:
            index = node.flip if flips else node.keep
        switches += flips and node.interval >= 0
    use[ENERGY] = energy_used(limits, intervals_on, spent_moving, switches)
    use[MOVES] = moves
    use[SWITCHES] = switches
