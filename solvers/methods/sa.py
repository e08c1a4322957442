"""Simulated annealing (section 4.2). Other files are in `solvers/search`.

| In the paper                  | Here                                                                       |
| a solution (Figure 6)         | a plan: sensors x horizon. Off is -1, where the paper has 0.               |
| the initial solution, X_0     | from `start.py`, at random unless `init` or a start says otherwise         |
| the current solution, X_k     | `search.working`                                                           |
| its performance, G(X_k)       | its fitness, here its coverage: summed by `_occupy` in `working_plan.py`   |
| one sensor to a zone          | kept by `apply` in `moves.py`, which displaces the sensor that was there   |
| the neighbourhood, N(X_k)     | `moves.py`; under field rules `stay_moves.py`; or `literal.py`             |
| the feasibility check         | `repair.py`, or for the literal operators `make_feasible` in `literal.py`  |
| the best solution, X hat      | noted by `accept`, and in `search.history.best_plan` after `save_best`     |
| the chance P, equation (25)   | step 2 in `_anneal`, as the least change that is accepted                  |
| beta_1, beta_f and alpha      | the settings `beta_start`, `beta_final` and `heating_rate`                 |
| beta_k                        | not kept; the temperature is beta_f - beta_k (`cooling.py`)                |
| the stop at beta_f            | `paper_iterations` in `cooling.py` turns it into a number of iterations    |

Where it differs from the paper:
- The default schedule is geometric. The paper's is `schedule = "paper"`, and with `operators = "literal"` as
  well this is nearest to the paper, which defines neither a neighbour nor its repair.
- As printed, step 2 compares with the best solution and swaps its two outcomes. We follow equation (25):
  a neighbour is compared with the current solution, and a worse one accepted with chance P.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field

from scenarios.inputs.settings import ImpossibleError
from scenarios.model import Scenario
from solvers.interface.incumbent import Incumbent
from solvers.interface.method import Idle, Kernels, Method, Task
from solvers.interface.monitor import Deadline, Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, NameOrFunction, OrOwnFunction, SolverSettings
from solvers.jit.compiling import helper, inline, kernel
from solvers.jit.references import by_reference
from solvers.jit.rng import Stream, stream, uniform
from solvers.methods import hybrid
from solvers.model.problem import warm_up_scenario
from solvers.search.loop.bursts import run_in_bursts
from solvers.search.loop.cooling import (
    Cooling,
    cool,
    paper_cooling,
    paper_iterations,
    steady_cooling,
    tabulated,
    temperatures,
)
from solvers.search.loop.history import Stopping, end_iteration, is_finished
from solvers.search.loop.operations import (
    NO_NEIGHBOUR,
    LocalSearch,
    accept,
    begin,
    let_penalty_adapt,
    new_search,
    propose,
    reject,
    save_best,
)
from solvers.search.loop.start import Start, start_kernels, start_of
from solvers.search.neighbourhood.literal import LiteralOperators, literal_operators, redraw_share
from solvers.search.neighbourhood.neighbours import move_cells
from solvers.search.plan.tallies import PLAIN, Variant
from solvers.search.plan.working_plan import change_in_fitness, undo
from solvers.search.ruin_and_recreate import recreator_kernels


@kernel
def _anneal(search: LocalSearch, chain: _Chain, steps: int) -> bool:
    """Do up to `steps` iterations, and say whether the chain has finished."""
    counters = search.history.counters
    # Step 1: select an initial solution. The first temperature is already in `chain.cooling`.
    if counters.evaluations == 0:
        begin(search, chain.start, chain.literal)
    for _ in range(steps):
        # Step 3's test. The paper's schedule is as many iterations as take beta to beta_f.
        if is_finished(counters):
            break
        # Step 2: select a neighbour, and accept it if U <= P = exp(change / temperature), equation (25).
        # That is change >= temperature * log(U). Drawing U first lets many neighbours be refused unmade.
        threshold = chain.cooling.temperature.value * math.log(1.0 - uniform(search.rng))
        if _propose_best_candidate(search, chain, threshold) >= threshold:
            accept(search)
        else:
            reject(search)
        # Step 3: update the temperature.
        cool(chain.cooling)
        end_iteration(search.history, search.working.score.coverage)
    save_best(search)
    return is_finished(counters)


@inline
def _propose_best_candidate(search: LocalSearch, chain: _Chain, threshold: float) -> float:
    """Try `candidates` neighbours, the paper's multiple solutions per iteration, and count their evaluations.

    If the best one's change in fitness reaches `threshold`, the plan is edited into it and that change is
    returned. Otherwise the plan is as it was, and the result is `NO_NEIGHBOUR`.
    """
    rng = search.rng
    search.history.counters.evaluations += chain.candidates
    best = NO_NEIGHBOUR
    state_before_best = rng.state
    for candidate in range(chain.candidates):
        state_before = rng.state
        change = _propose(search, chain.literal, threshold)
        if change >= threshold:
            if candidate == chain.candidates - 1:
                return change
            best = threshold = change
            state_before_best = state_before
        undo(search.problem, search.working)
    if best != NO_NEIGHBOUR:  # It was undone to try the others. The same random numbers make it again.
        state_after = rng.state
        rng.state = state_before_best
        _propose_again(search, chain)
        rng.state = state_after
    return best


@helper
def _propose_again(search: LocalSearch, chain: _Chain) -> None:
    """Edit the plan into the neighbour that the random numbers give, with no threshold to stop it."""
    _propose(search, chain.literal, -math.inf)


@inline
def _propose(search: LocalSearch, literal: LiteralOperators | None, threshold: float) -> float:
    """Edit the plan into a standard or a literal neighbour, and return the change in fitness.

    It returns `NO_NEIGHBOUR` if it makes no edit.
    """
    if literal is None:
        return propose(search, threshold)
    redraw_share(search.problem, search.working, literal, search.rng, literal.rate or uniform(search.rng))
    return change_in_fitness(search.working.score) if search.working.score.edited else NO_NEIGHBOUR


@by_reference
class _Chain(NamedTuple):
    """What a chain has besides its search: its start, its cooling, and how it makes neighbours."""

    start: Start
    cooling: Cooling
    candidates: int
    literal: LiteralOperators | None


class Annealer:
    """One chain of annealing. It makes its first plan at once, and then goes on a burst at a time."""

    def __init__(
        self,
        scenario: Scenario,
        start: Start,
        cooling: Cooling,
        stopping: Stopping,
        rng: Stream,
        candidates: int = 1,
        literal: LiteralOperators | None = None,
        variant: Variant = PLAIN,
    ) -> None:
        self.search = new_search(scenario, rng, stopping, variant)
        let_penalty_adapt(self.search, scenario)
        self._chain = _Chain(start, cooling, candidates, literal)
        self.advance(0)

    def advance(self, steps: int, cooling: Cooling | None = None) -> bool:
        """Do up to `steps` iterations, under a new `cooling` if given, and say whether it has finished."""
        if cooling is not None:
            self._chain = self._chain._replace(cooling=cooling)
        return _anneal(self.search, self._chain, steps)


# With both limits, the clock takes over the cooling only once it is clearly the one that will end the run.
_CLOCK_LEAD = 0.1


def run(task: Task, settings: Settings) -> Outcome:
    """Anneal one chain, and with `hybrid` go on by ruin and recreate."""
    if settings.operators == "hybrid":
        return hybrid.run(task, settings.evaluations, lambda *part: _run_chain(task, settings, *part))
    return _run_chain(task, settings, Incumbent(task.monitor), task.monitor.deadline)


def _run_chain(task: Task, settings: Settings, incumbent: Incumbent, deadline: Deadline) -> Outcome:
    """Anneal one chain until a limit or `deadline`, and report its progress to the incumbent.

    The outcome's `chosen` has the temperatures that it used.
    """
    scenario = task.scenario
    iterations = settings.last_iteration
    schedule = _Schedule(scenario, settings)
    literal = literal_operators(scenario, settings.operators, settings.mutation_rate)
    chain = Annealer(
        scenario,
        start_of(scenario, settings.init, deadline, task.start),
        schedule.by_iterations(),
        Stopping(iterations, stall=settings.stall),
        stream(task.seed),
        settings.candidates,
        literal,
    )

    def advance(steps: int) -> bool:
        """Do up to `steps` iterations, and say whether the chain has finished.

        The temperature follows the clock if that, and not the iterations, will end the run.
        """
        if settings.time_limit is None:
            return chain.advance(steps)
        share_of_time = min(1.0, deadline.elapsed / deadline.time_limit)
        done = chain.search.history.counters.iteration
        follows_clock = not iterations or share_of_time > done / iterations + _CLOCK_LEAD
        return chain.advance(steps, schedule.held_at(share_of_time) if follows_clock else None)

    work_per_step = settings.candidates * move_cells(scenario) * (scenario.sensors if literal else 1)
    outcome = run_in_bursts(advance, chain.search, incumbent, deadline, work_per_step)
    return outcome._replace(chosen=schedule.chosen)


class _Schedule:
    """A run's temperatures, as its settings have them."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        """Unless the settings heat, choose the two temperatures, and tabulate a user's own schedule."""
        self._iterations = settings.last_iteration
        self._heating = settings.heating
        if self._heating is None:
            self._ends = temperatures(scenario, settings.temperature_start, settings.temperature_end)
            own = settings.schedule
            self._shape = tabulated(own, *self._ends, self._iterations) if callable(own) else str(own)

    @property
    def chosen(self) -> dict[str, float]:
        """The first and the last temperature, by their settings' names. The paper's schedule has neither."""
        return {} if self._heating else {"temperature_start": self._ends[0], "temperature_end": self._ends[1]}

    def by_iterations(self) -> Cooling:
        """The cooling from the first iteration to the last."""
        if self._heating:
            return paper_cooling(*self._heating)
        return steady_cooling(self._shape, *self._ends, 0.0, self._iterations)

    def held_at(self, progress: float) -> Cooling | None:
        """A cooling that stays at the temperature for a progress from 0 to 1.

        It is None for the paper's schedule, which goes only by iterations.
        """
        return None if self._heating else steady_cooling(self._shape, *self._ends, progress, None)


_PAPER_DEFAULTS = {"beta_start": 2.0, "beta_final": 50.0, "heating_rate": 0.99}  # The paper's own.
_DEFAULT_ITERATIONS = 500_000  # A fraction of a second, and within 1% of the optimum at Table 1's sizes.


class Settings(SolverSettings):
    """The settings of `sa`."""

    LEFT_OUT_OF_ID = {"operators": "standard"}  # noqa: RUF012

    operators: Literal["standard", "literal", "hybrid"] = Field(
        "standard",
        description="`literal` is our closest reading of the paper's neighbours. "
        "`hybrid` spends two thirds of `time_limit` on ruin and recreate.",
    )
    schedule: Annotated[
        NameOrFunction | None, OrOwnFunction(("geometric", "linear", "paper"), ("progress", "start", "end"))
    ] = Field(None, description="`geometric`, or `paper` if one of that schedule's three settings is given.")
    iterations: int | None = Field(
        None,
        ge=0,
        le=MOST_ITERATIONS,
        description="Stop after so many; 500,000 without `evaluations` and `time_limit`. "
        "`paper` may end sooner.",
    )
    evaluations: int | None = Field(
        None,
        ge=1,
        le=MOST_ITERATIONS,
        description="Score at most so many plans: the first, and `candidates` in each iteration.",
    )
    stall: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Stop after so many iterations with no new best."
    )
    candidates: int = Field(
        1, ge=1, le=100_000, description="Neighbours per iteration. Only the best may be accepted."
    )
    mutation_rate: float | None = Field(
        None,
        gt=0,
        le=1,
        description="`literal` only: the share of the cells that a neighbour draws anew, besides one. "
        "Unless it is given, each neighbour has a random share.",
    )
    init: Literal["random", "greedy"] = Field("random", description="The first plan.")
    beta_start: float | None = Field(None, gt=0, description="`paper` only; 2 unless given.")
    beta_final: float | None = Field(None, gt=0, description="`paper` only; 50 unless given.")
    heating_rate: float | None = Field(None, gt=0, lt=1, description="`paper` only; 0.99 unless given.")
    temperature_start: float | None = Field(
        None, gt=0, description="Not `paper`; from the weights unless given."
    )
    temperature_end: float | None = Field(
        None, gt=0, description="Not `paper`; from the weights unless given."
    )

    def resolved(self) -> Self:
        """A copy with the schedule and its defaults filled in, and None for the settings that have no effect.

        Raises `ImpossibleError` for `hybrid` without a `time_limit`, for `beta_start` not below `beta_final`,
        and for `temperature_end` above `temperature_start`.
        """
        if self.operators == "hybrid" and self.time_limit is None:
            raise ImpossibleError("operators = 'hybrid' needs a time_limit")
        heats = any(getattr(self, key) for key in _PAPER_DEFAULTS)
        filled: dict[str, Any] = {"schedule": self.schedule or ("paper" if heats else "geometric")}
        if self.operators != "literal":
            filled["mutation_rate"] = None
        if filled["schedule"] == "paper":
            filled |= {key: getattr(self, key) or default for key, default in _PAPER_DEFAULTS.items()}
            filled |= {"temperature_start": None, "temperature_end": None}
            if filled["beta_start"] >= filled["beta_final"]:
                raise ImpossibleError("beta_start must be below beta_final")
        else:
            filled |= dict.fromkeys(_PAPER_DEFAULTS)
            if self.iterations is None and self.evaluations is None and self.time_limit is None:
                filled["iterations"] = _DEFAULT_ITERATIONS
            if (self.temperature_end or 0) > (self.temperature_start or math.inf):
                raise ImpossibleError("temperature_end must not be above temperature_start")
        return self.model_copy(update=filled)

    @property
    def heating(self) -> tuple[float, float, float] | None:
        """`beta_start`, `beta_final` and `heating_rate` if the schedule is the paper's, and else None."""
        if self.beta_start and self.beta_final and self.heating_rate:
            return self.beta_start, self.beta_final, self.heating_rate
        return None

    @property
    def last_iteration(self) -> int | None:
        """The most iterations that `iterations`, `evaluations` and the paper's schedule allow, or None."""
        limits = [] if self.iterations is None else [self.iterations]
        if self.evaluations:
            limits.append((self.evaluations - 1) // self.candidates)
        if self.heating:
            limits.append(min(paper_iterations(*self.heating), MOST_ITERATIONS))
        return min(limits, default=None)


def _idle_settings(settings: Settings) -> Iterator[Idle]:
    """Yield the settings that the others leave without effect, each with the cause."""
    last = settings.last_iteration
    if settings.iterations == 0:
        keys = ("schedule", "candidates", "temperature_start", "temperature_end", "beta_start", "beta_final")
        yield Idle(keys, "iterations is 0")
    if settings.stall and last is not None and settings.stall >= last:
        yield Idle(("stall",), "the run ends within that many iterations anyway")
    if settings.heating and (settings.iterations or 0) > paper_iterations(*settings.heating):
        yield Idle(("iterations",), "the paper's schedule ends sooner")
    is_level = settings.temperature_start and settings.temperature_start == settings.temperature_end
    if is_level and settings.schedule in ("geometric", "linear"):
        yield Idle(("schedule",), "the temperature starts where it ends")


def _uses_all_its_time(settings: Settings) -> bool:
    """Whether nothing but the clock would end the run."""
    if settings.operators == "hybrid":
        return settings.evaluations is None
    return settings.last_iteration is None and settings.stall is None


@cache
def _load_standard(has_field_rules: bool) -> None:
    """Compile or load SA with the standard operators, by one iteration on a tiny scenario."""
    run(Task(warm_up_scenario(has_field_rules), 0, Monitor()), Settings.parse({"iterations": 1}))


@cache
def _load_literal(has_field_rules: bool) -> None:
    """Compile or load SA with the literal operators, by one iteration on a tiny scenario."""
    run(
        Task(warm_up_scenario(False), 0, Monitor()), Settings.parse({"iterations": 1, "operators": "literal"})
    )


ANNEALING = Kernels(_load_standard, "annealing")


def _kernels(settings: Settings, has_field_rules: bool) -> Iterator[Kernels]:
    """The kernels that a run with these settings needs."""
    yield Kernels(_load_literal, "annealing") if settings.operators == "literal" else ANNEALING
    yield from start_kernels(settings.init, has_field_rules)
    if settings.operators == "hybrid":
        yield from recreator_kernels(has_field_rules)


METHOD = Method(
    "Simulated annealing (section 4.2), with the Metropolis criterion.",
    Settings,
    run,
    _kernels,
    uses_all_its_time=_uses_all_its_time,
    idle_settings=_idle_settings,
)
