"""The genetic algorithm (section 4.1). Other files are in `solvers/search`.

| In the paper                      | Here                                                                 |
| a chromosome (Figure 1)           | a plan, which has the index of a sensor's zone in place of its bits  |
| one or n chromosomes an iteration | the setting `population`                                             |
| a random or guided first member   | `start.py`, from the setting `init`                                  |
| crossovers TE, SE and BC          | `_cross`, which calls `genetic_operators.py`                         |
| mutation (Figure 5)               | `flip_bits` in `literal.py`; ours is `mutate_cells`                  |
| the feasibility check routine     | `make_feasible` in `literal.py`; ours is `repair.py`                 |
| fitness, equation (24)            | summed at every edit, by `_occupy` in `working_plan.py`              |
| the stopping criteria             | `is_finished`, from the settings `iterations` and `stall`            |

Where it differs from the paper, or fills in what that leaves open:
- It is in steady state: a child replaces the weakest member at once, and a crossover makes one child.
- The parent is the fitter of two members, and only a share of the children is crossed, `crossover_rate`.
- A child with a parent's fitness is refused. SE also serves several chromosomes. Guided members are mutated.
- With the standard operators a child need only beat the weakest member, where the paper asks for the best.
`operators = "literal"` with `crossover_rate = 1` is nearest to the paper.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.inputs.settings import ImpossibleError
from scenarios.model import Floats, Plan
from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Idle, Kernels, Method, Task
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, NameOrFunction, OrOwnFunction, SolverSettings
from solvers.jit.compiling import helper, inline, kernel
from solvers.jit.records import Ints
from solvers.jit.references import by_reference
from solvers.jit.rng import another, below, stream, uniform
from solvers.methods import memetic
from solvers.model.problem import warm_up_scenario
from solvers.search.loop.bursts import run_in_bursts
from solvers.search.loop.history import NOISE, Stopping, end_iteration, is_finished
from solvers.search.loop.operations import (
    LocalSearch,
    accept,
    new_search,
    reject,
    repair_scattered,
    save_best,
)
from solvers.search.loop.start import Start, make_first_plan, start_cells, start_kernels, start_of
from solvers.search.neighbourhood.genetic_operators import (
    mutate_cells,
    swap_intervals,
    swap_sensors,
    take_interval,
)
from solvers.search.neighbourhood.literal import (
    LiteralOperators,
    literal_operators,
    mutate_bits,
    repair_and_load,
)
from solvers.search.neighbourhood.neighbours import move_cells
from solvers.search.own.own_operators import Connection, OwnOperators, call_own, no_operators
from solvers.search.plan.repair import repair
from solvers.search.plan.working_plan import commit, copy_plan, edit_into, edit_into_any, fitness_of


@kernel
def _evolve(search: LocalSearch, population: Population, steps: int) -> bool:
    """Make up to `steps` chromosomes, and say whether the search has finished."""
    # Step 1, generation: make the initial population.
    if search.history.counters.evaluations < len(population.fitness):
        return _generate(search, population, steps)
    for _ in range(steps):
        # Step 3, selection: give the fitter members more chances to reproduce.
        parent, mate = _select_parents(search, population)
        # Step 4, reproduction: crossover and mutation, and then the feasibility check.
        _copy_parent(search, population, parent)
        if uniform(search.rng) < population.crossover_rate:
            _cross(search, population, parent, mate)
        _mutate(search, population, population.literal)
        _make_feasible(search, population.literal)
        # Step 2, evaluation, came with those edits. The child is added only if it outperforms.
        if _outperforms(search, population, parent, mate):
            _add(search, population, _weakest(population.fitness))
        else:
            reject(search)
        # Step 5: go on until a stopping criterion is met.
        if _count_chromosome(search, population):
            return True
    return False


@inline
def _generate(search: LocalSearch, population: Population, steps: int) -> bool:
    """Make up to `steps` more members of the initial population, and say whether the search has finished.

    Each is random, unless the population is guided: the second then comes from the first by crossover, and
    the rest from those two.
    """
    first = search.history.counters.evaluations
    for member in range(first, min(first + steps, len(population.fitness))):
        if population.is_guided and member > 0:
            parent = below(search.rng, min(member, 2))
            _copy_parent(search, population, parent)
            _cross(search, population, parent, 0 if member == 1 else 1 - parent)
            _mutate(search, population, population.literal)
            _make_feasible(search, population.literal)
        else:
            make_first_plan(search.problem, search.working, population.literal, search.rng, population.start)
        _add(search, population, member)
        if _count_chromosome(search, population):
            return True
    return False


@inline
def _select_parents(search: LocalSearch, population: Population) -> tuple[int, int]:
    """The indices of a parent, the fitter of two random members, and of its mate, any other member.

    With the crossover best chromosome (BC), they are the two fittest in random order.
    """
    fitness = population.fitness
    own = population.own
    if own.selection:
        for member in range(len(fitness)):
            own.handover.fitness[member] = fitness[member]
        call_own(own, own.selection)
        return own.handover.numbers.parent, own.handover.numbers.mate
    if population.crossover == _BC:
        first, second = _two_fittest(fitness)
        return (first, second) if uniform(search.rng) < 0.5 else (second, first)
    one = below(search.rng, len(fitness))
    other = below(search.rng, len(fitness))
    parent = one if fitness[one] >= fitness[other] else other
    return parent, another(search.rng, len(fitness), parent)


@helper
def _copy_parent(search: LocalSearch, population: Population, parent: int) -> None:
    """Begin the child, which is the working plan, as a copy of its first parent."""
    edit_into(search.problem, search.working, population.plans[parent])
    repair(search.problem, search.working)  # The parent is feasible; this brings the slack up to date.
    commit(search.working)


@helper
def _cross(search: LocalSearch, population: Population, parent: int, mate: int) -> None:
    """Apply the population's crossover to the child, which is the working plan, and leave it unrepaired.

    A population of one has no other mate than the parent, and exchanges within that.
    """
    own = population.own
    if own.crossover:
        copy_plan(population.plans[parent], own.handover.plans[0])
        copy_plan(population.plans[mate], own.handover.plans[1])
        call_own(own, own.crossover)
        edit_into_any(search.problem, search.working, own.handover.plans[0])
    elif population.crossover == _SE:
        swap_sensors(search.problem, search.working, search.rng)  # Sensor exchange, Figure 3.
    elif mate == parent:
        swap_intervals(search.problem, search.working, search.rng)  # Time exchange, Figure 2.
    else:  # Time exchange between two, Figure 4. BC is the same, and differs only in its parents.
        take_interval(search.problem, search.working, search.rng, population.plans[mate])


@inline
def _mutate(search: LocalSearch, population: Population, literal: LiteralOperators | None) -> None:
    """Mutate the child: in the working plan by moves of `sa`, or into `literal.plan` as in Figure 5."""
    if population.own.mutation:
        _mutate_by_own(search, population, literal)
    elif literal is None:
        mutate_cells(search.problem, search.working, search.rng, population.mutation_rate, population.cells)
    else:
        mutate_bits(search.problem, search.working, literal, search.rng)


@helper
def _mutate_by_own(search: LocalSearch, population: Population, literal: LiteralOperators | None) -> None:
    """Mutate the child with the user's function, and leave it where `_make_feasible` looks for it."""
    handover = population.own.handover
    if population.planned:
        handover.numbers.progress = (search.history.counters.evaluations + 1) / population.planned
    copy_plan(search.working.cells, handover.plans[0])
    call_own(population.own, population.own.mutation)
    if literal is None:
        edit_into_any(search.problem, search.working, handover.plans[0])
    else:
        copy_plan(handover.plans[0], literal.plan)


