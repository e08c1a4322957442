"""A spec's runs, as numbers only, so that a million of them fit in little memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.scores import scored
from sweep.analysis.settings import (
    describe,
    named_points,
    scenario_table,
    settings_table,
    solver_names,
    solver_table,
    varying,
)
from sweep.spec.effects import in_effect
from sweep.spec.grid import Grid, Ids, Numbers, Runs, Sweep, contains
from sweep.store.folder import Folder


@dataclass(frozen=True, eq=False)
class Study:
    """A spec's stored runs. Their `point` and `solver` are rows of `scenarios` and `solvers`.

    Runs with the same `unit` are not independent: they share an instance's draws, or a folder of tables.
    """

    folder: Folder
    grid: Grid
    stored: pd.DataFrame
    order: Sequence[int] | None = None  # For the last stage of a race: its solvers, the best first.
    # Whether solvers that do the same count as one, with the others' runs as repeats.
    joins_alike: bool = False
    remaining: int = 0  # Of the spec's runs.

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The stored runs with their scores, less those of scenarios on which no run found a plan."""
        runs = scored(self.stored)
        return runs.assign(solver=self._first_alike.to_numpy()[runs["solver"]]) if self.joins_alike else runs

    @cached_property
    def _first_alike(self) -> pd.Series:
        """Per solver point: the first that does the same, if the study `joins_alike`, and else itself."""
        own = pd.Series(range(len(self.grid.solvers)))
        if not self.joins_alike:
            return own
        return own.groupby([describe(self.solvers_in_effect), own.isin(self.grid.references)]).transform(
            "min"
        )

    @cached_property
    def asks_for_time(self) -> bool:
        """Whether seconds are part of the question, which they are not under a budget of evaluations."""
        settings = (self.grid.solvers[solver].settings for solver in self.ranked)
        return any("evaluations" not in given or "time_limit" in given for given in settings)

    @cached_property
    def ranked(self) -> list[int]:
        """The numbers of the solvers that are no references."""
        return sorted(set(self._first_alike.tolist()).difference(self.grid.references))

    @cached_property
    def comparison(self) -> Comparison | None:
        """The comparison of the ranked solvers. None if no scenario has been tried by all that have runs."""
        runs = self.runs[self.runs["solver"].isin(self.ranked)] if self.grid.references else self.runs
        # A race picked its last points from them all, so the tests are corrected for all their pairs.
        picked_from = len(self.solvers) if self.order else 0
        return compare(runs, self.solvers["method"], picked_from=picked_from, order=self.order)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario point, with its size and settings."""
        return scenario_table(self.grid.scenarios)

    @cached_property
    def solvers(self) -> pd.DataFrame:
        """A row for each solver point, with its method and settings."""
        return solver_table(self.grid.solvers)

    @cached_property
    def solvers_in_effect(self) -> pd.DataFrame:
        """`solvers`, where values that do the same are one value, and a setting without effect is not set."""
        sizes = list({(point.sensors, point.horizon): point for point in self.grid.scenarios}.values())
        first_values: dict[tuple[str, str, str], Any] = {}
        rows = []
        for point in self.grid.solvers:
            given = point.settings
            row = {"method": point.method}
            for key, effect in in_effect(point, sizes).items():
                row[key] = first_values.setdefault((point.method, key, repr(effect)), given[key])
            rows.append(row)
        return settings_table(rows)

    @cached_property
    def names(self) -> pd.Series:
        """Per solver point: its method, with the settings in which that method's points differ."""
        points = self.solvers
        alike = self._first_alike[self._first_alike.duplicated(keep=False)]
        if len(alike):
            points = points.copy()
            for _, group in self.solvers.loc[alike.index].groupby(alike):
                for key in varying(group):
                    points.loc[group.index, key] = " or ".join(map(str, group[key].dropna().unique()))
        return solver_names(points)

    @cached_property
    def sources(self) -> pd.Series:
        """Per scenario point: the id of its folder of tables, or "" if it is generated."""
        return pd.Series([point.source or "" for point in self.grid.scenarios])

    @cached_property
    def source_names(self) -> pd.Series:
        """Per scenario point: its source's name. Folders of one name also get the start of their id."""
        names = pd.Series([point.name for point in self.grid.scenarios])
        is_namesake = (self.sources.groupby(names).transform("nunique") > 1) & (self.sources != "")
        return names.mask(is_namesake, names + " " + self.sources.str[:6])

    @cached_property
    def scenario_names(self) -> pd.Series:
        """Per scenario point: its source's name, with the settings in which that source's points differ."""
        return named_points(self.scenarios, self.source_names)

    def only(self, run_ids: Ids) -> "Study":
        """A copy of the study with only these runs."""
        return replace(self, stored=self.stored[self.stored["run_id"].isin(run_ids)])

    def keys_that(self, quality: Literal["is_log", "is_sampled"], method: str | None) -> set[str]:
        """The settings whose range is logarithmic, or is sampled: a method's, or with None the scenarios'."""
        return {
            spread["key"] for spread in self.grid.spreads if spread[quality] and spread["method"] == method
        }

    def setting(self, key: str) -> pd.Series:
        """Each run's value of a setting of its scenario or solver, NaN where that is not set."""
        return pd.Series(self._values(key), self.runs.index).infer_objects()

    def where(self, **settings: Any) -> pd.DataFrame:
        """The rows of `runs` whose scenario and solver have all these settings."""
        return self.runs[
            np.logical_and.reduce([self._values(key) == value for key, value in settings.items()])
        ]

    def _values(self, key: str) -> Any:
        """Each run's value of a setting, as an array: its scenario's, or else its solver's, or NaN."""
        points, row = (self.scenarios, "point") if key in self.scenarios else (self.solvers, "solver")
        values = points[key].to_numpy() if key in points else np.full(len(points), np.nan)
        return values[self.runs[row].to_numpy()]


def study_of(folder: Folder, grid: Grid, scores: pd.DataFrame) -> Study:
    """The study of those of a spec's runs that are stored. `scores` is the folder's `read_scores`."""
    sweep = Sweep([grid])
    stored = scores["run_id"].to_numpy()
    chunks = []
    total = 0
    for asked in map(sweep.runs, sweep.lacking(np.empty(0, np.uint64))):
        total += len(asked.id)
        is_stored = contains(stored, asked.id)
        places = {"point": asked.scenario, "solver": asked.solver, "unit": units_of(grid, asked)}
        chunk = scores.iloc[np.searchsorted(stored, asked.id[is_stored])]
        chunks.append(chunk.assign(**{name: row[is_stored].astype(np.int32) for name, row in places.items()}))
    runs = pd.concat(chunks, ignore_index=True)
    return Study(folder, grid, runs, remaining=total - len(runs))


def units_of(grid: Grid, runs: Runs) -> Numbers:
    """Each run's `unit`: its instance if generated, from 0 up, or else its folder of tables, from -1 down."""
    folders = pd.Series([point.source for point in grid.scenarios]).factorize()[0][runs.scenario]
    return np.where(folders < 0, runs.instance, -1 - folders)
