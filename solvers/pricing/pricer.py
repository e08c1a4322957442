"""The graphs of a whole fleet, and the buffers that every pricing call reuses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import OFF, Floats, Scenario
from solvers.interface.monitor import Deadline
from solvers.jit.compiling import Ints, Record, fields, record
from solvers.pricing.sizing import BY_ROUTE, NODE_CELLS, Purpose, fleet_graphs
from solvers.model.problem import problem_of
from solvers.jit.references import by_reference
from solvers.model.routes import Routes, routes_of
from solvers.model.rules import ENTRY, Rules, most_entries, rules_of

FORBIDDEN = -1e200  # Finite, so that sums of it stay numbers.
IMPOSSIBLE = FORBIDDEN / 4  # A profit below this includes something forbidden.
ELSEWHERE = -2
ENERGY, MOVES, SWITCHES = range(3)

# Up to this many cells, graphs that enforce nothing save too little to be worth their weak bound.
_QUICK_PASS = 25_000_000
_POOL = 48  # Schedules per sensor. Scoring them all takes a tenth of a pricing call.
_CALL_CELLS = 60_000  # What Python adds to a pass.
_CELLS_PER_SECOND = 2e9
_SLICE_CELLS = 20_000_000  # 10 ms between looks at the deadline.
# Labels per search at first, and the least and most per interval. The beam is widened where that is too few.
_FIRST_LABELS, _NARROWEST_BEAM, _FIRST_BEAM = 20_000, 6, 32
_MOST_LABELS = 8_000_000  # Their steps take 64 MB.

# A sensor's Lagrange multipliers for the limits that its graph relaxes, and the state of the search for them.
MULTIPLIERS = fields(
    value=(np.float64, 3),
    best_value=(np.float64, 3),
    step=(np.float64, 3),
    direction=(np.float64, 3),
    use=(np.float64, 3),
)
_LABEL = fields(
    profit=np.float64,
    bound=np.float64,
    move_energy=np.float64,
    node=np.int32,
    zone=np.int32,
    intervals_on=np.int32,
    moves=np.int32,
    switches=np.int32,
    next_in_bucket=np.int32,
    parent=np.int32,
)
_WORK = fields(cells=np.int64)
_EFFORT = fields(
    comparisons=np.int64,  # Of labels, since they were last counted as work.
    most_cells=np.int64,  # Of any search so far.
    allowed_cells=np.float64,  # A search gives up after so many, if it is above 0.
)
_STEP = fields(zone=np.int32, parent=np.int32)


@by_reference
class BeamBuffers(NamedTuple):
    labels: Record  # 2 x twice the width: this interval's and the next one's
    buckets: Ints
    bounds: Floats
    effort: Record
    steps: Record  # horizon x width: enough of every kept label to spell out its schedule


@by_reference
class Pool(NamedTuple):
    schedules: Ints  # sensors x places x horizon, with the scenario's numbers of the zones
    used_at: Ints  # sensors x places: higher is later, and 0 is an empty place


@by_reference
class Pricer(NamedTuple):
    nodes: Record
    graphs: Record  # per sensor: where its graph lies, and which limits it relaxes
    rules: Rules
    zones: Ints  # The zones that it considers, which its arrays number from 0.
    index_of: Ints  # For each of the scenario's zones, that number or ELSEWHERE. The last entry is for OFF.
    routes: Routes
    work: Record  # The cells done so far.
    entries: Record  # room for one schedule's coefficients
    profit: Floats  # horizon x zones: of being on there, for the sensor in hand
    off_profit: Floats  # per interval: 0 or FORBIDDEN. The last, for interval -1, is 0.
    arrival_profit: Floats  # per interval: of a move that arrives then
    visit_profit: Floats  # per zone: of a move there, or of a first stay
    stay_profit: Floats  # horizon x zones: of `min_stay` intervals from then on
    values: Floats  # nodes x zones: the best profit from there on
    best_values: Floats  # per node: the best of its values
    energies: Floats  # per zone
    arrivals: Floats  # per zone
    destinations: NDArray[np.uint32]  # per zone; unsigned, which spares each use a check for a negative index
    relaxed: Ints  # the best schedule where relaxed limits may be overrun
    schedule: Ints  # the best known that keeps them
    route: Ints  # a schedule's zones in order
    table: Floats  # the values of `alternation`
    pool: Pool
    beam: BeamBuffers


def build_pricer(scenario: Scenario, deadline: Deadline, purpose: Purpose) -> Pricer:
    zones, graphs = np.arange(scenario.zones, dtype=np.int32), fleet_graphs(scenario, deadline, purpose)
    return _pricer(scenario, *graphs, zones, problem_of(scenario).routes)


def quick_pricer(scenario: Scenario, deadline: Deadline, pricer: Pricer | None = None) -> Pricer:
    """For the first plan and the first duals: the one for searches, unless that is slow."""
    pricer = pricer or build_pricer(scenario, deadline, Purpose.SEARCH)
    return pricer if pass_work(pricer) <= _QUICK_PASS else build_pricer(scenario, deadline, Purpose.ROUGH)


def narrowed(scenario: Scenario, pricer: Pricer, zones: Ints) -> Pricer:
    """One that finds only schedules in these zones, so that what it returns bounds nothing."""
    graphs = pricer.graphs.copy()
    graphs["cells"] = graphs["cells"] * ((NODE_CELLS + len(zones)) / (NODE_CELLS + len(pricer.zones)))
    narrow = _pricer(scenario, pricer.nodes, graphs, zones, routes_of(scenario, zones))
    return narrow._replace(pool=pricer.pool)


def _pricer(scenario: Scenario, nodes: Record, graphs: Record, zones: Ints, routes: Routes) -> Pricer:
    rules = rules_of(scenario)
    horizon, count, most_nodes = scenario.horizon, len(zones), graphs["count"].max()
    table_cells = int(graphs["table_cells"].max())
    places = (len(graphs), _POOL if table_cells else 0)
    index_of = np.full(scenario.zones + 1, ELSEWHERE, np.int32)
    index_of[zones], index_of[OFF] = np.arange(count), OFF
    return Pricer(
        nodes,
        graphs,
        rules,
        zones,
        index_of,
        routes,
        record(_WORK),
        np.empty(most_entries(rules, horizon), ENTRY),
        np.empty((horizon, count)),
        np.zeros(horizon + 1),
        np.zeros(horizon),
        np.zeros(count),
        np.empty((horizon * ("min_stay" in scenario.field_rules), count)),
        np.empty((most_nodes, count)),
        np.empty(most_nodes),
        np.empty(count),
        np.empty(count),
        np.empty(count, np.uint32),
        np.empty(horizon, np.int32),
        np.empty(horizon, np.int32),
        np.empty(horizon, np.int32),
        np.empty(table_cells),
        Pool(np.zeros((*places, horizon), np.int32), np.zeros(places, np.int32)),
        _beam(horizon, min(max(_FIRST_LABELS // horizon, _NARROWEST_BEAM), _FIRST_BEAM)),
    )


def with_beam(pricer: Pricer, width: int) -> Pricer:
    """The same pricer, keeping up to `width` labels per interval, as far as memory allows."""
    return pricer._replace(beam=_beam(len(pricer.profit), width))


def beam_width(pricer: Pricer) -> int:
    return int(pricer.beam.steps.shape[1])


def with_own_buffers(scenario: Scenario, pricer: Pricer) -> Pricer:
    """For another thread."""
    return _pricer(scenario, pricer.nodes, pricer.graphs, pricer.zones, pricer.routes)


def slices(pricer: Pricer, sensors: Ints, passes: int) -> Iterator[Ints]:
    """`sensors` in runs short enough to look at the clock between them."""
    if len(sensors) * (pricer.values.size * BY_ROUTE * (passes + 1) + label_work(pricer)) <= _SLICE_CELLS:
        yield sensors
        return
    cells = pricer.graphs["cells"][sensors]
    cells = np.where(pricer.graphs["is_exact"][sensors], cells, cells * max(passes, 1) + label_work(pricer))
    yield from np.split(sensors, np.flatnonzero(np.diff(np.cumsum(cells) // _SLICE_CELLS)) + 1)


def pass_work(pricer: Pricer) -> float:
    """Roughly what one dynamic programme for each sensor costs."""
    return float(_CALL_CELLS + pricer.graphs["cells"].sum())


def limit_searches(pricer: Pricer, deadline: Deadline) -> None:
    """A wide beam can take seconds for one sensor, in which nobody looks at the clock."""
    pricer.beam.effort["allowed_cells"] = max(deadline.remaining * _CELLS_PER_SECOND, _SLICE_CELLS)


def label_work(pricer: Pricer) -> int:
    """Roughly the most that one label search costs."""
    return int(pricer.beam.steps.size * (200 + pricer.profit.shape[1]))


def take_work(pricer: Pricer) -> float:
    """The work done since the last call. It is counted, not timed, so that runs can be repeated."""
    work, pricer.work["cells"] = float(pricer.work["cells"]), 0
    return work + _CALL_CELLS + 4 * len(pricer.rules.rows.limits)


def _beam(horizon: int, width: int) -> BeamBuffers:
    width = max(1, min(width, _MOST_LABELS // horizon))
    buckets = np.full(1 << (4 * width).bit_length(), -1, np.int32)
    return BeamBuffers(
        np.empty((2, 2 * width), _LABEL),
        buckets,
        np.empty(2 * width),
        record(_EFFORT),
        np.empty((horizon, width), _STEP),
    )
