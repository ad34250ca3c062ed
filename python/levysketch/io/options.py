"""How to read data files, as flags or keywords describe it."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from levysketch import _core
from levysketch.errors import Advice, UsageError, quote

#: The one column of the rows that are kept of JSON, which holds each record's text.
JSON_COLUMN = "levysketch.json"
#: The columns that hold a whole line of text, and the result of the option `template`.
LINE_COLUMN = "line"
TEMPLATE_COLUMN = "template"

FORMATS = ("csv", "tsv", "jsonl", "parquet", "arrow", "orc", "lines", "access", "syslog")
#: The values of each option that has only a few.
CHOICES = {
    "key_type": ("text", "int", "bytes"),
    "input_format": FORMATS,
    "quoting": ("double", "backslash", "none"),
    "decimal": ("point", "comma"),
}
#: Other names for those values.
SYNONYMS = {
    "key_type": {"str": "text", "string": "text", "integer": "int"},
    "input_format": {"ndjson": "jsonl", "json": "jsonl", "feather": "arrow", "ipc": "arrow"},
    "quoting": {},
    "decimal": {".": "point", ",": "comma"},
}
#: The units of numbers that count from 1970, each with its name and how many make a second.
TIME_UNITS = {
    "s": ("seconds", 1.0),
    "ms": ("milliseconds", 1e3),
    "us": ("microseconds", 1e6),
    "ns": ("nanoseconds", 1e9),
}
_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


@dataclass(frozen=True)
class ReadOptions:
    """One field for each option. `None` leaves the matter to be detected."""

    key: tuple[str, ...] = ()
    weight: str | None = None
    by: tuple[str, ...] = ()
    time: str | None = None
    #: Further columns, whose text follows that of `time`.
    more_times: tuple[str, ...] = ()
    time_format: str | None = None
    half_life: timedelta | float | None = None
    rows: bool = False
    #: The columns of the rows. None stands for all.
    kept: tuple[str, ...] | None = None
    #: Whether, without `key`, each row is a key of its own. Otherwise each line's text is.
    keyless: bool = False
    #: Whether typed columns stay as they are, unless the run has text too or `key_type` is given.
    keep_types: bool = False
    #: The same for the cells of rows, which otherwise take types that every output can show.
    keep_row_types: bool = False
    key_type: str | None = None
    exact_keys: bool = False
    missing: tuple[str, ...] = ()
    input_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    quoting: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    no_header: bool = False
    first_row: int | None = None
    skip_footer: int | None = None
    ragged: bool = False
    skip_bad: bool = False
    regex: str | None = None
    #: The column whose templates are added, or True for the whole line.
    template: str | bool = False
    #: Whether a row is kept as its text, in the one column `line`.
    as_lines: bool = False

    def __post_init__(self) -> None:
        if self.no_header and self.header_row:
            raise UsageError(
                Advice("{no_header=True} contradicts {header_row=}; use {first_row=} to skip rows")
            )
        if self.regex is not None and self.input_format not in (None, "lines"):
            raise UsageError(Advice("{regex=} is a format of its own; leave out {input_format=}"))

    @property
    def template_source(self) -> str:
        """The column whose templates are added."""
        return self.template if isinstance(self.template, str) else LINE_COLUMN

    def before_templates(self) -> "ReadOptions":
        """These options, with the column that templates are made of in the place of theirs."""
        if not self.template:
            return self
        key = (*(name for name in self.key if name != TEMPLATE_COLUMN), self.template_source)
        return replace(self, key=key, by=tuple(name for name in self.by if name != TEMPLATE_COLUMN))

    @property
    def columns(self) -> tuple[str, ...]:
        """Each column that an option names, once."""
        named = (*self.key, self.weight, *self.by, self.time, *self.more_times)
        return tuple(dict.fromkeys(name for name in named if name is not None))

    @property
    def has_columns(self) -> bool:
        """Whether files are read as tables. Otherwise each line is a key."""
        return bool(self.key) or self.keyless

    @property
    def key_columns(self) -> tuple[str | None, ...]:
        """The columns of the key. None stands for the whole line."""
        return self.key if self.has_columns else (None,)


def delimiter_named(name: str) -> str:
    """One character, or the name of one."""
    char = _NAMED_DELIMITERS.get(name.lower(), name)
    if len(char) != 1 or not char.isascii() or char in '"\r\n\0':
        raise ValueError("must be one ASCII character other than a quote, or tab or space")
    return char


def encoding_named(name: str) -> str:
    """Python's own name for a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError(
            f"unknown encoding {quote(name)}; try utf-8, utf-16, cp1252 or shift_jis"
        ) from None
    return codecs.lookup(name).name.removesuffix("-sig")


def time_format_named(name: str) -> str:
    """A unit, or strftime codes that give the year, without which times could not be ordered."""
    if name in TIME_UNITS:
        return name
    if not re.search("%[YyGcx]", name):
        raise ValueError("must be s, ms, us or ns, or strftime codes with a year, as in %d/%m/%Y")
    try:
        datetime.strptime(datetime.now(UTC).strftime(name), name)
    except (ValueError, re.error) as error:
        raise ValueError(f"cannot read times in the format {quote(name)} ({error})") from None
    return name


def regex_named(regex: str) -> str:
    """A regex whose named groups can be columns."""
    try:
        names = _core.LinePattern([regex]).names
    except ValueError as error:
        # The lines before the last only point at the fault.
        reason = str(error).splitlines()[-1].removeprefix("error: ")
        raise ValueError(f"cannot use this regex: {reason}") from None
    if not names:
        raise ValueError(r"needs a named group for each column, as in (?P<level>\w+)")
    if LINE_COLUMN in names:
        raise ValueError("the column 'line' is the whole line; give the group another name")
    return regex


def unique_names(names: Iterable[str]) -> list[str]:
    """The names of columns, with a number after each repeat: `x`, `x.1`."""
    unique: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}.{n}" if n else name for n in range(len(unique) + 1))
        unique[next(free for free in numbered if free not in unique)] = None
    return list(unique)
