"""The error that ends a command, and the wording that messages share."""

from collections.abc import Sequence

_LONGEST_VALUE = 60
_MOST_NAMES = 60
#: What the library's messages advise, and the same on the command line.
_FLAGS = {
    "make a second pass with sample.recount() and call estimate() on that": "pass --totals",
    "replace=True": "--replace",
    "rows=True": "--rows",
    "half_life": "--half-life",
}


class CommandError(Exception):
    """A fault in the input. Its text is the whole message that the user sees."""


class UsageError(CommandError):
    """A fault in the arguments."""


def in_terms_of_flags(message: str) -> str:
    """A message of the library, with flags in the place of its arguments."""
    for argument, flag in _FLAGS.items():
        message = message.replace(argument, flag)
    return message


def place(file: str, row: int | None = None, column: str | None = None) -> str:
    """Where in the input something is: `a.csv, row 3, column 'bytes'`."""
    parts = [file]
    if row is not None:
        parts.append(f"row {row}")
    if column is not None:
        parts.append(f"column {quote(column)}")
    return ", ".join(parts)


def quote(value: str | bytes) -> str:
    """A value from the input, cut to a length that suits a message."""
    if isinstance(value, bytes):
        value = value[: 4 * (_LONGEST_VALUE + 1)].decode(errors="surrogateescape")
    return f"'{value[:_LONGEST_VALUE]}...'" if len(value) > _LONGEST_VALUE else f"'{value}'"


def listing(names: Sequence[str]) -> str:
    """Column names for a message."""
    shown = ", ".join(map(quote, names[:_MOST_NAMES]))
    more = len(names) - _MOST_NAMES
    return f"{shown} and {more} more" if more > 0 else shown


def counted(n: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"
