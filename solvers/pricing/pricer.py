"""The graphs of a whole fleet, and the buffers that every pricing call reuses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import OFF, Floats, Scenario
from solvers.interface.monitor import Deadline
from solvers.jit.records import Int32, Ints, Record, RecordGrid, Records, ThreeFloats
from solvers.jit.references import by_reference
from solvers.model.problem import problem_of
from solvers.model.routes import Routes, routes_of
from solvers.model.rules import Entry, Rules, most_entries, rules_of
from solvers.pricing.graph import Node
from solvers.pricing.sizing import BY_ROUTE, NODE_CELLS, Purpose, SensorGraph, fleet_graphs

FORBIDDEN = -1e200  # Finite, so that sums of it stay numbers.
IMPOSSIBLE = FORBIDDEN / 4  # A profit below this includes something forbidden.
ELSEWHERE = -2  # The number of a zone that the pricer does not consider.

# A sensor's limits, as indices of its multipliers and allowances.
ENERGY = 0
MOVES = 1
SWITCHES = 2

# Up to this many cells, graphs that enforce nothing save too little to be worth their weak bound.
_QUICK_PASS = 25_000_000
_POOL = 48  # Schedules per sensor. Scoring them all takes a tenth of a pricing call.
_CALL_CELLS = 60_000  # What Python adds to a pass.
_CELLS_PER_SECOND = 2e9  # A cell takes about 0.5 ns.
_SLICE_CELLS = 20_000_000  # 10 ms between looks at the deadline.
_FIRST_LABELS = 20_000  # Per search, at first. The beam is widened where that is too few.
_NARROWEST_BEAM = 6  # The fewest labels per interval at first, however long the horizon.
_FIRST_BEAM = 32  # The most, however short.
_MOST_LABELS = 8_000_000  # Their steps take 64 MB.


class Multipliers(Record):
    """A sensor's Lagrange multipliers for the limits that its graph relaxes, and the state of their search.

    Each field has an entry for ENERGY, MOVES and SWITCHES.
    """

    value: ThreeFloats
    best_value: ThreeFloats  # The values that gave the lowest bound.
    step: ThreeFloats  # The size of the last change.
    direction: ThreeFloats  # Its sign.
    use: ThreeFloats  # What the last relaxed schedule spent.


class Label(Record):
    """A partial schedule that keeps every limit: where it is, what it has earned and what it has used."""

    profit: float
    bound: float  # On the profit of any schedule that completes it.
    move_energy: float
    node: Int32
    zone: Int32
    intervals_on: Int32
    moves: Int32
    switches: Int32
    next_in_bucket: Int32  # The next label with the same hash of node and zone.
    parent: Int32  # Its index among the labels of the interval before.


class _Work(Record):
    """A count of work, in cells of the dynamic programme."""

    cells: int


class _Effort(Record):
    """The work that searches of labels have done, and may do."""

    comparisons: int  # Of labels, since they were last counted as work.
    most_cells: int  # Of any search so far.
    allowed_cells: float  # A search gives up after so many, if it is above 0.


class _Step(Record):
    """What is kept of a label to spell out its schedule."""

    zone: Int32  # Or OFF.
    parent: Int32


@by_reference
class BeamBuffers(NamedTuple):
    """The buffers of a search of labels. Their size sets the beam's width."""

    labels: RecordGrid[Label]  # 2 x twice the width: this interval's and the next one's
    buckets: Ints
    bounds: Floats
    effort: _Effort
    steps: RecordGrid[_Step]  # horizon x width: one for every kept label


@by_reference
class Pool(NamedTuple):
    """The best schedules that each sensor had at earlier prices."""

    schedules: Ints  # sensors x places x horizon, with the scenario's numbers of the zones
    used_at: Ints  # sensors x places: higher is later, and 0 is an empty place


