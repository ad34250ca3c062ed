"""Paths, with the options for reading them."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from levysketch.arguments import integer

from .options import (
    CHOICES,
    SYNONYMS,
    ReadOptions,
    delimiter_named,
    encoding_named,
    regex_named,
    time_format_named,
)

Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Scan:
    """Files that stand for a table, from `ls.scan`. Each call that takes it reads them anew.

    Attributes:
        paths: The files, folders and patterns.

    Examples:
        >>> ls.scan("visits.csv", delimiter=";")
        Scan(paths=('visits.csv',))
    """

    paths: tuple[str, ...]
    options: ReadOptions = field(repr=False)


def scan(
    paths: Path | Iterable[Path],
    *,
    input_format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    quoting: Literal["double", "backslash", "none"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    time_format: str | None = None,
    header_row: int | None = None,
    no_header: bool = False,
    first_row: int | None = None,
    skip_footer: int | None = None,
    ragged: bool = False,
    skip_bad: bool = False,
    regex: str | None = None,
    template: str | bool = False,
    key_type: Literal["text", "int", "bytes"] | None = None,
    exact_keys: bool = False,
    missing: str | float | Iterable[str | float] = (),
) -> Scan:
    """Describe files as a table, with options for reading them.

    Most files need no options, and their path is a table as it is. The options are the command
    line's flags of the same names, and None leaves a matter to be detected.

    Args:
        paths: A file, a folder or a pattern such as "logs/**/*.csv.gz", or a list of those.
        input_format: "csv", "tsv", "jsonl", "parquet", "arrow", "orc", "lines", "access" or
            "syslog".
        encoding: Any name of an encoding that Python knows.
        delimiter: The character between fields, or "tab" or "space".
        quoting: Whether a quote inside quotes is doubled or follows a backslash, or "none" if
            quotes are ordinary characters.
        decimal: The decimal mark of weights. The other mark then divides thousands.
        time_format: The strftime codes of times, or the unit of a count since 1970: "s", "ms",
            "us" or "ns".
        header_row: The line that the header is on, counted from 1.
        no_header: Whether there is no header, so that the columns are numbered from 1.
        first_row: The line that the data starts on.
        skip_footer: How many lines at the end are not data. 0 keeps even a row of totals.
        ragged: Whether rows may have too few or too many fields.
        skip_bad: Whether lines that cannot be parsed are skipped, with a warning.
        regex: A regex that divides each line. Its named groups are the columns, and the whole
            line is the column `line`.
        template: Adds the column `template`, with the template of the whole line if it is True,
            or of the column that it names.
        key_type: What the keys are read as. By default those of text files are text, and those
            of typed files keep their type.
        exact_keys: Whether keys stay as they are, and are not trimmed or normalised.
        missing: Further values that stand for no key or no weight.

    Returns:
        A table for `balance`, `sample_rows` or `update_table`. Nothing is read until then.

    Raises:
        TypeError: An option has the wrong type.
        ValueError: There are no paths, an option has an unknown value, or two contradict.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("app.log").write_text("took 5ms\\ntook 7ms\\ndisk full\\n")
        >>> log = ls.scan("app.log", template=True)
        >>> ls.balance(log, 2, key="template", g="distinct")["represents"].to_pylist()
        [2.0, 1.0]
    """
    listed = [paths] if isinstance(paths, str | bytes | os.PathLike) else list(paths)
    if not listed:
        raise ValueError("paths is empty: name at least one file")
    markers = [missing] if isinstance(missing, str | int | float) else missing
    options = ReadOptions(
        input_format=_choice("input_format", input_format),
        encoding=_named("encoding", encoding, encoding_named),
        delimiter=_named("delimiter", delimiter, delimiter_named),
        quoting=_choice("quoting", quoting),
        decimal=_choice("decimal", decimal),
        time_format=_named("time_format", time_format, time_format_named),
        header_row=None if header_row is None else integer("header_row", header_row, 1),
        no_header=bool(no_header),
        first_row=None if first_row is None else integer("first_row", first_row, 1),
        skip_footer=None if skip_footer is None else integer("skip_footer", skip_footer, 0),
        ragged=bool(ragged),
        skip_bad=bool(skip_bad),
        regex=_named("regex", regex, regex_named),
        template=_template(template),
        key_type=_choice("key_type", key_type),
        exact_keys=bool(exact_keys),
        missing=tuple(map(str, markers)),
        keep_types=True,
        keep_row_types=True,
    )
    if {"skip", "raise"}.intersection(options.missing) and isinstance(missing, str):
        raise ValueError(
            f"scan's missing lists values that stand for none: pass missing={missing!r} to the "
            f"call that reads the table, or here missing=[{missing!r}] if that is such a value"
        )
    # Only on the command line does a dash stand for standard input.
    names = (os.path.expanduser(os.fsdecode(path)) for path in listed)
    return Scan(tuple("./-" if name == "-" else name for name in names), options)


def _template(value: str | bool) -> str | bool:
    if isinstance(value, bool):
        return value
    return _named("template", value, str) or False


def _choice(option: str, value: object) -> str | None:
    if value is None:
        return None
    name = SYNONYMS[option].get(str(value).lower(), str(value).lower())
    if name not in CHOICES[option]:
        raise ValueError(f"{option} must be one of {CHOICES[option]}, not {value!r}")
    return name


def _named(option: str, value: object, parse: Callable[[str], str]) -> str | None:
    if not isinstance(value, str | None):
        raise TypeError(f"{option} must be a str, not {value!r}")
    try:
        return None if value is None else parse(value)
    except ValueError as error:
        raise ValueError(f"{option}: {error}") from None
