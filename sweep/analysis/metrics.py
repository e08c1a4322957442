"""The numbers that users' solvers returned beside their plans."""

import json

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.store.folder import Folder
from sweep.store.format.schema import ids_as_numbers


def metric_columns(texts: pd.Series) -> pd.DataFrame:
    """Parse runs' stored metrics, which are JSON: a column for each name, and a row for each run with any."""
    texts = texts.dropna()
    return pd.DataFrame(list(map(json.loads, texts)), texts.index, dtype=float).sort_index(axis=1)


def read_metrics(folder: Folder) -> pd.DataFrame:
    """Read a folder's metrics: a column for each, and a row for each run with any, by its id as a number."""
    parts = [
        part.filter(pc.is_valid(part["metrics"])) for part in folder.read_parts("runs", ["run_id", "metrics"])
    ]
    if not any(map(len, parts)):
        return pd.DataFrame()
    runs = pa.concat_tables(parts)
    return metric_columns(pd.Series(runs["metrics"].to_pylist(), ids_as_numbers(runs["run_id"])))
