"""Half-lives and times as the flags write them."""

import math
import re
import sys
from argparse import ArgumentTypeError
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from levysketch.errors import UsageError, quote

#: Each unit, and the pattern of its spellings. A capital M could mean months, so case matters.
_UNITS = {
    "w": (timedelta(weeks=1), "w|weeks?"),
    "d": (timedelta(days=1), "d|D|days?"),
    "h": (timedelta(hours=1), "h|H|hrs?|hours?"),
    "m": (timedelta(minutes=1), "m|mins?|minutes?"),
    "s": (timedelta(seconds=1), "s|secs?|seconds?"),
    "ms": (timedelta(milliseconds=1), "ms"),
}
_TERM = r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*([A-Za-z]+)"


def half_life(text: str) -> timedelta | float:
    """A duration such as `1h` or `1h30m`, or a plain number in the unit of the times."""
    with suppress(ValueError, OverflowError):
        if re.fullmatch(f"(?:{_TERM})+", text):
            terms = (float(count) * _unit(name) for count, name in re.findall(_TERM, text))
            if duration := sum(terms, timedelta()):
                return duration
        elif sys.float_info.min <= float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(
        f"{quote(text)} is not a positive duration in {', '.join(_UNITS)}, as in 1h, or a number"
    )


def interval(text: str) -> timedelta:
    """A duration, in which a plain number counts seconds."""
    with suppress(ArgumentTypeError, OverflowError):
        length = half_life(text)
        if duration := timedelta(seconds=length) if isinstance(length, float) else length:
            return duration
    raise ArgumentTypeError(f"{quote(text)} is not a positive duration, such as 10s or 5m")


def half_life_text(length: Any) -> Any:
    """A half-life as `--half-life` takes it."""
    if not isinstance(length, timedelta):
        return length
    name = next((name for name, (unit, _) in _UNITS.items() if not length % unit), "ms")
    return f"{length / _UNITS[name][0]:.15g}{name}"


def moment(text: str, half_life: Any, latest: Any) -> Any:
    """The value of `--at`, of the kind that the times of a sketch are."""
    if half_life is None:
        raise UsageError("without a half-life no weight changes with time; leave out --at")
    try:
        if isinstance(half_life, float):
            return int(text) if text.isdecimal() else float(text)
        if text == "now":
            at = datetime.now(UTC)
        elif re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
            at = datetime.fromtimestamp(float(text), UTC)
        else:
            at = datetime.fromisoformat(text)
    except (ValueError, OverflowError, OSError):
        wanted = "now, or a time such as 2026-01-05T10:00"
        if isinstance(half_life, float):
            wanted = "a number, as the half-life is one"
        raise UsageError(f"--at must be {wanted}") from None
    at = at.astimezone(UTC) if at.tzinfo else at
    return at.replace(tzinfo=getattr(latest, "tzinfo", UTC))


def _unit(name: str) -> timedelta:
    for unit, spellings in _UNITS.values():
        if re.fullmatch(spellings, name):
            return unit
    raise ValueError(name)
