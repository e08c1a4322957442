"""Finished runs on their way to the writer. Plain arrays, so that a batch costs little more than a run."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scenarios.model import Floats, Plan
from solvers.interface.result import Result
from solvers.interface.trace import Trace
from sweep.spec.grid import Numbers

UNCOUNTED = -1  # In place of the evaluations of a solver that does not count them.
_NO_TRACE = Trace(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))


class FinishedRun(NamedTuple):
    """One run as a worker holds it, before it is packed into a batch."""

    number: int
    result: Result | str  # The cause, if the run failed.
    spent: float  # Seconds in all, with making the scenario and checking the plan.
    printed: str | None = None  # The end of what a user's code printed.


class BatchResult(NamedTuple):
    """Finished runs, one array per field. Those without a plan have NaN for an objective, and no trace."""

    number: Numbers
    spent: Floats
    objective: Floats
    bound: Floats
    iterations: Floats
    evaluations: Floats
    seconds: Floats
    cpu_seconds: Floats
    status: list[str]
    error: list[str | None]
    reason: list[str | None]
    metrics: list[str | None]  # JSON
    chosen: list[Mapping[str, float] | None]
    printed: list[str | None]
    node: list[str | None]
    trace_length: Numbers
    plans: Plan  # Flat, run after run; so are the trace's columns.
    trace_iteration: Numbers
    trace_seconds: Floats
    trace_current: Floats
    trace_best: Floats
    trace_evaluations: Numbers


class Improvement(NamedTuple):
    """The checked best plan of a run that is still going."""

    number: int
    objective: float
    bound: float | None
    plan: Plan


def pack(runs: Sequence[FinishedRun], node: str | None) -> BatchResult | None:
    """Finished runs as a few flat arrays and lists, which are cheap to send. None if there is no run."""
    if not runs:
        return None
    figures: list[tuple[float | None, ...]] = []
    texts: list[tuple[Any, ...]] = []
    plans = [np.empty(0, np.int32)]
    traces = []
    for _, result, spent, printed in runs:
        if isinstance(result, str):
            figures.append((spent, None, None, math.nan, math.nan, spent, None))
            texts.append(("failed", result, None, None, None, printed))
            traces.append(_NO_TRACE)
            continue
        work = (result.iterations, result.evaluations, result.seconds, result.cpu_seconds)
        figures.append((spent, result.objective, result.bound, *work))
        metrics = json.dumps(result.metrics) if result.metrics else None
        texts.append((result.status.value, None, result.reason, metrics, result.chosen, printed))
        traces.append(_NO_TRACE if result.plan is None else result.trace)
        if result.plan is not None:
            plans.append(result.plan.ravel())
    return BatchResult._make(
        (
            np.array([run.number for run in runs]),
            *np.array(figures, float).T,
            *map(list, zip(*texts, strict=True)),
            [node] * len(runs),
            np.array([len(trace.best) for trace in traces]),
            np.concatenate(plans),
            *map(np.concatenate, zip(*traces, strict=True)),
            np.concatenate(list(map(_evaluations, traces))),
        )
    )


def _evaluations(trace: Trace) -> Numbers:
    """The count of evaluations at each point of a trace, or `UNCOUNTED` at each if it has none."""
    return np.full(len(trace.best), UNCOUNTED) if trace.evaluations is None else trace.evaluations


def split_failures(batch: BatchResult) -> tuple[BatchResult | None, BatchResult | None]:
    """Two batches: the runs that have a result, and those that failed. One without runs is None.

    The flat arrays of plans and traces are all the former's.
    """
    has_failed = np.array(batch.status) == "failed"
    if not has_failed.any():
        return batch, None
    per_run = BatchResult._fields.index("plans")

    def part(rows: Numbers, flat: Sequence[Any]) -> BatchResult | None:
        """A batch of these rows, with `flat` as its plans and traces. None if there is no row."""
        fields = [
            [field[row] for row in rows] if isinstance(field, list) else field[rows]
            for field in batch[:per_run]
        ]
        return BatchResult._make([*fields, *flat]) if len(rows) else None

    flat = batch[per_run:]
    return part(np.flatnonzero(~has_failed), flat), part(
        np.flatnonzero(has_failed), [each[:0] for each in flat]
    )


def combine(batches: Sequence[BatchResult]) -> BatchResult:
    """One batch with the runs of all these, in order."""
    return BatchResult._make(
        [item for part in parts for item in part] if isinstance(parts[0], list) else np.concatenate(parts)
        for parts in zip(*batches, strict=True)
    )
