"""The genetic algorithm (section 4.1), in steady state: a child replaces the weakest member."""

from functools import cache
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.model import Floats, Plan, Scenario
from scenarios.settings import ImpossibleError
from solvers.search.genetic_operators import mutate, swap_intervals, swap_sensors, take_interval
from solvers.search.history import (
    NOISE,
    History,
    end_iteration,
    improves,
    is_finished,
    new_history,
    run_in_bursts,
    step_cells,
)
from solvers.search.literal import LiteralOperators, literal_operators, mutate_bits
from solvers.search.repair import cancel_illegal_moves, repair
from solvers.search.start import Start, begin_search, start_cells, start_of, warm_up_start
from solvers.search.working_plan import (
    WorkingPlan,
    commit,
    copy_plan,
    edit_into,
    empty_working_plan,
    feasible_coverage,
    fitness_of,
    undo,
)
from solvers.interface.incumbent import Incumbent
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, SolverSettings
from solvers.jit.compiling import Ints, Record, helper, inline, kernel
from solvers.model.problem import Problem, problem_of, warm_up_scenario
from solvers.jit.references import by_reference
from solvers.jit.rng import another, below, stream, uniform

_DEFAULT_ITERATIONS = 5000  # A fraction of a second, by which time a population of 20 has converged.
_MEMETIC_ITERATIONS = 100  # Its children cost about fifty times as much.
_MOST_GENES = 400_000_000  # 1.6 GB.
_CROSSOVERS = ("te", "se", "bc")
_TE, _SE, _BC = range(3)


class Settings(SolverSettings):
    operators: Literal["standard", "literal", "memetic"] = Field(
        "standard",
        description="`literal` is the paper's text taken at its word. "
        "`memetic` adds local search and keeps the population diverse.",
    )
    population: int = Field(20, ge=1, le=100_000, description="Chromosomes, and children per iteration.")
    crossover: Literal["te", "se", "bc"] = Field(
        "te", description="Time exchange, sensor exchange, or time exchange between the two fittest."
    )
    crossover_rate: float = Field(0.5, ge=0, le=1, description="Share of the children that are crossed.")
    mutation_rate: float = Field(
        0.001,
        ge=0,
        le=1,
        description="Share of a child's cells drawn anew; at least one unless it is 0. "
        "If `literal`, the share of its bits that flip.",
    )
    init: Literal["random", "guided", "greedy"] = Field(
        "random", description="All random; or bred from one plan, which is random (`guided`) or `greedy`."
    )
    iterations: int | None = Field(
        None,
        ge=0,
        le=MOST_ITERATIONS,
        description="Stop after so many. Without `stall` and `time_limit` it is 5,000, or 100 if `memetic`.",
    )
    stall: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Stop after so many with no new best."
    )

    def resolved(self) -> Self:
        if self.crossover == "bc" and self.population < 2:
            raise ImpossibleError("crossover 'bc' needs a population of 2 or more")
        unlimited = self.iterations is None and self.stall is None and self.time_limit is None
        if self.operators == "memetic":  # It has a crossover of its own.
            filled = {"iterations": _MEMETIC_ITERATIONS} if unlimited else {}
            return self.model_copy(update={**filled, "crossover": None})
        return self.model_copy(update={"iterations": _DEFAULT_ITERATIONS}) if unlimited else self


@by_reference
class Population(NamedTuple):
    """A chromosome is a plan."""

    plans: Plan  # members x sensors x horizon
    fitness: Floats
    start: Start
    cells: Ints  # Every cell's index, for drawing without replacement.
    is_guided: bool
    crossover: int
    crossover_rate: float
    mutation_rate: float
    literal: LiteralOperators | None


def empty_population(scenario: Scenario, settings: Settings, deadline: Deadline) -> Population:
    return Population(
        np.empty((settings.population, scenario.sensors, scenario.horizon), np.int32),
        np.zeros(settings.population),
        start_of(scenario, settings.init, deadline),
        np.arange(scenario.sensors * scenario.horizon, dtype=np.int32),
        settings.init != "random",
        _CROSSOVERS.index(settings.crossover),
        float(settings.crossover_rate),
        float(settings.mutation_rate),
        literal_operators(scenario, settings.operators, settings.mutation_rate),
    )


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    cells = scenario.sensors * scenario.horizon
    if (genes := settings.population * cells) > _MOST_GENES:
        raise InputError(f"population x sensors x horizon is {genes:,}, and the limit is {_MOST_GENES:,}")
    if settings.operators == "memetic":
        return _run_memetic(scenario, settings, stream(seed), monitor)
    problem, working, rng = problem_of(scenario), empty_working_plan(scenario), stream(seed)
    population = empty_population(scenario, settings, monitor.deadline)
    history = new_history(scenario, settings.iterations, settings.stall)
    cost = (
        start_cells(scenario) // 2
        + settings.population
        + int(settings.mutation_rate * cells * step_cells(scenario))
    )
    return run_in_bursts(
        lambda steps: _evolve(problem, working, history, population, rng, steps),
        history,
        working,
        monitor,
        cost,
    )


