"""Timestamp keys that a `datetime` in UTC cannot hold."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, ClassVar

import numpy as np

# No time zone is a whole day or more from UTC.
_WIDEST_OFFSET = timedelta(days=1, microseconds=-1)
_MICROSECONDS = {"s": 10**6, "ms": 10**3, "us": 1}


@dataclass(frozen=True, order=True)
class UtcDatetime64:
    """A `numpy.datetime64` that is known to be in UTC. It can be used as a key again."""

    value: np.datetime64
    tzinfo: ClassVar[timezone] = UTC

    def to_datetime64(self) -> np.datetime64:
        return self.value

    def __str__(self) -> str:
        return f"{self.value}+00:00"


def beyond_datetime(count: int, unit: Any, aware: bool) -> object:
    """The timestamp `count` units after 1970: one with nanoseconds, or outside years 1 to 9999."""
    if unit == "ns":
        with contextlib.suppress(ImportError):
            import pandas

            return pandas.Timestamp(count, tz=UTC if aware else None)
    elif aware:
        # An instant just outside these years in UTC is inside them in some other zone.
        offset = _WIDEST_OFFSET if count < 0 else -_WIDEST_OFFSET
        with contextlib.suppress(OverflowError):
            since = timedelta(microseconds=count * _MICROSECONDS[unit])
            return datetime(1970, 1, 1, tzinfo=timezone(offset)) + (since + offset)
    value = np.datetime64(count, unit)
    return UtcDatetime64(value) if aware else value
