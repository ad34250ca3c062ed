"""A kept row equals its input row, or else the call fails and names the column."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from unittest import mock
from uuid import UUID
from zoneinfo import ZoneInfo

import datasets
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls
from levysketch.tables import adapt, alignment

pytestmark = pytest.mark.filterwarnings("error")

NOON = datetime(2024, 1, 1, 12)
REPEATED_HOUR = datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris"))


def kept(column):
    rows = ls.sample_rows({"id": np.arange(len(column)), "x": column}, 9, key="id")
    return rows.sort_by("id")["x"].to_pylist()


CHANGED = {
    "a date, then a datetime": [NOON.date(), NOON],
    "a datetime, then a date": [NOON, NOON.date()],
    "a date, then a number": [NOON.date(), 5],
    "with and without a zone": [NOON.replace(tzinfo=UTC), NOON],
    "nanoseconds": [pd.Timestamp(1)],
    "nanoseconds of a duration": [pd.Timedelta(1)],
    "a time with a zone": [time(1, tzinfo=UTC)],
    "text and bytes": ["a", b"b"],
    "a list, then text": [["a"], "bc"],
}
WRAPPERS = {
    "list": list,
    "array": lambda values: pd.Series(values, dtype=object).to_numpy(),
    "series": lambda values: pd.Series(values, dtype=object),
    "in a list": lambda values: [values, None],
    "in dicts": lambda values: [{"inner": value} for value in values],
}


@pytest.mark.parametrize("values", CHANGED.values(), ids=CHANGED)
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_a_cell_that_a_guessed_type_would_change_is_refused(values, wrap):
    with pytest.raises(TypeError, match="the column 'x' cannot be kept"):
        kept(wrap(values))


@pytest.mark.parametrize(
    "values",
    [
        [1, 2.5, None],
        [NOON, None],
        [NOON.replace(tzinfo=UTC), NOON.replace(tzinfo=timezone(timedelta(hours=2)))],
        [pd.Timestamp(1000), NOON],
        [Decimal("9.99"), Decimal("10"), 3],
        [UUID(int=5)],
        [np.int32(1), np.float32(0.5)],
        [[{"day": date(2024, 1, 1)}], [], None],
    ],
    ids=range(8),
)
def test_cells_that_share_a_type_are_kept(values):
    assert kept(values) == values


def test_the_hour_that_a_clock_change_repeats_is_kept():
    assert kept([NOON.replace(tzinfo=UTC), REPEATED_HOUR])[1] == REPEATED_HOUR.astimezone(UTC)


@pytest.mark.parametrize(
    "array",
    [
        np.array([b"\x0a\0\0\x07", b""], "S4"),
        np.array(["a\0b"]),
        np.array([3], "M8[10s]"),
        np.array([3], "m8[10s]"),
        np.array([258], ">i2"),
    ],
    ids=lambda array: array.dtype.str,
)
def test_numpy_values(array):
    assert kept(array) == array.tolist()


def test_pieces_are_widened_only_where_no_value_changes():
    def joined(*columns):
        return adapt([pa.table({"x": column}) for column in columns]).export()["x"].to_pylist()

    assert joined(pa.array([1], "int32"), [2**40], [None], [0.5]) == [1, 2**40, None, 0.5]
    for first, second in (([2**60 + 1], [0.5]), (["a"], [b"b"]), ([Decimal("0.1")], [0.5])):
        with pytest.raises(ValueError, match="the column 'x'"):
            joined(first, second)


def test_one_row_of_lists_is_not_a_table():
    sketch = ls.Sampler(ls.Log(), rows=True)
    sketch.update(1, row={"tags": ["x", "y"]})
    assert sketch.sample().rows.to_pylist() == [{"tags": ["x", "y"]}]


def test_dicts_of_lists_with_no_named_column_get_a_warning():
    with pytest.warns(UserWarning, match="only lists is read as a table"):
        assert len(ls.sample_rows([{"tokens": [1, 2, 3]}], 9)) == 3


def joined(condition):
    clicks = duckdb.sql("from (values (1, 500), (2, 7)) t(uid, bytes)").set_alias("clicks")
    users = duckdb.sql("from (values (1, 'a'), (2, 'b')) t(uid, name)").set_alias("users")
    return clicks.join(users, condition)


@pytest.mark.parametrize("condition", ["uid", "clicks.uid = users.uid"])
def test_the_columns_of_a_duckdb_join(condition):
    sketch = ls.Sampler(ls.Log(), 5, rows=True)
    sketch.update_table(joined(condition), key="name", weight="bytes")
    assert sketch.total_weight == 507
    rows = [tuple(row.values()) for row in sketch.sample().rows.to_pylist()]
    assert sorted(rows) == sorted(joined(condition).fetchall())


REPEATS = pa.table([[1], [2], [3], [4]], names=["x", "x", "x.1", "key"])
QUERY = 'select 1 as x, 2 as x, 3 as "x.1", 4 as key'
WITH_REPEATS = {
    "table": lambda: REPEATS,
    "reader": REPEATS.to_reader,
    "pandas in a list": lambda: [REPEATS.to_pandas()],
    "relation": lambda: duckdb.sql(QUERY),
    "connection": lambda: duckdb.connect().execute(QUERY),
}


@pytest.mark.parametrize("make", WITH_REPEATS.values(), ids=WITH_REPEATS)
def test_repeated_names_get_a_number_unless_they_are_named(make):
    expected = [{"x": 1, "x.2": 2, "x.1": 3, "key": 4}]
    assert ls.sample_rows(make(), 1, key="key").to_pylist() == expected
    assert ls.sample_rows(make(), 1).to_pylist() == expected
    sketch = ls.Sampler(ls.Log(), rows=True)
    sketch.update_many([1], rows=make())
    assert sketch.sample().rows.to_pylist() == expected
    with pytest.raises(ValueError, match="more than one column 'x'"):
        ls.sample_rows(make(), 1, key="x")


@pytest.mark.parametrize("run", ["sql", "execute"])
@pytest.mark.parametrize(
    "value",
    [f"{2**128 - 1}::uhugeint", "[1::uhugeint]", "'101'::bit", "{t: '10:00:00+02'::timetz}"],
)
def test_duckdb_s_storage_is_not_taken_for_a_value(run, value):
    def table():
        # A refused result stays unread, and would block DuckDB's shared connection for later tests.
        connection = duckdb.connect()
        return getattr(connection, run)(f"select 5::uhugeint as key, {value} as x")

    assert ls.sample_rows(table(), 1, key="key", columns="key").to_pylist() == [{"key": 5}]
    with pytest.raises(
        (TypeError, ValueError, OSError, duckdb.Error), match="out of range|'x' holds"
    ):
        ls.sample_rows(table(), 1, key="key")


def test_the_objects_of_polars_are_not_taken_for_their_addresses():
    query = pl.LazyFrame({"x": pl.Series(["a", "b"], dtype=pl.Object)})
    sketch = ls.Sampler(ls.Log(), 5)
    sketch.update_table(query.collect_batches(), key="x")
    assert sorted(sketch.sample()) == ["a", "b"]
    with pytest.raises(TypeError, match="'x' holds Python objects"):
        ls.sample_rows(query.collect_batches(), 1)


@pytest.mark.parametrize("name", ["order_id", "user"])
def test_each_row_keeps_its_label_of_a_range_index(tmp_path, name):
    frame = pd.DataFrame({"user": list("abcd")}, pd.RangeIndex(100, 104, name=name))
    frame.to_parquet(tmp_path / "orders")
    rows = ls.sample_rows(pq.read_table(tmp_path / "orders"), 10, key="user", seed=1).to_pandas()
    assert rows["user"].tolist() != list("abcd")
    pd.testing.assert_frame_equal(rows.sort_index(), frame, check_index_type=False)


def test_a_range_index_that_is_not_kept_labels_no_row():
    table = pa.table(pd.DataFrame({"user": list("abcd")}, pd.RangeIndex(100, 104, name="id")))
    for rows in (
        ls.sample_rows(table, 10, key="user", columns="user"),
        ls.sample_rows(table.to_reader(), 10, key="user"),
        adapt(table).take(np.array([0, 0, 1, 1])).data,
    ):
        assert (rows.to_pandas().index.name, rows.to_pandas().index[0]) == (None, 0)


def test_hugging_face_features():
    features = {"user": datasets.Value("int32"), "label": datasets.ClassLabel(names=["no", "yes"])}
    data = datasets.Dataset.from_dict(
        {"user": [1, 2], "label": [0, 1]}, datasets.Features(features)
    )
    stream = data.to_iterable_dataset()
    for table in (data, stream, stream.with_format("arrow").iter(batch_size=1)):
        assert datasets.Dataset(ls.sample_rows(table, 2, key="user")).features == features
    doubled = data.with_transform(lambda batch: {"user": [2 * user for user in batch["user"]]})
    assert sorted(ls.sample_rows(doubled, 2, key="user")["user"].to_pylist()) == [2, 4]


def test_a_tuple_that_labels_a_column_is_one_name():
    labels = pd.MultiIndex.from_tuples([("user", ""), ("bytes", "sum")])
    frame = pd.DataFrame([[1, 5], [1, 5], [2, 6]], columns=labels)
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), 5))
    grouped.update_table(frame, key=("user", ""), by=("bytes", "sum"))
    assert {group: drawn.keys for group, drawn in grouped.sample().items()} == {5: [1], 6: [2]}
    assert len(ls.sample_rows(frame, 5, key=("user", ""))) == 2


def test_the_order_of_columns_is_checked_in_linear_time():
    columns = {str(number): pd.Series([1, 2]) for number in range(200)}
    with mock.patch.object(alignment, "_mismatch", wraps=alignment._mismatch) as compare:
        ls.sample_rows(columns, 1, key="0")
    assert 200 <= compare.call_count < 1000
    columns = {"list": [1, 2], **columns, "last": pd.Series([1, 2], index=[1, 0])}
    with pytest.warns(UserWarning, match="indexes differ"):
        ls.sample_rows(columns, 1, key="list")