def _run_memetic(scenario: Scenario, settings: Settings, rng: Record, monitor: Monitor) -> Outcome:
    from solvers.methods.memetic import evolve

    start, size = start_of(scenario, settings.init, monitor.deadline), settings.population
    rates, incumbent, improved_at = (settings.crossover_rate, settings.mutation_rate), Incumbent(monitor), 0
    for made, (plan, coverage) in enumerate(evolve(scenario, start, size, rates, rng, monitor.deadline), 1):
        iteration, incumbent.nearest = (made - 1) // size, plan
        if incumbent.update(plan, coverage):
            incumbent.report(improved_at := iteration)
        has_ended = iteration == settings.iterations or iteration - improved_at == settings.stall
        if (has_ended and made % size == 0) or monitor.deadline.expired:
            break
    return incumbent.outcome(iteration, made)


def warm_up(settings: Settings, has_field_rules: bool) -> None:
    if settings.operators == "memetic":
        _load_memetic_kernels(has_field_rules)
    else:
        _load_kernel(
            has_field_rules,
            "literal" if settings.operators == "literal" and not has_field_rules else "standard",
        )
    warm_up_start(settings.init, has_field_rules)


@cache
def _load_memetic_kernels(has_field_rules: bool) -> None:
    from solvers.search.ruin_and_recreate import warm_up_recreator

    warm_up_recreator(has_field_rules)
    run(warm_up_scenario(has_field_rules), Settings(operators="memetic", iterations=0), 0, Monitor())


@cache
def _load_kernel(has_field_rules: bool, operators: str) -> None:
    settings = Settings.parse({"iterations": 1, "operators": operators})
    run(warm_up_scenario(has_field_rules), settings, 0, Monitor())


@kernel
def _evolve(
    problem: Problem, working: WorkingPlan, history: History, population: Population, rng: Record, steps: int
) -> bool:
    """Make `steps` chromosomes: first the founders, then children."""
    counters, fitness = history.counters, population.fitness
    size = len(fitness)
    for _ in range(steps):
        if counters.evaluations < size:
            place, enters = counters.evaluations, True
            _make_founder(problem, working, population, rng, place)
        else:
            parent, mate = _parents(population, rng)
            _breed(problem, working, population, rng, parent, mate, uniform(rng) < population.crossover_rate)
            place, child = _weakest(fitness), fitness_of(working.score)
            # Copies of a parent would soon fill the population.
            is_new = min(abs(child - fitness[parent]), abs(child - fitness[mate])) > abs(child) * NOISE
            to_beat = fitness[place] if population.literal is None else counters.best
            enters = is_new and child > to_beat + abs(to_beat) * NOISE
        if enters:
            commit(working)
            copy_plan(working.cells, population.plans[place])
            fitness[place] = fitness_of(working.score)
            if improves(counters, feasible_coverage(working.score)):
                copy_plan(working.cells, history.best_plan)
        else:
            undo(problem, working)
        counters.evaluations += 1
        if counters.evaluations % size == 0:
            end_iteration(history, _mean(fitness))
            if is_finished(counters):
                return True
    return False


@inline
def _make_founder(
    problem: Problem, working: WorkingPlan, population: Population, rng: Record, member: int
) -> None:
    if member > 0 and population.is_guided:
        # The second comes from the first by crossover, and the rest from those two.
        parent = below(rng, min(member, 2))
        _breed(problem, working, population, rng, parent, min(member - 1, 1 - parent), member > 0)
    else:
        begin_search(problem, working, population.literal, rng, population.start)


@helper
def _breed(
    problem: Problem,
    working: WorkingPlan,
    population: Population,
    rng: Record,
    parent: int,
    mate: int,
    crosses: bool,
) -> None:
    """Leave a feasible child in the working plan, uncommitted."""
    edit_into(problem, working, population.plans[parent])
    repair(problem, working)  # The parent is feasible; this brings the slack up to date.
    commit(working)
    if crosses and population.crossover == _SE:
        swap_sensors(problem, working, rng)
    elif crosses and mate == parent:
        swap_intervals(problem, working, rng)
    elif crosses:
        take_interval(problem, working, rng, population.plans[mate])
    _mutate_and_repair(problem, working, population, population.literal, rng)


@inline
def _mutate_and_repair(
    problem: Problem,
    working: WorkingPlan,
    population: Population,
    literal: LiteralOperators | None,
    rng: Record,
) -> None:
    if literal is None:
        mutate(problem, working, rng, population.mutation_rate, population.cells)
        cancel_illegal_moves(problem, working, working.tallies)
        repair(problem, working)
    else:
        mutate_bits(problem, working, literal, rng)


@inline
def _parents(population: Population, rng: Record) -> tuple[int, int]:
    """For `bc` the two fittest, in either order. Otherwise the fitter of two, and any other member."""
    fitness = population.fitness
    if population.crossover == _BC:
        first, second = (0, 1) if fitness[0] >= fitness[1] else (1, 0)
        for member in range(2, len(fitness)):
            if fitness[member] > fitness[first]:
                first, second = member, first
            elif fitness[member] > fitness[second]:
                second = member
        return (first, second) if uniform(rng) < 0.5 else (second, first)
    one, other = below(rng, len(fitness)), below(rng, len(fitness))
    parent = one if fitness[one] >= fitness[other] else other
    return parent, another(rng, len(fitness), parent)


@inline
def _weakest(fitness: Floats) -> int:
    weakest = 0
    for member in range(len(fitness)):
        if fitness[member] < fitness[weakest]:
            weakest = member
    return weakest


@inline
def _mean(fitness: Floats) -> float:
    total = 0.0
    for value in fitness:
        total += value
    return total / len(fitness)
