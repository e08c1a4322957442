"""The genetic operators (section 4.1). Each edits the working plan, which holds the first parent."""

from scenarios.model import Plan
from solvers.jit.compiling import helper
from solvers.jit.records import Ints
from solvers.jit.rng import Stream, another, below, draw_next, uniform
from solvers.model.problem import Problem
from solvers.search.neighbourhood.moves import apply, exchange
from solvers.search.neighbourhood.neighbours import redraw_cell
from solvers.search.plan.working_plan import WorkingPlan, begin_edit, put


@helper
def swap_intervals(problem: Problem, working: WorkingPlan, rng: Stream) -> None:
    """Time exchange (TE) within one chromosome: two random intervals change places (Figure 2)."""
    sensors, horizon = working.cells.shape
    one = below(rng, horizon)
    other = another(rng, horizon, one)
    for sensor in range(sensors):
        zone_one = working.cells[sensor, one]
        zone_other = working.cells[sensor, other]
        if zone_one != zone_other:
            begin_edit(working, sensor)
            put(problem, working, sensor, one, zone_other)
            put(problem, working, sensor, other, zone_one)


@helper
def swap_sensors(problem: Problem, working: WorkingPlan, rng: Stream) -> None:
    """Sensor exchange (SE): two random sensors swap their schedules (Figure 3)."""
    sensors, horizon = working.cells.shape
    sensor = below(rng, sensors)
    apply(problem, working, exchange(working, sensor, another(rng, sensors, sensor), 0, horizon))


@helper
def take_interval(problem: Problem, working: WorkingPlan, rng: Stream, mate: Plan) -> None:
    """Time exchange (TE) between two chromosomes: the child gets a random interval from the mate (Figure 4).

    The figure's second child, with the parents the other way round, is not made.
    """
    sensors, horizon = working.cells.shape
    interval = below(rng, horizon)
    for sensor in range(sensors):
        if working.cells[sensor, interval] != mate[sensor, interval]:
            begin_edit(working, sensor)
            put(problem, working, sensor, interval, mate[sensor, interval])


@helper
def mutate_cells(problem: Problem, working: WorkingPlan, rng: Stream, rate: float, cells: Ints) -> None:
    """Our mutation: make one of `sa`'s moves at a share `rate` of the cells, and leave them unrepaired.

    There is at least one move, unless `rate` is 0. `cells` has every cell's index, and is shuffled in place.
    A move favours heavy zones, and may take the cell's whole stay along. Figure 5 is `literal.flip_bits`.
    """
    horizon = working.cells.shape[1]
    count = int(rate * len(cells) + uniform(rng))
    for drawn in range(min(len(cells), max(count, int(rate > 0)))):
        cell = draw_next(rng, cells, drawn)
        redraw_cell(problem, working, working.tallies, rng, cell // horizon, cell % horizon)
