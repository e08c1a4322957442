"""Which of a spec's runs may be compared. In a race, the points have met different numbers of instances."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from sweep.analysis.fairness import caveats
from sweep.analysis.study import Study, study_of
from sweep.spec.grid import Sweep
from sweep.tuning.outcome import Tuning, outcome_of
from sweep.tuning.race import Race, race
from sweep.tuning.stored import StoredObjectives


class Views(NamedTuple):
    """Two selections of a spec's runs, within each of which the points can be compared, and its race if any.

    Without a race, or before its first stage ends, both studies are the whole of the spec. After that, their
    solvers are `race.solvers`.
    """

    common: Study  # Every point, on the cases that all have met: those of the first stage.
    leading: Study  # The points of the last stage, on all the cases that they raced on.
    race: Race | None = None
    outcome: Tuning | None = None  # Once the race has ended.


def views_of(study: Study, scores: pd.DataFrame) -> Views:
    """The `Views` of a study, for which its race, if any, is replayed. `scores` has all the folder's runs."""
    grid = study.grid
    sweep = Sweep([grid])
    if grid.budget is None:
        study = replace(study, joins_alike=True)
        return Views(study, study)
    state = race(grid, StoredObjectives(grid, scores))
    if not state.stages:
        return Views(study, study, state)
    points = [sweep.solvers[solver] for solver in state.solvers]
    study = study_of(study.folder, replace(grid, solvers=points, reserve=()), scores)
    design = state.design
    first = state.stages[0]
    last = state.stages[-1]
    common, leading = (
        study.only(sweep.runs(design.runs(design.first(steps), solvers).ravel()).id)
        for solvers, steps in ((state.solvers, first.steps), (last.solvers, last.steps))
    )
    # Scored as the race did, so that its ranking is the race's.
    best_known = leading.stored.groupby("scenario_id")["objective"].transform("max")
    order = state.solvers.searchsorted(last.solvers).tolist()
    leading = replace(leading, stored=leading.stored.assign(best_known=best_known), order=order)
    outcome = None if len(state.lacking) else outcome_of(study.folder.place, grid, state, scores)
    return Views(common, leading, state, outcome)


def race_verdict(views: Views) -> str:
    """Which point of a race has won, or leads so far, and what was unfair."""
    study = views.leading
    if not study.order or study.comparison is None:
        return "No point of the race is ahead so far."
    name = study.names[study.comparison.best]
    sentence = f"The winner is {name}" if views.outcome else f"The race is not finished. So far {name} leads"
    return " ".join([f"{sentence}.", *caveats(study, study.comparison)])
