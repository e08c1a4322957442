"""The best solver: over all scenarios, for each kind of scenario, and within each method."""

import math

import pandas as pd

from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.statistics import ALPHA, per_instance, summarise_columns, with_interval
from sweep.analysis.study import Study
from sweep.analysis.verdict import failed_share, reference_note, standing, verdict
from sweep.reporting.exhibits.content import Exhibit, Table

_MOST_KINDS = 60  # As many rows as the page shows; "Every point" has the rest.
NO_BOUND = "No run has proven a bound; for one, add a block with decomposition and reference = true."


def best_exhibit(study: Study) -> Exhibit:
    """The verdict, with tables of the best solver for each kind of scenario and within each method.

    With one solver, it shows how near that comes to the bound instead.
    """
    title = "The best settings"
    overall = study.comparison
    if overall is None:
        return Exhibit(
            title, "No scenario has been tried by every solver so far, so there is no fair answer."
        )
    kinds = overall.runs["point"].drop_duplicates().sort_values()
    runs = overall.runs[overall.runs["point"].isin(kinds[:_MOST_KINDS])]
    best = _best_of_each(study, runs, [runs["point"]])
    asides = [
        NO_BOUND * bool(runs["share_of_bound"].isna().all()),
        f"These are the first {_MOST_KINDS} of {len(kinds):,} kinds." * (len(kinds) > _MOST_KINDS),
    ]
    name = f"{study.grid.name}-best"
    if len(study.ranked) == 1:
        notes = [
            f"The only solver is {study.names[overall.best]}. Shares are means with 95% intervals over "
            "instances. A run that failed or found no plan scores 0.",
            *asides,
        ]
        table = Table(name, best, _shown(best).drop(columns=["Best", "How surely"]))
        return Exhibit("How near the plans are to the bound", " ".join(filter(None, notes)), (), [table])
    # With one kind of scenario, its row says what the verdict does.
    tables = [Table(name, best, _shown(best), len(kinds) == 1, "For each kind of scenario")]
    methods = runs["solver"].map(study.solvers["method"])
    is_tuned = runs["solver"].groupby(methods).transform("nunique") > 1
    if methods.nunique() > 1 and is_tuned.any():
        within = _best_of_each(study, runs[is_tuned], [runs["point"], methods])
        tables.append(Table(f"{name}-of-each-method", within, _shown(within), True, "Within each method"))
    notes = [
        reference_note(study, overall),
        "A lead is a mean over instances, with its 95% interval. A run that failed or found no plan scores "
        "0. The tests allow for the choice among all pairs of solvers, and in a table for all its rows, so "
        "they ask more than an interval does. The best of many close settings looks a little better than it "
        "is; sweep tune measures its winner on held-out instances.",
        *asides,
    ]
    return Exhibit(title, " ".join(filter(None, notes)), (), tables, verdict(study, overall))


def _best_of_each(study: Study, runs: pd.DataFrame, keys: list[pd.Series]) -> pd.DataFrame:
    """Compare the solvers within each group of the runs, and give a row of figures on each group's best.

    The first of the `keys` is the runs' kind of scenario. The tests are corrected for the number of groups.
    """
    groups = runs.groupby(keys)
    rows = []
    for (point, *_), of_group in groups:
        picked_from = len(study.solvers) if study.order else 0
        comparison = compare(
            of_group, study.solvers["method"], picked_from=picked_from, comparisons=len(groups)
        )
        assert comparison is not None
        rows.append({"scenario": study.scenario_names[point], **_figures(study, comparison)})
    return pd.DataFrame(rows)


def _figures(study: Study, comparison: Comparison) -> dict[str, object]:
    """A table's row on the best solver: its share of the bound, its runs, its lead and how sure."""
    best = comparison.places.iloc[:1]
    own = comparison.runs[comparison.runs["solver"] == comparison.best]
    of_bound = per_instance(own if best["share_of_bound"].notna().all() else own[:0], "share_of_bound")
    share = summarise_columns(of_bound.to_frame()).iloc[0]
    lead = comparison.leads.iloc[0] if comparison.rivals else {}
    return {
        "best": study.names[comparison.best],
        "instances": len(comparison.scores),
        "share_of_bound": share["mean"],
        "share_of_bound_low": share["low"],
        "share_of_bound_high": share["high"],
        "seconds": best["seconds"].item(),
        "runs": best["runs"].item(),
        "failed_runs": best["failed_runs"].item(),
        "runner_up": study.names[comparison.rivals[0]] if comparison.rivals else None,
        "lead": lead.get("difference", math.nan),
        "lead_low": lead.get("low", math.nan),
        "lead_high": lead.get("high", math.nan),
        "rivals": len(comparison.rivals),
        "not_beaten": len(comparison.rivals) - int((comparison.leads["p_holm"] < ALPHA).sum()),
        "how_surely": standing(study, comparison),
    }


def _shown(best: pd.DataFrame) -> pd.DataFrame:
    """The rows of `_best_of_each` as the page shows them. "No plan" is a column only if some run has none."""
    shares = best[["share_of_bound", "share_of_bound_low", "share_of_bound_high"]]
    shown = pd.DataFrame(
        {
            "Scenario": best["scenario"],
            "Best": best["best"],
            "Share of the bound": with_interval(shares.set_axis(["mean", "low", "high"], axis=1)),
            "No plan": failed_share(best),
            "How surely": best["how_surely"].map(lambda text: f"{text[0].upper()}{text[1:]}."),
        }
    )
    return shown if best["failed_runs"].any() else shown.drop(columns="No plan")
