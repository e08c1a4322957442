"""Simulated annealing (section 4.2), with the Metropolis criterion."""

import math
from functools import cache
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from scenarios.model import Plan, Scenario
from scenarios.settings import ImpossibleError
from solvers.search.cooling import (
    Cooling,
    paper_cooling,
    paper_iterations,
    steady_cooling,
    temperatures,
    typical_worth,
)
from solvers.search.history import (
    History,
    end_iteration,
    improves,
    is_finished,
    new_history,
    run_in_bursts,
    step_cells,
)
from solvers.search.literal import LiteralOperators, literal_operators, redraw_share
from solvers.search.neighbours import make_neighbour
from solvers.search.start import Start, begin_search, start_of, warm_up_start
from solvers.search.tallies import Tallies
from solvers.search.working_plan import (
    WorkingPlan,
    change_in_fitness,
    commit,
    copy_plan,
    empty_working_plan,
    feasible_coverage,
    undo,
)
from solvers.interface.monitor import Monitor
from solvers.interface.result import Outcome
from solvers.interface.settings import MOST_ITERATIONS, SolverSettings
from solvers.jit.compiling import Record, fields, inline, kernel, record
from solvers.model.problem import Problem, problem_of, warm_up_scenario
from solvers.jit.references import by_reference
from solvers.jit.rng import stream, uniform

_PAPER_DEFAULTS = {"beta_start": 2.0, "beta_final": 50.0, "heating_rate": 0.99}  # The paper's own.
_DEFAULT_ITERATIONS = 500_000  # A fraction of a second, and within 1% of the optimum at Table 1's sizes.
# With both limits, the clock takes over the cooling only once it is clearly the one that will end the run.
_CLOCK_LEAD = 0.1
_CHAIN_SHARE = 0.35  # Of `hybrid`'s time. From 0.25 to 0.5 it makes little difference.
_PENALTY_STEP = 2e-4  # It doubles in 3,500 iterations, time enough to try most repairs of a violation.
_LEAST_PENALTY = 0.01  # Of a typical cell. From lower down it would take too long to rise again.


