"""Keys and groups as columns of pandas, Polars and pyarrow tables."""

import sys
from datetime import UTC, date, datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from levysketch import frames

PAIR = pa.struct({"field_0": pa.int64(), "field_1": pa.string()})
MIXED = pa.dense_union([pa.field("field_0", pa.int64()), pa.field("field_1", pa.string())])
TEXT = pd.Series(["a"]).dtype

# Keys, and their type in pyarrow, pandas and Polars.
CASES = [
    ([], pa.int64(), "int64", pl.Int64),
    ([1, -2], pa.int64(), "int64", pl.Int64),
    ([2**60 + 1, None], pa.int64(), "Int64", pl.Int64),
    ([2**64 - 1, 1], pa.uint64(), "uint64", pl.UInt64),
    ([2**64 - 1, -1], pa.decimal128(20, 0), object, pl.Object),
    ([True, None], pa.bool_(), "boolean", pl.Boolean),
    ([None], pa.null(), object, pl.Null),
    (["a", "é"], pa.string(), TEXT, pl.String),
    (["a\0"], pa.string(), object, pl.String),
    ([b"\xff", None], pa.binary(), object, pl.Binary),
    ([date(1, 1, 1), None], pa.date32(), object, pl.Date),
    ([datetime(9999, 1, 1)], pa.timestamp("us"), "datetime64[us]", pl.Datetime("us")),
    (
        [datetime(2024, 1, 1, tzinfo=UTC)],
        pa.timestamp("us", "UTC"),
        "datetime64[us, UTC]",
        pl.Datetime("us", "UTC"),
    ),
    ([(1, "a"), None, (None, "b")], PAIR, object, pl.Series(pa.array([], PAIR)).dtype),
    ([7, "7", None], MIXED, object, pl.Object),
]


def as_keys(values):
    values = [tuple(value.values()) if isinstance(value, dict) else value for value in values]
    return [None if value is pd.NA else value for value in values]


@pytest.mark.parametrize(("keys", "arrow", "pandas", "polars"), CASES, ids=lambda case: str(case))
def test_types_and_values(keys, arrow, pandas, polars):
    column = frames.to_arrow({"key": keys})["key"]
    assert (column.type, as_keys(column.to_pylist())) == (arrow, keys)
    column = frames.to_pandas({"key": keys})["key"]
    assert (column.dtype, as_keys(column.to_list())) == (pandas, keys)
    column = frames.to_polars({"key": keys})["key"]
    assert (column.dtype, as_keys(column.to_list())) == (polars, keys)


def test_nanoseconds_are_not_lost():
    columns = {"key": [pd.Timestamp(1), pd.Timestamp(1000)]}
    assert frames.to_arrow(columns)["key"].cast("int64").to_pylist() == [1, 1000]
    assert frames.to_pandas(columns)["key"].to_list() == columns["key"]


def test_text_that_arrow_cannot_hold():
    columns = {"key": ["\ud800"]}
    assert frames.to_pandas(columns)["key"].to_list() == columns["key"]
    assert frames.to_polars(columns)["key"].to_list() == columns["key"]
    with pytest.raises(ValueError, match="lone surrogate"):
        frames.to_arrow(columns)


def test_only_to_arrow_needs_pyarrow(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    columns = {"key": [1, -2]}
    assert frames.to_pandas(columns)["key"].dtype == "int64"
    assert frames.to_polars(columns)["key"].to_list() == [1, -2]
    with pytest.raises(ImportError, match=r"levysketch\[arrow\]"):
        frames.to_arrow(columns)
