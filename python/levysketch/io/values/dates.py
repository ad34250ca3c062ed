"""Dates and times of day that are written out, as timestamps."""

from contextlib import suppress
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import map_distinct

_HAS_ZONE = r"[T ][0-9].*(Z|[+-][0-9:]{2,5})$"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = r"([A-Z]{3})(?:R?UARY|CH|IL|E|Y|UST|T|T?EMBER|OBER)?"
#: What turns each spelling that has only one meaning into ISO 8601, once it is in upper case.
_TO_ISO = (
    # [10/Oct/2000:13:55:36 -0700], from an access log
    (r"^\[?(\d\d)/(\w{3})/(\d{4}):([^\]]*)\]?$", r"\3-\2-\1 \4"),
    # Mon, 05 Jan 2026 09:00:00 GMT; 5 January 2026; 05-JAN-2026
    (r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? +", ""),
    (rf"^(\d\d?)[ /-]{_MONTH}[ /-](\d{{4}})\b,?", r"\3-\2-\1"),
    # Jan 5, 2026 09:00; Mon Jan  5 09:00:00 UTC 2026
    (rf"^{_MONTH} +(\d\d?),? (\d{{4}})\b,?", r"\3-\1-\2"),
    (rf"^{_MONTH} +(\d\d?) (.*) (\d{{4}})$", r"\4-\1-\2 \3"),
    *((f"-{month}-", f"-{number}-") for number, month in enumerate(_MONTHS, 1)),
    # 20260105T090000Z; 2026/01/05
    (r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", r"\1-\2-\3T\4:\5:\6"),
    (r"^(\d{4})/(\d\d?)/", r"\1-\2-"),
    # 2026-1-5 9:00:00
    (r"^(\d{4}-)(\d-)", r"\10\2"),
    (r"^(\d{4}-\d\d-)(\d(?:[T ]|$))", r"\10\2"),
    (r"^([\d-]{10}[T ])(\d:)", r"\10\2"),
    (r"^([\d-]{10})$", r"\1 00:00"),
    (r"(:\d\d),", r"\1."),
    (r" ?(?:UTC|GMT)$", "Z"),
    (r" ([+-][\d:]+)$", r"\1"),
)


def parse_dates(text: pa.Array, time_format: str | None) -> tuple[pa.Array, set[bool]] | int:
    """The timestamps, and whether any has a zone and any has none; or the first unreadable index.

    Without a `time_format` of strftime codes, the text is ISO 8601 or one of its relatives.
    """
    if time_format is None:
        with suppress(pa.ArrowInvalid):
            return _from_iso(text)
        coded = pc.ascii_upper(text).dictionary_encode()
        distinct = coded.dictionary
        for pattern, replacement in _TO_ISO:
            distinct = pc.replace_substring_regex(distinct, pattern, replacement)
        iso = distinct.take(coded.indices)
    else:
        iso = map_distinct(text, lambda value: _by_format(value, time_format))
    with suppress(pa.ArrowInvalid):
        return _from_iso(iso)
    readable, unreadable = 0, len(iso)
    while unreadable - readable > 1:
        middle = (readable + unreadable) // 2
        try:
            _from_iso(iso[:middle])
            readable = middle
        except pa.ArrowInvalid:
            unreadable = middle
    return readable


def _by_format(value: str, time_format: str) -> str:
    """The value in ISO 8601, or else no time at all. pyarrow's strptime accepts 30 February."""
    try:
        return datetime.strptime(value, time_format).isoformat()
    except ValueError:
        return "unreadable"


def _from_iso(iso: pa.Array) -> tuple[pa.Array, set[bool]]:
    zoned = pc.match_substring_regex(iso, _HAS_ZONE)
    if zoned.true_count and zoned.false_count:
        iso = pc.if_else(zoned, iso, pc.binary_join_element_wise(iso, "Z", ""))
    # Nanoseconds reach only from 1677 to 2262, and some versions of pyarrow wrap around beyond.
    extremes = pc.min_max(iso).as_py()
    fits = (extremes["min"] or "1678") >= "1678" and (extremes["max"] or "") < "2262"
    times = iso.cast(pa.timestamp("ns" if fits else "us", "UTC" if zoned.true_count else None))
    return times, set(pc.unique(zoned.drop_null()).to_pylist())
