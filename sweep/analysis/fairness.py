"""What makes a comparison less than fair: unequal work, overruns, unlike machines and failures.

Each finding is a sentence to follow the one that names the best solver.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from scenarios.errors import counted
from sweep.analysis.comparison import Comparison
from sweep.analysis.statistics import per_instance
from sweep.analysis.study import Study

UNEQUAL_EVALUATIONS = 1.1  # As a ratio. A population or a set of candidates rounds a budget by less.
_MOST_SECONDS = 1.5  # Timings of the same work differ by less, on a busy machine too.
_MOST_SECONDS_AT_EQUAL_EVALUATIONS = 10  # Past it, a user's evaluation must hide a search of its own.
_NOISE_SECONDS = 0.005  # Times that differ by less say nothing.
_OVERRUN = 1.2  # Of a time limit. The built-in methods end within this, but for the shortest limits.
_COUNTED_LIMITS = ("iterations", "evaluations", "stall", "beta_final")


def caveats(study: Study, comparison: Comparison) -> list[str]:
    """A sentence for each way in which the comparison was unfair, to stand beside its verdict.

    They are failures, overruns, unequal work, unlike machines and mixed versions of a solver's code.
    """
    work = pd.DataFrame(
        {
            value: per_instance(comparison.runs, value, ["solver"]).groupby("solver").mean()
            for value in ("seconds", "evaluations")
        }
    ).loc[comparison.scores.columns]
    settings = {solver: study.grid.solvers[solver].settings for solver in work.index}
    work["limit"] = [given.get("time_limit", math.nan) for given in settings.values()]
    work["is_only_timed"] = [given.keys().isdisjoint(_COUNTED_LIMITS) for given in settings.values()]
    work["evaluations"] = work["evaluations"].where(counts_plans(study, comparison.runs)).replace(0, math.nan)
    work["is_built_in"] = [bool(study.grid.solvers[solver].built_in) for solver in work.index]
    work["name"] = study.names
    clauses = [
        *_failures(comparison, work["name"]),
        *_overruns(work),
        *_unequal_work(work),
        *_machines(comparison.runs[comparison.runs["solver"].isin(work.index[work["limit"].notna()])]),
        *_versions(comparison.runs, work["name"]),
    ]
    return [f"Note that {clause}." for clause in clauses]


def counts_plans(study: Study, runs: pd.DataFrame) -> pd.Series:
    """By solver, whether its evaluations are plans that it scored. A user's must have reported them."""
    most = runs.groupby("solver")["evaluations"].max()
    methods = [study.grid.solvers[solver].built_in for solver in most.index]
    counts = [
        "evaluations" in method.settings.model_fields if method else reported > 1
        for method, reported in zip(methods, most, strict=True)
    ]
    return pd.Series(counts, most.index, bool)


def _failures(comparison: Comparison, names: pd.Series) -> Iterator[str]:
    """Yield a clause for the best solver, and one for the runner-up, if it has runs without a plan."""
    for solver in comparison.scores.columns[:2]:
        has_plan = comparison.runs.loc[comparison.runs["solver"] == solver, "has_plan"]
        if not has_plan.all():
            runs = counted(len(has_plan), "run")
            yield f"{names[solver]} failed or found no plan in {(~has_plan).sum():,} of its {runs}"


def _overruns(work: pd.DataFrame) -> Iterator[str]:
    """Yield one clause if any solver's mean time is well above its limit. It names the best such solver."""
    late = work[work["seconds"] > _OVERRUN * work["limit"] + _NOISE_SECONDS]
    if len(late):
        first = late.iloc[0]
        others = f", as did {counted(len(late) - 1, 'other')}" * (len(late) > 1)
        yield (
            f"{first['name']} overran its time limit, with {first['seconds']:.3g} s a run for "
            f"{first['limit']:g} s{others}"
        )


def _unequal_work(work: pd.DataFrame) -> Iterator[str]:
    """Yield one clause if the best solver's work differed from any rival's. `work` has the best first.

    Its example is the highest-ranked rival that did less than the best, or else the highest that did more.
    """
    best, *rivals = work.itertuples()
    found = list(filter(None, (_difference_in_work(best, rival) for rival in rivals)))
    if not found:
        return
    favourable = [difference for difference in found if difference.ratio > 1]
    yield f"the work was unequal: {(favourable or found)[0].clause}"


class _Difference(NamedTuple):
    """The best solver's work as a multiple of a rival's."""

    ratio: float
    clause: str


def _difference(ratio: float, measure: str, best: str, rival: str) -> _Difference:
    """The ratio with a clause such as `ga used 10 times the evaluations that sa did`."""
    times = float(f"{max(ratio, 1 / ratio):.2g}")
    more, less = (best, rival) if ratio > 1 else (rival, best)
    return _Difference(ratio, f"{more} used {times:,g} times the {measure} that {less} did")


def _difference_in_work(best: Any, rival: Any) -> _Difference | None:
    """How the best solver's evaluations, or else its time, differ from a rival's. None if that was fair.

    Both are rows of the table of work that `caveats` makes. The same time limit, with no other limit, is
    fair.
    """
    if best.limit == rival.limit and best.is_only_timed and rival.is_only_timed:
        return None
    evaluations = best.evaluations / rival.evaluations  # NaN unless both count plans.
    if max(evaluations, 1 / evaluations) > UNEQUAL_EVALUATIONS:
        return _difference(evaluations, "evaluations", best.name, rival.name)
    has_equal_evaluations = not math.isnan(evaluations)
    if (best.is_built_in and rival.is_built_in) if has_equal_evaluations else best.limit == rival.limit:
        return None
    most = _MOST_SECONDS_AT_EQUAL_EVALUATIONS if has_equal_evaluations else _MOST_SECONDS
    shorter, longer = sorted([best.seconds, rival.seconds])
    if longer > most * shorter + _NOISE_SECONDS:
        times = max(best.seconds, 1e-9) / max(rival.seconds, 1e-9)
        return _difference(times, "time", best.name, rival.name)
    return None


def _machines(timed: pd.DataFrame) -> Iterator[str]:
    """Yield one clause if these runs, which have time limits, were done on more than one host."""
    hosts = timed["host"].nunique()
    if hosts > 1:
        yield f"the runs with a time limit were on {hosts:,} machines, which may differ in speed"


def _versions(runs: pd.DataFrame, names: pd.Series) -> Iterator[str]:
    """Yield one clause if a solver's runs come from several versions of its code.

    `--redo none` keeps such runs, and a folder of an earlier format may have them.
    """
    mixed = runs.groupby("solver")["solver_version"].nunique() > 1
    if mixed.any():
        yield f"{names[mixed.idxmax()]} ran in several versions of its code"
