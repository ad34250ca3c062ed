"""The last pass, which takes the kept rows out of a table as it goes by."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch import _core
from levysketch.accumulator import skips_missing
from levysketch.balancing.request import Layout, as_balanced, count_clash
from levysketch.tables import Frame, Table
from levysketch.tables.files import FileChunk

Positions = NDArray[np.int64]

# Fewer rows than this are not worth the work of dropping them early.
_LEAST_SPARE_ROWS = 4096


def pick_rows(table: Table, last_pass: _core.LastPass, layout: Layout, progress: bool) -> Any:
    """The rows of `table` that `last_pass` keeps, with their counts."""
    held, updates = _HeldRows(table, layout), layout.updates
    chunk = None
    with table.reading("picking rows", progress) as source:
        for chunk in source.chunks(layout.rows):
            names = tuple(chunk.names())
            layout.check(names)
            start = last_pass.position
            last_pass.feed(as_balanced([chunk.input(updates)]), skips_missing(layout.missing))
            if isinstance(table, Frame):
                # A frame outlives the pass, so its rows can wait until they are decided.
                continue
            held.add(chunk, names, start, last_pass.recently_needed(start))
            # Listing the needed rows costs a step for each key, so it waits for enough to drop.
            if len(held) > 2 * last_pass.kept_count + last_pass.key_count + _LEAST_SPARE_ROWS:
                held.keep_only(last_pass.needed())
    positions, represents = last_pass.finish()
    if isinstance(table, Frame) and chunk is not None:
        rows = chunk.take(positions, layout.rows.kept)
    else:
        rows = held.take(positions)
    if isinstance(chunk, FileChunk):  # Records of JSON show all their fields only now.
        rows = chunk.restore(rows, layout.rows.kept)
        if layout.count_column in rows.names():
            raise count_clash(str(layout.count_column))
    if layout.count_column is not None:
        rows = rows.with_column(layout.count_column, represents)
    return rows.data


class _HeldRows:
    """Copies of the rows that are kept or undecided, since a later chunk may decide a row."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._columns = table, layout.rows.kept
        self._pieces: list[Frame] = []
        # For each piece, its rows' positions in the whole table.
        self._positions: list[Positions] = []
        self._count = 0
        self._names_seen: set[tuple[Any, ...]] = set()

    def __len__(self) -> int:
        return self._count

    def add(self, chunk: Frame, names: tuple[Any, ...], start: int, positions: Positions) -> None:
        """Copies the rows at `positions`, from a chunk of these columns that begins at `start`."""
        # An empty piece makes its columns part of the result, whichever rows are kept.
        if len(positions) or names not in self._names_seen:
            self._names_seen.add(names)
            piece = chunk.take(positions - start, self._columns)
            self._pieces.append(self._table.concat([piece], self._columns).compact())
            self._positions.append(positions)
            self._count += len(positions)

    def keep_only(self, positions: Positions) -> None:
        self._pieces, self._positions = [self.take(positions).compact()], [positions]
        self._count = len(positions)

    def take(self, positions: Positions) -> Frame:
        """The rows at these `positions` of the whole table, which ascend and may repeat."""
        # The pieces have just the kept columns already.
        whole = self._table.concat(self._pieces, None if self._pieces else self._columns)
        held = np.concatenate([np.empty(0, np.int64), *self._positions])
        if np.array_equal(held, positions):
            return whole
        return whole.take(np.searchsorted(held, positions))
