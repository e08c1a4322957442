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
    """A measure of the mean `value` of the runs with the settings `top`, over that of those with `bottom`.

    Both also have the `shared` settings. A list among those gives a point for each of its values.
    """
    lists = {key: levels for key, levels in shared.items() if isinstance(levels, list)}
    points = {f"{key} = {level}": shared | {key: level} for key in lists for level in lists[key]} or {
        "": shared
    }
    return ratios({name: (point | dict(top), point | dict(bottom)) for name, point in points.items()}, value)


def ratios(points: Mapping[str, tuple[Where, Where]], value: str = "objective") -> Measure:
    """A measure with a column for each named pair of selections: the ratio of their means of `value`."""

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
    """A measure that is the GA's best coverage by that iteration, at Figure 8's mutation rate of 100%."""

    def measure(study: Study) -> pd.DataFrame:
        traces = read_traces(study.folder, study.where(mutation_rate=1, population=population))
        return per_instance(traces[traces["iteration"] == iteration], "best").to_frame("")

    return measure


def head_start_of_ten(study: Study) -> pd.DataFrame:
    """The GA's best coverage with ten members after 64 iterations, over that with one after 156."""
    return ratio_samples(best_at(10, 64)(study)[""], best_at(1, 156)(study)[""]).to_frame("")


def late_falls_less_early_falls(study: Study) -> pd.DataFrame:
    """By instance, the share of SA's iterations that accept a worse plan: after 200, less that before."""
    traces = read_traces(study.folder, study.where(method="sa"))
    change = traces.groupby("run_id")["current"].diff()
    traces = traces.assign(falls=(change < -1e-9 * traces["current"]).astype(float))[change.notna()]
    is_late = traces["iteration"] > 200
    return (per_instance(traces[is_late], "falls") - per_instance(traces[~is_late], "falls")).to_frame("")
