"""A race as in F-Race (Birattari et al., 2002), on a budget, which samples again as irace does.

It keeps no state. Each decision follows from the spec, the budget and the runs of the stages before it, so
neither the workers, nor an interruption, nor the folder's other runs can change one.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.model import Floats
from sweep.analysis.scores import score
from sweep.analysis.statistics import ALPHA
from sweep.spec.grid import Grid, Numbers
from sweep.tuning.design import Design, design_of
from sweep.tuning.evidence import beaten
from sweep.tuning.surrogate import expected_scores, fitted_prior

_BUDGET_SHARE = 0.25
_FINALISTS = 2  # The winner and the runner-up, whose lead is measured on the held-out cases.
_FULL_RUNS = 4  # However small the spec, its budget lets so many points meet every case.
_FIRST_STEPS = (2, 5)  # The fewest that can rank the points, and the number after which irace first tests.
_FIRST_STAGE_SHARE = 1 / 3  # Of the budget. The rest is for telling the good points apart.
_GROWTH = 1.6  # Of the steps from stage to stage. More stages save runs, but each takes a share of the level.
_NEWCOMERS_SHARE = 0.4  # Of a stage's runs. The points that have earned their place keep the larger part.
_LATE_STAGES = 2  # They get no newcomers, which would cost many runs each to catch up.
_MOST_MODELLED = 256  # The surrogate's time grows with the cube of its points.


class Objectives(Protocol):
    """Where a race looks up whether its runs are stored, and their coverage."""

    def holds(self, runs: Numbers) -> NDArray[np.bool_]:
        """Whether each of these run numbers is stored, in their shape."""

    def of(self, runs: Numbers) -> Floats:
        """The coverage of each of these stored runs, in their shape. NaN if it failed or has no plan."""


class Stage(NamedTuple):
    """One finished stage of a race: who took part, their scores, and who was dropped."""

    steps: int  # In all, since the start.
    solvers: Numbers  # Those that took part, best first.
    scores: Floats  # Their mean shares of each scenario's best plan among them.
    is_dropped: NDArray[np.bool_]


@dataclass(eq=False)
class Race:
    """The state of a race: its stages so far, its survivors and the runs that it needs next."""

    design: Design
    survivors: Numbers  # Those that got furthest first, and among these the best.
    steps: Numbers  # That each solver point has taken, with those of the reserve.
    stages: list[Stage] = field(default_factory=list)
    used: Numbers = field(default_factory=lambda: np.empty(0, np.int64))  # The runs of those stages.
    lacking: Numbers = field(default_factory=lambda: np.empty(0, np.int64))  # The runs that it waits for.
    later: int = 0  # The most runs that it can want after those.

    @property
    def solvers(self) -> Numbers:
        """The numbers of the race's points, in order: the spec's own, and the reserve's that have joined."""
        return np.flatnonzero((self.steps > 0) | (np.arange(len(self.steps)) < len(self.design.grid.solvers)))

    @property
    def finalists(self) -> Numbers:
        """The numbers of the winner, or the leader so far, and of the runner-up, even if it was dropped."""
        ranked = [self.survivors[:_FINALISTS], *(stage.solvers[:_FINALISTS] for stage in self.stages[::-1])]
        return np.asarray(pd.unique(np.concatenate(ranked))[:_FINALISTS])


def budget_for(grid: Grid, asked: int | None = None) -> int:
    """The most runs that a race may use: those `asked` for, or else a quarter of the spec's.

    A small spec gets more than a quarter, and none more than all its runs. Refuses an `asked` that is no
    integer, or too little for the first stage and for two points to finish.
    """
    design = design_of(grid)
    points = len(grid.solvers)
    cases = len(grid) // points
    first = design.cases_in(_FIRST_STEPS[0])
    if asked is None:
        small = points * first + _FULL_RUNS * (cases - first)
        return min(len(grid), max(int(len(grid) * _BUDGET_SHARE), small))
    least = points * first + min(points, _FINALISTS) * (cases - first)
    if type(asked) is not int or asked < least:
        raise InputError(f"budget = {asked!r}: a race of {points:,} points needs at least {least:,} runs")
    return min(asked, len(grid))


