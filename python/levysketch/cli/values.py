"""The values that flags take, from the text on the command line."""

import csv
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from levysketch.errors import quote
from levysketch.io.options import delimiter_named, encoding_named, regex_named, time_format_named
from levysketch.weight_syntax import parse_g

T = TypeVar("T")


def integer(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    """A parser of whole numbers in a range."""

    def parse(value: str) -> int:
        try:
            number = int(value)
        except ValueError:
            raise ArgumentTypeError(f"{quote(value)} is not a whole number") from None
        if not least <= number <= most:
            bound = f"at least {least}" if number < least else f"at most {most}"
            raise ArgumentTypeError(f"must be {bound}")
        return number

    return parse


def confidence(value: str) -> float:
    """A probability strictly between 0 and 1."""
    try:
        if 0 < float(value) < 1:
            return float(value)
    except ValueError:
        pass
    raise ArgumentTypeError("must be between 0 and 1, as in 0.95")


def text(value: str) -> str:
    """The argument as it was typed. An ASCII locale leaves its UTF-8 undecoded."""
    return value.encode(errors="surrogateescape").decode(errors="surrogateescape")


def pattern(value: str) -> re.Pattern[str]:
    """A regular expression."""
    try:
        return re.compile(text(value))
    except re.error as error:
        raise ArgumentTypeError(f"not a regular expression: {error}") from error


def columns(value: str) -> list[str]:
    """Names with commas between them. As in CSV, a name that holds a comma is in quotes."""
    names = next(csv.reader([" ".join(text(value).splitlines())], skipinitialspace=True))
    if not names or not all(names):
        raise ArgumentTypeError("must be names of columns, as in id,text")
    return names


def amount(value: str) -> float:
    """A finite number that is not negative."""
    with suppress(ValueError):
        if 0 <= float(value) < math.inf:
            return float(value)
    raise ArgumentTypeError(f"{quote(value)} is not a finite number of 0 or more")


def shares(value: str) -> list[tuple[str, float]]:
    """Keys with their proportions, as in `en=5,code=2`. A key may hold `,` or `=`."""
    pair = r"\s*(.+?)=([^=,]+)(?:,|$)"
    if not value or re.sub(pair, "", value):
        raise ArgumentTypeError("must be keys with their proportions, as in en=5,code=2")
    return [(key, amount(share)) for key, share in re.findall(pair, text(value))]


def _for_argparse(parse: Callable[[str], T]) -> Callable[[str], T]:
    """`parse`, with its own message in the place of argparse's."""

    def parse_argument(value: str) -> T:
        try:
            return parse(value)
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from error

    return parse_argument


weight_function = _for_argparse(parse_g)
delimiter = _for_argparse(delimiter_named)
encoding = _for_argparse(encoding_named)
regex = _for_argparse(lambda value: regex_named(text(value)))
time_format = _for_argparse(time_format_named)


def synonyms(**names: str) -> Callable[[str], str]:
    """A parser that lets other spellings stand for a flag's choices."""
    return lambda value: names.get(value.lower(), value.lower())
