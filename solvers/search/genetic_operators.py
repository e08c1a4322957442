"""The genetic operators (section 4.1). Each edits the working plan, which holds the first parent."""

from scenarios.model import Plan
from solvers.search.moves import apply, exchange
from solvers.search.neighbours import redraw_cell
from solvers.search.working_plan import WorkingPlan, begin_edit, put
from solvers.jit.compiling import Ints, Record, helper
from solvers.model.problem import Problem
from solvers.jit.rng import another, below, draw_next, uniform


@helper
def swap_intervals(problem: Problem, working: WorkingPlan, rng: Record) -> None:
    """Time exchange within one chromosome (Figure 2)."""
    sensors, horizon = working.cells.shape
    one = below(rng, horizon)
    other = another(rng, horizon, one)
    for sensor in range(sensors):
        zone_one, zone_other = working.cells[sensor, one], working.cells[sensor, other]
        if zone_one != zone_other:
            begin_edit(working, sensor)
            put(problem, working, sensor, one, zone_other)
            put(problem, working, sensor, other, zone_one)


@helper
def swap_sensors(problem: Problem, working: WorkingPlan, rng: Record) -> None:
    """Sensor exchange (Figure 3)."""
    sensors, horizon = working.cells.shape
    sensor = below(rng, sensors)
    apply(problem, working, exchange(working, sensor, another(rng, sensors, sensor), 0, horizon))


@helper
def take_interval(problem: Problem, working: WorkingPlan, rng: Record, mate: Plan) -> None:
    """Time exchange between two chromosomes (Figure 4)."""
    sensors, horizon = working.cells.shape
    interval = below(rng, horizon)
    for sensor in range(sensors):
        if working.cells[sensor, interval] != mate[sensor, interval]:
            begin_edit(working, sensor)
            put(problem, working, sensor, interval, mate[sensor, interval])


@helper
def mutate(problem: Problem, working: WorkingPlan, rng: Record, rate: float, cells: Ints) -> None:
    """Draw a share of the cells anew (Figure 5), and at least one unless the rate is 0."""
    horizon = working.cells.shape[1]
    count = int(rate * len(cells) + uniform(rng))
    for drawn in range(min(len(cells), max(count, int(rate > 0)))):
        cell = draw_next(rng, cells, drawn)
        redraw_cell(problem, working, working.tallies, rng, cell // horizon, cell % horizon)
