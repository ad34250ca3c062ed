"""Checks on the arguments that many calls share."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

from levysketch import _core
from levysketch.times import parse_half_life


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def _flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


class Settings(NamedTuple):
    """What every sketch is made with, as the core takes it."""

    k: int
    replace: bool
    seed: bytes | None
    hash_seed: int
    rows: bool
    # Its length, and whether that is a duration in nanoseconds.
    half_life: tuple[float, bool] | None


def settings(
    k: int,
    replace: bool,
    seed: int | None,
    hash_seed: int | None,
    rows: bool = False,
    half_life: object = None,
) -> Settings:
    seed_bytes = None
    if seed is not None:
        seed = integer("seed", seed, 0)
        seed_bytes = seed.to_bytes((seed.bit_length() + 7) // 8, "little")
    if hash_seed is None:
        hash_seed = _core.default_hash_seed(seed_bytes)
    return Settings(
        integer("k", k, 1, _core.MAX_K),
        _flag("replace", replace),
        seed_bytes,
        integer("hash_seed", hash_seed, 0, 2**64 - 1),
        _flag("rows", rows),
        None if half_life is None else parse_half_life(half_life),
    )
