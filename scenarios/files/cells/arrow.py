"""Large CSV files, which Arrow splits and spells ten times as fast as Python."""

import csv
from typing import Any

import numpy as np

from scenarios.files.cells.sheet import Sheet
from scenarios.files.cells.spelling import Kind, Spellings, read_spellings
from scenarios.files.text.limits import MAX_CELLS, check_limit

# Among this many, values that are rounded to a few digits show repeats.
_ROWS_SAMPLED = 50_000


def extended(top: Sheet, rest: memoryview, lines: int, delimiter: str, file: str) -> Sheet | None:
    """A new sheet of `top` with the `rest` of its file below it; None where `csv` might split that otherwise.

    `lines` counts the whole file's, so that one with too many cells is refused before it is split.
    """
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv as arrow_csv

    above, width = top.codes.shape
    check_limit(file, "the number of cells", lines * width, MAX_CELLS)
    names = list(map(str, range(width)))
    try:
        columns = arrow_csv.read_csv(
            _in_arrows_memory(rest),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
        seen = pa.array(top.texts)
    except ValueError:  # Rows of another width, a stray quote, or text that is not proper Unicode.
        return None
    texts = list(top.texts)
    spellings = [top.spellings]
    codes = np.empty((above + len(columns[0]), width), dtype=np.int32, order="F")
    codes[:above] = top.codes
    for at in range(width):
        column = _encoded(columns.pop(0))
        known = np.array(pc.index_in(column.dictionary, seen).fill_null(-1))
        new = column.dictionary.filter(known < 0)
        too_long = (pc.max(pc.binary_length(new)).as_py() or 0) > csv.field_size_limit()
        spellings.append(_spellings(new))
        odd = _matches(new.filter(spellings[-1].kinds != Kind.NUMBER), r"^ |[\r\n]").any()
        if too_long or odd:
            return None
        known[known < 0] = len(texts) + np.arange(len(new))
        codes[above:, at] = known[column.indices.to_numpy()]
        texts += new.to_numpy(zero_copy_only=False).tolist()
        pa.default_memory_pool().release_unused()
    below = top.row_numbers[-1] + 1 + np.arange(len(codes) - above)
    sheet = Sheet(texts, codes, np.concatenate([top.row_numbers, below]))
    sheet.spellings = Spellings(*map(np.concatenate, zip(*spellings, strict=True)))
    return sheet


def _in_arrows_memory(content: memoryview) -> Any:
    """A copy of the bytes in a buffer of Arrow's own.

    A thread of Arrow's that frees one of Python's buffers as Python exits aborts the process.
    """
    import pyarrow as pa

    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return buffer


def _encoded(column: Any) -> Any:
    """An Arrow column as a dictionary array: its texts, and each row's index among them.

    Unrounded measurements nearly all differ and are not worth a search for equal ones, so there each row gets
    an entry of its own.
    """
    import pyarrow as pa

    sample = column[:_ROWS_SAMPLED]
    if len(sample.unique()) > 0.99 * _ROWS_SAMPLED and _matches(sample, r"^-?\d+\.\d{4}").mean() > 0.9:
        return pa.DictionaryArray.from_arrays(np.arange(len(column), dtype=np.int32), column.combine_chunks())
    return column.dictionary_encode().combine_chunks()


def _matches(texts: Any, pattern: str) -> Any:
    """For each text of an Arrow array, whether the regular expression is found in it, as a NumPy mask."""
    import pyarrow.compute as pc

    return np.array(pc.match_substring_regex(texts, pattern))


def _spellings(texts: Any) -> Spellings:
    """The kind and the values of each text of an Arrow array, as `read_spellings` gives them.

    That slower function is spared the plain numbers, and the times and ids that are plainly none.
    """
    import pyarrow.compute as pc

    plain = _matches(texts, r"^-?\d+(\.\d+)?$")
    kinds = np.where(plain, Kind.NUMBER, Kind.TEXT).astype(np.int8)
    point = np.full(len(texts), np.nan)
    point[plain] = texts.filter(plain).cast("float64").to_numpy()
    at, length = (np.asarray(numbers) for numbers in (pc.find_substring(texts, "."), pc.binary_length(texts)))
    comma = np.where(at < 0, point, np.nan)
    grouped = plain & (length - at == len(".000"))
    grouped[grouped] = _matches(texts.filter(grouped), r"^-?[1-9]\d{0,2}\.")
    comma[grouped] = np.round(1000 * point[grouped])
    others = ~plain
    others[others] = ~_matches(texts.filter(others), r"\d-\d|\d[:/_a-df-zA-DF-Z]|[:/_a-df-zA-DF-Z]\d")
    kinds[others], point[others], comma[others] = read_spellings(texts.filter(others).to_pylist(), set())
    return Spellings(kinds, point, comma)
