"""Bools as keys, and floats, decimals and categories of any type as groups."""

import math
import pickle
import random
import struct
from datetime import UTC, time, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.inputs import held, stored

import levysketch as ls
from levysketch.tables import Selection, adapt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CONTAINERS = {
    "list": lambda series: series.tolist(),
    "numpy": lambda series: series.to_numpy(),
    "pandas": lambda series: series,
    "pandas category": lambda series: series.astype("category"),
    "arrow": pa.array,
    "arrow slice": lambda series: pa.array(pd.concat([series[-1:], series]))[1:],
    "arrow dictionary": lambda series: pa.DictionaryArray.from_arrays(
        range(len(series)), pa.array(series)
    ),
    "arrow runs": lambda series: pa.RunEndEncodedArray.from_arrays(
        range(1, len(series) + 1), pa.array(series)
    ),
    "polars": lambda series: pl.Series(pa.array(series)),
}
each_container = pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)

DAYS = pd.date_range("2024-01-01", periods=3, tz=UTC)
# Each list is in the order of groups.
VALUES = {
    "floats": [-math.inf, -2.5, 0, 0.1, 4, 4.5, 1e300, math.inf],
    "decimals": [Decimal("-0.01"), 0, Decimal("0.1"), 4, Decimal("4.5"), Decimal("1E+30")],
    "durations": [timedelta(-1), timedelta(0), timedelta(microseconds=1), timedelta(400)],
    "times": [time(0), time(9, 30), time(23, 59, 59, 999_999)],
    "periods": list(pd.period_range("1969-12", periods=3, freq="M")),
    "weeks": list(pd.period_range("2024-01-01", periods=2, freq="W-TUE")),
    "bins": list(pd.IntervalIndex.from_breaks([-math.inf, 0, 2.5, 10, 20])),
    "left bins": list(pd.interval_range(8, 11, closed="left")),
    "bins of days": list(pd.IntervalIndex.from_breaks(DAYS)),
    "bins of durations": list(pd.IntervalIndex.from_breaks(DAYS - DAYS[0])),
}
each_type = pytest.mark.parametrize("values", VALUES.values(), ids=VALUES)


def empty():
    return ls.GroupedSampler(ls.Sampler(ls.Log(), 5, seed=1))


def grouped(by):
    """A sketch in which row i has the key i."""
    sketch = empty()
    sketch.update_many(range(len(by)), by=by)
    return sketch


@each_container
def test_a_bool_is_a_key_of_its_own(container):
    flags = container(pd.Series([True, False, True]))
    assert stored(flags) == stored([True, False, np.True_]) != stored([1, 0, 1])
    assert repr(sorted(held(flags))) == "[False, True]"


def test_bool_keys_are_stored_recounted_and_exported():
    keys = [True, 1, False, 0, (True, "a"), (1, "a"), True]
    sketch = ls.Sampler(ls.Log(), 10, seed=1)
    for key in keys:
        sketch.update(key, True)
    sample = pickle.loads(pickle.dumps(sketch)).sample()
    assert sorted(map(repr, sample.keys)) == sorted(map(repr, keys[1:]))
    recount = sample.recount()
    recount.update_many(keys)
    totals = recount.to_pandas()
    assert {repr(key) for key in totals.key[totals.total == 2]} == {"True"}

    flags = ls.Sampler(ls.Log(), 10, seed=1)
    flags.update_many(pd.array([True, None, False]), missing="skip")
    assert flags.sample().to_arrow()["key"].type == pa.bool_()
    assert flags.sample().to_pandas().key.dtype == bool


@each_container
@each_type
def test_a_group_is_the_same_in_every_container(container, values):
    column = [None, *reversed(values)]
    sketch = grouped(container(pd.Series(column)))
    assert sketch.to_bytes() == grouped(column).to_bytes()
    assert sketch.groups == [*values, None]
    for key, group in enumerate(column):
        assert sketch[group].sample().keys == sketch.sample()[group].keys == [key]


