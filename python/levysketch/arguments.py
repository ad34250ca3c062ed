"""Checks on the arguments that many calls share."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from levysketch import _core
from levysketch.times import parse_half_life

# In quotes, as numpy.random is slow to import.
Seed: TypeAlias = "int | np.random.Generator | None"


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def as_seed(seed: Seed) -> int | None:
    """A seed as an integer. A NumPy generator gives up one, so each call gets another."""
    if seed is None:
        return None
    if not hasattr(seed, "__index__") and isinstance(seed, np.random.Generator):
        return int(seed.integers(2**64, dtype=np.uint64))
    return integer("seed", seed, 0)


def seed_bytes(seed: int) -> bytes:
    """A seed as the core takes it."""
    return seed.to_bytes((seed.bit_length() + 7) // 8, "little")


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
    seed: Seed,
    hash_seed: int | None,
    rows: bool = False,
    half_life: object = None,
) -> Settings:
    seed = as_seed(seed)
    encoded = None if seed is None else seed_bytes(seed)
    if hash_seed is None:
        hash_seed = _core.default_hash_seed(encoded)
    return Settings(
        integer("k", k, 1, _core.MAX_K),
        _flag("replace", replace),
        encoded,
        integer("hash_seed", hash_seed, 0, 2**64 - 1),
        _flag("rows", rows),
        None if half_life is None else parse_half_life(half_life),
    )
