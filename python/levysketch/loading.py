"""Opens what `to_bytes` and `save` stored."""

from __future__ import annotations

import os
from typing import TypeAlias

from levysketch import _core
from levysketch.accumulator import wrap
from levysketch.balancing import BalancePlan
from levysketch.circuits import CircuitSampler, EdgeSampler
from levysketch.grouped import GroupedSampler
from levysketch.grouped_results import GroupedRecount
from levysketch.recount import Recount
from levysketch.sketches import Sampler, UniversalSampler

Stored: TypeAlias = (
    Sampler
    | UniversalSampler
    | GroupedSampler
    | EdgeSampler
    | CircuitSampler
    | Recount
    | GroupedRecount
    | BalancePlan
)


def from_bytes(data: bytes | bytearray | memoryview) -> Stored:
    """Open a sketch, recount or plan from its bytes. Unlike a pickle, they cannot run code.

    Args:
        data: What `to_bytes` returned, in this release or an earlier one.

    Returns:
        An object of the class that was stored.

    Raises:
        TypeError: `data` is not bytes.
        ValueError: The data is damaged, or is from a later release.

    Examples:
        >>> ls.from_bytes(ls.UniversalSampler(k=5).to_bytes()).k
        5
    """
    if not isinstance(data, bytes):
        try:
            data = memoryview(data).tobytes()
        except TypeError:
            kind = type(data).__name__
            raise TypeError(f"from_bytes takes bytes, not a {kind}: for a path, use load") from None
    stored: Stored = wrap(_core.from_bytes(data))
    return stored


def load(path: str | os.PathLike[str]) -> Stored:
    """Open a sketch, recount or plan from a file.

    Args:
        path: A file that `save` or the command `levysketch sketch` wrote.

    Returns:
        An object of the class that was stored.

    Raises:
        OSError: The file cannot be read.
        ValueError: The file is damaged, is of another kind, or is from a later release.

    Examples:
        >>> ls.UniversalSampler(k=5).save("monday.lsk")
        >>> ls.load("monday.lsk").k
        5
    """
    with open(os.fspath(path), "rb") as file:
        data = file.read(len(_core.MAGIC))
        if data == _core.MAGIC:
            data += file.read()
    try:
        return from_bytes(data)
    except ValueError as error:
        raise ValueError(f"{os.fsdecode(path)}: {error}") from None


# Pickles name this function, so they get its public name.
from_bytes.__module__ = "levysketch"
