"""Messages as the command line words them."""

from collections.abc import Sequence

from levysketch.errors import Option, Part, worded


def with_flags(parts: Sequence[Part]) -> str:
    """The text of a message, with flags for the options that it names."""
    return worded(parts, lambda options: " ".join(map(_flag, options)))


def _flag(option: Option) -> str:
    flag = "--" + "-".join(option.name.split("_"))
    return flag if option.value in ("", "True") else f"{flag} {option.value}"
