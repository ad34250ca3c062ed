"""Times from raw columns.

A half-life with a unit takes dates and timestamps, typed or written out, or numbers that count from
1970. One that is a plain number takes numbers in its own unit.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Advice, Note, Option, quote

from ..arrays import first_true, is_any_of, is_number, map_distinct, null_where
from ..batch import Column
from ..options import TIME_UNITS, ReadOptions
from .as_text import number_text, to_text
from .dates import parse_dates
from .missing import NO_NUMBER, without_marked
from .strings import SPACES, as_string, is_text

_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
# A date with no separators, perhaps with the hour, the minute and the second.
_DIGITS_OF_DATE = (
    r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?$"
)
# As seconds this is the year 5138, and as milliseconds 1973, so it tells the two apart.
_MOST_SECONDS = 1e11
#: How many numbers must all look like dates for their unit to be in doubt.
_GLANCE = 1000
_NEEDS_UNIT = Advice(
    "these are dates, so {half_life=} needs a unit, as in 1h",
    in_python="these are dates, so half_life must be a timedelta",
)


def with_zone_column(options: ReadOptions, head: str) -> ReadOptions:
    """The options for a file that starts with `head`. Spaces divide an access log's time in two."""
    time = options.time or ""
    if not (options.no_header and time.isdecimal() and options.delimiter in (None, " ")):
        return options
    for line in head.splitlines():
        fields = " ".join(line.split()[int(time) - 1 :])
        if re.match(r"\[\d\d/\w{3}/\d{4}:[\d:.]+ [+-]\d{4}\]( |$)", fields):
            return replace(options, more_times=options.more_times or (str(int(time) + 1),))
    return options


