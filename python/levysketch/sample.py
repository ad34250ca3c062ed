"""The keys that a sketch draws."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from levysketch import _core, frames
from levysketch.estimates import Floats
from levysketch.recount import Recount


class Sample:
    """Keys in draw order, and their levels.

    Without replacement the levels ascend. With replacement they are independent exponentials whose
    rate is the G-moment of the stream.
    """

    keys: list[Any]
    levels: Floats
    replace: bool
    # What a second pass starts from. An unpickled sample has the empty pass itself.
    _origin: _core.Sample | Recount | None

    def __init__(self, native: _core.Sample) -> None:
        self.keys, self.levels, self.replace = native.keys(), native.levels(), native.replace
        self._origin = native

    def recount(self) -> Recount:
        """Start a second pass, which counts the sampled keys exactly."""
        recount = self._empty_recount()
        if recount is None:
            raise ValueError(
                "recount() needs a sample drawn without replacement: make the sketch with "
                "replace=False, or call estimate() on this one"
            )
        return recount

    def _empty_recount(self) -> Recount | None:
        if isinstance(self._origin, _core.Sample):
            native = self._origin.recount()
            return None if native is None else Recount._wrap(native)
        return None if self._origin is None else self._origin.copy()

    def to_pandas(self) -> Any:
        """A pandas frame with the columns `key` and `level`."""
        return frames.to_pandas({"key": self.keys, "level": self.levels})

    def to_polars(self) -> Any:
        """A Polars frame with the columns `key` and `level`."""
        return frames.to_polars({"key": self.keys, "level": self.levels})

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        return self.keys == other.keys and np.array_equal(self.levels, other.levels)

    def __repr__(self) -> str:
        return f"<Sample of {len(self)} keys: {reprlib.repr(self.keys)}>"

    def __getstate__(self) -> tuple[list[Any], list[float], Recount | None]:
        return self.keys, self.levels.tolist(), self._empty_recount()

    def __setstate__(self, state: tuple[list[Any], list[float], Recount | None]) -> None:
        self.keys, levels, self._origin = state
        self.levels, self.replace = np.array(levels, dtype=np.float64), self._origin is None
