"""What a finished race found."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.scores import share
from sweep.analysis.statistics import ratio_samples, summarise_columns
from sweep.spec.grid import Grid, Numbers, Sweep
from sweep.store.folder import Place
from sweep.tuning.race import Race


class Estimate(NamedTuple):
    """A mean, with its 95% interval if it rests on two blocks or more."""

    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Tuning:
    """The outcome of a race. A solver point is a dict of `method` and `params`.

    The estimates come from held-out runs, which had no part in choosing the winner. Each has a `mean`, and
    the `low` and `high` ends of its 95% interval.

    Attributes:
        out: The result folder.
        best: The winning point, or None if no run found a plan.
        survivors: The points not shown to be worse than another, the best first. Each also has the number
            of `runs` that judged it.
        runner_up: The point that came second.
        points: The number of the spec's solver points.
        added: The number that the race sampled besides.
        runs: The runs that the race used.
        runs_in_full: The runs of the whole spec.
        failed: The runs that failed.
        held_out: The winner's held-out runs.
        coverage: The winner's mean coverage.
        share_of_bound: Its share of the proven bound, if there is one.
        lead: Its lead over the runner-up, as a share of that one's coverage.

    Examples:
        >>> spec = {
        ...     "scenario": [{"zones": 10, "sensors": 2, "horizon": 12}],
        ...     "solver": [{"method": "sa", "iterations": [1, 2, 3, 3000]}],
        ...     "instances": 20,
        ... }
        >>> found = sweep.tune(spec, "results/race", budget=60, workers=1, progress=False)
        >>> found.points, found.runs_in_full
        (4, 80)
    """

    out: Place
    best: dict[str, Any] | None
    survivors: list[dict[str, Any]]
    runner_up: dict[str, Any] | None
    points: int
    added: int
    runs: int
    runs_in_full: int
    failed: int
    held_out: int
    coverage: Estimate | None
    share_of_bound: Estimate | None
    lead: Estimate | None


def outcome_of(out: Place, grid: Grid, state: Race, scores: pd.DataFrame) -> Tuning:
    """The result of a finished race: its winner, its survivors and the estimates from held-out runs."""
    sweep = Sweep([grid])

    def point(solver: int) -> dict[str, Any]:
        """A solver point, by its number, as a dict of `method` and `params`."""
        return {"method": sweep.solvers[solver].method, "params": json.loads(sweep.solvers[solver].params)}

    def rows(runs: Numbers) -> pd.DataFrame:
        """The rows of `scores` for these run numbers."""
        return by_id.loc[sweep.runs(runs).id]

    design = state.design
    by_id = scores.set_index("run_id")
    (winner, *others) = state.finalists
    used = rows(state.used)
    blocks = design.held_out["block"].to_numpy()
    held = [rows(runs).fillna({"objective": 0.0}) for runs in design.runs(design.held_out, state.finalists).T]
    coverage = [runs["objective"].groupby(blocks).mean() for runs in held]
    shares = share(held[0]["objective"], held[0]["best_bound"])
    return Tuning(
        out,
        best=point(winner) if used["objective"].notna().any() else None,
        survivors=[point(s) | {"runs": design.cases_in(state.steps[s])} for s in state.survivors],
        runner_up=point(others[0]) if others else None,
        points=len(grid.solvers),
        added=len(state.solvers) - len(grid.solvers),
        runs=len(used),
        runs_in_full=len(grid),
        failed=int(used["is_failed"].sum()),
        held_out=len(blocks),
        coverage=_estimate(coverage[0]),
        share_of_bound=_estimate(shares.groupby(blocks).mean()) if shares.notna().all() else None,
        lead=_estimate(ratio_samples(*coverage) - 1) if others and len(blocks) else None,
    )


def _estimate(sample: pd.Series) -> Estimate | None:
    """The mean of a value for each block, with its 95% interval. None if there is no value."""
    mean, low, high = summarise_columns(sample.to_frame()).iloc[0][["mean", "low", "high"]].tolist()
    if np.isnan(mean):
        return None
    return Estimate(mean, None, None) if np.isnan(low) else Estimate(mean, low, high)
