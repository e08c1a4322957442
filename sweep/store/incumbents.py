"""Each scenario's best plan and best bound. Neither ever gets worse, even if its run was cut off."""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from sweep.store.folder import Folder
from sweep.store.format.files import Pieces, publish, read_file, read_in_pieces
from sweep.store.format.schema import INCUMBENTS

FILE = "incumbents.parquet"
SCORES = ["scenario_id", "run_id", "objective", "bound"]

_NO_SCORES = INCUMBENTS.empty_table().select(SCORES)
_CELLS_PER_PIECE = 2_000_000  # Of the plans that are in memory at once as the file is written.
_SCHEMA = (
    "CREATE TABLE best (scenario_id TEXT PRIMARY KEY, run_id TEXT, objective REAL, bound REAL, plan BLOB)"
)
# The order is that of `best_per_scenario`. Between a run's own plans of one value, the later wins.
_OFFER_PLAN = """
    INSERT INTO best VALUES (?, ?, ?, ?, ?) ON CONFLICT (scenario_id) DO UPDATE
    SET run_id = excluded.run_id, objective = excluded.objective, plan = excluded.plan
    WHERE excluded.objective > objective OR (
        excluded.objective = objective
        AND (excluded.run_id < run_id OR (excluded.run_id = run_id AND excluded.plan IS NOT NULL))
    )
"""
_OFFER_BOUND = "UPDATE best SET bound = ? WHERE scenario_id = ? AND (bound IS NULL OR ? < bound)"
_SELECT = "SELECT scenario_id, run_id, objective, max(bound, objective){} FROM best ORDER BY scenario_id"


class Incumbents:
    """Each scenario's best plan and lowest bound, which `save` writes to the folder's `incumbents.parquet`.

    They are kept in a temporary database, since all the plans together may not fit in memory.
    """

    def __init__(self, folder: Folder) -> None:
        """Read the folder's scores, and set `has_changed` if the file is missing or behind the tables.

        It may be behind after a crash. No plan is read until the database is first needed.
        """
        self._folder = folder
        self._database: sqlite3.Connection | None = None
        self._of_stored_runs = best_finished_runs(folder)
        written = written_scores(folder)
        self.has_changed = written is None or not written.equals(
            best_per_scenario([written, self._of_stored_runs])
        )

    def add(self, runs: pa.Table, plans: pa.Table) -> None:
        """Keep the plans and bounds that are better than those held, from new rows of `runs` and `plans`."""
        self._offer(_with_plans(best_per_scenario([_planned(runs.select(SCORES))]), plans))

    def improve(self, row: dict[str, Any]) -> None:
        """Keep the plan and the bound of an unfinished run, each if it is better than its scenario's.

        `row` has the columns of `INCUMBENTS`, with the run's best plan so far.
        """
        self._offer(pa.Table.from_pylist([row], INCUMBENTS))

    def add_file(self, path: Path) -> None:
        """Keep the better plans and bounds of an incumbents file, as far as that file can be read."""
        with contextlib.suppress(_UnreadableError):  # What the tables hold does not depend on it.
            for piece in _pieces_of(path):
                self._offer(piece)

    def table(self) -> pa.Table:
        """Each scenario's `scenario_id`, best `run_id`, `objective` and `bound`, without the plans."""
        with self._connected() as database:
            rows = database.execute(_SELECT.format(""))
            return pa.Table.from_pylist(
                [dict(zip(SCORES, row, strict=True)) for row in rows], _NO_SCORES.schema
            )

    def save(self) -> None:
        """Replace the folder's `incumbents.parquet`, if `has_changed`."""
        if self.has_changed:
            with self._connected() as database:
                pieces = _in_pieces(database.execute(_SELECT.format(", plan")))
                publish(self._folder.path, {self._folder.path / FILE: Pieces(INCUMBENTS, pieces)})
            self.has_changed = False

    def _offer(self, rows: pa.Table) -> None:
        """Keep each row's plan and its bound, each if it beats its scenario's. Any row sets `has_changed`."""
        scores = zip(*(rows[name].to_pylist() for name in SCORES), strict=True)
        offers = [(*score, _packed(plan)) for score, plan in zip(scores, rows["plan"], strict=True)]
        bounds = [(bound, scenario, bound) for scenario, _, _, bound, _ in offers if bound is not None]
        with self._connected() as database:
            database.executemany(_OFFER_PLAN, offers)
            database.executemany(_OFFER_BOUND, bounds)
        self.has_changed |= bool(offers)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        """Yield the database in a transaction. The first time, it is made and filled from the folder.

        If it fails, as on a full disk, it is dropped and InputError is raised.
        """
        try:
            if self._database is None:
                # Without a name it lies in a file that the system deletes, and a few MB of it in memory.
                self._database = sqlite3.connect("", check_same_thread=False)
                self._database.execute(_SCHEMA)
                self._load()
            with self._database:
                yield self._database
        except sqlite3.OperationalError as error:
            self._database = None
            raise InputError(
                f"cannot keep the best plans in the temporary folder: {error}. What was saved is intact; "
                "make room there or set TMPDIR, and run the same command again"
            ) from None

    def _load(self) -> None:
        """Fill the new database from the folder's incumbents file, and from its best stored runs."""
        self.add_file(self._folder.path / FILE)
        best = self._of_stored_runs
        self._offer(best.append_column("plan", pa.nulls(len(best), INCUMBENTS.field("plan").type)))
        for plans in self._folder.rows_of("plans", best["run_id"]):
            self._offer(_with_plans(best.filter(pc.is_in(best["run_id"], plans["run_id"])), plans))

    def __del__(self) -> None:
        """Close the temporary database, which deletes it. Nothing is saved."""
        if self._database:
            self._database.close()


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
        best = best_per_scenario([best, _planned(part)])
    return best


