"""The best settings for each kind of scenario."""

import math

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.statistics import ALPHA, holm, paired_p_values, per_instance, summarise_columns
from sweep.analysis.study import Study
from sweep.reporting.exhibits.content import Exhibit, Table, with_interval

_MOST_KINDS = 60  # As many rows as the page shows; "Every point" has the rest.
NO_BOUND = "No run has proven a bound; for one, run decomposition on the same scenarios, into this folder."


def best_exhibit(study: Study, is_last_stage: bool = False) -> Exhibit:
    """The last stage of a race has only some of the solvers."""
    title, name = "The best settings for each kind of scenario", study.grid.name
    attempts = study.attempts
    entrants = attempts["solver"].nunique() if is_last_stage else len(study.solvers)
    common = attempts[attempts.groupby("scenario_id")["solver"].transform("nunique") == entrants]
    if common.empty:
        return Exhibit(
            title, "No scenario has been tried by every solver so far, so there is no fair answer."
        )
    kinds = common["point"].drop_duplicates().sort_values()
    by_kind = common[common["point"].isin(kinds[:_MOST_KINDS])].groupby("point")
    best = pd.DataFrame([_best(study, runs, study.scenario_names[point]) for point, runs in by_kind])
    asides = [
        NO_BOUND * bool(best["share_of_bound"].isna().all()),
        f"These are the first {_MOST_KINDS} of {len(kinds):,} kinds." * (len(kinds) > _MOST_KINDS),
    ]
    if len(study.solvers) == 1:
        return _without_rivals(study, best, asides)
    tables = [Table(f"{name}-best", best, _shown(best))]
    methods = study.solvers["method"]
    if methods.nunique() > 1 and methods.duplicated().any():
        tuned = common[common["point"].isin(kinds[:_MOST_KINDS])]
        tuned = tuned[tuned["solver"].map(methods.duplicated(keep=False))]
        groups = tuned.groupby(["point", tuned["solver"].map(methods)])
        within = pd.DataFrame([_best(study, runs, study.scenario_names[key[0]]) for key, runs in groups])
        tables.append(
            Table(
                f"{name}-best-of-each-method",
                within,
                _shown(within).drop(columns="Runner-up"),
                title="Within each method",
            )
        )
    notes = [
        "Shares and leads are means with 95% intervals over instances. A lead is over the runner-up, as a "
        "share of the best plan found. A run that failed or found no plan scores 0. The best of many close "
        "settings looks a little better than it is; sweep tune measures its winner on held-out instances.",
        '"How surely" allows for the choice among all pairs, so it asks more than an interval does.',
        *asides,
    ]
    return Exhibit(title, " ".join(filter(None, notes)), (), tables, _headline(_best(study, common, "")))


def _without_rivals(study: Study, best: pd.DataFrame, asides: list[str]) -> Exhibit:
    notes = [
        f"The only solver is {study.names.iloc[0]}. Shares are means with 95% intervals over instances.",
        "A run that failed or found no plan scores 0.",
        *asides,
    ]
    table = Table(
        f"{study.grid.name}-best", best, _shown(best)[["Scenario", "Share of the bound", "Seconds"]]
    )
    return Exhibit("How near the plans are to the bound", " ".join(filter(None, notes)), (), [table])


def _best(study: Study, runs: pd.DataFrame, scenario: str) -> dict[str, object]:
    scores = per_instance(runs, "share_of_best", ["solver"]).unstack("solver")
    best, *others = scores.mean().round(12).sort_values(ascending=False, kind="stable").index
    own = runs[runs["solver"] == best]
    # Over some of the scenarios, the share would not be that of the others' figures.
    of_bound = per_instance(own[: len(own) * own["share_of_bound"].notna().all()], "share_of_bound")
    row = {"scenario": scenario, "best": study.names[best], "instances": len(scores)}
    row |= _estimate("share_of_bound", of_bound) | {"seconds": own["seconds"].mean()}
    leads = scores[others].rsub(scores[best], axis=0)
    # The data picked the best, so the family is every pair that it could have been picked from.
    methods = study.solvers["method"]
    p_values = holm(paired_p_values(leads), math.comb(methods.isin(methods[scores.columns]).sum(), 2))
    return (
        row
        | {"runner_up": study.names[others[0]] if others else None}
        | _estimate("lead", leads[others[0]] if others else of_bound[:0])
        | {"rivals": len(others), "not_beaten": len(others) - int((p_values < ALPHA).sum())}
    )


def _estimate(name: str, sample: pd.Series) -> dict[str, float]:
    mean, low, high = summarise_columns(sample.to_frame()).iloc[0][["mean", "low", "high"]]
    return {name: mean, f"{name}_low": low, f"{name}_high": high}


def _interval(best: pd.DataFrame, name: str, style: str) -> pd.Series:
    columns = {name: "mean", f"{name}_low": "low", f"{name}_high": "high"}
    return with_interval(best[list(columns)].rename(columns=columns), style)


def _sureness(row: pd.Series) -> str:
    if not row["rivals"]:
        return "it has no rival"
    if row["instances"] < 2:
        return "one instance allows no test"
    if row["not_beaten"]:
        return f"it cannot be told from {row['not_beaten']:,} of {counted(row['rivals'], 'rival')}"
    return f"it beats every rival, with {1 - ALPHA:.0%} confidence"


def _headline(overall: dict[str, object]) -> str:
    table = pd.DataFrame([overall])
    row = table.iloc[0]
    sentence = f"Over all scenarios, the best is {row['best']}"
    if pd.notna(row["share_of_bound"]):
        sentence += f", at {_interval(table, 'share_of_bound', '.1%')[0]} of the proven bound"
    if row["rivals"]:
        sentence += f". It leads {row['runner_up']} by {_interval(table, 'lead', '.2%')[0]}"
    return f"{sentence}; {_sureness(row)}."


def _shown(best: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Scenario": best["scenario"],
            "Best": best["best"],
            "Share of the bound": _interval(best, "share_of_bound", ".1%"),
            "Seconds": best["seconds"].map("{:.3g}".format),
            "Runner-up": best["runner_up"],
            "Lead": _interval(best, "lead", ".2%"),
            "How surely": best.apply(_sureness, axis=1),
        }
    )
