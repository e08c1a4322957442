"""Which of a spec's scenarios are shown together."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sweep.analysis.study import Study

_MOST_FOLDERS = 4  # Each gets its own figures. More are shown together, along one axis.


class ScenarioGroup(NamedTuple):
    """Scenarios whose coverage can be averaged: the generated ones, or the variants of one folder."""

    name: str
    points: pd.DataFrame
    runs: pd.DataFrame
    source: str | None


def scenario_groups(study: Study) -> Iterator[ScenarioGroup]:
    """Yield a group for the generated scenarios and for each folder of tables, if it has runs that count.

    More than four folders make one group, in which the folder is the setting `scenario`.
    """
    sources = study.sources
    names = study.source_names
    are_many = sources[sources != ""].nunique() > _MOST_FOLDERS
    for source, points in study.scenarios.groupby(sources.mask((sources != "") & are_many, "*"), sort=False):
        runs = (
            study.runs if len(points) == len(sources) else study.runs[study.runs["point"].isin(points.index)]
        )
        if len(runs) and source == "*":
            yield ScenarioGroup("folders", points.assign(scenario=names), runs, None)
        elif len(runs):
            yield ScenarioGroup(names[points.index[0]], points, runs, source or None)
