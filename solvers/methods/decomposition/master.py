"""The Dantzig-Wolfe master: convex combinations of known schedules that keep the fleet's rows."""

from typing import NamedTuple

import highspy
import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import ANY, OFF, Floats, Plan
from solvers.jit.records import Ints
from solvers.methods.decomposition.branching import Subproblems, Support
from solvers.methods.decomposition.columns import Columns, columns_of
from solvers.methods.decomposition.state import SearchState
from solvers.model.problem import prohibitive_price

_PIVOTS_PER_STEP = 1000  # Then the primal heuristic gets its share of the work.
_MOST_ENTRIES = 3_000_000  # Past this a pivot takes milliseconds, and the bound hardly moves.
# HiGHS's time, in pricing cells.
_CALL_WORK = 600_000  # For a call.
_SETUP_WORK = 100  # For each entry, at set-up.
_PIVOT_WORK = 15  # For each entry, in each pivot.
# Values of HiGHS's option `simplex_strategy`.
_PRIMAL_SIMPLEX = 4
_DUAL_SIMPLEX = 1
_USED = 1e-7  # HiGHS's feasibility tolerance.


class MasterSolution(NamedTuple):
    """An optimal solution of the restricted master, with its duals."""

    coverage: float
    support: Support
    duals: Floats  # per row
    sensor_duals: Floats  # The profit that a new schedule must beat.


