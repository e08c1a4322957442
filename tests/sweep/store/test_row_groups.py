"""A file that is joined from encoded rows reads as those rows, in Arrow and with its checksums."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sweep.store.format.row_groups import encoded, joined_file
from sweep.store.format.schema import PLANS, TRACES


def random_rows(rng, schema):
    count = int(rng.choice([1, 3, 200, 70_000]))
    columns = {"run_id": [f"{number:016x}" for number in rng.integers(50, size=count)]}
    if schema is PLANS:
        return pa.table(columns | {"plan": list(rng.integers(-1, 9, (count, 4), np.int32))}, schema)
    for field in list(schema)[1:]:
        columns[field.name] = pa.array(rng.integers(10**9, size=count), field.type, rng.random(count) < 0.1)
    return pa.table(columns, schema)


def test_a_piece_may_have_several_row_groups():
    rows = pa.table({"run_id": ["a"] * 1_100_000, "iteration": np.arange(1_100_000)})
    piece = encoded(rows)
    assert piece.groups == 2
    assert pq.read_table(io.BytesIO(b"".join(joined_file([piece, piece])))).equals(
        pa.concat_tables([rows] * 2)
    )


@pytest.mark.parametrize("schema", [PLANS, TRACES], ids=["plans", "traces"])
@pytest.mark.parametrize("pieces", [1, 2, 17])
def test_the_joined_file_has_all_the_rows_in_order(schema, pieces):
    rng = np.random.default_rng(pieces)
    tables = [random_rows(rng, schema) for _ in range(pieces)]
    content = b"".join(joined_file(list(map(encoded, tables))))
    stored = pq.ParquetFile(io.BytesIO(content), page_checksum_verification=True)
    assert stored.metadata.num_rows == sum(map(len, tables))
    assert stored.read().cast(schema).equals(pa.concat_tables(tables))
