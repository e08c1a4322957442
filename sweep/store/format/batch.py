"""Finished runs on their way to the writer. The worker encodes all that grows with a run's size."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from scenarios.model import Floats
from solvers import Result
from sweep.spec.grid import Numbers, Sweep
from sweep.store.format.ranking import best_per_scenario
from sweep.store.format.row_groups import Encoded, encoded
from sweep.store.format.schema import INCUMBENTS, PLANS, TRACES, ids_as_text, setting_column

# The columns of `runs` that are attributes of a `Result`.
_FIGURES = {
    **dict.fromkeys(("objective", "bound", "gap", "seconds", "cpu_seconds"), pa.float64()),
    **dict.fromkeys(("iterations", "evaluations"), pa.int64()),
    **dict.fromkeys(("status", "reason"), pa.string()),
}
_UNCOUNTED = -1  # In place of the evaluations of a solver that does not count them.


class FinishedRun(NamedTuple):
    """One run as a worker holds it, before it is packed into a batch."""

    number: int
    result: Any  # A `Result`, or the cause if the run failed.
    spent: float  # Seconds in all, with making the scenario and checking the plan.
    printed: str | None = None  # The end of what a user's code printed.


class Batch(NamedTuple):
    """Finished runs, of which either all or none have failed."""

    numbers: Numbers
    spent: Floats
    has_failed: bool
    outcomes: pa.Table  # The columns of `runs` that the spec does not settle, and the `text` of `logs`.
    encoded: dict[str, Encoded]  # Their rows of `traces` and `plans`, if there are any.
    best: pa.Table | None = None  # Each scenario's best run with a plan, as a row of `INCUMBENTS`.


def pack(sweep: Sweep, finished: Sequence[FinishedRun], node: str | None) -> list[Batch]:
    """A batch of the runs that have a result, and one of those that failed, if there are any such."""
    results = [run for run in finished if isinstance(run.result, Result)]
    failures = [run for run in finished if not isinstance(run.result, Result)]
    batches = [_with_plans(sweep, results, _batch(results, node, _outcomes(results)))] if results else []
    if failures:
        _, causes, spent, _ = zip(*failures, strict=True)
        columns = {
            "status": ["failed"] * len(failures),
            "error": list(causes),
            "seconds": np.array(spent, float),
        }
        batches.append(_batch(failures, node, columns))
    return batches


def incumbent_row(sweep: Sweep, number: int, plan: Any, objective: float, bound: float | None) -> pa.Table:
    """The checked best plan of a run that is still going, as a table of `INCUMBENTS`."""
    run = sweep.runs(np.array([number]))
    cells = [ids_as_text(run.scenario_id), ids_as_text(run.id), [objective], [bound], _as_lists([plan])]
    return pa.table(cells, schema=INCUMBENTS)


def _batch(runs: list[FinishedRun], node: str | None, columns: dict[str, Any]) -> Batch:
    """The batch of these runs with these outcomes, as yet without their plans and traces."""
    numbers, _, spent, printed = zip(*runs, strict=True)
    columns |= {"node": pa.array([node] * len(runs), pa.string()), "text": pa.array(printed, pa.string())}
    return Batch(np.array(numbers), np.array(spent), "error" in columns, pa.table(columns), {})


def _outcomes(runs: list[FinishedRun]) -> dict[str, pa.Array]:
    """The columns of `runs` that these runs' results fill, with those of the settings that they chose."""
    results: list[Result] = [run.result for run in runs]
    columns = {
        name: pa.array([getattr(each, name) for each in results], kind) for name, kind in _FIGURES.items()
    }
    metrics = [json.dumps(each.metrics) if each.metrics else None for each in results]
    for key in {key for each in results for key in each.chosen or ()}:
        chosen = [(each.chosen or {}).get(key) for each in results]
        columns[setting_column(key)] = pa.array(chosen, pa.float64())
    return columns | {"metrics": pa.array(metrics, pa.string())}


def _with_plans(sweep: Sweep, runs: list[FinishedRun], batch: Batch) -> Batch:
    """The batch with the plans and the traces of those of its runs that have found a plan."""
    planned = [index for index, run in enumerate(runs) if run.result.plan is not None]
    if not planned:
        return batch
    ids = sweep.runs(batch.numbers[planned])
    run_ids = ids_as_text(ids.id)
    plans = _as_lists([runs[index].result.plan for index in planned])
    scores = batch.outcomes.select(["objective", "bound"]).take(planned).columns
    best = best_per_scenario(
        [pa.table([ids_as_text(ids.scenario_id), run_ids, *scores, plans], schema=INCUMBENTS)]
    )
    *columns, evaluations = zip(*(runs[index].result.trace for index in planned), strict=True)
    lengths = list(map(len, columns[0]))
    counted = np.concatenate(
        [
            np.full(length, _UNCOUNTED) if own is None else own
            for own, length in zip(evaluations, lengths, strict=True)
        ]
    )
    traces = [
        pa.DictionaryArray.from_arrays(np.repeat(np.arange(len(planned), dtype=np.int32), lengths), run_ids),
        *(
            pa.array(np.concatenate(column), kind)
            for column, kind in zip(columns, TRACES.types[1:], strict=False)
        ),
        pa.array(counted, pa.int64(), mask=counted == _UNCOUNTED),
    ]
    tables = {
        "traces": pa.table(traces, names=TRACES.names),
        "plans": pa.table([run_ids, plans], schema=PLANS),
    }
    return batch._replace(encoded={name: encoded(rows) for name, rows in tables.items()}, best=best)


def _as_lists(plans: list[Any]) -> pa.ListArray:
    """Each plan as a list of its cells, row by row."""
    ends = np.cumsum([0, *(plan.size for plan in plans)], dtype=np.int32)
    return pa.ListArray.from_arrays(ends, np.concatenate(plans, axis=None, dtype=np.int32))
