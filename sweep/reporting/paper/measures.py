"""What the claims measure. A measure has a row per instance, and a column per point of the claim."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from sweep.analysis.statistics import per_instance, ratio_samples
from sweep.analysis.study import Study
from sweep.reporting.exhibits.progress import read_traces

Measure: TypeAlias = Callable[[Study], pd.DataFrame]
Where: TypeAlias = Mapping[str, Any]


def ratio(top: Where, bottom: Where, value: str = "objective", **shared: Any) -> Measure:
    """One selection of runs as a share of another. A list among the `shared` settings gives the points."""
    lists = {key: levels for key, levels in shared.items() if isinstance(levels, list)}
    points = {f"{key} = {level}": shared | {key: level} for key in lists for level in lists[key]} or {
        "": shared
    }
    return ratios({name: (point | dict(top), point | dict(bottom)) for name, point in points.items()}, value)


def ratios(points: Mapping[str, tuple[Where, Where]], value: str = "objective") -> Measure:
    """A measure with a column for each named pair of selections, which compares their `value` by instance."""

    def measure(study: Study) -> pd.DataFrame:
        return pd.DataFrame(
            {
                name: ratio_samples(*(per_instance(study.where(**side), value) for side in sides))
                for name, sides in points.items()
            }
        )

    return measure


def level(value: str = "objective", **where: Any) -> Measure:
    """A measure that is the `value`, on each instance, of the runs with these settings."""
    return lambda study: per_instance(study.where(**where), value).to_frame("")


def best_at(population: int, iteration: int) -> Measure:
    """The GA's best coverage by then, at the rate of mutation of Figure 8."""

    def measure(study: Study) -> pd.DataFrame:
        traces = read_traces(study.folder, study.where(mutation_rate=1, population=population))
        return per_instance(traces[traces["iteration"] == iteration], "best").to_frame("")

    return measure


def head_start_of_ten(study: Study) -> pd.DataFrame:
    """Ten members' best after 64 iterations, against one member's after 156."""
    return ratio_samples(best_at(10, 64)(study)[""], best_at(1, 156)(study)[""]).to_frame("")


def late_falls_less_early_falls(study: Study) -> pd.DataFrame:
    """The share of iterations that accept a worse plan: after iteration 200, less that before."""
    traces = read_traces(study.folder, study.where(method="sa"))
    change = traces.groupby("run_id")["current"].diff()
    traces = traces.assign(falls=(change < -1e-9 * traces["current"]).astype(float))[change.notna()]
    is_late = traces["iteration"] > 200
    return (per_instance(traces[is_late], "falls") - per_instance(traces[~is_late], "falls")).to_frame("")
