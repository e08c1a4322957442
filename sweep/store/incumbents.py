"""Each scenario's best plan and best bound. Neither ever gets worse, even if its run was cut off."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from sweep.store.folder import Folder
from sweep.store.format.files import Pieces, RefusedError, publish, read_file, read_in_pieces
from sweep.store.format.ranking import best_per_scenario
from sweep.store.format.schema import INCUMBENTS

FILE = "incumbents.parquet"
SCORES = ["scenario_id", "run_id", "objective", "bound"]

_NO_SCORES = INCUMBENTS.empty_table().select(SCORES)
_MOST_WAITING_BYTES = 64_000_000  # All the plans together may not fit in memory.


class Incumbents:
    """The folder's `incumbents.parquet`, which is sorted by scenario, and the rows that wait to join it."""

    def __init__(self, folder: Folder) -> None:
        """Have the stored runs wait, if the file is missing or, as after a crash, behind the tables."""
        self._folder = folder
        self._waiting: list[pa.Table] = []
        self._waiting_bytes = 0
        self._is_damaged = False
        self._catch_up()

    @property
    def has_changed(self) -> bool:
        """Whether `save` has anything to write."""
        return bool(self._waiting)

    def add(self, rows: pa.Table) -> None:
        """Offer rows of `INCUMBENTS`. Each plan and each bound is kept if it beats its scenario's."""
        self._waiting.append(rows)
        self._waiting_bytes += rows.nbytes
        if self._waiting_bytes > _MOST_WAITING_BYTES:
            with contextlib.suppress(RefusedError):  # The next `save` tells of it.
                self.save()

    def add_file(self, path: Path) -> None:
        """Offer the rows of another incumbents file, as far as that can be read."""
        for piece in self._pieces_of(path):
            self.add(piece)

    def save(self) -> None:
        """Replace the file, if rows are waiting. What was lost to damage is then taken from the tables."""
        if self._waiting:
            publish(self._folder.path, {self._folder.path / FILE: Pieces(INCUMBENTS, self._merged())})
            self._waiting = []
            self._waiting_bytes = 0
        if self._is_damaged:
            self._is_damaged = False
            self._catch_up()
            self.save()

    def _catch_up(self) -> None:
        """Offer each scenario's best stored run, unless the file is there and has nothing to gain."""
        best = best_finished_runs(self._folder)
        written = written_scores(self._folder)
        if written is None or not written.equals(best_per_scenario([written, best])):
            self.add(INCUMBENTS.empty_table())
            for plans in self._folder.rows_of("plans", best["run_id"]):
                scores = best.take(pc.index_in(plans["run_id"], best["run_id"]))
                self.add(scores.append_column("plan", plans["plan"]).cast(INCUMBENTS))

    def _merged(self) -> Iterator[pa.Table]:
        """Yield the file's pieces, with the waiting rows in their places. A run's later plan wins a tie."""
        new = best_per_scenario(reversed(self._waiting))
        for piece in filter(len, self._pieces_of(self._folder.path / FILE)):
            due = pc.sum(pc.less_equal(new["scenario_id"], piece["scenario_id"][-1])).as_py() or 0
            yield best_per_scenario([new[:due], piece])
            new = new[due:]
        if len(new):
            yield new

    def _pieces_of(self, path: Path) -> Iterator[pa.Table]:
        """Yield an incumbents file in small tables, up to any damage."""
        try:
            yield from (piece.cast(INCUMBENTS) for piece in (read_in_pieces(path) if path.exists() else ()))
        except (InputError, ValueError):
            self._is_damaged = True


def written_scores(folder: Folder) -> pa.Table | None:
    """The folder's incumbents file without its plans. None if it is missing or damaged.

    The next sweep makes such a file again.
    """
    try:
        return read_file(folder.path / FILE, SCORES).cast(_NO_SCORES.schema)
    except (InputError, ValueError):
        return None


def written_bounds(folder: Folder) -> pa.Table:
    """Each scenario's `scenario_id` and `bound` in the file, which also knows of runs that did not finish."""
    return (written_scores(folder) or _NO_SCORES).select(["scenario_id", "bound"])


def written_plan(folder: Folder, scenario_id: str) -> list[int] | None:
    """The cells of a scenario's best stored plan, row by row, or None if it has none."""
    for piece in read_in_pieces(folder.path / FILE):
        if len(rows := piece.filter(pc.equal(piece["scenario_id"], scenario_id))):
            plan: list[int] | None = rows["plan"][0].as_py()
            return plan
    return None


def best_finished_runs(folder: Folder) -> pa.Table:
    """The `SCORES` of each scenario's best stored run, for the scenarios in which a run has found a plan."""
    best = _NO_SCORES
    for part in folder.read_parts("runs", SCORES):
        best = best_per_scenario([best, part.filter(pc.is_valid(part["objective"]))])
    return best
