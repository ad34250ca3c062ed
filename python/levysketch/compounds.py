"""Durations, times of day, periods and intervals, to and from the fields that groups store.

`src/key/compound.rs` numbers these types and lists their fields.
"""

from __future__ import annotations

import contextlib
import sys
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from levysketch.frames import require

_DURATION, _TIME_OF_DAY, _PERIOD, _INTERVAL = range(4)

# The length of each of NumPy's units that is a fixed number of nanoseconds, the longest first.
_NANOSECONDS: dict[Any, int] = {
    "W": 7 * 86_400 * 10**9,
    "D": 86_400 * 10**9,
    "h": 3_600 * 10**9,
    "m": 60 * 10**9,
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
_MICROSECOND = timedelta(microseconds=1)


def to_fields(value: Any) -> tuple[int, tuple[Any, ...]] | None:
    """The number of the value's type and its fields, or None if it is of no such type."""
    if hasattr(value, "to_timedelta64"):
        value = value.to_timedelta64()
    if isinstance(value, timedelta):
        return _DURATION, (value // _MICROSECOND * 1000,)
    if isinstance(value, np.timedelta64):
        unit, step = np.datetime_data(value.dtype)
        if np.isnat(value):
            return _DURATION, (None,)
        if unit in _NANOSECONDS:
            return _DURATION, (int(value.view(np.int64)) * step * _NANOSECONDS[unit],)
    if isinstance(value, time) and value.tzinfo is None:
        since_midnight = datetime.combine(datetime.min, value) - datetime.min
        return _TIME_OF_DAY, (since_midnight // _MICROSECOND * 1000,)
    if type(value).__name__ == "Time64Scalar":
        count = value.value
        return _TIME_OF_DAY, (count and count * _NANOSECONDS[value.type.unit],)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Period):
        return _PERIOD, (value.freqstr, value.ordinal)
    if pandas and isinstance(value, pandas.Interval):
        return _INTERVAL, (value.left, value.right, value.closed)
    return None


def from_fields(number: int, fields: tuple[Any, ...]) -> Any:
    """The inverse of `to_fields`."""
    if number == _DURATION:
        return _duration(int(fields[0]))
    if number == _TIME_OF_DAY:
        return _time_of_day(int(fields[0]))
    pandas = require("pandas")
    if number == _PERIOD:
        return pandas.Period(freq=fields[0], ordinal=fields[1])

    def endpoint(value: Any) -> Any:
        if isinstance(value, timedelta | np.timedelta64):
            return pandas.Timedelta(value)
        return pandas.Timestamp(value) if isinstance(value, datetime | np.datetime64) else value

    left, right, closed = fields
    return pandas.Interval(endpoint(left), endpoint(right), closed)


def _duration(nanoseconds: int) -> timedelta | np.timedelta64:
    """A `timedelta`, if one can hold it."""
    if nanoseconds % 1000 == 0:
        with contextlib.suppress(OverflowError):
            return timedelta(microseconds=nanoseconds // 1000)
    unit = next(unit for unit, length in _NANOSECONDS.items() if nanoseconds % length == 0)
    duration: np.timedelta64 = np.timedelta64(nanoseconds // _NANOSECONDS[unit], unit)
    return duration


def _time_of_day(nanoseconds: int) -> Any:
    """A `time`, if one can hold it. Only Arrow has finer ones, and 24:00."""
    if nanoseconds % 1000 == 0 and 0 <= nanoseconds < _NANOSECONDS["D"]:
        return (datetime.min + timedelta(microseconds=nanoseconds // 1000)).time()
    pyarrow = require("pyarrow")
    return pyarrow.scalar(nanoseconds, pyarrow.time64("ns"))
