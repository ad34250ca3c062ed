"""Released names, for programs that import them. The package itself uses `levysketch.errors`."""

from levysketch.errors import InputError as CommandError
from levysketch.errors import Place, UsageError, counted, listing, quote

__all__ = ["CommandError", "UsageError", "counted", "listing", "quote"]


def place(file: str, row: int | None = None, column: str | None = None) -> str:
    """A `Place` as text."""
    return str(Place(file, row, column))


def in_terms_of_flags(message: str) -> str:
    """The message as it is. Advice is data now, which `flags.with_flags` words."""
    return message