class Settings(SolverSettings):
    operators: Literal["standard", "literal", "hybrid"] = Field(
        "standard",
        description="`literal` is the paper's text taken at its word. "
        "`hybrid` spends two thirds of `time_limit` on ruin and recreate.",
    )
    schedule: Literal["geometric", "linear", "paper"] | None = Field(
        None, description="`geometric`, or `paper` if one of that schedule's three settings is given."
    )
    iterations: int | None = Field(
        None,
        ge=0,
        le=MOST_ITERATIONS,
        description="Stop after so many; 500,000 unless there is a `time_limit`. `paper` may end sooner.",
    )
    stall: int | None = Field(
        None, ge=1, le=MOST_ITERATIONS, description="Stop after so many with no new best."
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
            if self.iterations is None and self.time_limit is None:
                filled["iterations"] = _DEFAULT_ITERATIONS
            if (self.temperature_end or 0) > (self.temperature_start or math.inf):
                raise ImpossibleError("temperature_end must not be above temperature_start")
        return self.model_copy(update=filled)


_COOLING = fields(temperature=np.float64, factor=np.float64, shift=np.float64)


@by_reference
class _Chain(NamedTuple):
    cooling: Record
    candidates: int
    start: Start
    penalties: tuple[float, float]  # The least and the most, per unit of violation.
    literal: LiteralOperators | None


class Annealer:
    """One chain, which goes on a burst of iterations at a time."""

    def __init__(
        self,
        scenario: Scenario,
        start: Start,
        cooling: Cooling,
        iterations: int | None,
        rng: Record,
        candidates: int = 1,
        stall: int | None = None,
        literal: LiteralOperators | None = None,
    ) -> None:
        self._problem, self._rng = problem_of(scenario), rng
        self.working, self.history = empty_working_plan(scenario), new_history(scenario, iterations, stall)
        most = least = float(self.working.score["penalty"])
        if scenario.field_rules:
            self.working.score["penalty"] = typical = typical_worth(scenario)
            least, most = typical * _LEAST_PENALTY, max(most, typical)
        self._chain = _Chain(record(_COOLING), candidates, start, (least, most), literal)
        self.cool(cooling)

    def cool(self, cooling: Cooling) -> None:
        state = self._chain.cooling
        state["temperature"], state["factor"], state["shift"] = cooling

    def advance(self, steps: int) -> bool:
        """Whether it has finished."""
        return _anneal(self._problem, self.working, self.history, self._chain, self._rng, steps)


def run(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    if settings.operators != "hybrid":
        return _run_chain(scenario, settings, seed, monitor)
    from solvers.search.ruin_and_recreate import improve

    # The chain settles which sensors go where, and pricing then fits their schedules together exactly.
    first_part = monitor.within(monitor.deadline.remaining * _CHAIN_SHARE)
    return improve(scenario, _run_chain(scenario, settings, seed, first_part), stream(seed + 1), monitor)


def _run_chain(scenario: Scenario, settings: Settings, seed: int, monitor: Monitor) -> Outcome:
    iterations, deadline = settings.iterations, monitor.deadline
    if settings.beta_start and settings.beta_final and settings.heating_rate:
        heating = (settings.beta_start, settings.beta_final, settings.heating_rate)
        iterations = min(paper_iterations(*heating), MOST_ITERATIONS if iterations is None else iterations)
        cooling, ends = paper_cooling(*heating), None
    else:
        ends = temperatures(
            scenario, settings.temperature_start, settings.temperature_end, iterations is None
        )
        cooling = steady_cooling(str(settings.schedule), *ends, 0.0, iterations)
    literal, start = (
        literal_operators(scenario, settings.operators, settings.mutation_rate),
        start_of(scenario, settings.init, deadline),
    )
    chain = Annealer(
        scenario, start, cooling, iterations, stream(seed), settings.candidates, settings.stall, literal
    )

    def advance(steps: int) -> bool:
        share_of_time, done = (
            min(1.0, deadline.elapsed / deadline.time_limit),
            chain.history.counters["iteration"],
        )
        if ends and (not iterations or share_of_time > done / iterations + _CLOCK_LEAD):
            chain.cool(steady_cooling(str(settings.schedule), *ends, share_of_time, None))
        return chain.advance(steps)

    move_cells = step_cells(scenario) * (scenario.sensors if literal else 1)
    return run_in_bursts(advance, chain.history, chain.working, monitor, settings.candidates * move_cells)


def warm_up(settings: Settings, has_field_rules: bool) -> None:
    _load_kernel(
        has_field_rules, "literal" if settings.operators == "literal" and not has_field_rules else "standard"
    )
    warm_up_start(settings.init, has_field_rules)
    if settings.operators == "hybrid":
        from solvers.search.ruin_and_recreate import warm_up_recreator

        warm_up_recreator(has_field_rules)


@cache
def _load_kernel(has_field_rules: bool, operators: str) -> None:
    settings = Settings.parse({"iterations": 1, "operators": operators})
    run(warm_up_scenario(has_field_rules), settings, 0, Monitor())


@kernel
def _anneal(
    problem: Problem, working: WorkingPlan, history: History, chain: _Chain, rng: Record, steps: int
) -> bool:
    counters, cooling, score = history.counters, chain.cooling, working.score
    if counters.points == 0:
        _start(problem, working, history, chain, rng)
    best_is_unsaved = False  # While the chain climbs, the working plan itself is the best plan.
    for _ in range(steps):
        if is_finished(counters):
            break
        # Equation (25), turned round: the worst change that this iteration accepts.
        threshold = cooling.temperature * math.log(1.0 - uniform(rng))
        if _try_neighbours(problem, working, chain, rng, threshold):
            if improves(counters, feasible_coverage(score)):
                best_is_unsaved = True
            elif best_is_unsaved:
                _save_plan_before_edit(working, history.best_plan)
                best_is_unsaved = False
            commit(working)
        counters.evaluations += chain.candidates
        cooling.temperature = max(0.0, cooling.temperature * cooling.factor + cooling.shift)
        _adapt_penalty(score, working.tallies, chain.penalties)
        end_iteration(history, score.coverage)
    if best_is_unsaved:
        copy_plan(working.cells, history.best_plan)
    return is_finished(counters)


@inline
def _start(problem: Problem, working: WorkingPlan, history: History, chain: _Chain, rng: Record) -> None:
    begin_search(problem, working, chain.literal, rng, chain.start)
    history.counters.evaluations = 1
    improves(history.counters, feasible_coverage(working.score))
    copy_plan(working.cells, history.best_plan)
    end_iteration(history, working.score.coverage)


@inline
def _try_neighbours(
    problem: Problem, working: WorkingPlan, chain: _Chain, rng: Record, threshold: float
) -> bool:
    """Make the best neighbour's edit, uncommitted, if its change in fitness reaches `threshold`."""
    candidates, chosen, has_chosen = chain.candidates, rng.state, False
    for candidate in range(candidates + 1):
        drawn_from, is_replay = rng.state, candidate == candidates
        if is_replay:  # The best was undone to try the others. The same random numbers make it again.
            if not has_chosen:
                break
            rng.state, threshold = chosen, -math.inf
        if not _make_neighbour(problem, working, chain.literal, rng, threshold):
            continue
        if is_replay:
            rng.state = drawn_from
            return True
        change = change_in_fitness(working.score)
        if change >= threshold:
            if candidate == candidates - 1:
                return True
            chosen, has_chosen, threshold = drawn_from, True, change
        undo(problem, working)
    return False


@inline
def _make_neighbour(
    problem: Problem, working: WorkingPlan, literal: LiteralOperators | None, rng: Record, threshold: float
) -> bool:
    if literal is None:
        return make_neighbour(problem, working, working.tallies, rng, threshold)
    redraw_share(problem, working, literal, rng, literal.rate or uniform(rng))
    return bool(working.score.edited)


@inline
def _adapt_penalty(score: Record, tallies: Tallies | None, limits: tuple[float, float]) -> None:
    """Strategic oscillation (Glover 1989): it rises while a rule is broken, and falls while none is."""
    if tallies is not None:
        penalty = score.penalty * (1 + _PENALTY_STEP if score.violation else 1 - _PENALTY_STEP)
        score.penalty = min(max(penalty, limits[0]), limits[1])


@inline
def _save_plan_before_edit(working: WorkingPlan, saved: Plan) -> None:
    copy_plan(working.cells, saved)
    for index in range(working.score.edited):
        sensor = working.edited[index]
        for interval in range(saved.shape[1]):
            saved[sensor, interval] = working.schedules_before[sensor, interval]
