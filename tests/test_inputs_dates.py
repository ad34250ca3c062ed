"""One date or instant is one key, in any unit, container or time zone."""

import pickle
import sys
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.inputs import held, stored

import levysketch as ls

NAIVE = [datetime(1969, 12, 31, 23, 59), None, datetime(2024, 2, 29, 12), datetime(1970, 1, 1)]
AWARE = [time and time.replace(tzinfo=UTC) for time in NAIVE]
DATES = [time and time.date() for time in NAIVE]
AUCKLAND = "Pacific/Auckland"


def assert_same(columns, values):
    assert set(held(values, missing="skip")) == set(values) - {None}
    for column in columns:
        assert stored(column, missing="skip") == stored(values, missing="skip"), column


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(("values", "zone"), [(NAIVE, None), (AWARE, "UTC"), (AWARE, AUCKLAND)])
def test_timestamps(unit, values, zone):
    arrow = pa.array(values, pa.timestamp(unit, zone))
    series = arrow.to_pandas()
    pandas = [series, pd.Index(series), series.array, list(series), series.astype("category")]
    others = [arrow.dictionary_encode(), list(arrow), pl.Series(arrow), list(pl.Series(arrow))]
    sliced = pa.concat_arrays([arrow, arrow])[4:]
    assert_same([arrow, sliced, series.astype(pd.ArrowDtype(arrow.type)), *pandas, *others], values)


@pytest.mark.parametrize("unit", ["m", "s", "15s", "ms", "us", "ns"])
def test_numpy_timestamps(unit):
    array = np.array(NAIVE, f"M8[{unit}]")
    assert_same([array, list(array), array.astype(array.dtype.newbyteorder())], NAIVE)


def test_numpy_s_other_units():
    for unit, value in {
        "Y": date(1971, 1, 1),
        "M": date(1970, 2, 1),
        "W": date(1970, 1, 8),
        "h": datetime(1970, 1, 1, 1),
    }.items():
        assert_same([np.array([1], f"M8[{unit}]"), [np.datetime64(1, unit)]], [value])
    for unit, count in {"ps": 10**12, "fs": 10**15, "as": 10**18}.items():
        assert held(np.array([-count], f"M8[{unit}]")) == [datetime(1969, 12, 31, 23, 59, 59)]
        with pytest.raises(ValueError, match="fraction of a nanosecond"):
            held(np.array([1], f"M8[{unit}]"))
    with pytest.raises(ValueError, match="too far from 1970"):
        held(np.array([2**62], "M8[h]"))


def test_dates():
    arrays = [np.array(DATES, "M8[D]"), pa.array(DATES), pa.array(DATES, pa.date64())]
    assert_same([*arrays, *map(list, arrays), pl.Series(DATES), pd.Series(DATES)], DATES)
    assert {type(key) for key in held(arrays[2], missing="skip")} == {date}


def test_which_times_are_one_key():
    midnight = datetime(1970, 1, 1)
    assert len(held([0, midnight.date(), midnight, midnight.replace(tzinfo=UTC)])) == 4
    # Clocks went back that night, so this hour came twice.
    first = datetime(2024, 4, 7, 2, 30, tzinfo=ZoneInfo(AUCKLAND))
    both = [first, first.replace(fold=1), first.astimezone(UTC)]
    assert sorted(held(both)) == [datetime(2024, 4, 6, hour, 30, tzinfo=UTC) for hour in (13, 14)]
    assert held([(1, midnight), (1, np.datetime64(0, "ns"))]) == [(1, midnight)]


def test_the_whole_range_of_datetime():
    east, west = (timezone(timedelta(hours=hours)) for hours in (14, -12))
    ends = [datetime.min, datetime.max, date.min, date.max]
    ends += [datetime.min.replace(tzinfo=east), datetime.max.replace(tzinfo=west)]
    assert set(held(ends)) == set(ends)


@pytest.mark.parametrize("has_pandas", [True, False])
@pytest.mark.parametrize("zone", [None, "UTC"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_every_count_comes_back_as_the_same_key(unit, zone, has_pandas, monkeypatch):
    counts = [-(2**63) + 1, -1, 1, 1_700_000_000_123_456_789, 2**63 - 1]
    columns = [pa.array([count], pa.timestamp(unit, zone)) for count in counts]
    if not has_pandas:
        monkeypatch.setitem(sys.modules, "pandas", None)
    for column in columns:
        keys = pickle.loads(pickle.dumps(held(column)))
        assert stored(keys) == stored(column)
    assert len(set(held(pa.concat_arrays(columns)))) == len(counts)


def test_nanoseconds_come_back_in_a_datetime():
    time = pd.Timestamp("2024-01-01 00:00:00.000000001", tz=AUCKLAND)
    sketch = ls.UniversalSampler()
    sketch.update(time)
    [key] = sketch.sample(ls.Log()).keys
    assert isinstance(key, datetime)
    assert (key, key.nanosecond) == (time, 1)


def test_dates_beyond_the_year_9999():
    assert held(pa.array([2**31 - 1], pa.date32())) == [np.datetime64(2**31 - 1, "D")]