@inline
def _make_feasible(search: LocalSearch, literal: LiteralOperators | None) -> None:
    """Repair the child, as the working plan. This is the feasibility check routine, and it discards none."""
    if literal is None:
        repair_scattered(search)
    else:
        repair_and_load(search.problem, search.working, literal)


@inline
def _outperforms(search: LocalSearch, population: Population, parent: int, mate: int) -> bool:
    """Whether the child beats the weakest member, or with the literal operators the best so far.

    A child with the fitness of either parent never does.
    """
    fitness = population.fitness
    child = fitness_of(search.working.score)
    if min(abs(child - fitness[parent]), abs(child - fitness[mate])) <= abs(child) * NOISE:
        return False  # Copies of a parent would soon fill the population.
    to_beat = fitness[_weakest(fitness)] if population.literal is None else search.history.counters.best
    return bool(child > to_beat + abs(to_beat) * NOISE)


@helper
def _add(search: LocalSearch, population: Population, place: int) -> None:
    """Accept the working plan, and store it and its fitness as the member at `place`."""
    accept(search)
    save_best(search)
    copy_plan(search.working.cells, population.plans[place])
    population.fitness[place] = fitness_of(search.working.score)


@inline
def _count_chromosome(search: LocalSearch, population: Population) -> bool:
    """Count an evaluation, and say whether the search has finished.

    An iteration ends after as many evaluations as there are members.
    """
    counters = search.history.counters
    counters.evaluations += 1
    if counters.evaluations % len(population.fitness) == 0:
        end_iteration(search.history, _mean(population.fitness))
    return is_finished(counters)