class RestrictedMaster:
    """The master's linear programme in HiGHS, with a column for each schedule found so far.

    Its first rows give each group as many schedules as it has sensors. The others come at first use.

    Rows that might be infeasible get a slack, priced so that a whole unit makes the objective negative.
    With ranges, a cell has a variable for each worth that some column gives it, which is at most the sum of
    those columns.
    """

    def __init__(self, state: SearchState) -> None:
        self._problem = state.problem
        self._pricer = state.pricer
        self._rows = state.rows
        self._sensors, horizon = state.problem.reliability.shape
        self._scale = float(state.problem.weights.max() * state.problem.reliability.max()) / 100 or 1.0
        self._owners: Ints = np.empty(0, np.int32)
        self._schedules: Plan = np.empty((0, horizon), np.int32)
        self._columns: Ints = np.empty(0, np.int32)  # Where each schedule is among HiGHS's columns.
        self._is_allowed = np.empty(0, bool)
        self._tightened: Ints = np.empty(0, np.int32)
        self._known: set[tuple[int, bytes]] = set()
        self._highs_row = np.full(len(state.rows.limits), -1, np.int32)
        self._row_of_worth: dict[tuple[int, float], int] = {}
        self._must_be_on = np.flatnonzero((state.pricer.rules.mask.fixed >= 0).any(axis=1))
        self._highs = highspy.Highs()
        options = {
            "output_flag": False,
            "presolve": "off",
            "parallel": "off",
            "threads": 1,
            "simplex_iteration_limit": _PIVOTS_PER_STEP,
        }
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        groups = self._add_rows(np.ones(self._sensors))
        self._slack_price = -prohibitive_price(state.problem)
        self._add_columns(
            np.full(len(groups), self._slack_price), np.arange(len(groups)), groups, np.ones(len(groups))
        )
        self._has_slack = np.zeros(len(state.rows.limits), bool)
        self._add_slacks(np.flatnonzero(state.rows.limits < 0))
        of_use = state.rows.terms[state.rows.first_terms[-2:].min(initial=len(state.rows.terms)) :].tolist()
        self._unused = {}  # By sensor: the column in which it is paid for, and stays unused.
        for row, sensor, amount in of_use:
            rows = np.append(sensor, self._rows_for(np.array([row])))
            (self._unused[sensor],) = self._add_columns(np.zeros(1), 0 * rows, rows, np.array([1, amount]))

    @property
    def is_full(self) -> bool:
        """Whether the programme is too large for more columns to pay."""
        return bool(max(self._schedules.size, self._highs.getNumNz()) > _MOST_ENTRIES)

    def add(self, owners: Ints, schedules: Plan) -> int:
        """Add a column for each schedule that is new for its owner, a group's leader, and count them."""
        new = []
        for index, (owner, schedule) in enumerate(zip(owners.tolist(), schedules, strict=True)):
            key = (owner, schedule.tobytes())
            if key not in self._known:
                self._known.add(key)
                new.append(index)
        if not new:
            return 0
        owners = owners[new]
        schedules = schedules[new]
        columns = columns_of(self._problem, self._pricer, owners, schedules)
        added = self._add_columns(columns.worth, *self._coefficients(owners, columns))
        self._highs.setOptionValue(
            "simplex_strategy", _PRIMAL_SIMPLEX if len(self._owners) else _DUAL_SIMPLEX
        )
        self._columns = np.concatenate([self._columns, added])
        self._owners = np.concatenate([self._owners, owners])
        self._schedules = np.concatenate([self._schedules, schedules])
        self._is_allowed = np.concatenate([self._is_allowed, np.ones(len(new), bool)])
        return len(new)

    def restrict_to(self, node: Subproblems) -> None:
        """Allow exactly the columns that follow the node's decisions.

        The rows get the node's limits too.
        """
        decisions = node.decisions
        is_there = self._schedules[:, decisions["interval"]] == decisions["zone"]
        for index in np.flatnonzero(decisions["interval"] == ANY):
            zone = decisions["zone"][index]
            is_there[:, index] = (self._schedules != OFF if zone == ANY else self._schedules == zone).any(
                axis=1
            )
        is_against = (self._owners[:, None] == decisions["sensor"]) & (is_there != decisions["is_required"])
        is_allowed = ~is_against.any(axis=1)
        changed = np.flatnonzero(is_allowed != self._is_allowed)
        upper = np.where(is_allowed[changed], np.inf, 0.0)
        self._highs.changeColsBounds(len(changed), self._columns[changed], np.zeros(len(changed)), upper)
        self._is_allowed = is_allowed
        is_used = np.zeros(self._sensors, bool)
        is_used[self._must_be_on] = True
        is_used[decisions["sensor"][decisions["is_required"] & (decisions["zone"] != ANY)]] = True
        for sensor, column in self._unused.items():
            self._highs.changeColBounds(column, 0, 0 if is_used[sensor] else np.inf)
        is_used[decisions["sensor"][decisions["is_required"]]] = True
        for sensor, size in enumerate(node.sizes.tolist()):
            self._highs.changeRowBounds(sensor, size if is_used[sensor] else -np.inf, size)
        self._add_slacks(node.tightened)
        for row in np.union1d(self._tightened, node.tightened).tolist():
            limit = self._rows.limits[row] - np.count_nonzero(node.tightened == row)
            self._highs.changeRowBounds(self._highs_row[row], -np.inf, limit)
        self._tightened = node.tightened
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def pivot(self, seconds: float) -> tuple[MasterSolution | None, float]:
        """Run the simplex method for a limited number of pivots, and at most so many seconds.

        Returns the optimal solution, or None if it has not reached one, and the work done in pricing cells.
        """
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        # The first model to be solved fixes the threads of all later ones, which may be a user's own.
        highs.resetGlobalScheduler(True)
        highs.run()
        highs.resetGlobalScheduler(True)
        size = highs.getNumNz() + highs.getNumRow()
        work = _CALL_WORK + size * (_SETUP_WORK + _PIVOT_WORK * highs.getInfo().simplex_iteration_count)
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            if status not in (highspy.HighsModelStatus.kIterationLimit, highspy.HighsModelStatus.kTimeLimit):
                highs.clearSolver()  # Numerical trouble: start from a fresh basis.
            return None, work
        solution = highs.getSolution()
        duals = np.append(solution.row_dual, 0.0) * self._scale
        shares = np.array(solution.col_value)[self._columns]
        used = np.flatnonzero(shares > _USED)
        support = Support(self._owners[used], self._schedules[used], shares[used])
        coverage = highs.getObjectiveValue() * self._scale + self._problem.move_price.credit
        row_duals = np.maximum(duals[self._highs_row], 0)
        return MasterSolution(coverage, support, row_duals, duals[: self._sensors]), work

    def _add_slacks(self, rows: Ints | Counts) -> None:
        """Give a slack to each of these rows of the fleet that has none yet."""
        fresh = np.unique(rows[~self._has_slack[rows]]).astype(np.int64)
        if count := len(fresh):
            self._has_slack[fresh] = True
            prices = np.full(count, self._slack_price)
            self._add_columns(prices, np.arange(count), self._rows_for(fresh), -np.ones(count))

    def _coefficients(self, owners: Ints, columns: Columns) -> tuple[Counts, Counts, Floats]:
        """The schedules' coefficients, as three arrays: the schedule's index, HiGHS's row and the amount.

        They are in order of schedule. Rows that HiGHS lacks are added.
        """
        entries = columns.entries
        rows = self._rows_for(entries["row"])
        amounts = entries["amount"]
        is_cover = entries["row"] >= self._rows.cover
        if is_cover.any():
            rows[is_cover] = self._rows_of_worth(rows[is_cover], amounts[is_cover])
            amounts[is_cover] = -1
        schedule = np.append(np.arange(len(owners)), columns.schedule)
        keys, key_of = np.unique(schedule << 32 | np.append(owners, rows), return_inverse=True)
        summed = np.bincount(key_of, np.append(np.ones(len(owners)), amounts)).astype(float, copy=False)
        return keys >> 32, keys & 0xFFFFFFFF, summed

    def _rows_for(self, rows: Counts) -> Ints:
        """HiGHS's numbers of these rows of the fleet. Those that it lacks are added."""
        fresh = np.unique(rows[self._highs_row[rows] < 0])
        if len(fresh):
            self._highs_row[fresh] = self._add_rows(self._rows.limits[fresh])
        return self._highs_row[rows]

    def _rows_of_worth(self, cover_rows: Ints, worth: Floats) -> list[int]:
        """HiGHS's row for each pair of a cell and a worth. A new pair gets a row and a variable."""
        keys = list(zip(cover_rows.tolist(), worth.tolist(), strict=True))
        fresh = [key for key in dict.fromkeys(keys) if key not in self._row_of_worth]
        if fresh:
            rows = self._add_rows(np.zeros(len(fresh)))
            cells, values = np.array(fresh).T
            self._row_of_worth.update(zip(fresh, rows.tolist(), strict=True))
            both = np.column_stack([cells, rows]).ravel()
            self._add_columns(values, np.arange(len(both)) // 2, both, np.ones(len(both)))
        return [self._row_of_worth[key] for key in keys]

    def _add_rows(self, limits: Floats) -> Ints:
        """Add empty rows with these upper limits to HiGHS, and return their numbers."""
        first = self._highs.getNumRow()
        count = len(limits)
        no_entries = (0, np.zeros(count, np.int32), np.empty(0, np.int32), np.empty(0))
        self._highs.addRows(count, np.full(count, -np.inf), limits, *no_entries)
        return np.arange(first, first + count, dtype=np.int32)

    def _add_columns(self, worth: Floats, column: Counts, rows: Ints | Counts, amounts: Floats) -> Ints:
        """Add a column from 0 up to HiGHS for each `worth`, its coverage, and return their numbers.

        `column`, `rows` and `amounts` list the coefficients in order of column, which counts from 0.
        """
        first = self._highs.getNumCol()
        count = len(worth)
        starts = np.searchsorted(column, np.arange(count))
        bounds = (np.zeros(count), np.full(count, np.inf))
        entries = (len(rows), starts.astype(np.int32), rows.astype(np.int32), amounts)
        self._highs.addCols(count, worth / self._scale, *bounds, *entries)
        return np.arange(first, first + count, dtype=np.int32)