def best_per_scenario(tables: Iterable[pa.Table]) -> pa.Table:
    """Each scenario's row of the highest objective, with the lowest bound of all its rows.

    Ties go to the lowest run id, so the order in which runs finish does not matter.
    """
    rows = pa.concat_tables(tables)
    if not len(rows):
        return rows
    order = pc.sort_indices(
        rows, [("scenario_id", "ascending"), ("objective", "descending"), ("run_id", "ascending")]
    )
    scenario = rows["scenario_id"].take(order)
    firsts = np.flatnonzero(np.append(True, pc.not_equal(scenario[1:], scenario[:-1]).to_numpy()))
    best = rows.take(order.take(firsts))
    bound = np.fmin.reduceat(rows["bound"].take(order).to_numpy(), firsts)
    bound = np.maximum(bound, best["objective"].to_numpy())  # Another run's sum may differ in the last digit.
    return best.set_column(SCORES.index("bound"), "bound", pa.array(bound, mask=np.isnan(bound)))


class _UnreadableError(Exception):
    """The file of best plans cannot be read."""


def _pieces_of(path: Path) -> Iterator[pa.Table]:
    """An incumbents file as small tables in turn. Raises `_UnreadableError` if it is missing or damaged."""
    try:
        yield from (piece.cast(INCUMBENTS) for piece in read_in_pieces(path))
    except (InputError, ValueError) as error:
        raise _UnreadableError from error


def _planned(scores: pa.Table) -> pa.Table:
    """The rows of the runs that found a plan, which are those with an objective."""
    return scores.filter(pc.is_valid(scores["objective"]))


def _with_plans(scores: pa.Table, plans: pa.Table) -> pa.Table:
    """The scores with a column `plan`, taken from `plans` by run id."""
    return scores.append_column("plan", plans["plan"].take(pc.index_in(scores["run_id"], plans["run_id"])))


def _packed(plan: pa.ListScalar) -> bytes | None:
    """A plan's cells as compressed bytes for the database, or None for a null plan."""
    return zlib.compress(plan.values.to_numpy(), 1) if plan.is_valid else None


def _in_pieces(rows: Iterable[tuple[Any, ...]]) -> Iterator[pa.Table]:
    """The database's rows as `INCUMBENTS` tables of limited size, with their plans decompressed."""
    piece = []
    cells = 0
    for *scores, packed in rows:
        plan = None if packed is None else np.frombuffer(zlib.decompress(packed), np.int32)
        piece.append(dict(zip(SCORES, scores, strict=True), plan=plan))
        cells += 100 + (0 if plan is None else len(plan))  # A row's Python objects weigh about that many.
        if cells >= _CELLS_PER_PIECE:
            yield pa.Table.from_pylist(piece, INCUMBENTS)
            piece = []
            cells = 0
    if piece:
        yield pa.Table.from_pylist(piece, INCUMBENTS)