@inline
def _two_fittest(fitness: Floats) -> tuple[int, int]:
    """The indices of the fittest member and of the second fittest."""
    first = 0 if fitness[0] >= fitness[1] else 1
    second = 1 - first
    for member in range(2, len(fitness)):
        if fitness[member] > fitness[first]:
            second = first
            first = member
        elif fitness[member] > fitness[second]:
            second = member
    return first, second


@inline
def _weakest(fitness: Floats) -> int:
    """The index of the member with the lowest fitness."""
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


_CROSSOVERS = ("te", "se", "bc")
_TE, _SE, _BC = range(3)


@by_reference
class Population(NamedTuple):
    """The chromosomes, and how new ones are made."""

    plans: Plan  # members x sensors x horizon
    fitness: Floats
    start: Start
    is_guided: bool
    crossover: int
    crossover_rate: float
    mutation_rate: float
    cells: Ints  # Every cell's index, from which mutation draws without replacement.
    literal: LiteralOperators | None
    own: OwnOperators
    planned: int  # The evaluations that the limits allow, or 0 if only the clock or `stall` ends the run.


def empty_population(task: Task, settings: Settings) -> Population:
    """A population whose members have yet to be made."""
    scenario = task.scenario
    shape = (scenario.sensors, scenario.horizon)
    by_iterations = None if settings.iterations is None else (settings.iterations + 1) * settings.population
    return Population(
        plans=np.empty((settings.population, *shape), np.int32),
        fitness=np.zeros(settings.population),
        start=start_of(scenario, settings.init, task.monitor.deadline, task.start),
        is_guided=settings.init != "random" or task.start is not None,
        crossover=_TE if callable(settings.crossover) else _CROSSOVERS.index(settings.crossover),
        crossover_rate=float(settings.crossover_rate),
        mutation_rate=float(settings.mutation_rate),
        cells=np.arange(scenario.reliability.size, dtype=np.int32),
        literal=literal_operators(scenario, settings.operators, settings.mutation_rate),
        own=no_operators(task, settings.population, settings.mutation_rate),
        planned=min(min(filter(None, (by_iterations, settings.evaluations)), default=0), MOST_ITERATIONS),
    )


_MOST_GENES = 400_000_000  # 1.6 GB.
_OWN_OPERATOR_CELLS = 10**9  # It may take any time, so the first burst is one child.


