"""DataFrames, as sheets."""

from typing import Any

import pandas as pd
import pyarrow as pa

from scenarios.files.cells.sheet import Sheet, cell_text, has_times, side_by_side
from scenarios.files.source.limits import MAX_CELLS
from scenarios.files.source.source import Source
from scenarios.inputs.text import check_limit


def read_frame(given: Any, source: Source, may_lack_labels: bool = False) -> Sheet:
    """A DataFrame, or what pandas makes one of, as a sheet with the index in its first columns.

    A nameless index of whole numbers is left out, unless all columns are numbers and so it must hold the
    labels. `may_lack_labels` leaves it out then too, for a table such as a crew's one limit.
    """
    try:
        frame = pd.DataFrame(given)
        check_limit(source.name, "the number of cells", frame.size, MAX_CELLS)
        columns = [values for _, values in frame.items()]
        headings = _texts(frame.columns.to_flat_index())
        is_counter = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        if not is_counter or (not may_lack_labels and all(map(pd.api.types.is_numeric_dtype, frame.dtypes))):
            columns[:0] = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
            headings[:0] = ["" if name is None else str(name) for name in frame.index.names]
        texts = []
        for heading, (codes, values) in zip(headings, map(pd.factorize, columns), strict=True):
            # The code of a missing value is -1.
            texts.append(pa.chunked_array([[heading], pa.array(["", *_texts(values)]).take(codes + 1)]))
    except (TypeError, ValueError) as error:
        raise source.error(f"this cannot be read as a DataFrame: {error}") from None
    return Sheet(side_by_side(texts), ".", is_headed=True)


def _texts(index: Any) -> list[str]:
    """The values of a pandas index as cells' texts. The parts of a tuple are joined by spaces."""
    values = [value if isinstance(value, tuple) else (value,) for value in index.tolist()]
    values = [tuple(part for part in value if part is not pd.NaT) for value in values]
    with_time = has_times(part for value in values for part in value)
    return [" ".join(cell_text(part, with_time) for part in value) for value in values]