@by_reference
class Pricer(NamedTuple):
    """The fleet's graphs, and the buffers in which one sensor at a time is priced."""

    nodes: Records[Node]
    graphs: Records[SensorGraph]  # per sensor: where its graph lies, and which limits it relaxes
    rules: Rules
    zones: Ints  # The zones that it considers, which its arrays number from 0.
    index_of: Ints  # For each of the scenario's zones, that number or ELSEWHERE. The last entry is for OFF.
    routes: Routes
    work: _Work  # The cells done so far.
    entries: Records[Entry]  # room for one schedule's coefficients
    profit: Floats  # horizon x zones: of being on there, for the sensor in hand
    off_profit: Floats  # per interval: 0 or FORBIDDEN. The last, for interval -1, is 0.
    arrival_profit: Floats  # per interval: of a move that arrives then
    placement_profit: Floats  # per interval: of an attended sensor's first placement
    visit_profit: Floats  # horizon x zones: of a move that arrives there, or of a first stay
    target_profit: Floats  # horizon x zones: of each interval of a stay that begins there, up to `visit_cap`
    visit_cap: Floats  # per zone, as in `Rows`
    longest_visit: Floats  # likewise
    node_profit: Floats  # per zone: of the node in hand
    cover_prices: Floats  # all the zones x horizon, with ranges
    earned_in_range: Floats  # zones x horizon, with ranges
    stay_profit: Floats  # horizon x zones: of `min_stay` intervals from then on
    values: Floats  # nodes x zones: the best profit from there on
    best_values: Floats  # per node: the best of its values
    energies: Floats  # per zone
    arrivals: Floats  # per zone
    kept_or_moved: Floats  # per zone
    destinations: NDArray[np.uint32]  # per zone; unsigned, which spares each use a check for a negative index
    relaxed: Ints  # the best schedule where relaxed limits may be overrun
    schedule: Ints  # the best known that keeps them
    route: Ints  # a schedule's zones in order
    table: Floats  # the values of `alternation`
    pool: Pool
    beam: BeamBuffers


def build_pricer(
    scenario: Scenario, deadline: Deadline, purpose: Purpose, rules: Rules | None = None
) -> Pricer:
    """Build a pricer for all the zones, with graphs that suit the purpose. `rules` may be tightened ones."""
    rules = rules or rules_of(scenario)
    zones = np.arange(scenario.zones, dtype=np.int32)
    graphs = fleet_graphs(scenario, rules, deadline, purpose)
    return _pricer(scenario, rules, *graphs, zones, problem_of(scenario).routes)


def quick_pricer(scenario: Scenario, deadline: Deadline, pricer: Pricer | None = None) -> Pricer:
    """A pricer for the first plan and the first duals.

    That is `pricer`, or without it a new one for searches. If its pass is slow, it is a rough one instead.
    """
    pricer = pricer or build_pricer(scenario, deadline, Purpose.SEARCH)
    return pricer if pass_work(pricer) <= _QUICK_PASS else build_pricer(scenario, deadline, Purpose.ROUGH)


def narrowed(scenario: Scenario, pricer: Pricer, zones: Ints) -> Pricer:
    """A pricer that finds only schedules in these zones, so that what it returns bounds nothing.

    It has its own buffers, and shares the pool.
    """
    graphs = pricer.graphs.copy()
    graphs["cells"] = graphs["cells"] * ((NODE_CELLS + len(zones)) / (NODE_CELLS + len(pricer.zones)))
    narrow = _pricer(scenario, pricer.rules, pricer.nodes, graphs, zones, routes_of(scenario, zones))
    return narrow._replace(pool=pricer.pool)


