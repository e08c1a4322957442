"""A comparison in words, the same in the terminal and in the report."""

import numpy as np
import pandas as pd

from scenarios.errors import counted
from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.fairness import caveats, counts_plans
from sweep.analysis.statistics import ALPHA, FEWEST_INSTANCES, in_points, with_interval
from sweep.analysis.study import Study

_MOST_NAMED = 3  # Of the rivals that the best cannot be told from. More would bury the sentence.


def verdict(study: Study, comparison: Comparison) -> str:
    """Which solver is best on the instances seen, by how much and how surely, and what was unfair."""
    instances = len(comparison.scores)
    where = f"On these {instances:,} instances" if instances > 1 else "On this instance"
    best = f"{where} the best is {study.names[comparison.best]}"
    if pd.notna(of_bound := comparison.places["share_of_bound"].iloc[0]):
        best += f", at {of_bound:.1%} of the proven bound"
    by_kind = comparison.runs.groupby(["point", "solver"])["share_of_best"].mean().unstack()
    if (by_kind[comparison.best] < by_kind.max(axis=1)).any():
        best += ", though not on every kind of scenario"
    return " ".join([f"{best}.", _standing(study, comparison), *caveats(study, comparison)])


def _standing(study: Study, comparison: Comparison) -> str:
    """A sentence on the best solver, as "it": its lead over the next, and how sure that is."""
    if not comparison.rivals:
        return "It has no rival so far."
    runner_up = study.names[comparison.rivals[0]]
    if comparison.leads["is_tie"].iloc[0]:
        return f"It ties with {runner_up} on every instance."
    lead = in_points(comparison.scores[comparison.best] - comparison.scores[comparison.rivals[0]])
    return f"It leads the next, {runner_up}, by {lead}, {_sureness(study, comparison)}."


def extent(study: Study, comparison: Comparison) -> str:
    """For a sweep that is not finished, a sentence on which scenarios the comparison covers. Else empty."""
    if not study.remaining or study.order:
        return ""
    kinds = study.scenarios.loc[np.unique(comparison.runs["point"])]
    scenarios = counted(comparison.runs["scenario_id"].nunique(), "scenario")
    sentence = f"The sweep is not finished, so this covers {scenarios}"
    if len(kinds) < len(study.scenarios):
        sentence += f", of {len(kinds):,} of the {len(study.scenarios):,} kinds"
        narrowed = [key for key in kinds if kinds[key].nunique() < study.scenarios[key].nunique()]
        values = (f"{key} = {', '.join(map(str, kinds[key].unique()[:_MOST_NAMED]))}" for key in narrowed)
        sentence += f", such as {'; '.join(values)}" * bool(narrowed)
    return f"{sentence}."


def reference_note(study: Study, comparison: Comparison) -> str:
    """Two sentences on how well the best reference does, which may be better than the best ranked solver.

    Empty if there is no reference, or the references have not all tried every compared scenario.
    """
    is_reference = study.runs["solver"].isin(study.grid.references)
    compared = comparison.runs["scenario_id"].unique()
    runs = study.runs[is_reference & study.runs["scenario_id"].isin(compared)]
    references = compare(runs, study.solvers["method"])
    if references is None or references.runs["scenario_id"].nunique() < len(compared):
        return ""
    best = references.places.iloc[0]
    share = f"{best['mean']:.1%} of the best plan"
    if pd.notna(best["share_of_bound"]):
        share = f"{best['share_of_bound']:.1%} of the proven bound"
    name = study.names[references.best]
    time = f" in {best['seconds']:.2g} s a run" * study.asks_for_time
    return f"The reference, {name}, is not ranked. It reaches {share}{time}."


def _sureness(study: Study, comparison: Comparison) -> str:
    """A clause on whether the best beats every rival, cannot be told from some, or has too few instances."""
    instances = len(comparison.scores)
    if instances < FEWEST_INSTANCES:
        return f"but a test needs {FEWEST_INSTANCES} instances"
    if comparison.is_decided:
        return "and its lead over every rival is significant"
    undecided = comparison.leads[comparison.leads["p_holm"] >= ALPHA]
    rivals = len(comparison.rivals)
    whom = f"{len(undecided):,} of {rivals:,} rivals"
    if len(undecided) == rivals:
        whom = "it" if rivals == 1 else "any rival"
    elif len(undecided) <= _MOST_NAMED:
        whom += f" ({'; '.join(study.names[undecided.index])})"
    correction = " once the tests are corrected for their number" if (undecided["p"] < ALPHA).any() else ""
    return f"but cannot be told from {whom}{correction}"


def ranking_columns(study: Study, places: pd.DataFrame) -> pd.DataFrame:
    """Rows of `Comparison.places` as text, without columns that are empty or that the study does not ask."""
    counts = counts_plans(study, study.runs[study.runs["solver"].isin(places.index)])
    # Mean coverage gives large scenarios more say than the score does, so it could show another order.
    shows_coverage = len(places) == 1 or study.runs["scenario_id"].nunique() == 1
    columns = {
        "Solver": study.names[places.index],
        "Score": with_interval(places),
        "No plan": failed_share(places).where(places["failed_runs"].any() & places["runs"].notna()),
        "Share of the bound": places["share_of_bound"].map("{:.1%}".format, na_action="ignore"),
        "Coverage": places["objective"].map("{:,.1f}".format) if shows_coverage else None,
        "Evaluations": places["evaluations"].where(counts).map("{:,.0f}".format, na_action="ignore"),
        "Seconds": places["seconds"].map("{:.3g}".format) if study.asks_for_time else None,
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all").fillna("-")


def failed_share(places: pd.DataFrame) -> pd.Series:
    """For each row of `Comparison.places`, the share of its runs that failed or found no plan, as text."""
    shares = places["failed_runs"] / places["runs"]
    return shares.map(lambda value: "<1%" if 0 < value < 0.005 else f"{value:.0%}")
