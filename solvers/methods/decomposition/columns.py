"""Schedules as columns of the fleet's rows: what each is worth, and what it uses."""

from typing import NamedTuple

import numpy as np

from scenarios.inputs.arrays import Counts
from scenarios.model import OFF, Floats, Plan
from solvers.jit.compiling import kernel
from solvers.jit.records import Ints, Records
from solvers.model.problem import Problem, moves_in
from solvers.model.rules import Entry
from solvers.pricing.best_response import entries_of
from solvers.pricing.pricer import Pricer


class Columns(NamedTuple):
    """Some schedules' worth, and their entries in order of schedule."""

    worth: Floats  # per schedule. With ranges, what it covers is in its entries instead.
    schedule: Counts  # per entry: its schedule's index
    entries: Records[Entry]


def columns_of(problem: Problem, pricer: Pricer, owners: Ints, schedules: Plan) -> Columns:
    """The columns of these schedules, each of which is for the sensor at its place in `owners`."""
    horizon = schedules.shape[1]
    entries = Entry.zeros(len(pricer.entries) // horizon * int(np.count_nonzero(schedules != OFF)))
    counts = np.empty(len(owners), np.int64)
    entries = entries[: _collect_entries(problem, pricer, owners, schedules, entries, counts)]
    worth = np.zeros(len(owners))
    if pricer.rules.rows.cover == len(pricer.rules.rows.limits):
        worth += (problem.weights[np.arange(horizon), schedules] * problem.reliability[owners]).sum(axis=1)
    if problem.move_price.per_move:
        worth -= problem.move_price.per_move * moves_in(problem.fleet["start_zone"][owners], schedules)
    return Columns(worth, np.repeat(np.arange(len(owners)), counts), entries)


def profits_at(columns: Columns, duals: Floats, first_cover_row: int) -> Floats:
    """What each column earns at these duals."""
    rows = columns.entries["row"]
    amounts = columns.entries["amount"]
    earned = np.where(rows < first_cover_row, -amounts * duals[rows], np.maximum(amounts - duals[rows], 0))
    return np.asarray(columns.worth + np.bincount(columns.schedule, earned, len(columns.worth)))


@kernel
def _collect_entries(
    problem: Problem, pricer: Pricer, owners: Ints, schedules: Plan, entries: Records[Entry], counts: Counts
) -> int:
    """Write all the schedules' entries to `entries`, and each one's number to `counts`. Returns the total."""
    total = 0
    for index in range(len(owners)):
        own = entries_of(problem, pricer, owners[index], schedules[index])
        counts[index] = len(own)
        for entry in own:
            entries[total] = entry
            total += 1
    return total
