"""update_table, for every kind of table."""

import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import levysketch as ls

DATA = {
    "user": [f"u{n % 37}" for n in range(3000)],
    'the "site".id': [n % 5 for n in range(3000)],
    "bytes": [float(n % 11) for n in range(3000)],
}
SITE = 'the "site".id'


class Stream:
    """Has nothing but the Arrow protocol."""

    def __init__(self, data):
        self.table = pa.table(data)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.to_reader(max_chunksize=700).__arrow_c_stream__()


def duckdb_result(data):
    connection = duckdb.connect()
    connection.register("events", pa.table(data))
    return connection.execute("select * from events")


TABLES = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "pandas chunks": lambda data: (pd.DataFrame(data)[n : n + 700] for n in range(0, 3000, 700)),
    "polars": pl.DataFrame,
    "polars lazy": pl.LazyFrame,
    "pyarrow": pa.table,
    "pyarrow batch": pa.record_batch,
    "pyarrow batches": lambda data: pa.table(data).to_batches(700),
    "pyarrow reader": lambda data: pa.table(data).to_reader(700),
    "duckdb relation": lambda data: duckdb.from_arrow(pa.table(data)),
    "duckdb result": duckdb_result,
    "records": lambda data: pd.DataFrame(data).to_records(index=False),
    "stream": Stream,
    "list of dicts": lambda data: pa.table(data).to_pylist(),
    "iterator of dicts": lambda data: iter(pa.table(data).to_pylist()),
    "pandas index levels": lambda data: pd.DataFrame(data).set_index(["user", SITE]),
}
ONE_SHOT = ("pandas chunks", "pyarrow reader", "duckdb result", "stream", "iterator of dicts")
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


def from_table(table, **options):
    sketch = ls.UniversalSampler(20, seed=1)
    sketch.update_table(table, **options)
    return sketch.to_bytes()


def from_lists(keys, weights=None):
    sketch = ls.UniversalSampler(20, seed=1)
    sketch.update_many(list(keys), weights)
    return sketch.to_bytes()


@each_table
def test_tables_equal_lists(table):
    users, sites, sizes = DATA.values()
    assert from_table(table(DATA), key="user") == from_lists(users)
    assert from_table(table(DATA), key=SITE, weight=SITE) == from_lists(sites, sites)
    assert from_table(table(DATA), key=["user"]) == from_lists(zip(users))
    pairs = from_lists(zip(sites, users, strict=True), sizes)
    assert from_table(table(DATA), key=[SITE, "user"], weight="bytes") == pairs


@each_table
def test_a_null_in_any_key_column_is_missing(table):
    data = {**DATA, SITE: [None if n == 1500 else n % 5 for n in range(3000)]}
    with pytest.raises(ValueError, match="position 1500: the key is missing"):
        from_table(table(data), key=["user", SITE])
    pairs = [pair for pair in zip(data["user"], data[SITE], strict=True) if None not in pair]
    assert from_table(table(data), key=["user", SITE], missing="skip") == from_lists(pairs)


@pytest.mark.parametrize("name", TABLES)
def test_a_failure_leaves_nothing_or_for_a_stream_a_prefix(name):
    sketch = ls.UniversalSampler()
    data = {**DATA, "bytes": [-1.0 if n == 2000 else 1.0 for n in range(3000)]}
    with pytest.raises(ValueError, match="position 2000: .*negative"):
        sketch.update_table(TABLES[name](data), key="user", weight="bytes")
    one_shot = name in ONE_SHOT
    assert sketch.count == (2000 if one_shot else 0)


@each_table
def test_an_unknown_column_lists_those_present(table):
    with pytest.raises(ValueError, match=r"no column .users.: its columns are .*bytes"):
        from_table(table(DATA), key="users")


def test_a_large_query_with_decimal_weights():
    query = "select range % 1000 as id, 0.25 * (range % 4) as amount from range(1200000)"
    rows = np.arange(1_200_000)
    expected = from_lists(rows % 1000, 0.25 * (rows % 4))
    assert from_table(duckdb.sql(query), key="id", weight="amount") == expected


def test_duckdb_names_that_differ_in_case():
    assert from_table(duckdb.sql('select 1 as a, 2 as "A"'), key="A") == from_lists([2])


