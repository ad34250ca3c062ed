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
    """Files that stand for a table. `scan` makes one. Each call that takes it reads them anew."""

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
    """Files as a table, with options for reading them. Most files need none: pass their path.

    `paths` is a file, a folder or a pattern such as `"logs/**/*.csv.gz"`, or a list of those. The
    options are the command line's flags of the same names, and None leaves a matter to be detected.
    `missing` adds values that stand for no key or no weight. `template` adds the column `template`,
    of the whole line if it is True, or of the column that it names. Nothing is read until the
    result is passed to `update_table`, `sample_rows` or `balance`.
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
        template=template
        if isinstance(template, bool)
        else _named("template", template, str) or False,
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
