"""The one rule that says which of a scenario's runs is its best."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def best_per_scenario(tables: Iterable[pa.Table]) -> pa.Table:
    """Each scenario's row of the highest objective, with the lowest bound of all its rows.

    Ties go to the lowest run id, so the order in which runs finish does not matter. Among a run's own rows
    they go to the first.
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
    return best.set_column(rows.column_names.index("bound"), "bound", pa.array(bound, mask=np.isnan(bound)))
