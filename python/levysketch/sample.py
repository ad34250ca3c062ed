"""The keys that a sketch draws, and their rows."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from levysketch import _core, frames
from levysketch.estimates import Floats
from levysketch.lazy import cached_property
from levysketch.recount import Recount
from levysketch.tables.json_rows import with_json_fields

if TYPE_CHECKING:
    import pyarrow

NO_RECOUNT = (
    "recount() needs a sample drawn without replacement: make the sketch with replace=False, or "
    "call estimate() on this one"
)


class Sample(frames.Tabular):
    """The keys that a sketch has drawn, from its method `sample`.

    It has a length, and iterates over its keys. As a table it has the columns `key` and `level`.

    Without replacement, each draw takes one of the remaining keys in proportion to G. The chance of
    being anywhere in the sample is then not proportional to G. A `recount` gives that chance.

    Examples:
        >>> sketch = ls.Sampler(ls.Log(), k=10, rows=True)
        >>> sketch.update("ada", row={"page": "/home"})
        >>> sample = sketch.sample()
        >>> sample.keys, sample.rows.to_pylist()
        (['ada'], [{'page': '/home'}])
    """

    replace: bool
    """Whether it was drawn with replacement."""
    # An unpickled sample has no native side. It has its keys and levels, and these two instead.
    _native: _core.Sample | None = None
    _recount: Recount | None = None
    _stored_rows: bytes | None = None

    def __init__(self, native: _core.Sample) -> None:
        self._native, self.replace = native, native.replace

    @cached_property
    def keys(self) -> list[Any]:
        """The keys, in draw order."""
        return self._native.keys() if self._native else []

    @cached_property
    def levels(self) -> Floats:
        """The random score of each draw. The keys with the lowest levels are the ones drawn.

        Without replacement the levels ascend. With replacement they are independent exponentials,
        whose rate is the sum of G over all keys.
        """
        return self._native.levels() if self._native else np.empty(0)

    @cached_property
    def rows(self) -> pyarrow.Table:
        """A pyarrow table whose row i is one of the rows of `keys[i]`, drawn by their weights.

        Raises:
            ValueError: The sketch was made without `rows=True`.
        """
        return with_json_fields(self._rows_as_kept())

    def _rows_as_kept(self) -> Any:
        if self._stored_rows is not None:
            return frames.arrow_table(_core.rows_from_bytes(self._stored_rows))
        if self._native is None or (rows := self._native.rows()) is None:
            raise ValueError("this sample has no rows: make the sketch with rows=True")
        return frames.arrow_table(rows)

    def recount(self) -> Recount:
        """Start a second pass, which counts the sampled keys exactly.

        Returns:
            An empty recount, to be fed the same updates as the sketch.

        Raises:
            ValueError: The sample was drawn with replacement.
        """
        recount = self._empty_recount()
        if recount is None:
            raise ValueError(NO_RECOUNT)
        return recount

    def _empty_recount(self) -> Recount | None:
        if self._native is None:
            return None if self._recount is None else self._recount.copy()
        native = self._native.recount(False)
        return None if native is None else Recount._wrap(native)

    def _columns(self) -> dict[str, Any]:
        keys = self.keys if self._native is None else self._native.key_column()
        return {"key": keys, "level": self.levels}

    def __len__(self) -> int:
        return len(self.keys if self._native is None else self._native)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        return self.keys == other.keys and np.array_equal(self.levels, other.levels)

    def __repr__(self) -> str:
        return f"<Sample of {len(self)} keys: {reprlib.repr(self.keys)}>"

    def __getstate__(self) -> tuple[Any, ...]:
        rows = self._stored_rows if self._native is None else self._native.rows_to_bytes()
        return self.keys, self.levels.tolist(), self._empty_recount(), rows

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # The pickles of format version 1 end before the rows.
        self.keys, levels, self._recount, *rows = state
        self._stored_rows = rows[0] if rows else None
        self.levels, self.replace = np.array(levels, dtype=np.float64), self._recount is None
