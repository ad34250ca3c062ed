"""Groups, times and rows mean the same in every container, and line up with their keys."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import levysketch as ls

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 1300
KEYS = list(range(N))


def chunked(values):
    whole = pa.array(values)
    return pa.chunked_array([whole[:1], whole[:0], whole[1:700], whole[700:]])


NULLABLE = {
    "iterator": iter,
    "objects": lambda values: np.array(values, object),
    "pandas": pd.Series,
    "pandas nullable": pd.array,
    "pandas category": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "arrow": chunked,
    "arrow dictionary": lambda values: pa.array(values).dictionary_encode(),
    "arrow null value": lambda values: pa.array(values).dictionary_encode(null_encoding="encode"),
    "arrow runs": lambda values: pc.run_end_encode(pa.array(values)),
}
each_container = pytest.mark.parametrize("container", NULLABLE.values(), ids=NULLABLE)


def cycled(*values):
    return [values[n // 3 % len(values)] for n in KEYS]


def groups_of(by):
    """The group that each key went to."""
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), N, seed=1))
    grouped.update_many(KEYS, by=by)
    found = {key: group for group, sample in grouped.sample().items() for key in sample.keys}
    return [found[key] for key in KEYS]


@each_container
@pytest.mark.parametrize(
    "values", [(1, -2), ("NZ", ""), (True, False), (date(2024, 1, 1),), ()], ids=repr
)
def test_null_is_a_group(container, values):
    groups = cycled(*values, None)
    assert repr(groups_of(container(groups))) == repr(groups)


def test_other_groups():
    for by in (cycled(1.0, np.nan), np.ma.array(cycled(1, 2), mask=cycled(0, 1)), cycled(1, pd.NA)):
        assert groups_of(by) == cycled(1, None)
    assert repr(groups_of(cycled(np.True_, 1))) == repr(cycled(True, 1))
    assert repr(groups_of(np.array(cycled(True, False)))) == repr(cycled(True, False))
    for one in ("NZ", b"NZ", 5, False, date(2024, 1, 1)):
        assert groups_of(one) == [one] * N


def test_tuple_groups_keep_their_null_parts():
    left, right = cycled(1, None), cycled("a", None, "b")
    pairs = list(zip(left, right, strict=True))
    struct = pa.StructArray.from_arrays([pa.array(left), pa.array(right)], ["left", "right"])
    for by in (pairs, [left, right], [pd.Series(left), chunked(right)], struct):
        assert groups_of(by) == pairs
    assert groups_of(pa.array(cycled({"a": None}, None))) == cycled((None,), None)


@pytest.mark.parametrize(
    ("by", "error", "message"),
    [
        (np.array(cycled(1j)), TypeError, "complex128 cannot hold groups"),
        (cycled(1, 1j), TypeError, "position 3: a complex cannot be a group"),
        (np.array(KEYS, "m8[M]"), TypeError, r"timedelta64\[M\] cannot hold groups"),
        (KEYS[1:], ValueError, "keys and groups differ in length"),
        (iter(KEYS[1:]), ValueError, "the groups end after 1299 rows"),
    ],
    ids=range(5),
)
def test_bad_groups(by, error, message):
    with pytest.raises(error, match=message):
        groups_of(by)


def decayed(times, half_life):
    sketch = ls.UniversalSampler(20, seed=1, half_life=half_life)
    sketch.update_many(KEYS, times=times, missing="skip")
    sample = sketch.sample(ls.Linear())
    return sketch.count, sample.keys, list(sample.levels)


START = datetime(2024, 1, 1)
HOUR = timedelta(hours=1)


@each_container
@pytest.mark.parametrize(
    ("start", "step"),
    [(5, 1), (0.5, 1), (START, HOUR), (START.replace(tzinfo=UTC), HOUR), (START.date(), 24 * HOUR)],
    ids=["int", "float", "naive", "aware", "date"],
)
def test_times(container, start, step):
    times = cycled(start, None, start + 2 * step, start + step)
    assert decayed(container(times), step) == decayed(times, step) != decayed(start, step)


def test_other_times():
    times = cycled(START, START + 24 * HOUR)
    for unit in ("D", "h", "s", "ns"):
        assert decayed(np.array(times, f"M8[{unit}]"), HOUR) == decayed(times, HOUR)
    for one in (START.date(), np.datetime64(START), pd.Timestamp(START), pa.scalar(START)):
        assert decayed(one, HOUR) == decayed([START] * N, HOUR)
    halves = cycled(Decimal("0.5"), Decimal(2))
    assert decayed(pa.array(halves), 1) == decayed(halves, 1) == decayed(cycled(0.5, 2), 1)


def test_a_nanosecond_counts():
    offsets = np.array(cycled(0, 1, 2))
    # Floats of this size are 256 apart.
    counts = offsets + 1_700_000_000 * 10**9
    expected = pytest.approx(decayed(offsets, 1000)[2], rel=1e-9)
    assert decayed(counts, 1000)[2] == expected
    assert decayed(counts.view("M8[ns]"), timedelta(microseconds=1))[2] == expected
    assert decayed(counts.astype(float), 1000)[2] != expected


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (cycled(START, START.replace(tzinfo=UTC)), "position 3: the times mix"),
        (cycled(START, 5), "position 3: the times mix"),
        (cycled("2024-01-01"), "not a str"),
        (cycled(True), "not a bool"),
        (cycled(np.timedelta64(1, "ns")), "not a timedelta64"),
        (np.array(KEYS, "m8[s]"), "cannot hold times"),
        (pa.array(pd.Series(pd.period_range("2024", periods=N, freq="D"))), "pandas.period"),
    ],
    ids=range(7),
)
def test_bad_times(times, message):
    with pytest.raises(TypeError, match=message):
        decayed(times, HOUR)


ROWS = {"id": KEYS, "text": [f"row {key}" for key in KEYS]}
TABLES = {
    "dict": dict,
    "pandas": lambda data: pd.DataFrame(data, index=KEYS[::-1]),
    "polars": pl.DataFrame,
    "polars lazy": pl.LazyFrame,
    "pyarrow": lambda data: pa.table({name: chunked(column) for name, column in data.items()}),
    "pyarrow batches": lambda data: pa.table(data).to_batches(300),
    "pyarrow reader": lambda data: pa.table(data).to_reader(300),
    "duckdb": lambda data: duckdb.from_arrow(pa.table(data)),
    "records": lambda data: pd.DataFrame(data).to_records(index=False),
    "dicts": lambda data: pa.table(data).to_pylist(),
}


def keeper():
    return ls.Sampler(ls.Log(), 200, seed=1, rows=True)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_rows_line_up_with_their_keys(table):
    beside, within, narrow = keeper(), keeper(), keeper()
    beside.update_many(pa.chunked_array([KEYS[:450], KEYS[450:]]), rows=table(ROWS))
    within.update_table(table(ROWS), key="id")
    narrow.update_table(table(ROWS), key="id", columns=["text"])
    keys = beside.sample().keys
    texts = {"text": [f"row {key}" for key in keys]}
    assert beside.sample().rows.to_pydict() == {"id": keys, **texts}
    assert within.sample().rows.to_pydict() == {"id": keys, **texts}
    assert narrow.sample().rows.to_pydict() == texts
    with pytest.raises(ValueError, match="the keys and rows differ in length"):
        keeper().update_many(KEYS[1:], rows=table(ROWS))


def kept(table, **options):
    sketch = keeper()
    sketch.update_table(table, key="id", **options)
    return sketch.sample().rows


def test_an_index_level_is_kept_when_it_is_named():
    frame = pd.DataFrame({"id": [1], "text": ["a"]}).set_index("id")
    assert kept(frame).to_pylist() == [{"text": "a"}]
    assert kept(frame, columns=["id"]).to_pylist() == [{"id": 1}]


def test_polars_types_that_arrow_lacks():
    frame = pl.DataFrame({"id": [1], "none": [None], "nested": [[None]]})
    assert kept(frame).to_pylist() == frame.to_dicts()
    for dtype in (pl.Int128, pl.UInt128, pl.Object):
        odd = frame.with_columns(pl.Series("odd", [1], dtype=dtype))
        with pytest.raises(TypeError, match="column .odd."):
            kept(odd)
        assert kept(odd, columns=["id"]).to_pylist() == [{"id": 1}]


def test_categories_of_an_extension_type_are_not_kept_as_their_storage():
    months = pd.Series(pd.period_range("2024-01", periods=1, freq="M"))
    frame = pd.DataFrame({"id": [1], "month": months.astype("category")})
    assert list(kept(frame).to_pandas().month) == list(months)
    table = pa.table(frame)
    with pytest.raises(TypeError, match=r"dictionary of pandas.period.*dictionary_decode\(\)"):
        kept(table)
    decoded = table.set_column(1, "month", table["month"].chunk(0).dictionary_decode())
    assert list(kept(decoded).to_pandas().month) == list(months)


def test_groups_times_and_rows_that_may_not_line_up():
    keys = pd.Series([1, 2, 3])
    turned = keys[::-1]
    for sketch, role, option in [
        (ls.GroupedSampler(ls.UniversalSampler()), "groups", {"by": turned}),
        (ls.GroupedSampler(ls.UniversalSampler()), "groups", {"by": {4, 5, 6}}),
        (ls.UniversalSampler(half_life=1), "times", {"times": turned}),
        (keeper(), "rows", {"rows": turned.to_frame()}),
        (keeper(), "rows", {"rows": {"n": turned}}),
    ]:
        with pytest.warns(UserWarning, match=f"the keys and {role} are paired by position"):
            sketch.update_many(keys, **option)
    with pytest.warns(UserWarning, match="the keys and rows are paired by position"):
        kept({"id": keys, "n": turned})
    with pytest.warns(UserWarning, match="may have been rounded"):
        groups_of(np.full(N, 2**24, "f4"))


def test_only_rows_need_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import datetime, pandas, levysketch as ls
frame = pandas.DataFrame({"id": [1, 2], "at": pandas.to_datetime([0, 1], utc=True)})
grouped = ls.GroupedSampler(ls.UniversalSampler(half_life=datetime.timedelta(1)))
grouped.update_table(frame.astype({"id": "category"}), key="at", by="id", time="at")
print(list(grouped.groups))
try:
    ls.UniversalSampler(rows=True).update_table(frame, key="id")
except ImportError as error:
    print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output.startswith("[1, 2]\n")
    assert "levysketch[arrow]" in output
