"""Which limits each sensor's graph enforces, and what deals with the others.

Work is counted in cells of the dynamic programme, (node, zone), of about 0.5 ns each.
"""

from enum import Enum, auto

from scenarios.model import NONE, Scenario
from solvers.interface.monitor import Deadline
from solvers.jit.records import Record, Records, ThreeFlags, ThreeFloats
from solvers.model.footprints import mean_footprint
from solvers.model.limits import has_flat_costs
from solvers.model.problem import problem_of
from solvers.model.rules import Rules, counted_age, rules_of, with_visit_limits
from solvers.pricing.graph import GraphBudget, GraphBuilder, LimitsByName, Node

NODE_CELLS = 24  # What a node costs besides its zones.
FOOTPRINT_CELLS = 3  # What a zone in a site's range adds to the cost of its profit.
BY_ROUTE = 8  # What a node costs in all where moves differ in cost, against one where they do not.
# A graph that counts energy makes pricing exact. Past half a millisecond, the labels are quicker.
_MOST_EXACT_CELLS = 1_000_000
# One that counts moves and switches only guides the labels, so it must cost less than it saves them.
_MOST_CELLS = 6_000_000
_MOST_CELLS_PER_FLEET = 60_000_000  # The sensors of a large fleet share this instead.
_FOR_BOUNDS_ONLY = 16  # Such a graph may be so much dearer. Labels need that most where moves differ in cost.
_MOST_STATES_PER_FLEET = 20_000_000  # Building all the graphs takes about 0.1 s.
_MOST_AGE_CELLS = 2_000_000  # Counting the intervals of a visit may add a millisecond to pricing a fleet.
_FOR_AGES = 4  # Room for the states and nodes of ages that no schedule reaches, which go in the end.
_MOST_TABLE_CELLS = 4_000_000  # For `alternation`: a millisecond or two, and 32 MB.
# With a move for so many intervals, multipliers price the moves well, and a narrow beam finds good ones.
_SHORT_STAY = 12


class SensorGraph(Record):
    """Where one sensor's graph lies among the fleet's nodes, and how that sensor is priced."""

    first: int  # The index of its first node.
    count: int  # Of its nodes.
    is_exact: bool  # Whether it relaxes no limit.
    is_flat: bool  # Whether all the sensor's moves cost the same.
    has_labels: bool  # Whether a search of labels follows the dynamic programme.
    table_cells: int  # What `alternation` needs, or 0 if it does not serve this sensor.
    is_relaxed: ThreeFlags  # For energy, moves and switches.
    allowance: ThreeFloats  # The limits on those three.
    cells: int  # The work of one dynamic programme.


class Purpose(Enum):
    """What a pricer is for, which decides how large its graphs may be."""

    BOUND = auto()  # The graphs enforce all that can be afforded, and labels do the rest.
    SEARCH = auto()  # For good schedules, which most sensors find without a graph that enforces anything.
    ROUGH = auto()  # No graph enforces anything. That bound is weaker, but far quicker to find.


def tightened_rules(scenario: Scenario) -> Rules:
    """The scenario's rules, with the targets applied to each visit as far as graphs can afford to count."""
    cells_per_age = scenario.sensors * scenario.horizon * (NODE_CELLS + scenario.zones)
    longest = int(scenario.min_stay.min()) + _MOST_AGE_CELLS // cells_per_age
    if not {"min_intervals", "max_intervals"} & set(scenario.field_rules):
        return rules_of(scenario)
    return with_visit_limits(scenario, min(longest, scenario.horizon - 1))


def fleet_graphs(
    scenario: Scenario, rules: Rules, deadline: Deadline, purpose: Purpose
) -> tuple[Records[Node], Records[SensorGraph]]:
    """Build every sensor's graph. Returns all the nodes in one array, and a record for each sensor.

    Once the deadline has passed, the remaining sensors get rough graphs.
    """
    fleet = problem_of(scenario).fleet
    horizon = scenario.horizon
    zones = scenario.zones
    in_range = int(FOOTPRINT_CELLS * mean_footprint(rules.footprints))
    age = counted_age(rules.rows)
    builder = GraphBuilder(fleet, scenario.crew > 0, "min_intervals" in scenario.field_rules, age)
    graphs = []
    parts = []
    first_of: dict[int, int] = {}  # By the identity of an array of nodes, which sensors may share.
    total = 0
    for sensor, limits in enumerate(builder.limits):
        is_flat = has_flat_costs(fleet[sensor])
        table_cells = 0 if age else _table_cells(limits, horizon, zones)
        has_short_stays = horizon <= _SHORT_STAY * (limits["max_moves"] + 1)
        cells_per_node = (NODE_CELLS + zones) * (1 if is_flat else BY_ROUTE)
        is_searched_without = bool(table_cells) or has_short_stays
        budget = _budget(
            Purpose.ROUGH if deadline.expired else purpose,
            len(fleet),
            cells_per_node,
            is_flat,
            is_searched_without,
        )
        if age:
            budget = budget._replace(states=_FOR_AGES * budget.states, nodes=_FOR_AGES * budget.nodes)
        nodes, enforces = builder.graph_of(sensor, budget)
        if id(nodes) not in first_of:
            first_of[id(nodes)] = total
            total = total + len(nodes)
            parts.append(nodes)
        is_relaxed = (not (enforces.energy and is_flat), not enforces.moves, not enforces.switches)
        is_exact = not any(is_relaxed)
        has_labels = not is_exact and (purpose is Purpose.BOUND or has_short_stays or not table_cells)
        allowance = (limits["lifespan"], limits["max_moves"], limits["max_switches"])
        cells = len(nodes) * cells_per_node + horizon * zones * (1 + in_range)
        kind = (is_exact, is_flat, has_labels, 0 if is_exact else table_cells, is_relaxed)
        graphs.append((first_of[id(nodes)], len(nodes), *kind, allowance, cells))
    return Node.joined(parts), SensorGraph.from_rows(graphs)


def _budget(
    purpose: Purpose, sensors: int, cells_per_node: int, is_flat: bool, is_searched_without: bool
) -> GraphBudget:
    """How large one sensor's graph may be.

    `is_searched_without` says that good schedules can be found without a graph that enforces some limits.
    """
    only_exact = purpose is Purpose.SEARCH and is_searched_without
    if purpose is Purpose.ROUGH or (only_exact and not is_flat):
        return GraphBudget(0, 0, 0)
    cells = min(_MOST_CELLS, _MOST_CELLS_PER_FLEET // sensors)
    if is_searched_without and not is_flat:
        cells *= _FOR_BOUNDS_ONLY
    states = _MOST_STATES_PER_FLEET // max(sensors, 20)
    return GraphBudget(
        states, _MOST_EXACT_CELLS // cells_per_node * is_flat, cells // cells_per_node, only_exact
    )


def _table_cells(limits: LimitsByName, horizon: int, zones: int) -> int:
    """The size of the table that `alternation` needs, or 0 if it cannot serve this sensor."""
    has_rules_on_stays = limits["move_time"] != NONE or limits["min_stay"] > 1 or limits["is_attended"]
    if has_rules_on_stays or limits["start_zone"] != NONE:
        return 0
    is_limited = limits["active_cost"] * horizon > limits["lifespan"]
    most_on = int(limits["lifespan"] / limits["active_cost"]) if is_limited else horizon
    for_times = 2 * (limits["max_switches"] + 2) * (most_on + 2)
    cells = (horizon + 1) * (limits["max_moves"] + 1) * max(for_times, zones)
    return int(cells) if cells <= _MOST_TABLE_CELLS else 0
