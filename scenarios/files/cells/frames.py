"""DataFrames, as sheets. Rows are numbered from 1, below a header that is row 0."""

from typing import Any

import numpy as np

from scenarios.files.cells.sheet import Sheet, cell_text
from scenarios.files.source.log import Source
from scenarios.files.text.limits import MAX_CELLS, check_limit


def read_frame(given: Any, source: Source, may_lack_labels: bool = False) -> Sheet:
    """A DataFrame, or what pandas makes one of, as a sheet with the index in its first columns.

    A nameless index of whole numbers is left out, unless all columns are numbers and so it must hold the
    labels. `may_lack_labels` leaves it out then too, for a table such as a crew's one limit.
    """
    import pandas as pd

    try:
        frame = pd.DataFrame(given)
        check_limit(source.name, "the number of cells", frame.size, MAX_CELLS)
        columns = [values for _, values in frame.items()]
        headings = _texts(frame.columns.to_flat_index(), set())
        # A nameless index of whole numbers only counts rows, unless no column could hold the labels.
        counter = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        if not counter or (not may_lack_labels and all(map(pd.api.types.is_numeric_dtype, frame.dtypes))):
            columns[:0] = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
            headings[:0] = ["" if name is None else str(name) for name in frame.index.names]
        distinct = [pd.factorize(values) for values in columns]
    except (TypeError, ValueError) as error:
        raise source.error(f"this cannot be read as a DataFrame: {error}") from None

    code_of = {"": 0}
    typed: set[str] = set()
    codes = np.zeros((len(frame) + 1, len(columns)), dtype=np.int32)
    for column, (heading, (positions, values)) in enumerate(zip(headings, distinct, strict=True)):
        # The position of a missing value is -1, which picks the empty text at the end.
        known = [code_of.setdefault(text, len(code_of)) for text in (*_texts(values, typed), "")]
        codes[1:, column] = np.array(known)[positions]
        codes[0, column] = code_of.setdefault(heading, len(code_of))
    return Sheet(list(code_of), codes, np.arange(len(codes)), typed=typed, headed=True)


def _texts(values: Any, typed: set[str]) -> list[str]:
    """The values of a pandas index as cells' texts. True numbers are added to `typed`.

    The parts of a tuple are joined by spaces, and times that are all at midnight become dates.
    """
    import pandas as pd

    if isinstance(values, pd.DatetimeIndex) and values.is_normalized:
        values = values.date
    parts = (value if isinstance(value, tuple) else (value,) for value in values.tolist())
    return [" ".join(cell_text(part, typed) for part in value if part is not pd.NaT) for value in parts]