def run(task: Task, settings: Settings) -> Outcome:
    """Evolve one population until a limit is reached, and return the best plan.

    Raises `InputError` if the population would take too much memory.
    """
    scenario = task.scenario
    genes = settings.population * scenario.reliability.size
    if genes > _MOST_GENES:
        raise InputError(f"population x sensors x horizon is {genes:,}, and the limit is {_MOST_GENES:,}")
    stopping = Stopping(settings.iterations, settings.evaluations, settings.stall)
    if settings.operators == "memetic":
        breeding = memetic.Breeding(settings.population, settings.crossover_rate, settings.mutation_rate)
        return memetic.run(task, settings.init, breeding, stopping)
    try:
        return _breed(task, settings, stopping, in_python=False)
    except _CompiledOperatorError:
        pass
    # The same draws lead to the error, with its message.
    return _breed(task, settings, stopping, in_python=True)


class _CompiledOperatorError(Exception):
    """A user's compiled operator has raised an error, of which compiled code keeps nothing."""


def _breed(task: Task, settings: Settings, stopping: Stopping, in_python: bool) -> Outcome:
    """Run the loop. `in_python` calls the user's operators through Python, even the compiled ones."""
    scenario = task.scenario
    deadline = task.monitor.deadline
    search = new_search(scenario, stream(task.seed), stopping)
    population = empty_population(task, settings)
    mutations = settings.mutation_rate * scenario.reliability.size
    work_per_step = start_cells(scenario) // 2 + settings.population + int(mutations * move_cells(scenario))
    numbers = population.own.handover.numbers
    functions = {key: value for key in settings.function_keys() if callable(value := getattr(settings, key))}
    if functions:
        deadline.pause()
        connection = Connection(task, population.own.handover, functions, in_python)
        deadline.resume()
        population = population._replace(own=connection.operators)
        work_per_step = _OWN_OPERATOR_CELLS

    def advance(steps: int) -> bool:
        """Make up to `steps` chromosomes, and say whether the search has finished.

        It raises any exception that a user's operator has raised.
        """
        if not functions:
            return _evolve(search, population, steps)
        numbers.progress = min(deadline.elapsed / deadline.time_limit, 1.0)
        has_finished = _evolve(search, population, steps)
        connection.reraise()
        if numbers.has_failed:
            raise _CompiledOperatorError
        return has_finished

    return run_in_bursts(advance, search, Incumbent(task.monitor), deadline, work_per_step)


_DEFAULT_ITERATIONS = 5000  # A fraction of a second, by which time a population of 20 has converged.
_MUTATION_PARAMETERS = ("plan", "rate", "progress", "rng")
_MEMETIC_ITERATIONS = 100  # Its children cost about fifty times as much.


class Settings(SolverSettings):
    """The settings of `ga`."""

    LEFT_OUT_OF_ID = {"operators": "standard", "selection": "tournament", "mutation": "random"}  # noqa: RUF012

    operators: Literal["standard", "literal", "memetic"] = Field(
        "standard",
        description="`literal` has the paper's mutation, feasibility check and rule for adding a child. "
        "`memetic` adds local search and keeps the population diverse.",
    )
    population: int = Field(20, ge=1, le=100_000, description="Chromosomes, and children per iteration.")
    selection: Annotated[NameOrFunction | None, OrOwnFunction(("tournament",), ("fitness", "rng"))] = Field(
        "tournament", description="The fitter of two members and any other, or your own choice of parents."
    )
    crossover: Annotated[NameOrFunction | None, OrOwnFunction(_CROSSOVERS, ("first", "second", "rng"))] = (
        Field(
            "te",
            description="Time exchange, sensor exchange, time exchange between the two fittest, or your own.",
        )
    )
    crossover_rate: float = Field(0.5, ge=0, le=1, description="Share of the children that are crossed.")
    mutation: Annotated[NameOrFunction | None, OrOwnFunction(("random",), _MUTATION_PARAMETERS)] = Field(
        "random", description="That of `operators`, or your own."
    )
    mutation_rate: float = Field(
        0.001,
        ge=0,
        le=1,
        description="Share of a child's cells at which a move is made; at least one unless it is 0. "
        "If `literal`, the share of its bits that flip.",
    )
    init: Literal["random", "guided", "greedy"] = Field(
        "random", description="All random; or bred from one plan, which is random (`guided`) or `greedy`."
    )
    iterations: int | None = Field(
        None,
        ge=0,
        le=MOST_ITERATIONS,
        description="Stop after so many. With no other limit it is 5,000, or 100 if `memetic`.",
    )
    evaluations: int | None = Field(
        None,
        ge=1,
        le=MOST_ITERATIONS,
        description="Stop after so many chromosomes have been scored, the first population included.",
    )
    stall: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Stop after so many iterations with no new best."
    )

    def resolved(self) -> Self:
        """A copy with the operators filled in, or None if `memetic`, and `iterations` if there is no limit.

        Raises `ImpossibleError` for the crossover `bc` with a population of one or a user's selection.
        """
        if self.crossover == "bc" and self.population < 2:
            raise ImpossibleError("crossover 'bc' needs a population of 2 or more")
        if self.crossover == "bc" and self.selection not in (None, "tournament"):
            raise ImpossibleError("crossover 'bc' selects its own parents; use 'te' with your selection")
        is_memetic = self.operators == "memetic"  # It has operators of its own.
        filled: dict[str, Any] = {
            key: None if is_memetic else getattr(self, key) or marker.names[0]
            for key, marker in self.function_keys().items()
        }
        if self.time_limit is None and _uses_all_its_time(self):
            filled["iterations"] = _MEMETIC_ITERATIONS if is_memetic else _DEFAULT_ITERATIONS
        return self.model_copy(update=filled)


