"""The one comparison of solvers, from which the terminal, the report and the plots take their order."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sweep.analysis.statistics import (
    ALPHA,
    ROUNDING,
    holm,
    paired_p_values,
    paired_summary,
    per_instance,
    summarise_columns,
)

MOST_RANKED = 20
_MEANS = ("objective", "share_of_bound", "seconds", "evaluations")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Solvers in order of merit, with their scores and paired tests, on the scenarios that all have tried."""

    runs: pd.DataFrame
    scores: pd.DataFrame  # A row for each instance, and a column for each solver, the best first.
    methods: pd.Series  # By solver.
    tests: int  # The number of pairs that its p-values are corrected for.

    @property
    def best(self) -> int:
        """The number of the solver that ranks first."""
        return int(self.scores.columns[0])

    @property
    def rivals(self) -> list[int]:
        """The solvers other than the best, in order, the runner-up first."""
        return list(self.scores.columns[1:])

    @cached_property
    def leads(self) -> pd.DataFrame:
        """By rival: the best solver's lead over it (`difference`), and the test of that, as in `pairs`."""
        pairs = self.pairs
        listed = pairs[pairs["better"] == self.best].set_index("worse")
        unlisted = self._tested([(self.best, rival) for rival in self.rivals if rival not in listed.index])
        return pd.concat([listed, unlisted.set_index("worse")]).loc[self.rivals] if len(unlisted) else listed

    @property
    def is_decided(self) -> bool:
        """Whether the best is shown to beat every rival, after Holm's correction. False with no rival."""
        return bool(self.rivals) and bool((self.leads["p_holm"] < ALPHA).all())

    @cached_property
    def listed(self) -> list[int]:
        """The solvers that a ranking shows, best first."""
        return self.leaders(MOST_RANKED)

    def leaders(self, most: int) -> list[int]:
        """Up to `most` solvers, best first. Each method's best gets a place before any second best."""
        ordered = self.scores.columns
        is_runner_up = self.methods[ordered].duplicated()
        return list(ordered[ordered.isin(is_runner_up.sort_values(kind="stable").index[:most])])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair of the listed solvers: `better`, `worse`, their `difference` and its test."""
        return self._tested(list(itertools.combinations(self.listed, 2)))

    @cached_property
    def places(self) -> pd.DataFrame:
        """By listed solver, best first: its score's `mean`, `low` and `high`, and figures of its runs.

        `beaten_by` counts the listed solvers that are shown to be better, and `failed_runs` its `runs`
        without a plan. Coverage, share of the bound, seconds and evaluations are means over the instances.
        """
        places = paired_summary(self.scores[self.listed])
        losses = self.pairs["worse"][self.pairs["p_holm"] < ALPHA].value_counts()
        places["beaten_by"] = losses.reindex(places.index, fill_value=0)
        runs = self.runs[self.runs["solver"].isin(self.listed)]
        for value in filter(runs.__contains__, _MEANS):
            places[value] = per_instance(runs, value, ["solver"]).groupby("solver").mean()
        if "share_of_bound" in runs and runs["share_of_bound"].isna().any():
            places["share_of_bound"] = math.nan  # Over only some scenarios, it would not go with the rest.
        places["runs"] = runs.groupby("solver").size()
        places["failed_runs"] = (~runs["has_plan"]).groupby(runs["solver"]).sum()
        return places.rename_axis(None)

    def _tested(self, pairs: list[tuple[int, int]]) -> pd.DataFrame:
        """A row for each (better, worse) pair: the mean `difference` in score, its interval and its test.

        `p` is two-sided, and `p_holm` corrected. `is_tie` says that the two score the same on every instance.
        """
        table = pd.DataFrame(pairs, columns=["better", "worse"], dtype=int)
        better, worse = (self.scores[table[side]].to_numpy() for side in ("better", "worse"))
        differences = pd.DataFrame(better - worse)
        table = table.join(summarise_columns(differences).rename(columns={"mean": "difference"}))
        table["is_tie"] = (differences.abs() <= ROUNDING).all()
        table["p"] = paired_p_values(differences)
        table["p_holm"] = holm(table["p"], self.tests)
        return table


def compare(
    runs: pd.DataFrame,
    methods: pd.Series,
    *,
    picked_from: int = 0,
    order: Sequence[int] | None = None,
) -> Comparison | None:
    """Compare the solvers of these `scored` runs. None if no scenario has been tried by them all.

    The data pick the best, so the tests are corrected for every pair: of the solvers, or of all those that
    they were `picked_from`. A race gives its `order`.
    """
    entrants = runs["solver"].nunique()
    runs = runs[runs.groupby("scenario_id")["solver"].transform("nunique") == entrants]
    if runs.empty:
        return None
    scores = per_instance(runs, "share_of_best", ["solver"]).unstack("solver")
    if order is None:  # A tie goes to the first in the spec.
        order = scores.mean().round(12).sort_values(ascending=False, kind="stable").index
    tests = math.comb(max(entrants, picked_from), 2)
    return Comparison(runs, scores[[solver for solver in order if solver in scores]], methods, tests)