def race(grid: Grid, objectives: Objectives) -> Race:
    """Replay a race from its start, as far as the stored runs take it, and return its state.

    It runs nothing: the state's `lacking` has the runs that it needs next, and is empty once it has ended.
    """
    assert grid.budget is not None
    design = design_of(grid)
    points = len(grid.solvers)
    state = Race(design, np.arange(points), np.zeros(points + len(grid.reserve), np.int64))
    budget = grid.budget - min(points, _FINALISTS) * len(design.held_out)
    ends = _stage_ends(design, points, budget)
    places = _places_for_newcomers(design, ends, budget)
    # Bonferroni's correction for every ordered pair at every stage, since the data pick the leader.
    level = ALPHA / (max(1, math.perm(points + sum(places), 2)) * len(ends))
    for index, steps in enumerate(ends):
        if newcomers := _newcomers(state, objectives, places[index]):
            state.survivors = np.insert(state.survivors, min(_FINALISTS, len(state.survivors)), newcomers)
        entrants = _entrants(state, ends[index:], budget - len(state.used))
        # A newcomer that the budget has no room for has not raced, and so is no survivor.
        state.survivors = state.survivors[~np.isin(state.survivors, np.setdiff1d(newcomers, entrants))]
        cases = design.first(steps)
        runs = design.runs(cases, entrants)
        if not _take(state, runs, objectives, grid.budget):
            return state
        state.steps[entrants] = steps
        _judge(state, steps, entrants, _scores(cases, objectives.of(runs), "block"), level)
        if len(state.survivors) == 1 and not any(places[index + 1 :]):
            break
    _take(state, design.runs(design.held_out, state.finalists), objectives, budget=0)
    return state


def _scores(cases: pd.DataFrame, objectives: Floats, by: str) -> Floats:
    """Each point's mean score in each group of cases, as groups x points. `by` is "block" or "step".

    `objectives` is cases x points. The best plans are those among these runs, so that the folder's others
    change nothing.
    """
    table = pd.DataFrame(objectives, cases.index)
    best = table.max(axis=1).groupby(cases["scenario_id"]).transform("max").to_numpy()
    scores = score(table, pd.DataFrame(np.broadcast_to(best[:, None], table.shape), cases.index))
    return np.array(scores.fillna(0.0).groupby(cases[by]).mean())


def _stage_ends(design: Design, points: int, budget: int) -> list[int]:
    """The steps that are done by the end of each stage. They grow geometrically, up to all the design's.

    The first stage has from two to five steps, as many as its part of the budget buys for all the points.
    """
    fewest, most = _FIRST_STEPS
    allowance = budget if points * len(design.raced) <= budget else budget * _FIRST_STAGE_SHARE
    affordable = [steps for steps in range(fewest, most + 1) if points * design.cases_in(steps) <= allowance]
    ends = [min(max(affordable, default=fewest), design.steps)]
    stages = math.ceil(math.log(design.steps / ends[0], _GROWTH) - 0.5) or int(ends[0] < design.steps)
    for stages_left in range(stages, 0, -1):
        ends.append(round(ends[-1] * (design.steps / ends[-1]) ** (1 / stages_left)))
    return list(dict.fromkeys(ends))


def _places_for_newcomers(design: Design, ends: list[int], budget: int) -> list[int]:
    """How many points of the reserve may join in each stage: none in the first, or in the last two."""
    places = [0] * len(ends)
    spare = budget - len(design.grid.solvers) * design.cases_in(ends[0])
    for index in range(1, len(ends) - _LATE_STAGES) if design.grid.reserve else ():
        places[index] = int(_NEWCOMERS_SHARE * spare / (len(ends) - 1) / design.cases_in(ends[index]))
    return places