def _uses_all_its_time(settings: Settings) -> bool:
    """Whether nothing but the clock would end the run."""
    return settings.iterations is None and settings.evaluations is None and settings.stall is None


def _idle_settings(settings: Settings) -> Iterator[Idle]:
    """Yield the settings that the others leave without effect, each with the cause."""
    # `bc` also picks the parents, and the other starts cross the first population.
    if settings.crossover_rate == 0 and settings.crossover != "bc" and settings.init == "random":
        yield Idle(("crossover",), "crossover_rate is 0")
    if settings.iterations == 0 and settings.init == "random":
        yield Idle(
            ("selection", "crossover", "crossover_rate", "mutation", "mutation_rate"), "iterations is 0"
        )
    if settings.stall and settings.iterations is not None and settings.stall >= settings.iterations:
        yield Idle(("stall",), "the run ends within that many iterations anyway")


def _in_effect(settings: Settings, sensors: int, horizon: int) -> dict[str, float]:
    """What `mutation_rate` comes to, under its name: the mutations of a child, on average.

    There is at least one, so all small rates do the same. It is empty for `literal`, a user's mutation and a
    rate of 0.
    """
    if (
        settings.operators == "literal"
        or settings.mutation_rate == 0
        or settings.mutation not in (None, "random")
    ):
        return {}
    if settings.operators == "memetic":
        return {"mutation_rate": math.ceil(settings.mutation_rate * sensors)}
    return {"mutation_rate": max(settings.mutation_rate * sensors * horizon, 1.0)}


@cache
def _load_standard(has_field_rules: bool) -> None:
    """Compile or load the GA with the standard operators, by one iteration on a tiny scenario."""
    run(Task(warm_up_scenario(has_field_rules), 0, Monitor()), Settings.parse({"iterations": 1}))


@cache
def _load_literal(has_field_rules: bool) -> None:
    """Compile or load the GA with the literal operators, by one iteration on a tiny scenario."""
    run(
        Task(warm_up_scenario(False), 0, Monitor()), Settings.parse({"iterations": 1, "operators": "literal"})
    )


def _kernels(settings: Settings, has_field_rules: bool) -> Iterator[Kernels]:
    """The kernels that a run with these settings needs."""
    if settings.operators == "memetic":
        yield from memetic.kernels(has_field_rules)
    else:
        yield Kernels(_load_literal if settings.operators == "literal" else _load_standard, "evolution")
    yield from start_kernels(settings.init, has_field_rules)


METHOD = Method(
    "The genetic algorithm (section 4.1), in steady state: a child replaces the weakest member.",
    Settings,
    run,
    _kernels,
    uses_all_its_time=_uses_all_its_time,
    idle_settings=_idle_settings,
    in_effect=_in_effect,
)
