"""The values that flags take, from the text on the command line."""

import codecs
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

import levysketch as ls
from levysketch.errors import quote
from levysketch.weight_syntax import parse_g

_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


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


def weight_function(value: str) -> ls.WeightFunction:
    """The value of `-g`."""
    try:
        return parse_g(value)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from error


def text(value: str) -> str:
    """The argument as it was typed. An ASCII locale leaves its UTF-8 undecoded."""
    return value.encode(errors="surrogateescape").decode(errors="surrogateescape")


def pattern(value: str) -> re.Pattern[str]:
    """A regular expression."""
    try:
        return re.compile(text(value))
    except re.error as error:
        raise ArgumentTypeError(f"not a regular expression: {error}") from error


def delimiter(value: str) -> str:
    """One character, or the name of one."""
    char = _NAMED_DELIMITERS.get(value.lower(), value)
    if len(char) != 1 or not char.isascii() or char in '"\r\n\0':
        raise ArgumentTypeError("must be one ASCII character other than a quote, or tab or space")
    return char


def encoding(value: str) -> str:
    """Python's own name for a text encoding."""
    try:
        "a".encode(value)
    except (LookupError, UnicodeError):
        raise ArgumentTypeError(
            f"unknown encoding {quote(value)}; try utf-8, utf-16, cp1252 or shift_jis"
        ) from None
    return codecs.lookup(value).name.removesuffix("-sig")


def synonyms(**names: str) -> Callable[[str], str]:
    """A parser that lets other spellings stand for a flag's choices."""
    return lambda value: names.get(value.lower(), value.lower())
