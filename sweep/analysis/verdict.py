"""A comparison in words, the same in the terminal and in the report."""

import re

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.fairness import caveats
from sweep.analysis.statistics import ALPHA, FEWEST_INSTANCES, with_interval
from sweep.analysis.study import Study

_MOST_NAMED = 3  # Of the rivals that the best cannot be told from. More would bury the sentence.


def verdict(study: Study, comparison: Comparison) -> str:
    """Which solver is best over all the scenarios, how surely, and what was unfair, in one sentence."""
    best = comparison.places.iloc[:1]
    opening = "Leaving the reference aside, on average" if study.grid.references else "On average"
    sentence = f"{opening} the best is {study.names[comparison.best]}"
    if best["share_of_bound"].notna().all():
        sentence += f", at {best['share_of_bound'].item():.1%} of the proven bound"
    return f"{sentence}: {standing(study, comparison)}."


def standing(study: Study, comparison: Comparison) -> str:
    """A clause on the best solver, as "it": its lead over the runner-up, how sure that is, and caveats."""
    if not comparison.rivals:
        return "it has no rival so far"
    runner_up = study.names[comparison.rivals[0]]
    if comparison.leads["is_tie"].iloc[0]:
        clause = f"it ties with {runner_up} on every instance"
    else:
        clause = f"it leads {runner_up} by {_lead(comparison)}, {_sureness(study, comparison)}"
    return with_caveats(clause, study, comparison)


def with_caveats(clause: str, study: Study, comparison: Comparison) -> str:
    """The `clause` about the best solver, followed by "; note that" and what was unfair, if anything was."""
    unfair = caveats(study, comparison)
    return f"{clause}; note that {'; and '.join(unfair)}" if unfair else clause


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
    return f"The reference, {name}, is not ranked. It reaches {share} in {best['seconds']:.2g} s a run."


def _lead(comparison: Comparison) -> str:
    """The lead over the runner-up in words, with its interval if there are enough instances for one."""
    lead = comparison.leads.iloc[:1].rename(columns={"difference": "mean"})
    if len(comparison.scores) < FEWEST_INSTANCES:
        lead = lead.assign(low=pd.NA)
    return re.sub(r"^0\.00%", "under 0.01%", with_interval(lead, ".2%").item()) + " of the best plan"


def _sureness(study: Study, comparison: Comparison) -> str:
    """A clause on whether the best beats every rival, cannot be told from some, or has too few instances."""
    instances = len(comparison.scores)
    if instances < FEWEST_INSTANCES:
        return f"on {counted(instances, 'instance')} where a test needs {FEWEST_INSTANCES}"
    if comparison.is_decided:
        return f"and beats every rival with {1 - ALPHA:.0%} confidence"
    undecided = comparison.leads[comparison.leads["p_holm"] >= ALPHA]
    rivals = len(comparison.rivals)
    whom = f"{len(undecided):,} of {rivals:,} rivals"
    if len(undecided) == rivals:
        whom = "it" if rivals == 1 else "any rival"
    elif len(undecided) <= _MOST_NAMED:
        whom += f" ({'; '.join(study.names[undecided.index])})"
    correction = " once the tests are corrected for their number" if (undecided["p"] < ALPHA).any() else ""
    return f"and cannot be told from {whom}{correction}"


def failed_share(places: pd.DataFrame) -> pd.Series:
    """For each row of `Comparison.places`, the share of its runs that failed or found no plan, as text."""
    shares = places["failed_runs"] / places["runs"]
    return shares.map(lambda value: "<1%" if 0 < value < 0.005 else f"{value:.0%}")
