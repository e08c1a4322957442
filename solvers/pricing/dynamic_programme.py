"""Backward dynamic programming over (node, zone). Using a relaxed limit costs its Lagrange multiplier."""

from typing import NamedTuple

from scenarios.model import NONE, OFF, Floats
from solvers.jit.compiling import Record, helper, inline, vectorised
from solvers.model.limits import energy_used
from solvers.pricing.graph import DEAD, END
from solvers.pricing.pricer import ENERGY, FORBIDDEN, IMPOSSIBLE, MOVES, SWITCHES, Pricer
from solvers.pricing.profits import node_profits
from solvers.pricing.sizing import NODE_CELLS
from solvers.model.problem import Problem
from solvers.model.routes import fill_route_energies, move_energy
from solvers.model.rules import has_targets


class LimitCharges(NamedTuple):
    energy: float
    interval_on: float
    move: float  # Besides the move's energy.
    switch: float


@inline
def charges_of(limits: Record, multipliers: Floats) -> LimitCharges:
    energy = multipliers[ENERGY]
    return LimitCharges(
        energy,
        energy * limits.active_cost,
        multipliers[MOVES],
        energy * limits.switch_cost + multipliers[SWITCHES],
    )


@inline
def arc_charges(pricer: Pricer, node: Record, charges: LimitCharges) -> tuple[float, float]:
    """What the node's flip costs, and its move besides the energy. A carried sensor switches on to arrive."""
    flip = charges.switch if node.interval >= 0 else 0.0
    return flip, charges.move - pricer.arrival_profit[node.arrival] + (0.0 if node.is_on else flip)


@helper
def fill_values(problem: Problem, pricer: Pricer, sensor: int, multipliers: Floats) -> float:
    """Fill `pricer.values`, and return an upper bound on the profit, which holds at any multipliers."""
    graph, limits = pricer.graphs[sensor], problem.fleet[sensor]
    values, best_values, charges = pricer.values, pricer.best_values, charges_of(limits, multipliers)
    for zone in range(values.shape[1]):
        values[DEAD, zone], values[END, zone] = FORBIDDEN, 0.0
    best_values[DEAD] = FORBIDDEN
    pricer.work.cells += graph.count * (NODE_CELLS + values.shape[1])
    has_visits = has_targets(pricer.rules.rows)
    # With visits to count, a move is charged only the least that any costs, and the labels do the rest.
    is_by_route = not graph.is_flat and charges.energy > 0 and not has_visits
    for index in range(END + 1, graph.count):
        node = pricer.nodes[graph.first + index]
        row, keep, flip = values[index], values[node.keep], values[node.flip]
        flip_charge, move_charge = arc_charges(pricer, node, charges)
        moved = best_values[node.move] - move_charge - charges.energy * limits.cheapest_move
        if moved > IMPOSSIBLE and (is_by_route or has_visits):
            if is_by_route:
                _fill_better(row, keep, flip, flip_charge)
                there, top = values[node.move], best_values[node.move]
                fill_arrivals(
                    problem, pricer, sensor, there, top, node.arrival, charges.energy, move_charge, row
                )
            else:
                _fill_visits(pricer.arrivals, values[node.move], pricer.visit_profit)
                move_charge += charges.energy * limits.cheapest_move
            _fill_better(pricer.arrivals, keep, pricer.arrivals, move_charge)
            keep, moved = pricer.arrivals, FORBIDDEN
        elif node.is_unplaced:
            for zone in range(len(row)):
                pricer.arrivals[zone] = flip[zone] + pricer.visit_profit[zone]
            flip = pricer.arrivals
        if node.is_on:
            profit, on_charge = node_profits(pricer, node), charges.interval_on * node.length
            best_values[index] = fill_on_node(row, keep, flip, flip_charge, moved, profit, on_charge)
        else:
            _fill_off_node(row, keep, flip, flip_charge, moved, pricer.off_profit[node.interval])
    best = values[graph.count - 1, _first_zone(pricer, graph, limits)]
    for resource in range(3):
        best += multipliers[resource] * graph.allowance[resource]
    return float(best)


@vectorised
def _fill_better(row: Floats, one: Floats, other: Floats, charge: float) -> None:
    for zone in range(len(row)):
        row[zone] = larger(one[zone], other[zone] - charge)


@vectorised
def _fill_off_node(
    row: Floats, keep: Floats, flip: Floats, flip_charge: float, moved: float, profit: float
) -> None:
    for zone in range(len(row)):
        row[zone] = profit + larger(larger(keep[zone], flip[zone] - flip_charge), moved)


@vectorised
def fill_on_node(
    row: Floats, keep: Floats, flip: Floats, flip_charge: float, moved: float, profit: Floats, charge: float
) -> float:
    best = FORBIDDEN
    for zone in range(len(row)):
        value = profit[zone] - charge + larger(larger(keep[zone], flip[zone] - flip_charge), moved)
        row[zone] = value
        best = larger(value, best)
    return best


