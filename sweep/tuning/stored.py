"""A race's view of a result folder: the objectives that it holds, and the runs that it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.model import Floats
from sweep.analysis.scores import read_scores
from sweep.spec.grid import Grid, Ids, Numbers, Sweep, contains
from sweep.store.folder import Folder
from sweep.store.stages import NextStage
from sweep.tuning.race import race


class StoredObjectives:
    """The `Objectives` of the runs in a result folder."""

    def __init__(self, grid: Grid, scores: pd.DataFrame) -> None:
        """`scores` has the runs' `run_id` and `objective`. Of two rows with one id, the first counts."""
        self._sweep = Sweep([grid])
        self._ids, first = np.unique(scores["run_id"].to_numpy(), return_index=True)
        self._objectives = scores["objective"].to_numpy(float)[first]

    def holds(self, runs: Numbers) -> NDArray[np.bool_]:
        """Whether each of these run numbers is stored, in their shape."""
        return contains(self._ids, self._ids_of(runs)).reshape(runs.shape)

    def of(self, runs: Numbers) -> Floats:
        """The coverage of each of these stored runs, in their shape. NaN if it failed or has no plan."""
        return np.asarray(self._objectives[self._ids.searchsorted(self._ids_of(runs))]).reshape(runs.shape)

    def _ids_of(self, runs: Numbers) -> Ids:
        """The ids of these run numbers, flattened."""
        return self._sweep.runs(runs.ravel()).id


@dataclass(frozen=True, eq=False)
class RaceStages:
    """The stages of a race, for the engine."""

    grids: Sequence[Grid]  # The one that is raced, and perhaps one of references.
    elsewhere: pd.DataFrame | None = None  # The scores of the runs that the submitter's folder holds.

    def next_stage(self, folder: Folder, missing: Ids) -> NextStage:
        """Replay the race, and name the runs that it needs next, with the references' missing ones."""
        raced, *others = self.grids
        scores = self._scores(folder, missing)
        state = race(raced, StoredObjectives(raced, scores))
        # In the sweep, the references' runs are numbered between the race's own and those of its reserve.
        references = len(raced) + np.arange(sum(map(len, others)))
        lacking = state.lacking + len(references) * (state.lacking >= len(raced))
        is_stored = np.isin(Sweep(self.grids).runs(references).id, scores["run_id"])
        return NextStage(np.union1d(lacking, references[~is_stored]), state.later)

    def knowing(self, folder: Folder, missing: Ids) -> "RaceStages":
        """A copy that carries this folder's scores, for another folder that goes on without its runs."""
        return RaceStages(self.grids, self._scores(folder, missing))

    def _scores(self, folder: Folder, missing: Ids) -> pd.DataFrame:
        """The `run_id` and `objective` of the runs that are held elsewhere, and then of the folder's own."""
        own = read_scores(folder)[["run_id", "objective"]]
        return pd.concat([self.elsewhere, own[~contains(missing, own["run_id"].to_numpy())]])