def _newcomers(state: Race, objectives: Objectives, count: int) -> list[int]:
    """The `count` unused points of the reserve from which the surrogate expects the most, the best first.

    It is fitted to the runs so far.
    """
    if not count:
        return []
    design = state.design
    first = state.stages[0]
    own = len(state.design.grid.solvers)
    founders = first.solvers[:_MOST_MODELLED]
    known = np.concatenate([founders, state.solvers[own:][:_MOST_MODELLED]])
    cases = design.first(state.steps[known].max())
    runs = design.runs(cases, known)
    is_taken = cases["step"].to_numpy()[:, None] < state.steps[known]
    found = np.full(runs.shape, np.nan)
    found[is_taken] = objectives.of(runs[is_taken])
    scores = _scores(cases, found, "step")
    scores[np.arange(len(scores))[:, None] >= state.steps[known]] = np.nan
    # How bad the worse half is does not matter, and would swamp the differences among the good points.
    scores = np.maximum(scores, np.median(first.scores))
    prior = fitted_prior(design.places[founders], scores[: first.steps, : len(founders)])
    unused = np.flatnonzero(state.steps == 0)
    expected = expected_scores(prior, design.places[known], scores, design.places[unused])
    # Rounded, so that another machine's arithmetic makes the same choice.
    return list(unused[np.argsort(-expected.round(9), kind="stable")[:count]])


def _entrants(state: Race, ends: list[int], runs_left: int) -> Numbers:
    """The survivors that run in the next stage, which is all if the budget lets them all finish.

    Otherwise each stage has an equal part of it, as in successive halving, and that goes to the leaders. The
    others wait, and are not dropped. `ends` has the ends of this stage and the later ones.
    """
    if not state.stages or _costs(state, ends[-1]).sum() <= runs_left:
        return state.survivors
    costs = np.cumsum(_costs(state, ends[0]))
    to_finish = _FINALISTS * (state.design.cases_in(ends[-1]) - state.design.cases_in(ends[0]))
    allowance = min(runs_left / len(ends), runs_left - to_finish)
    fewest = min(_FINALISTS, int(np.count_nonzero(costs <= runs_left - to_finish)))
    return state.survivors[: max(1, fewest, int(np.count_nonzero(costs <= allowance)))]


def _costs(state: Race, steps: int) -> Numbers:
    """The number of runs that each survivor lacks up to this step."""
    done = np.searchsorted(state.design.raced["step"], state.steps[state.survivors])
    return np.asarray(state.design.cases_in(steps) - done)


def _take(state: Race, runs: Numbers, objectives: Objectives, budget: int) -> bool:
    """Add the runs to `state.used` if they are all stored, and return whether they are.

    Otherwise `state.lacking` gets the missing ones, and `state.later` what is left of the budget after them.
    """
    used = np.union1d(state.used, runs)
    state.lacking = np.sort(runs[~objectives.holds(runs)])
    if len(state.lacking):
        state.later = max(0, budget - len(used))
    else:
        state.used = used
    return not len(state.lacking)


def _judge(state: Race, steps: int, entrants: Numbers, scores: Floats, level: float) -> None:
    """Rank and test a stage's entrants: append the stage to `state`, and update its survivors.

    `scores` is blocks x entrants. Those that the leader beats at `level` are dropped, and the survivors that
    waited follow the rest.
    """
    means = scores.mean(axis=0)
    order = np.lexsort((entrants, -means.round(12)))  # A tie goes to the first in the spec.
    is_dropped = beaten(scores, level)
    stage = Stage(steps, entrants[order], means[order], is_dropped[order])
    state.stages.append(stage)
    state.survivors = np.concatenate([stage.solvers[~stage.is_dropped], state.survivors[len(entrants) :]])
