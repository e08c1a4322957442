"""Backtests: split a scenario's history, so that a plan for one part can be scored on the other."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, counted
from scenarios.files.recipe.estimates import Sample, dispersion, estimated
from scenarios.files.recipe.history import History
from scenarios.model import Floats, Plan, Scenario
from scenarios.plans.ranges import strengths

# More makes the plan closer to one from all the data, and less makes its score surer.
_PLANNING_SHARE = 2 / 3
_NORMAL_QUANTILE = 1.96  # For 95%.


class Score(NamedTuple):
    """A plan's coverage on the held-out data, and a 95% interval for that on as much fresh data."""

    coverage: float
    low: float
    high: float


class Split(NamedTuple):
    """A scenario's history in two parts: one to plan on, and one that is held out to score the plan."""

    history: History
    planning: Sample
    held_out: Sample
    planning_repeats: int  # 0 if the counts were split at random.
    description: str
    dispersion: float  # Of the whole history's counts, or 1 if it has none.

    def planning_weights(self) -> Floats:
        """Zones x horizon: the weights that the recipe makes of the planning part."""
        return self.history.weights(self.planning)

    def score(self, scenario: Scenario, plan: Plan) -> Score:
        """A plan's coverage on the held-out part, which is never smoothed, with its 95% interval.

        Each side has the wider of two margins, where they apply: for the noise of counts, and between
        repeats.
        """
        history = self.history
        watched = strengths(scenario, plan)
        coverage = self._coverage(watched, self.held_out)
        share = self.held_out.bins.sum() / (self.held_out.bins.sum() + self.planning.bins.sum())
        margins = [self._counting_margins(watched, share)] if history.has_counts else []
        if self.planning_repeats:
            margins.append(self._margins_between_repeats(watched))
        below, above = np.max(margins, axis=0).tolist()
        return Score(coverage, max(coverage - below, 0.0), coverage + above)

    def _coverage(self, watched: Floats, sample: Sample) -> float:
        """A plan's coverage on a sample's unsmoothed weights. `watched` is the plan's `strengths`."""
        return float((watched * self.history.weights(sample, may_smooth=False)).sum())

    def _counting_margins(self, watched: Floats, held_out_share: float) -> tuple[float, float]:
        """The 95% margins below and above a coverage for the noise of held-out and fresh counts."""
        spread = self.history.spread
        means, bins = self.held_out
        per_count = (watched if spread is None else watched @ spread.T) / np.where(bins > 0, bins, 1)
        variance = self.dispersion * (per_count**2 * np.nan_to_num(means) * bins).sum() * (1 + held_out_share)
        margin = _NORMAL_QUANTILE * math.sqrt(variance)
        # Few counts have a longer tail above: even none at all leaves room for four.
        return margin, margin + self.dispersion * _NORMAL_QUANTILE**2 * float(per_count.max())

    def _margins_between_repeats(self, watched: Floats) -> tuple[float, float]:
        """The 95% margins below and above a coverage, from how it differs between the days, weeks or years.

        They are Student's t margins, and so equal.
        """
        from scipy.stats import t

        history = self.history
        repeats = history.repeats
        scores = np.array([self._coverage(watched, history.part(at, at + 1)) for at in range(repeats)])
        # The plan has fitted the earlier ones, so they have a mean of their own, if there are enough.
        groups = np.split(scores, [self.planning_repeats]) if repeats > 2 else [scores]
        freedom = repeats - len(groups)
        variance = sum(((group - group.mean()) ** 2).sum() for group in groups) / freedom
        held_out = repeats - self.planning_repeats
        margin = float(t.ppf(0.975, freedom)) * math.sqrt(variance * (1 / held_out + 1 / repeats))
        return margin, margin


def split_history(history: History | None, seed: int) -> Split:
    """Split a history into about two thirds to plan on, and a third that is held out.

    That third is the later repeats of a typical day, week or year, or else a random share of the counts.
    Refuses a missing history, and one that neither repeats nor has whole counts.
    """
    if history is None:
        raise InputError("a list of sites has no history to hold out; a backtest needs counts over time")
    options = history.source.options
    repeats = history.repeats
    sample = history.sample()
    times = dispersion(sample) if history.has_counts else 1.0
    if options.fold and repeats > 1:
        first = min(math.ceil(_PLANNING_SHARE * repeats), repeats - 1)
        description = (
            f"planned on the first {counted(first, options.fold)}, and scored on the last "
            f"{counted(repeats - first, options.fold)}"
        )
        return Split(history, history.part(0, first), history.part(first, None), first, description, times)
    if not history.has_counts:
        raise InputError(
            "nothing can be held out: the weights are not whole counts, and do not repeat. Give the raw "
            'export, with fold = "day", "week" or "year" over at least two of those'
        )
    means, bins = sample
    counts = np.rint(np.nan_to_num(means) * bins).astype(np.int64)
    rng = np.random.default_rng(seed % 2**63)
    chances: float | Floats = _PLANNING_SHARE
    if times > 1:
        # A group must go to one part whole, or both share its luck. This is data thinning (Neufeld et al.
        # 2024).
        groups = (
            estimated(sample, history.intervals.seasons, fill=True, smooth=True) * bins / (times - 1) + 1e-9
        )
        chances = rng.beta(_PLANNING_SHARE * groups, (1 - _PLANNING_SHARE) * groups)
    drawn = rng.binomial(counts, chances)
    parts = []
    for part, share in ((drawn, _PLANNING_SHARE), (counts - drawn, 1 - _PLANNING_SHARE)):
        parts.append(Sample(np.where(np.isnan(means), np.nan, part / (bins * share)), bins * share))
    description = (
        "planned on a random two thirds of the counts, and scored on the rest. That shows their noise, and "
        "not how they change over time"
    )
    return Split(history, parts[0], parts[1], 0, description, times)