@each_type
def test_groups_keep_their_types_through_storage_and_frames(values):
    sketch = empty()
    for value in values:
        sketch.update(1, by=value)
    sample = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(sketch)).sample()))
    assert [type(group) for group in sample] == [type(value) for value in values]
    assert list(sample) == sample.to_pandas().group.tolist() == values
    plain = [as_arrow_holds(value) for value in values]
    assert sample.to_arrow()["group"].to_pylist() == sample.to_polars()["group"].to_list() == plain
    pairs = grouped([(value, "a") for value in values] + [(None, "b")])
    assert pairs.groups[:-1] == [(value, "a") for value in values]
    assert pairs.sample().to_arrow()["group"].flatten()[0].to_pylist() == [*plain, None]


def as_arrow_holds(value):
    if isinstance(value, pd.Interval):
        return {"left": value.left, "right": value.right, "closed": value.closed}
    if isinstance(value, pd.Period):
        return {"freq": value.freqstr, "ordinal": value.ordinal}
    return value


@pytest.mark.parametrize(
    "wrap", [pd.DataFrame, pa.table, lambda frame: pa.table(frame).to_reader()]
)
def test_the_bins_of_cut(wrap):
    ages = pd.Series(np.random.default_rng(1).integers(0, 100, 3000))
    frame = pd.DataFrame({"id": ages.index, "band": pd.cut(ages, [0, 18, 40.5, 65])})
    sketch = empty()
    sketch.update_table(wrap(frame), key="id", by="band")
    counts = frame.band.value_counts().to_dict() | {None: frame.band.isna().sum()}
    assert {group: sketch[group].count for group in sketch} == counts
    assert isinstance(sketch.sample().to_pandas().group.dtype, pd.IntervalDtype)
    assert pd.Interval(0, 18, closed="both") not in sketch


def test_numbers_are_one_group_when_python_finds_them_equal():
    rng = random.Random(1)
    floats = [struct.unpack("d", rng.randbytes(8))[0] for _ in range(100)]
    floats += [rng.randint(-99, 99) * 2.0 ** rng.randint(-60, 0) for _ in range(200)]
    floats += [rng.randint(-99, 99) * 2.0 ** rng.randint(65, 150) for _ in range(100)]
    floats += [rng.randint(-999, 999) / 100 for _ in range(100)] + [-0.0, 5e-324]
    # The others give a warning, and have a test of their own.
    floats = [value for value in floats if not 2**53 <= abs(value) <= 2**64]
    decimals = [Decimal(repr(value)) for value in floats]
    decimals += [it for it in map(Decimal, floats) if len(it.as_tuple().digits) <= 76]
    numbers = [*floats, *decimals, Decimal("4.50"), Decimal("4.5"), Decimal("Infinity"), math.inf]
    numbers += [0, 2**64 - 1, 2**64, Decimal(2**64), -(2**63) - 1, 10**30, Decimal("1E-999")]
    sketch = grouped(numbers)
    assert sketch.groups == sorted(set(numbers))
    sample = sketch.sample()
    for number in numbers:
        assert sketch[number].count == numbers.count(number)
        assert number in sample


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8", "g"])
def test_floats_of_any_width_are_widened_exactly(dtype):
    # The first block of 512 rows holds whole numbers only.
    column = np.array([-0.0, 4] * 300 + [0.1, 4, np.nan, 4.5]).astype(dtype)
    assert grouped(column).to_bytes() == grouped(list(column)).to_bytes()
    assert repr(grouped(column).groups) == repr([0, float(column[600]), 4, 4.5, None])


def test_a_large_float_is_its_integer_with_a_warning():
    for by in (np.array([1e18, 2.0**63]), [1e18, 2.0**63]):
        with pytest.warns(UserWarning, match="the float group .* may have been rounded"):
            assert repr(grouped(by).groups) == repr([10**18, 2**63])


@pytest.mark.parametrize(
    "kind", [pa.decimal32(9, 2), pa.decimal128(38, 30), pa.decimal256(76, 60)], ids=str
)
def test_decimals_of_any_width_and_scale(kind):
    values = [Decimal("-9.99"), Decimal(10), Decimal("10.25")]
    assert grouped(pa.array(values, kind)).to_bytes() == grouped(values).to_bytes()


