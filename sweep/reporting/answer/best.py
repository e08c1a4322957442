"""The best solver: over all scenarios, for each kind of scenario, and within each method."""

import pandas as pd

from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.settings import is_of_fleet, varying
from sweep.analysis.statistics import (
    in_points,
    paired_summary,
    per_instance,
    summarise,
    with_interval,
)
from sweep.analysis.study import Study
from sweep.analysis.verdict import extent, reference_note, verdict
from sweep.reporting.exhibits.content import Exhibit, Table

_MOST_KINDS = 60  # As many rows as the page shows; "Every point" has the rest.
NO_BOUND = "No run has proven a bound; for one, add a block with decomposition and reference = true."


def best_exhibit(study: Study) -> Exhibit:
    """The verdict, with tables of the best solver for each kind of scenario and within each method.

    With one solver, it shows what that covers instead.
    """
    title = "The best settings"
    overall = study.comparison
    if overall is None:
        return Exhibit(
            title, "No scenario has been tried by every solver so far, so there is no fair answer."
        )
    kinds = overall.runs["point"].drop_duplicates().sort_values()
    runs = overall.runs[overall.runs["point"].isin(kinds[:_MOST_KINDS])]
    notes = [
        extent(study, overall),
        reference_note(study, overall),
        NO_BOUND * bool(runs["share_of_bound"].isna().all()),
        f"The tables have the first {_MOST_KINDS} of {len(kinds):,} kinds." * (len(kinds) > _MOST_KINDS),
    ]
    note = " ".join(filter(None, notes))
    name = f"{study.grid.name}-best"
    if len(study.ranked) == 1:
        return _of_one_solver(study, runs, name, note)
    tables = []
    if len(kinds) > 1:
        tables.append(_best_of_each(study, runs, [runs["point"]], name, "For each kind of scenario"))
    methods = runs["solver"].map(study.solvers["method"])
    is_tuned = runs["solver"].groupby(methods).transform("nunique") > 1
    if methods.nunique() > 1 and is_tuned.any():
        keys = [runs["point"], methods]
        tables.append(
            _best_of_each(study, runs[is_tuned], keys, f"{name}-of-each-method", "Within each method")
        )
    return Exhibit(title, note, (), tables, verdict(study, overall))


def _of_one_solver(study: Study, runs: pd.DataFrame, name: str, note: str) -> Exhibit:
    """What the only solver covers on each kind of scenario.

    Kinds that differ only in their fleet are compared.
    """
    coverage = per_instance(runs, "objective", ["point"]).unstack("point")
    table = paired_summary(coverage).rename(columns={"mean": "coverage"})
    table.insert(0, "scenario", study.scenario_names)
    shares = summarise(runs, "share_of_bound", ["point"]).set_index("point").reindex(table.index)
    table["share_of_bound"] = shares["mean"]
    shown = {
        "Scenario": table["scenario"],
        "Coverage": with_interval(table.rename(columns={"coverage": "mean"}), ",.1f"),
        "Share of the bound": with_interval(shares).where(shares["mean"].notna()),
    }
    headline = ""
    most = table["coverage"].idxmax()
    least = table["coverage"].idxmin()
    are_fleets = is_of_fleet(varying(study.scenarios.loc[table.index])) and coverage.notna().all(axis=None)
    if are_fleets and table["coverage"][most] > table["coverage"][least] > 0:
        gain = table["coverage"][most] / table["coverage"][least] - 1
        headline = (
            f"{table['scenario'][most]} covers the most: {gain:.1%} more than {table['scenario'][least]}."
        )
    tables = [Table(name, table, pd.DataFrame(shown).dropna(axis=1, how="all"))]
    note = f"The only solver is {study.names[study.ranked[0]]}. {note}".strip()
    return Exhibit("What the plans cover", note, (), tables, headline)


def _best_of_each(study: Study, runs: pd.DataFrame, keys: list[pd.Series], name: str, title: str) -> Table:
    """A table of the best solver in each group of the runs.

    The first of the `keys` is the kind of scenario.
    """
    rows = []
    for (point, *_), of_group in runs.groupby(keys):
        comparison = compare(of_group, study.solvers["method"])
        assert comparison is not None
        rows.append({"scenario": study.scenario_names[point], **_figures(study, comparison)})
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    percent = {
        key: table[key].map("{:.1%}".format, na_action="ignore")
        for key in ("score", "share_of_bound")
        if key in table
    }
    return Table(name, table, table.assign(**percent), True, title)


def _figures(study: Study, comparison: Comparison) -> dict[str, object]:
    """A table's row on the best solver: its score, and its leads over the next and over the last."""
    best = comparison.places.iloc[0]
    row = {
        "best": study.names[comparison.best],
        "score": best["mean"],
        "share_of_bound": best["share_of_bound"],
    }
    for place, rival in zip(
        ("next", "last"), dict.fromkeys(comparison.rivals[:1] + comparison.rivals[-1:]), strict=False
    ):
        lead = in_points(comparison.scores[comparison.best] - comparison.scores[rival])
        row[f"lead_over_the_{place}"] = f"{study.names[rival]}: {lead}"
    return row
