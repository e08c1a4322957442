"""A race's winner, and what became of the other points."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.study import Study
from sweep.reporting.answer.best import NO_BOUND, best_exhibit
from sweep.reporting.exhibits.content import Chart, Exhibit, Table
from sweep.reporting.exhibits.drawing import draw_counts
from sweep.tuning import wording
from sweep.tuning.race import Race
from sweep.tuning.views import Views, race_verdict


def race_exhibit(views: Views) -> Exhibit:
    """The answer for a spec that was raced: its stages, each point's fate and, once it ends, its winner."""
    state = views.race
    found = views.outcome
    study = views.common
    assert state is not None
    if not state.stages:
        return Exhibit("The race", "Its first stage is not finished, so no point is ahead yet.")
    name = f"{study.grid.name}-race"
    points = _points(study, state)
    stages = pd.DataFrame(
        {
            "runs_each": state.design.cases_in(stage.steps),
            "raced": len(stage.solvers),
            "dropped": int(stage.is_dropped.sum()),
        }
        for stage in state.stages
    )
    joined = (
        pd.Series(np.concatenate([stage.solvers for stage in state.stages])).duplicated().eq(False).cumsum()
    )
    stages["survivors"] = joined[stages["raced"].cumsum() - 1].to_numpy() - stages["dropped"].cumsum()

    def draw(ax: Axes) -> None:
        """Draw how many points raced in each stage, and how many survived it."""
        counts = {"Survivors after the stage": stages["survivors"], "Raced in it": stages["raced"]}
        draw_counts(ax, stages["runs_each"], counts, "Runs of each point, at the end of a stage", "Points")

    shown = points.assign(behind_the_leader=points["behind_the_leader"].map("{:.2%}".format))
    chart = Chart(name, "The points in each stage of the race", draw)
    tables = [
        Table(
            name, points, shown, True, "Every point, against the leader of its last stage on the same cases"
        ),
        Table(f"{name}-stages", stages, is_folded=True, title="The stages"),
    ]
    if found is None or found.best is None:
        return Exhibit("The race", race_verdict(views), [chart], tables)
    first, *figures = wording.held_out_figures(found)
    headline = f"{race_verdict(views)} {first} {', '.join(figures)}"
    note = f"{wording.verdict(found)} {NO_BOUND * (found.share_of_bound is None)}"
    if len(study.scenarios) > 1:
        kinds = best_exhibit(views.leading).tables[:1]
        tables += [
            table._replace(is_folded=True, title="By kind of scenario, in the last stage") for table in kinds
        ]
    code = wording.solver_block(found.best)
    return Exhibit("The race", note, [chart], tables, headline.strip() + "." * bool(figures), code)


def _points(study: Study, state: Race) -> pd.DataFrame:
    """A row for each point that has raced: its name, fate, runs, and score behind its last stage's leader.

    The survivors come in their order, and then the dropped points, the longest-lived first.
    """
    behind = np.zeros(len(state.steps))
    for stage in state.stages:
        behind[stage.solvers] = stage.scores[0] - stage.scores
    dropped = np.concatenate([stage.solvers[stage.is_dropped] for stage in state.stages[::-1]])
    survivors = state.survivors[state.steps[state.survivors] > 0]
    order = np.concatenate([survivors, dropped])
    fates = ["leads" if len(state.lacking) else "won"] + ["survived"] * (len(survivors) - 1)
    return pd.DataFrame(
        {
            "solver": study.names[state.solvers.searchsorted(order)].to_numpy(),
            "outcome": fates + ["dropped"] * len(dropped),
            "runs": [state.design.cases_in(steps) for steps in state.steps[order]],
            "behind_the_leader": behind[order],
        }
    )