@vectorised
def larger(one: float, other: float) -> float:
    """Unlike `max`, it has no case for NaN, which would keep a loop from being vectorised."""
    return one if one > other else other


@helper
def _fill_visits(arrivals: Floats, values: Floats, visit_profit: Floats) -> None:
    """For each origin, the best that a move to another zone reaches."""
    best, second, best_zone = FORBIDDEN, FORBIDDEN, 0
    for zone in range(len(values)):
        value = values[zone] + visit_profit[zone]
        if value > second:
            best, second, best_zone = (value, best, zone) if value > best else (best, value, best_zone)
    for zone in range(len(values)):
        arrivals[zone] = best
    arrivals[best_zone] = second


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
    """For each origin, the best value that a move reaches, less its energy, where that beats `stays`.

    `there` has the destinations' values, and `top` is their best. They are tried best first, and each rules
    out others, so only a few are ever tried.
    """
    limits, arrivals = problem.fleet[sensor], pricer.arrivals
    destinations, count = pricer.destinations, len(arrivals)
    pricer.work.cells += 3 * count
    best, least_charge = 0, per_energy * limits.cheapest_move
    for zone in range(count):
        arrivals[zone], destinations[zone] = FORBIDDEN, zone
    while best < count - 1 and there[best] < top:
        best += 1
    while count:
        tried = best
        pricer.work.cells += 4 * NODE_CELLS + 2 * len(arrivals) + 4 * count
        fill_route_energies(pricer.routes, limits, sensor, tried, max(arrival - 1, 0), pricer.energies)
        worst = _offer(arrivals, there[tried], pricer.energies, stays, per_energy, charge)
        kept = 0
        for index in range(count):
            zone = destinations[index]
            # By the triangle inequality, a zone that is better left than reached helps no origin.
            to_beat = worst if limits.has_listed_costs else max(worst, arrivals[zone])
            destinations[kept] = zone
            kept += (there[zone] - least_charge > to_beat) & (zone != tried)
        count, best = kept, destinations[0]
        for index in range(1, count):
            if there[destinations[index]] > there[best]:
                best = destinations[index]


@vectorised
def _offer(
    arrivals: Floats, value: float, energies: Floats, stays: Floats, per_energy: float, charge: float
) -> float:
    """Offer one destination to every origin. Returns what another must beat to interest any of them."""
    worst = value
    for zone in range(len(arrivals)):
        best = larger(value - per_energy * energies[zone], arrivals[zone])
        arrivals[zone] = best
        best = larger(best, stays[zone] + charge)
        worst = best if best < worst else worst
    return worst


@helper
def argmax(row: Floats) -> int:
    best, top = 0, row[0]
    for zone in range(1, len(row)):
        if row[zone] > top:
            best, top = zone, row[zone]
    return best


@inline
def _first_zone(pricer: Pricer, graph: Record, limits: Record) -> int:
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
    """Write the schedule that earns the bound to `pricer.relaxed`, and what it spends to `use`."""
    graph, limits, values = pricer.graphs[sensor], problem.fleet[sensor], pricer.values
    charges = charges_of(limits, multipliers)
    for interval in range(len(pricer.relaxed)):
        pricer.relaxed[interval] = OFF
    index, zone = graph.count - 1, _first_zone(pricer, graph, limits)
    intervals_on = moves = switches = 0
    spent_moving, has_visits = 0.0, has_targets(pricer.rules.rows)
    while index > END:
        node = pricer.nodes[graph.first + index]
        for interval in range(node.interval, node.interval + node.length * node.is_on):
            pricer.relaxed[interval] = zone
            intervals_on += 1
        flip_charge, move_charge = arc_charges(pricer, node, charges)
        kept, flipped = values[node.keep, zone], values[node.flip, zone] - flip_charge
        flipped += pricer.visit_profit[zone] * node.is_unplaced
        flips = flipped > kept or (flipped == kept and node.is_on)  # Of equals, spend the least.
        best, destination, spent = max(kept, flipped), zone, 0.0
        if pricer.best_values[node.move] - move_charge > (IMPOSSIBLE if has_visits else best):
            for other in range(values.shape[1]):
                value = values[node.move, other] + pricer.visit_profit[other] - move_charge
                if value > best and other != zone:
                    energy = limits.cheapest_move
                    if not has_visits:
                        energy = move_energy(
                            pricer.routes, limits, sensor, zone, other, max(node.arrival - 1, 0)
                        )
                    if value - charges.energy * energy > best:
                        best, destination, spent = value - charges.energy * energy, other, energy
        if destination != zone:
            moves, spent_moving, flips = moves + 1, spent_moving + spent, not node.is_on
            index, zone = node.move, destination
        else:
            index = node.flip if flips else node.keep
        switches += flips and node.interval >= 0
    use[ENERGY] = energy_used(limits, intervals_on, spent_moving, switches)
    use[MOVES], use[SWITCHES] = moves, switches
