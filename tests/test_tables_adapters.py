"""The interface that every table library's adapter has."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.arrow_types import every_type
from test_rows_sampling import RECORDS, TABLE, TABLES, names

import levysketch as ls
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


def test_compacting_changes_no_value_or_type():
    table, positions = every_type(), np.array([1, 1, 4, 5, 7])
    rows = adapt(table).take(positions).compact().data
    rows.validate(full=True)
    assert rows.schema == table.schema
    assert rows.to_pylist() == [table.to_pylist()[row] for row in positions]


TEXTS = pa.array([f"{number:0100}" for number in range(5000)])
VIEWS, CODES = TEXTS.cast(pa.string_view()), TEXTS.dictionary_encode()
SHARING = {
    "views": VIEWS,
    "dictionary": CODES,
    "list of views": pa.ListArray.from_arrays(range(5001), VIEWS),
    "struct of a dictionary": pa.StructArray.from_arrays([CODES], ["inner"]),
    "list view": pa.ListViewArray.from_arrays(range(5000), [1] * 5000, TEXTS),
}
STREAMS = {
    **{name: (lambda table: table.to_batches(), column) for name, column in SHARING.items()},
    "polars": (lambda table: [pl.DataFrame(table)], TEXTS),
    "lazy": (pl.LazyFrame, TEXTS),
    "lazy list": (pl.LazyFrame, pa.ListArray.from_arrays(range(5001), TEXTS)),
    "pandas categories": (lambda table: [table.to_pandas()], CODES),
}


@pytest.mark.parametrize(("make", "column"), STREAMS.values(), ids=STREAMS)
def test_the_rows_that_balance_holds_do_not_keep_their_chunks_alive(make, column):
    table = pa.table({"id": np.arange(5000), "key": np.arange(5000) % 5, "text": column})
    rows = pa.table(ls.balance(make(table), 10, key="key", seed=1))
    assert rows["text"].to_pylist() == [column[row].as_py() for row in rows["id"].to_pylist()]
    assert rows.get_total_buffer_size() < TEXTS.nbytes / 50


def test_compacting_keeps_ordered_categories_and_the_types_of_polars():
    sizes = pa.DictionaryArray.from_arrays([2, 0], ["S", "M", "L"], ordered=True)
    rows = adapt(pa.table({"size": sizes})).take(np.array([0])).compact().data
    assert rows["size"].chunk(0).dictionary.to_pylist() == ["S", "M", "L"]
    types = {"size": pl.Enum(["S", "M", "L"]), "tag": pl.Categorical, "any": pl.Object}
    frame = pl.DataFrame({"size": ["L"], "tag": ["x"], "any": [len]}, types)
    compacted = adapt(frame).compact().data
    assert (compacted.schema, compacted.rows()) == (frame.schema, frame.rows())


def test_balance_keeps_a_range_index_and_labels_that_are_not_text():
    frame = pd.DataFrame({"key": list("abcd")}, pd.RangeIndex(100, 104, name="id"))
    assert ls.balance(pa.table(frame), 4, key="key").to_pandas().index.tolist() == [*frame.index]
    assert ls.balance([pd.DataFrame([[1, 2]])], 1, key=0, columns=[1])["1"].to_pylist() == [2]


@pytest.mark.parametrize("column", [VIEWS, CODES], ids=["views", "dictionary"])
def test_balance_holds_one_chunk_at_a_time(column):
    allocated = []

    def chunks():
        for _ in range(8):
            allocated.append(pa.total_allocated_bytes())
            texts = pa.concat_arrays([TEXTS]).cast(column.type)
            yield pa.table({"key": np.arange(5000) % 5, "text": texts})

    rows = ls.balance(chunks, 100, key="key", seed=1)
    assert max(allocated) - allocated[0] < 2 * TEXTS.nbytes
    with pa.ipc.new_file(pa.BufferOutputStream(), rows.schema) as file:
        file.write_table(rows)
