"""The interface that every table library's adapter has."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.arrow_types import every_type
from test_rows_sampling import RECORDS, TABLE, TABLES, names

from levysketch.tables import Selection, adapt

KINDS = TABLES | RECORDS
ONE_SHOT = ("reader", "exporter", "connection", "frames", "polars batches")


def take(table, selection, positions):
    """The rows at `positions` of the whole table."""
    pieces, start = [], 0
    for chunk in table.chunks(selection):
        end = start + chunk.row_count()
        inside = positions[(start <= positions) & (positions < end)]
        pieces.append(chunk.take(inside - start, selection.kept))
        start = end
    return table.concat(pieces, selection.kept)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("columns", [None, ["weight", "id"]])
@pytest.mark.parametrize("positions", [[], [0, 0, 99, 100, 100, len(TABLE) - 1]])
def test_rows_are_taken_by_position_and_get_a_column(kind, columns, positions):
    make, result = KINDS[kind]
    table, positions = adapt(make(TABLE)), np.array(positions, np.intp)
    assert table.can_read_again() == (kind not in ONE_SHOT)
    for _ in range(2 if table.can_read_again() else 1):
        rows = take(table, Selection("key", rows=True, columns=columns), positions)
        rows = rows.with_column("half", positions / 2).data
        assert isinstance(rows, result)
        assert names(rows) == [*(columns or TABLE.column_names), "half"]
        assert np.asarray(rows["id"]).tolist() == positions.tolist()
        assert np.asarray(rows["half"]).tolist() == (positions / 2).tolist()


def test_every_arrow_type_is_taken():
    table, positions = every_type(), np.array([0, 0, 4, 5, 7])
    chunked = pa.Table.from_batches(table.to_batches(5))
    rows = take(adapt(chunked), Selection("key", rows=True), positions).data
    rows.validate(full=True)
    assert rows.schema == table.schema
    assert rows.to_pylist() == [table.to_pylist()[row] for row in positions]


def test_a_part_that_is_used_up_cannot_be_read_again():
    assert not adapt({"key": iter([1])}).can_read_again()
    assert not adapt([TABLE, TABLE.to_reader()]).can_read_again()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_new_column_leaves_the_frame_alone(frame):
    data = frame({"key": [1]})
    adapt(data).with_column("more", np.ones(1))
    assert names(data) == ["key"]
