"""Times from a raw column.

A half-life with a unit takes dates and timestamps, typed or written out, or seconds since 1970.
One that is a plain number takes numbers in its own unit.
"""

from contextlib import suppress
from datetime import timedelta

import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Advice, Note, quote

from ..arrays import first_true, is_any_of, is_number, null_where
from ..batch import Column
from ..options import ReadOptions
from .missing import NO_NUMBER, without_marked
from .strings import SPACES, as_string, is_text

_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_HAS_ZONE = r"[T ][0-9].*(Z|[+-][0-9:]{2,5})$"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: What turns the common relatives of ISO 8601 into it.
_TO_ISO = (
    # An access log's `[10/Oct/2000:13:55:36 -0700]`.
    (r"^\[?(\d\d)/(\w{3})/(\d{4}):([^\]]*)\]?$", r"\3-\2-\1 \4"),
    (r"^(\d{4})/(\d\d)/", r"\1-\2-"),
    (r"^([\d-]{10})$", r"\1 00:00"),
    (r"(:\d\d),", r"\1."),
    (r" ?UTC$", "Z"),
    (r" ([+-][\d:]+)$", r"\1"),
)
# As seconds this is the year 5138, and as milliseconds 1973, so it tells the two apart.
_MOST_SECONDS = 1e11
_FINER_UNITS = ("milliseconds", "microseconds", "nanoseconds")
_NEEDS_UNIT = Advice(
    "these are dates, so {half_life=} needs a unit, as in 1h",
    in_python="these are dates, so half_life must be a timedelta",
)


class TimeReader:
    """Converts the times of a run's files."""

    def __init__(self, options: ReadOptions, note: Note) -> None:
        self._options = options
        self._note = note
        #: Whether times with a zone have come, and whether times without one have.
        self._zoned: set[bool] = set()
        self._has_seconds = False

    def convert(self, column: Column) -> pa.Array:
        """Timestamps in UTC, or numbers, with nulls for those that are missing."""
        markers = self._options.missing + column.missing
        values = column.values
        if self._options.keep_types and not is_text(values.type):
            return without_marked(values, markers)
        if is_text(values.type):
            text = pc.utf8_trim(as_string(column), SPACES)
            values = self._parse(null_where(is_any_of(text, NO_NUMBER + markers), text), column)
        elif pa.types.is_timestamp(values.type) or pa.types.is_date(values.type):
            self._see_zone(getattr(values.type, "tz", None) is not None)
        elif not is_number(values.type) and not pa.types.is_null(values.type):
            raise column.error(None, f"values of type {values.type} are not times")
        values, half_life = without_marked(values, markers), self._options.half_life
        if pa.types.is_temporal(values.type):
            if isinstance(half_life, float):
                raise column.error(None, _NEEDS_UNIT)
            unit = getattr(values.type, "unit", "ms")
            return values.cast(pa.timestamp(unit)).cast(pa.timestamp(unit, "UTC"))
        numbers = values.cast(pa.float64(), safe=False)
        numbers = null_where(pc.is_nan(numbers), numbers)
        if (index := first_true(pc.is_inf(numbers))) is not None:
            raise column.error(index, "the time is not finite")
        if isinstance(half_life, timedelta):
            return self._from_seconds(numbers, half_life, column)
        return numbers

    def _parse(self, text: pa.Array, column: Column) -> pa.Array:
        numbers = pc.match_substring_regex(text, _NUMBER)
        if numbers.true_count >= numbers.false_count:
            index = first_true(pc.invert(numbers))
            if index is None:
                return text.cast(pa.float64())
        else:
            with suppress(pa.ArrowInvalid):
                return self._timestamps(text)
            iso = _as_iso(text)
            with suppress(pa.ArrowInvalid):
                return self._timestamps(iso)
            index = self._first_unreadable(iso)
        raise column.error(
            index,
            f"{quote(text[index].as_py())} is not a time",
            Advice(
                "write them all as 2026-01-05 10:00:00 or all as numbers, or if it stands for a "
                "missing time, name it with {missing=}"
            ),
        )

    def _timestamps(self, iso: pa.Array) -> pa.Array:
        zoned = pc.match_substring_regex(iso, _HAS_ZONE)
        if zoned.true_count and zoned.false_count:
            iso = pc.if_else(zoned, iso, pc.binary_join_element_wise(iso, "Z", ""))
        zone = "UTC" if zoned.true_count else None
        try:
            times = iso.cast(pa.timestamp("ns", zone))
        except pa.ArrowInvalid:  # Nanoseconds reach only from 1677 to 2262.
            times = iso.cast(pa.timestamp("us", zone))
        for has_zone in pc.unique(zoned.drop_null()).to_pylist():
            self._see_zone(has_zone)
        return times

    def _first_unreadable(self, iso: pa.Array) -> int:
        low, high = 0, len(iso)
        while high - low > 1:
            middle = (low + high) // 2
            try:
                self._timestamps(iso[:middle])
                low = middle
            except pa.ArrowInvalid:
                high = middle
        return low

    def _see_zone(self, has_zone: bool) -> None:
        self._zoned.add(has_zone)
        if len(self._zoned) > 1:
            self._note("only some of the times have a zone; the others were taken as UTC")

    def _from_seconds(self, seconds: pa.Array, half_life: timedelta, column: Column) -> pa.Array:
        if (index := first_true(pc.greater_equal(pc.abs(seconds), _MOST_SECONDS))) is not None:
            size = abs(seconds[index].as_py())
            steps = next((n for n in (1, 2) if size < _MOST_SECONDS * 1000**n), 3)
            raise column.error(
                index,
                f"{size:.0f} is too large for seconds since 1970",
                Advice(
                    "if the times are {unit}, give the half-life in those: {half_life=}",
                    unit=_FINER_UNITS[steps - 1],
                    half_life=round(half_life.total_seconds() * 1000**steps),
                ),
            )
        microseconds = pc.round(pc.multiply(seconds, 1e6)).cast(pa.int64())
        times = microseconds.cast(pa.timestamp("us"))
        if not self._has_seconds and (index := first_true(times.is_valid())) is not None:
            self._has_seconds = True
            self._note(
                column.place(index),
                f"took numbers as seconds since 1970, which makes this "
                f"{times[index].cast(pa.string()).as_py().partition('.')[0]}",
                Advice(
                    "for another unit, such as a spreadsheet's days, give {half_life=} as a plain "
                    "number in it"
                ),
            )
        return times.cast(pa.timestamp("us", "UTC"))


def _as_iso(text: pa.Array) -> pa.Array:
    for pattern, replacement in _TO_ISO:
        text = pc.replace_substring_regex(text, pattern, replacement)
    for number, month in enumerate(_MONTHS, 1):
        text = pc.replace_substring(text, f"-{month}-", f"-{number:02}-")
    return text
