"""The log formats that have names, and how to tell a raw log from a table."""

import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from levysketch import _core
from levysketch.errors import Advice, Part, listing

from .. import names
from ..arrays import map_distinct
from ..options import LINE_COLUMN, ReadOptions
from ..source import Source
from . import encoding


@dataclass(frozen=True)
class LogFormat:
    """What `regex` would need to be told to read a format."""

    #: The first that matches divides a line. See src/text/pattern.rs on why there are several.
    regexes: tuple[str, ...]
    #: What the format writes for a missing value.
    missing: tuple[str, ...] = ()
    #: Supplies what the text of the column `time` leaves out.
    complete_times: Callable[[pa.Array, Source], pa.Array] | None = None


# A log's clock may be ahead of UTC by its zone, or by being wrong.
_CLOCK_SLACK = timedelta(days=2)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# From one 29 February to the next there may be this many years.
_LONGEST_LEAP = 8


def with_years(times: pa.Array, source: Source) -> pa.Array:
    """Classic syslog times with the latest year that does not put them after the file's writing."""
    written = datetime.now(UTC)
    if os.path.isfile(source.name):
        written = datetime.fromtimestamp(os.path.getmtime(source.name), UTC)
    latest = (written + _CLOCK_SLACK).date()

    def year_of(day: str) -> str:
        if day[:3] in _MONTHS:
            for year in range(latest.year, latest.year - _LONGEST_LEAP - 1, -1):
                try:
                    if latest.replace(year, _MONTHS.index(day[:3]) + 1, int(day[3:])) <= latest:
                        return f" {year}"
                except ValueError:  # That year has no such day.
                    continue
        return ""

    years = map_distinct(pc.utf8_slice_codeunits(times, 0, len("Jan 05")), year_of)
    return pc.binary_join_element_wise(times, years, "")


# Lines are valid UTF-8 by now, and fields end at ASCII bytes, so these regexes can read bytes.
_BYTES = "(?-u)^"
_QUOTED = r'(?:[^"\\]|\\.)*'
_ACCESS_TIME = r"\[(?P<time>\d\d/\w{3}/\d{4}:[^\]]+)\]"
_RESPONSE = (
    r"(?P<status>\d{3}|-) (?P<bytes>\d+|-)"
    rf'(?:$| (?:"(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?)'
)
_CLASSIC_TIME = r"[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d(?:\.\d+)?"
_ISO_TIME = r"\d{4}-\d\d-\d\dT[\d:.,Z+-]+"
_SYSLOG_START = rf"(?:<\d+>)?(?P<time>{_CLASSIC_TIME}|{_ISO_TIME}) (?P<host>\S+)"
_PROGRAM = r"(?P<program>[^\s\[:]+)(?:\[(?P<pid>\d+)\])?:"

LOG_FORMATS = {
    "access": LogFormat(
        (
            rf"{_BYTES}(?P<host>\S+) \S+ (?P<user>\S+) {_ACCESS_TIME} "
            rf'"(?P<method>[A-Z]+) (?P<path>[^ "\\]+) (?P<protocol>HTTP/[\d.]+)" {_RESPONSE}',
            # A client chooses its user name and its request, which may have spaces or be rubbish.
            rf"{_BYTES}(?P<host>\S+) - (?P<user>.+?) {_ACCESS_TIME} "
            rf'"(?:(?P<method>[A-Z_-]+) (?P<path>{_QUOTED}?)(?: (?P<protocol>[A-Z]+/[\d.]+))?'
            rf'|{_QUOTED})" {_RESPONSE}',
        ),
        missing=("-",),
    ),
    "syslog": LogFormat(
        (
            rf"{_BYTES}{_SYSLOG_START} {_PROGRAM} (?P<message>.*)",
            # Such as `last message repeated 3 times`, which has no program.
            rf"{_BYTES}{_SYSLOG_START} +(?:{_PROGRAM} ?)?(?P<message>.*)",
        ),
        complete_times=with_years,
    ),
}

_DELIMITERS = re.compile(r'[\s,;|"]+')
_TIME_OF_DAY = re.compile(r"\d:\d\d:\d\d")


@cache
def pattern_of(name: str) -> _core.LinePattern:
    """The compiled regexes of a named format."""
    return _core.LinePattern(LOG_FORMATS[name].regexes)


def detect(source: Source, options: ReadOptions, wanted: Collection[str]) -> str | None:
    """The named format that has one of the `wanted` columns and fits the first lines."""
    if options.no_header or options.header_row or options.delimiter:
        return None
    lines = _first_lines(source, options)
    name = _fitting(lines)
    if name is None:
        return None
    columns = [*pattern_of(name).names, LINE_COLUMN]
    has_header = any(names.matches(one, _DELIMITERS.split(lines[0])) for one in wanted)
    if has_header and not _matches(name, lines[:1]).all():
        return None
    return name if any(names.matches(one, columns) for one in wanted) else None


def is_raw_log(source: Source, options: ReadOptions) -> bool:
    """Whether a file whose format was not given looks like lines of a log, with no header."""
    lines = _first_lines(source, options)
    if options.input_format or lines[0].startswith(("#", "{")):
        return False
    if source.suffix in (".log", ".csv", ".tsv"):
        return source.suffix == ".log"
    return bool(_TIME_OF_DAY.search(lines[0]))


def advice_for_log(source: Source, options: ReadOptions) -> Part:
    """How else to read a file that could not be read as a table."""
    if not is_raw_log(source, options):
        return ""
    if name := _fitting(_first_lines(source, options)):
        return Advice(
            "the lines fit {input_format=}, whose columns are {columns}",
            input_format=name,
            columns=listing(pattern_of(name).names),
        )
    return Advice(
        "if this is a raw log, pass {template=True} in the place of {key=} to sample its kinds of "
        "message, or name its fields with {regex=}",
        in_python="if this is a raw log, pass scan(..., template=True) and key='template' to "
        "sample its kinds of message, or name its fields with scan(..., regex=)",
    )


def _first_lines(source: Source, options: ReadOptions) -> list[str]:
    text = encoding.head_text(source.head, options.encoding).removeprefix("\ufeff")
    *whole, last = re.split("[\r\n]", text)
    return [line for line in whole[(options.first_row or 1) - 1 :] if line.strip()] or [last]


def _fitting(lines: list[str]) -> str | None:
    """The named format that at least half of the lines have."""
    if not any(map(_TIME_OF_DAY.search, lines)):  # Most tables are spared compiling the regexes.
        return None
    return next((name for name in LOG_FORMATS if _matches(name, lines).mean() >= 0.5), None)


def _matches(name: str, lines: list[str]) -> npt.NDArray[np.bool_]:
    encoded = [line.encode(errors="replace") for line in lines]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pattern_of(name).fields(np.frombuffer(b"".join(encoded), np.uint8), offsets)[0]