class TimeReader:
    """Converts the times of a run's files."""

    def __init__(self, options: ReadOptions, note: Note) -> None:
        self._options = options
        self._note = note
        given = options.time_format
        #: The strftime codes of dates, and the unit of numbers, which the first one may settle.
        self._format = None if given in TIME_UNITS else given
        self._unit = given if given in TIME_UNITS else None
        #: Whether times with a zone have come, and whether times without one have.
        self._zoned: set[bool] = set()

    def convert(self, columns: Sequence[Column]) -> pa.Array:
        """Timestamps in UTC, or numbers, with nulls for those that are missing.

        Several columns, such as a date and a time of day, are joined by spaces.
        """
        options, column = self._options, columns[0]
        values, markers = column.values, options.missing + column.missing
        if is_text(values.type) or len(columns) > 1 or self._format and is_number(values.type):
            text, *more = (_text(one, markers) for one in columns)
            values = self._parse(
                pc.binary_join_element_wise(text, *more, " ") if more else text, column
            )
        elif options.keep_types and options.time_format is None:
            return without_marked(values, markers)
        elif pa.types.is_timestamp(values.type) or pa.types.is_date(values.type):
            self._see_zones({getattr(values.type, "tz", None) is not None})
        elif not is_number(values.type) and not pa.types.is_null(values.type):
            raise column.error(None, f"values of type {values.type} are not times")
        values, half_life = without_marked(values, markers), options.half_life
        are_dates = pa.types.is_temporal(values.type)
        if isinstance(half_life, float) and (are_dates or options.time_format):
            raise column.error(None, _NEEDS_UNIT)
        if are_dates:
            unit = getattr(values.type, "unit", "ms")
            return values.cast(pa.timestamp(unit)).cast(pa.timestamp(unit, "UTC"))
        numbers = values.cast(pa.float64(), safe=False)
        numbers = null_where(pc.is_nan(numbers), numbers)
        if (index := first_true(pc.is_inf(numbers))) is not None:
            raise column.error(index, "the time is not finite")
        if isinstance(half_life, timedelta) or options.time_format:
            return self._since_1970(numbers, column)
        return numbers

    def _parse(self, text: pa.Array, column: Column) -> pa.Array:
        numbers = pc.match_substring_regex(text, _NUMBER)
        if self._format is None and numbers.true_count >= numbers.false_count:
            if (index := first_true(pc.invert(numbers))) is None:
                return text.cast(pa.float64())
        elif isinstance(parsed := parse_dates(text, self._format), int):
            index = parsed
        else:
            if pc.starts_with(text, "[").true_count > pc.ends_with(text, "]").true_count:
                advice = Advice("if the next column has their zone, name it with a second {time=}")
                self._note(
                    column.place(), "took times such as [05/Jan/2026:09:00:00 as UTC", advice
                )
            self._see_zones(parsed[1])
            return parsed[0]
        raise column.unparsable(
            index,
            f"{quote(text[index].as_py())} is not a time"
            + f" in the format {self._format}" * bool(self._format),
            Advice(
                "write them all as 2026-01-05 10:00:00, or give strftime codes as {time_format=}"
            ),
            Advice("if it stands for a missing time, name it with {missing=}"),
        )

    def _see_zones(self, zoned: set[bool]) -> None:
        self._zoned |= zoned
        if len(self._zoned) > 1:
            self._note("only some of the times have a zone; the others were taken as UTC")

    def _since_1970(self, numbers: pa.Array, column: Column) -> pa.Array:
        first = first_true(numbers.is_valid())
        if first is None:
            return pa.nulls(len(numbers), pa.timestamp("us", "UTC"))
        is_first_guess = self._unit is None
        unit = self._unit = self._unit or _guess_unit(numbers, first, column)
        name, per_second = TIME_UNITS[unit]
        seconds = pc.abs(pc.divide(numbers, per_second))
        unfit = pc.greater_equal(seconds, _MOST_SECONDS)
        if unit != "s" and self._options.time_format is None:  # It would suit a coarser unit.
            unfit = pc.or_(unfit, pc.less(seconds, _MOST_SECONDS / 1000))
        if (index := first_true(unfit)) is not None:
            raise column.error(
                index,
                f"{numbers[index].as_py():.0f} is an unlikely count of {name} since 1970",
                Advice(
                    "if the times do all have one unit, name it with {time_format=ms}, s, us or ns"
                ),
            )
        microseconds = pc.round(pc.multiply(numbers, 1e6 / per_second)).cast(pa.int64())
        times = microseconds.cast(pa.timestamp("us"))
        if is_first_guess:
            self._note(
                column.place(first),
                f"took numbers as {name} since 1970, which makes this "
                f"{times[first].cast(pa.string()).as_py().partition('.')[0]}",
                Advice(
                    "for another unit, such as a spreadsheet's days, give {half_life=} as a plain "
                    "number in it"
                ),
            )
        return times.cast(pa.timestamp("us", "UTC"))


def _text(column: Column, markers: tuple[str, ...]) -> pa.Array:
    text = as_string(column) if is_text(column.values.type) else _as_written(column.values)
    text = pc.utf8_trim(text, SPACES)
    return null_where(is_any_of(text, NO_NUMBER + markers), text)


def _as_written(values: pa.Array) -> pa.Array:
    """Typed values as text. Large floats, which JSON's numbers are here, get no exponent."""
    if pa.types.is_floating(values.type):
        return map_distinct(values, lambda number: number_text(Decimal(repr(number))))
    return to_text(values)


def _guess_unit(numbers: pa.Array, first: int, column: Column) -> str:
    """The unit that makes the number at `first` a time of our age."""
    written = _as_written(numbers[first:][:_GLANCE])
    if not pc.match_substring_regex(written, _DIGITS_OF_DATE).false_count:
        example = written[0].as_py()
        raise column.error(
            first,
            f"{example} may be a date, or a count since 1970",
            Advice(
                "pass {time_format=} or {unit}",
                time_format="%Y%m%d%H%M%S"[: len(example) - 2],
                unit=Option("time_format", "s"),
            ),
        )
    size = abs(numbers[first].as_py())
    return next((unit for unit, (_, n) in TIME_UNITS.items() if size < _MOST_SECONDS * n), "ns")
