"""Each scenario's best plan and best bound."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from sweep.store.files import read_file
from sweep.store.folder import Folder
from sweep.store.schema import INCUMBENTS

FILE = "incumbents.parquet"
SCORES = ["scenario_id", "run_id", "objective", "bound"]


class Incumbents:
    """Those of stored runs, and over them the latest word from runs that have not finished."""

    def __init__(self, folder: Folder) -> None:
        """Rebuilt from the tables, which after a crash may be ahead of the file."""
        scores = INCUMBENTS.empty_table().select(SCORES)
        for part in folder.read_parts("runs", SCORES):
            scores = best_per_scenario([scores, part.filter(pc.is_valid(part["objective"]))])
        plans = pa.concat_tables(
            [INCUMBENTS.empty_table().select(["run_id", "plan"])]
            + [
                part.cast(INCUMBENTS.remove(3).remove(2).remove(0))
                for part in folder.rows_of("plans", scores["run_id"])
            ]
        )
        plan = plans["plan"].take(pc.index_in(scores["run_id"], plans["run_id"]))
        self._stored = [scores.append_column("plan", plan).cast(INCUMBENTS)]
        self._unfinished: dict[str, dict[str, Any]] = {}
        try:
            written = read_file(folder.path / FILE).cast(INCUMBENTS)
        except (InputError, ValueError):  # It is derived from the tables, so it can be made again.
            self.has_changed = True
            return
        unknown = written.filter(pc.invert(pc.is_in(written["run_id"], scores["run_id"])))
        for part in folder.read_parts("runs", ["run_id"]) if len(unknown) else ():
            unknown = unknown.filter(pc.invert(pc.is_in(unknown["run_id"], part["run_id"])))
        self._unfinished = {row["run_id"]: row for row in unknown.to_pylist()}
        self.has_changed = not self.table().equals(written)

    def add(self, runs: pa.Table, plans: pa.Table) -> None:
        scores = runs.select(SCORES).filter(pc.is_valid(runs["objective"]))
        self._stored.append(best_per_scenario([scores.append_column("plan", plans["plan"])]))
        if self._unfinished:
            for run_id in (
                runs["run_id"].filter(pc.is_in(runs["run_id"], pa.array(self._unfinished))).to_pylist()
            ):
                del self._unfinished[run_id]
        self.has_changed = True

    def improve(self, row: dict[str, Any]) -> None:
        if row["objective"] >= self._unfinished.get(row["run_id"], row)["objective"]:
            self._unfinished[row["run_id"]] = row
            self.has_changed = True

    def table(self) -> pa.Table:
        self._stored = [best_per_scenario(self._stored)]
        if not self._unfinished:
            return self._stored[0]
        return best_per_scenario(
            [*self._stored, pa.Table.from_pylist(list(self._unfinished.values()), INCUMBENTS)]
        )


def written_bounds(folder: Folder) -> pa.Table:
    """Each scenario's `scenario_id` and `bound` in the file, which also knows of runs that did not finish."""
    columns = ["scenario_id", "bound"]
    try:
        return read_file(folder.path / FILE, columns)
    except InputError:  # The next sweep makes it again.
        return INCUMBENTS.empty_table().select(columns)


def best_per_scenario(tables: Iterable[pa.Table]) -> pa.Table:
    """Ties go to the lowest run id, so the order in which runs finish does not matter."""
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