def test_values_that_python_and_arrow_barely_hold():
    durations = [np.timedelta64(1, "ns"), timedelta(days=200_000), np.timedelta64(10**12, "W")]
    assert grouped(durations).groups == durations
    assert grouped(np.array([3, "NaT"], "m8[5m]")).groups == [timedelta(minutes=15), None]
    assert grouped([np.timedelta64("NaT")]).groups == [None]
    assert grouped(durations[1:2]).sample().to_arrow()["group"].to_pylist() == durations[1:2]
    times = grouped(pa.array([1, 86_400 * 10**9], pa.time64("ns")))
    assert [times[group].count for group in times] == [1, 1]
    for numbers in ([0.5, 2**53 + 1], [Decimal("1E-70"), 1], [Decimal("0.1"), 0.5]):
        assert grouped(numbers).sample().to_arrow()["group"].to_pylist() == numbers
    apart = [Decimal("1E-70"), Decimal("1E+70")]
    assert grouped(apart).sample().to_polars()["group"].to_list() == apart


def test_duckdb_types():
    query = "SELECT 1 AS id, 4.50 AS price, 0.25::FLOAT AS rate, TIME '09:30' AS opens"
    sketch = empty()
    sketch.update_table(duckdb.sql(query), key="id", by=["price", "rate", "opens"])
    assert repr(sketch.groups) == repr([(Decimal("4.5"), 0.25, time(9, 30))])
    assert (4.5, Decimal("0.25"), time(9, 30)) in sketch


@pytest.mark.parametrize("by", ["odd", ["id", "odd"]], ids=str)
@pytest.mark.parametrize(
    ("table", "column", "problem"),
    [
        (dict, [{1}], "a set cannot be a group"),
        (dict, [Decimal("0." + "1" * 77)], "a group may have 76 significant digits"),
        (dict, [time(1, tzinfo=UTC)], "a time cannot be a group"),
        (dict, np.array([0x110000], "u4").view("U1"), "the group .* is not valid UTF-8"),
        (pd.DataFrame, [1j], "a column of complex128 cannot hold groups"),
        (pl.DataFrame, [[1]], "a column of .* cannot hold groups"),
        (pa.table, [[1]], "a column of .* cannot hold groups"),
        (pa.table, ["x" * (2**24 + 1)], "a group of 16777217 bytes"),
    ],
    ids=range(8),
)
def test_an_error_names_the_group_column(table, column, problem, by):
    with pytest.raises((TypeError, ValueError), match=f"in the group column 'odd', {problem}"):
        empty().update_table(table({"id": [1], "odd": column}), key="id", by=by)


def feed_any_keys(sketch, table, selection, skip_missing=False, **flags):
    parts = [part._replace(any_keys=True, **flags) for part in adapt(table).inputs(selection)]
    sketch._feed(parts, None, skip_missing, False)


@each_type
@pytest.mark.parametrize("wrap", [pd.DataFrame, pa.table, lambda frame: frame.to_dict("list")])
def test_keys_can_follow_the_rules_of_groups(values, wrap):
    table = wrap(pd.DataFrame({"k": [*values, None]}))
    sketch = ls.Sampler(ls.Log(), 10, seed=1)
    with pytest.raises(ValueError, match="the key is missing"):
        feed_any_keys(sketch, table, Selection("k", None))
    feed_any_keys(sketch, table, Selection("k", None), skip_missing=True)
    assert sorted(pickle.loads(pickle.dumps(sketch)).sample().keys) == values
    with pytest.raises((TypeError, ValueError), match="convert"):
        sketch.update_table(table, key="k", missing="skip")


def test_keys_can_be_paired_with_their_groups():
    sketch, table = empty(), {"k": [0.5, 0.5, None], "g": ["a", None, "a"]}
    feed_any_keys(sketch, table, Selection("k", None, by="g"), True, keys_by_group=True)
    keys = {group: sample.keys for group, sample in sketch.sample().items()}
    assert keys == {"a": [("a", 0.5)], None: [(None, 0.5)]}
