"""`sample_rows`, on every kind of table."""

import datasets
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.arrow_types import every_type
from support.kinds import stream

import levysketch as ls

KEYS, WEIGHTS = stream(0)
COLUMNS = {"id": np.arange(len(KEYS)), "key": KEYS, "weight": WEIGHTS}
TABLE = pa.table({**COLUMNS, "group": [[None, "a", "b"][row % 3] for row in range(len(KEYS))]})


class Exporter:
    """An Arrow stream of no known library, which can be read once."""

    def __init__(self, table):
        self.tables = [table]

    def __arrow_c_stream__(self, requested_schema=None):
        return self.tables.pop().__arrow_c_stream__(requested_schema)


def executed(table):
    return duckdb.connect().register("events", table).execute("from events")


def in_frames(table):
    return (table.slice(start, 100).to_pandas() for start in range(0, len(table) + 1, 100))


# How to make each kind of table, and the type of its sample.
TABLES = {
    "pandas": (pa.Table.to_pandas, pd.DataFrame),
    "polars": (pl.DataFrame, pl.DataFrame),
    "lazy": (pl.LazyFrame, pl.DataFrame),
    "polars batches": (lambda table: pl.LazyFrame(table).collect_batches(), pa.Table),
    "dataset": (datasets.Dataset, pa.Table),
    "pyarrow": (lambda table: table, pa.Table),
    "reader": (lambda table: table.to_reader(100), pa.Table),
    "exporter": (Exporter, pa.Table),
    "relation": (lambda table: duckdb.from_arrow(table), pa.Table),
    "connection": (executed, pa.Table),
    "frames": (in_frames, pa.Table),
    "list": (lambda table: list(in_frames(table)), pa.Table),
    "dict": (pa.Table.to_pydict, pa.Table),
    "function": (lambda table: lambda: in_frames(table), pa.Table),
}
# An empty list of records has no columns to keep, and an empty data set cannot be made to stream.
RECORDS = {
    "records": (pa.Table.to_pylist, pa.Table),
    "streaming dataset": (lambda table: datasets.Dataset(table).to_iterable_dataset(), pa.Table),
}


def names(table):
    return table.column_names if isinstance(table, pa.Table) else list(table.columns)


def expected_ids(by, replace):
    sketch = ls.Sampler(ls.Sqrt(), 7, replace=replace, seed=1, rows=True)
    if by is not None:
        sketch = ls.GroupedSampler(sketch)
    sketch.update_table(TABLE, key="key", weight="weight", by=by)
    drawn = sketch.sample()
    samples = [drawn] if by is None else drawn.values()
    return [row for sample in samples for row in sample.rows["id"].to_pylist()]


@pytest.mark.parametrize("kind", TABLES | RECORDS)
@pytest.mark.parametrize(("by", "replace"), [(None, False), ("group", False), (["group"], True)])
def test_every_table_gives_the_rows_of_the_sketch(kind, by, replace):
    make, result = (TABLES | RECORDS)[kind]
    options = {"key": "key", "weight": "weight", "by": by, "replace": replace, "seed": 1}
    ids = expected_ids(by, replace)
    assert len(ids) == (21 if by else 7)
    for columns in (None, ["weight", "id"]):
        rows = ls.sample_rows(make(TABLE), 7, g="sqrt", columns=columns, **options)
        assert isinstance(rows, result)
        assert names(rows) == (columns or TABLE.column_names)
        assert np.asarray(rows["id"]).tolist() == ids
        assert np.asarray(rows["weight"]).tolist() == WEIGHTS[ids].tolist()


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("by", [None, "group"])
def test_an_empty_result_keeps_its_columns(kind, by):
    make, result = TABLES[kind]
    weightless = TABLE.filter(WEIGHTS == 0)
    for table in (TABLE.slice(0, 0), weightless):
        for columns in (None, ["weight", "id"]):
            rows = ls.sample_rows(
                make(table), 7, key="key", weight="weight", by=by, columns=columns
            )
            assert isinstance(rows, result)
            assert (len(rows), names(rows)) == (0, columns or TABLE.column_names)


def test_pandas_keeps_its_labels_and_every_dtype():
    frame = pd.DataFrame(
        {
            0: pd.array([2**60 + 1, None, 3, 4], "Int64"),
            "objects": [{1}, "text", 2.5, None],
            "unused": pd.Categorical(list("aabb"), list("cba")),
            "complex": np.arange(4) * 1j,
        },
        pd.MultiIndex.from_tuples([("x", 1), ("x", 1), ("y", 2), ("y", 3)], names=["site", "n"]),
    )
    rows = ls.sample_rows(frame, 9, key=0, by="site", missing="skip")
    pd.testing.assert_frame_equal(rows.sort_index(), frame.iloc[[0, 2, 3]])
    rows = ls.sample_rows(frame, 9, key=["site", "n"], columns=["n", "complex"])
    assert (list(rows.columns), sorted(rows.index)) == (["complex"], sorted(set(frame.index)))


@pytest.mark.parametrize("lazy", [False, True])
def test_polars_keeps_its_types(lazy):
    columns = {"^key.*$": [1, 2], "size": ["L", None], "pair": [[1, 2], None]}
    types = {"size": pl.Enum(["S", "L"]), "pair": pl.Array(pl.Int8, 2)}
    frame = pl.DataFrame(columns, schema_overrides=types)
    rows = ls.sample_rows(frame.lazy() if lazy else frame, 5, key="^key.*$")
    assert rows.schema == frame.schema
    assert sorted(rows.rows()) == frame.rows()


def test_pyarrow_keeps_its_schema():
    table = every_type()
    required = table.schema.set(0, pa.field("key", pa.int64(), nullable=False))
    table = pa.Table.from_arrays(table.columns, schema=required.with_metadata({"source": "test"}))
    assert ls.sample_rows(table, 5, key="key").schema.equals(table.schema, check_metadata=True)


@pytest.mark.parametrize("kind", ["pandas", "polars", "lazy", "pyarrow"])
def test_errors(kind):
    table = TABLES[kind][0](TABLE)
    with pytest.raises(ValueError, match=r"no column 'url': its columns are \['id', 'key'"):
        ls.sample_rows(table, 1, key="key", columns=["url"])
    with pytest.raises(ValueError, match="position 0: the key is missing"):
        ls.sample_rows(table, 1, key="group")
    with pytest.raises(ValueError, match="k must be"):
        ls.sample_rows(table, 0, key="key")
