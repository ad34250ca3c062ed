"""Half-lives and times, between Python's types and the core's numbers."""

from __future__ import annotations

import datetime as dt
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

HalfLife = float | dt.timedelta | np.timedelta64

_NANOSECOND = np.timedelta64(1, "ns")
_MICROSECOND = dt.timedelta(microseconds=1)
_EPOCH = dt.datetime(1970, 1, 1)


def parse_half_life(half_life: Any) -> tuple[float, bool]:
    """Its length, and whether that is a duration in nanoseconds."""
    if hasattr(half_life, "as_py"):
        half_life = half_life.as_py()
    if isinstance(half_life, dt.timedelta):
        # Only a pandas Timedelta has nanoseconds.
        whole = dt.timedelta(half_life.days, half_life.seconds, half_life.microseconds)
        return float(whole // _MICROSECOND * 1000 + getattr(half_life, "nanoseconds", 0)), True
    if isinstance(half_life, np.timedelta64):
        unit, size = np.datetime_data(half_life.dtype)
        if unit in ("Y", "M", "generic"):
            raise ValueError(f"the half_life {half_life!r} has no fixed length: give it in days")
        ticks = np.nan if np.isnat(half_life) else float(half_life.astype(np.int64))
        return ticks * size * float(np.array(1, f"m8[{unit}]") / _NANOSECOND), True
    if isinstance(half_life, bool) or not isinstance(half_life, Real | Decimal):
        raise TypeError(
            f"half_life must be a timedelta, or a number if the times are, not {half_life!r}"
        )
    return float(half_life), False


def show_half_life(length: float, is_duration: bool) -> HalfLife:
    """The half-life that `parse_half_life` turns into these."""
    if not is_duration:
        return length
    microseconds, rest = divmod(length, 1000)
    return np.timedelta64(round(length), "ns") if rest else int(microseconds) * _MICROSECOND


def show_time(high: float, low: float, aware: bool, is_timestamp: bool) -> Any:
    """The time `high` + `low`. A timestamp is rounded up to a microsecond, so it can be an `at`."""
    if not is_timestamp:
        return int(high) + int(low) if low else high
    microseconds = -(-(int(high) + int(low)) // 1000)
    try:
        return _EPOCH.replace(tzinfo=dt.UTC if aware else None) + microseconds * _MICROSECOND
    except OverflowError:
        return np.datetime64(-(-microseconds // 10**6), "s")
