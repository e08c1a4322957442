"""Which settings matter most."""

from collections.abc import Iterator

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.comparison import compare
from sweep.analysis.fairness import UNEQUAL_EVALUATIONS
from sweep.analysis.importance import main_effects
from sweep.analysis.statistics import ALPHA, FEWEST_INSTANCES, holm, per_instance, with_interval
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table


def importance_exhibits(study: Study) -> Iterator[Exhibit]:
    """Yield the exhibit of each setting's gain and its test, or nothing if no method's settings vary."""
    effects = effects_of(study)
    if effects.empty:
        return
    labels = effects["setting"] + " of " + effects["method"]
    is_shown = effects["p_holm"] < ALPHA
    has_few = effects["instances"] < FEWEST_INSTANCES
    gains = effects.rename(columns={"gain": "mean"}).assign(low=effects["low"].mask(has_few))
    work = effects["evaluations_ratio"].map(_work_note)
    # The test is of the best level against the worst. It does not show that the best beats the others.
    findings = "Better at " + effects["best_values"] + " than at " + effects["worst_values"] + work
    findings = findings.where(is_shown, "On average, it cannot be told from chance")
    shown = pd.DataFrame(
        {
            "Setting": labels,
            "Gain": with_interval(gains, ".2%"),
            "Finding": findings.mask(has_few, "Too few instances for a test"),
        }
    )
    note = (
        "A gain is the mean score at a setting's best level less that at its worst, among points that are "
        "otherwise alike. Some gain arises by chance; the tests allow for all the levels and settings. A "
        "setting can help on some scenarios, or with some other settings, and harm elsewhere: the figures "
        "along each axis show that, and a mean does not. From "
        f"{counted(effects['instances'].max(), 'instance')} that all of a method's points have met."
    )
    yield Exhibit(
        "Which settings matter most", note, (), [Table(f"{study.grid.name}-importance", effects, shown)]
    )


def effects_of(study: Study) -> pd.DataFrame:
    """Each method's `main_effects`, with `p_holm`: the significant ones first, and then by their gain.

    `evaluations_ratio` is the work at a setting's best level over that at its worst.
    """
    tables = []
    for method, points in study.solvers_in_effect.loc[study.ranked].groupby("method", sort=False):
        runs = study.runs[study.runs["solver"].isin(points.index)]
        comparison = compare(runs, study.solvers["method"])
        if comparison is None or not comparison.rivals:
            continue
        scores = comparison.scores
        points = points[points.index.isin(scores.columns)]
        effects = main_effects(points, scores, study.keys_that("is_sampled", method))
        work = (
            per_instance(comparison.runs, "evaluations", ["solver"])
            .groupby("solver")
            .mean()
            .reindex(scores.columns)
        )
        levels = zip(effects.pop("best"), effects.pop("worst"), strict=True)
        effects["evaluations_ratio"] = [work[best].mean() / work[worst].mean() for best, worst in levels]
        tables += [effects.assign(method=method, instances=len(scores))] * bool(len(effects))
    if not tables:
        return pd.DataFrame()
    effects = pd.concat(tables, ignore_index=True)
    effects["p_holm"] = holm(effects["p"], len(effects))
    order = effects.assign(is_shown=effects["p_holm"] < ALPHA).sort_values(
        ["is_shown", "gain"], ascending=False
    )
    return effects.loc[order.index].reset_index(drop=True)


def _work_note(ratio: float) -> str:
    """A clause on the best level's evaluations as a multiple of the worst's. Empty unless clearly more."""
    if ratio > UNEQUAL_EVALUATIONS:
        return f", with {float(f'{ratio:.2g}'):,g} times the evaluations"
    return ""