def _pricer(
    scenario: Scenario,
    rules: Rules,
    nodes: Records[Node],
    graphs: Records[SensorGraph],
    zones: Ints,
    routes: Routes,
) -> Pricer:
    """Allocate the buffers of a pricer with these graphs and zones."""
    horizon = scenario.horizon
    count = len(zones)
    most_nodes = graphs["count"].max()
    table_cells = int(graphs["table_cells"].max())
    places = (len(graphs), _POOL if table_cells else 0)
    index_of = np.full(scenario.zones + 1, ELSEWHERE, np.int32)
    index_of[zones] = np.arange(count)
    index_of[OFF] = OFF
    first_width = min(max(_FIRST_LABELS // horizon, _NARROWEST_BEAM), _FIRST_BEAM)
    return Pricer(
        nodes=nodes,
        graphs=graphs,
        rules=rules,
        zones=zones,
        index_of=index_of,
        routes=routes,
        work=_Work.new(),
        entries=Entry.zeros(most_entries(rules, horizon)),
        profit=np.empty((horizon, count)),
        off_profit=np.zeros(horizon + 1),
        arrival_profit=np.zeros(horizon),
        placement_profit=np.zeros(horizon),
        visit_profit=np.zeros((horizon, count)),
        target_profit=np.zeros((horizon, count)),
        visit_cap=np.zeros(count),
        longest_visit=rules.rows.longest_visit[zones],
        node_profit=np.empty(count),
        cover_prices=np.empty((scenario.zones * scenario.has_ranges, horizon)),
        earned_in_range=np.empty((count * scenario.has_ranges, horizon)),
        stay_profit=np.empty((horizon * ("min_stay" in scenario.field_rules), count)),
        values=np.empty((most_nodes, count)),
        best_values=np.empty(most_nodes),
        energies=np.empty(count),
        arrivals=np.empty(count),
        kept_or_moved=np.empty(count),
        destinations=np.empty(count, np.uint32),
        relaxed=np.empty(horizon, np.int32),
        schedule=np.empty(horizon, np.int32),
        route=np.empty(horizon, np.int32),
        table=np.empty(table_cells),
        pool=Pool(np.zeros((*places, horizon), np.int32), np.zeros(places, np.int32)),
        beam=_beam(horizon, first_width),
    )


def with_beam(pricer: Pricer, width: int) -> Pricer:
    """The same pricer with a new beam, which keeps up to `width` labels per interval, as memory allows."""
    return pricer._replace(beam=_beam(len(pricer.profit), width))


def beam_width(pricer: Pricer) -> int:
    """The most labels that the pricer keeps per interval."""
    return int(pricer.beam.steps.shape[1])


def with_own_buffers(scenario: Scenario, pricer: Pricer) -> Pricer:
    """A pricer with the same graphs and new buffers, which another thread can use.

    Its pool is empty, and its beam has the first width.
    """
    return _pricer(scenario, pricer.rules, pricer.nodes, pricer.graphs, pricer.zones, pricer.routes)


def slices(pricer: Pricer, sensors: Ints, passes: int, most_cells: int = _SLICE_CELLS) -> Iterator[Ints]:
    """Yield `sensors` in runs of about `most_cells` of work, by default that between looks at the clock."""
    if len(sensors) * (pricer.values.size * BY_ROUTE * (passes + 1) + label_work(pricer)) <= most_cells:
        yield sensors
        return
    cells = pricer.graphs["cells"][sensors]
    cells = np.where(pricer.graphs["is_exact"][sensors], cells, cells * max(passes, 1) + label_work(pricer))
    yield from np.split(sensors, np.flatnonzero(np.diff(np.cumsum(cells) // most_cells)) + 1)


def pass_work(pricer: Pricer) -> float:
    """Roughly what one dynamic programme for each sensor costs, in cells."""
    return float(_CALL_CELLS + pricer.graphs["cells"].sum())


def limit_searches(pricer: Pricer, deadline: Deadline) -> None:
    """Make a search of labels give up when it has done about as much work as there is time left.

    A wide beam can take seconds for one sensor, in which nobody looks at the clock.
    """
    pricer.beam.effort.allowed_cells = max(deadline.remaining * _CELLS_PER_SECOND, _SLICE_CELLS)


def label_work(pricer: Pricer) -> int:
    """Roughly the most that one label search costs, in cells."""
    return int(pricer.beam.steps.size * (200 + pricer.profit.shape[1]))


def take_work(pricer: Pricer) -> float:
    """Return the work done since the last call, in cells and with a call's overhead, and reset the count.

    It is counted, not timed, so that runs can be repeated.
    """
    work = float(pricer.work.cells)
    pricer.work.cells = 0
    return work + _CALL_CELLS + 4 * len(pricer.rules.rows.limits)


def take_over_work(pricer: Pricer, copy: Pricer) -> None:
    """Move the count of work from another thread's copy to the pricer, and keep the dearer label search."""
    pricer.work.cells += copy.work.cells
    copy.work.cells = 0
    pricer.beam.effort.most_cells = max(pricer.beam.effort.most_cells, copy.beam.effort.most_cells)


def _beam(horizon: int, width: int) -> BeamBuffers:
    """Allocate the buffers of a beam of this width, or a narrower one if it would pass `_MOST_LABELS`."""
    width = max(1, min(width, _MOST_LABELS // horizon))
    buckets = np.full(1 << (4 * width).bit_length(), -1, np.int32)
    return BeamBuffers(
        labels=Label.grid(2, 2 * width),
        buckets=buckets,
        bounds=np.empty(2 * width),
        effort=_Effort.new(),
        steps=_Step.grid(horizon, width),
    )