def test_duckdb_types_that_arrow_would_misread():
    query = f"select 5::uhugeint as small, {2**128 - 1}::uhugeint as large, '101'::bit as bits"
    assert from_table(duckdb.sql(query), key="small") == from_lists([5])
    with pytest.raises((ValueError, duckdb.Error), match="out of range"):
        from_table(duckdb.sql(query), key="large")
    with pytest.raises(TypeError, match="cast it to VARCHAR"):
        from_table(duckdb.sql(query), key="bits")


def test_a_stream_is_read_batch_by_batch():
    sketch, batch = ls.UniversalSampler(), pa.record_batch(DATA)

    def batches():
        for n in range(3):
            assert sketch.count == 3000 * n
            yield batch
        raise OSError("the connection dropped")

    with pytest.raises(OSError, match="the connection dropped"):
        sketch.update_table(pa.RecordBatchReader.from_batches(batch.schema, batches()), key="user")
    assert sketch.count == 9000


@pytest.mark.parametrize("table", [b"events", 5, [1, 2], pa.chunked_array([[1]])])
def test_what_is_not_a_table(table):
    with pytest.raises(TypeError, match="is not a table"):
        from_table(table, key="user")


def test_a_column_hides_an_index_level_of_its_name():
    frame = pd.DataFrame({"user": [1, 2]}, index=pd.Index([3, 4], name="user"))
    assert from_table(frame, key="user") == from_lists([1, 2])


def test_a_field_that_a_dict_lacks_is_missing():
    rows = [{"n": 1}, {"user": "a", "n": 2, "tags": ["x"]}, {"user": "b"}, {}]
    with pytest.raises(ValueError, match="position 0: the key is missing"):
        from_table(rows, key="user", weight="n")
    assert from_table(rows, key="user", weight="n", missing="skip") == from_lists(["a"], [2])


def test_dicts_of_columns_are_not_rows():
    parts = [{"user": ["a", "b"], "n": 2}, {"user": ["c"], "n": [3]}]
    assert from_table(parts, key="user", weight="n") == from_lists("abc", [2, 2, 3])
    with pytest.warns(UserWarning, match=r"if it is one row, pass pandas.DataFrame\(rows\)"):
        assert from_table([{"user": ("a", "b"), "n": 2}], key="user") == from_lists("ab")
    rows = pd.DataFrame([{"user": ("a", "b"), "n": 2}])
    assert from_table(rows, key="user") == from_lists([("a", "b")])


def test_a_generator_of_dicts_may_reuse_one_and_may_fail():
    def rows():
        row = {}
        for row["user"] in range(40_000):
            yield row
        raise OSError("the log is gone")

    sketch = ls.UniversalSampler(20, seed=1)
    with pytest.raises(OSError, match="the log is gone"):
        sketch.update_table(rows(), key="user")
    assert sketch.to_bytes() == from_lists(range(40_000))


def test_unused_columns_of_a_polars_stream_may_have_any_type():
    frame = pl.DataFrame(DATA).with_columns(
        none=None, wide=pl.lit(1, pl.Int128), nested=pl.struct(a=None, b=pl.lit(1, pl.Int128))
    )
    stream = type("Stream", (), {"__arrow_c_stream__": lambda *_: frame.__arrow_c_stream__()})()
    assert from_table(stream, key="user") == from_lists(DATA["user"])
    assert from_table(stream, key="none", missing="skip") == from_lists([])
    with pytest.raises(TypeError, match='column "wide" cannot be read .*Int128'):
        from_table(stream, key="wide")


@pytest.mark.parametrize("name", ["^a$", "*", "^.*$"])
@pytest.mark.parametrize("table", [pl.DataFrame, pl.LazyFrame])
def test_a_polars_name_is_no_pattern(table, name):
    assert from_table(table({"a": [1, 2], name: [3, 4]}), key=name) == from_lists([3, 4])


def test_pandas_polars_and_duckdb_need_no_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import duckdb, pandas, polars, levysketch as ls
data = {"key": ["a", "b", None], "weight": [1, 2, 3]}
query = duckdb.sql("from (values ('a', 1), ('b', 2), (null, 3)) t(key, weight)")
frame = pandas.DataFrame(data)
for table in (frame, frame.astype({"key": "category"}), polars.DataFrame(data), query):
    sketch = ls.Sampler(ls.Log(), 5)
    sketch.update_table(table, key="key", weight="weight", missing="skip")
    print(sorted(sketch.sample().keys))
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output == "['a', 'b']\n" * 4
