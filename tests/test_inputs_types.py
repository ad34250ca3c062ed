"""A column is read by its logical type or refused, and never as its storage."""

import decimal
import random
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.inputs import held, stored

import levysketch as ls

MONTHS = pd.Series(pd.period_range("2024-01", periods=2, freq="M"))
INTERVALS = pd.Series(pd.interval_range(0, 2))
UNREADABLE = {"periods": MONTHS, "intervals": INTERVALS, "durations": MONTHS.dt.start_time.diff()}
WRAPPERS = {
    "series": lambda series: series,
    "index": pd.Index,
    "list": list,
    "category": lambda series: series.astype("category"),
    "arrow": pa.array,
    "arrow chunks": lambda series: pa.chunked_array([pa.array(series)]),
    "arrow dictionary": lambda series: pa.DictionaryArray.from_arrays([0, 1], pa.array(series)),
    "arrow runs": lambda series: pa.RunEndEncodedArray.from_arrays([1, 2], pa.array(series)),
    "arrow struct": lambda series: pa.StructArray.from_arrays([pa.array(series)], ["part"]),
    "pandas arrow": lambda series: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(series))),
    "polars": lambda series: pl.Series(pa.array(series)),
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
@pytest.mark.parametrize("series", UNREADABLE.values(), ids=UNREADABLE)
def test_what_is_stored_as_numbers_is_not_read_as_numbers(series, wrap):
    with pytest.raises(TypeError, match="convert it to"):
        stored(wrap(series), missing="skip")
    with pytest.raises(TypeError, match="convert it to|must be a number"):
        stored([1, 2], wrap(series), missing="skip")


@pytest.mark.parametrize("wrap", [pa.table, pa.record_batch, lambda t: pa.table(t).to_reader()])
def test_an_extension_that_only_the_field_names(wrap):
    month = pa.field("month", pa.int64(), metadata={"ARROW:extension:name": "some.month"})
    table = pa.record_batch([[648], [7]], schema=pa.schema([month, ("user", pa.int64())]))
    sketch = ls.UniversalSampler()
    for columns in ({"key": "month"}, {"key": "user", "weight": "month"}):
        with pytest.raises(TypeError, match='"month" has the extension type some.month'):
            sketch.update_table(wrap(table), **columns)
    sketch.update_table(wrap(table), key="user")
    assert sketch.sample(ls.Log()).keys == [7]


def test_the_advice_for_periods_works():
    assert sorted(held(MONTHS.astype(str))) == ["2024-01", "2024-02"]
    assert sorted(held(MONTHS.dt.start_time)) == list(MONTHS.dt.start_time)


def test_extensions_that_are_read():
    identifier = uuid.UUID(int=5).bytes
    assert held(pa.array([identifier], pa.uuid())) == [identifier]
    assert held(pa.array(["[1]"], pa.json_())) == ["[1]"]
    flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 5, -1], pa.int8()))
    assert stored([1, 2, 3], flags) == stored([1, 2, 3], [0, 1, 1])
    assert stored(flags) == stored([False, True, True])


DECIMALS = [
    pa.decimal32(9, 2),
    pa.decimal64(18, 0),
    pa.decimal128(38, 0),
    pa.decimal128(38, 10),
    pa.decimal128(10, -1),
    pa.decimal256(76, 0),
    pa.decimal256(76, 50),
]


@pytest.mark.parametrize("kind", DECIMALS, ids=str)
def test_whole_decimals_are_integers(kind):
    keys = [70, 0, -30, None] + [-(2**63) + 8, 2**64 - 6] * (kind.precision > 18)
    column = pa.array([key if key is None else Decimal(key) for key in keys], kind)
    assert stored(column, missing="skip") == stored(keys, missing="skip")
    assert stored(column.to_pylist(), missing="skip") == stored(keys, missing="skip")
    assert {type(key) for key in held(column, missing="skip")} == {int}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5", "not a whole number"),
        ("1.0000000000000000000000000000001", "not a whole number"),
        (str(2**64), r"from -2\*\*63"),
        (str(-(2**63) - 1), r"from -2\*\*63"),
    ],
)
def test_other_decimals_are_no_keys(text, message):
    values = [Decimal(1), Decimal(text)]
    for column in (values, pa.array(values), pa.array(values, pa.decimal256(76, 50))):
        with pytest.raises(ValueError, match=f"position 1: .*{message}"):
            stored(column)


def test_decimal_objects_that_are_no_numbers():
    assert held([Decimal("NaN"), Decimal("sNaN"), Decimal("-0E-9")], missing="skip") == [0]
    for text in ("Infinity", "1E+999999999"):
        with pytest.raises(ValueError, match=r"from -2\*\*63"):
            held([Decimal(text)])


def test_a_long_double_is_not_rounded_to_a_key():
    assert held(np.array([7], np.longdouble)) == [7]
    with pytest.raises(ValueError, match="not a whole number"):
        held(np.array([1 + np.finfo(np.longdouble).eps]))


def test_a_decimal_weight_is_the_nearest_float_at_any_scale_or_width():
    rng = random.Random(1)
    for _ in range(300):
        digits, places = rng.randrange(10 ** rng.randint(1, 25)), rng.randint(0, 13)
        with decimal.localcontext(prec=80):
            value = Decimal(digits).scaleb(-places)
        scales = (places, rng.randint(places, places + 13))
        kinds = [pa.decimal128(38, scale) for scale in scales] + [pa.decimal256(76, 45)]
        for kind in kinds:
            sketch = ls.UniversalSampler()
            sketch.update_many([1], pa.array([value], kind))
            assert sketch.total_weight == float(value), (value, kind)
    with pytest.raises(ValueError, match="negative"):
        stored([1], pa.array([Decimal(-1)], pa.decimal128(38, 20)))
