"""The records that a tokenizer found in a block, which are parsed in full only if they win."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from levysketch import _core

from ..arrays import take
from ..batch import Batch, Column, Positions
from .blocks import LINE, Block


class Records:
    """The wanted `fields` of each record, as bytes, up to the block's first `fault`."""

    def __init__(self, block: Block, tokens: _core.Tokens) -> None:
        self.block = block
        self.fields = [pa.array(field) for field in tokens.fields]
        self.fault = tokens.fault
        #: The start and the end of each record, by turns.
        self._bounds = tokens.bounds

    def __len__(self) -> int:
        return len(self._bounds) // 2

    def row(self, index: int) -> int:
        """The number of the line on which a record starts."""
        return self.block.row + _core.count_lines(self.block.data[: self._bounds[2 * index]])

    def text(self, index: int) -> bytes:
        """One record as the file has it."""
        return self.block.data[self._bounds[2 * index] : self._bounds[2 * index + 1]]

    def line_ranges(self) -> list[list[int]]:
        """For each record, its first line and the one after its last, counted within the block."""
        starts = [line.start() for line in LINE.finditer(self.block.data)]
        return list(np.searchsorted(starts, self._bounds).reshape(-1, 2).tolist())

    def with_rows(
        self,
        batch: Batch,
        names: Sequence[str],
        parse: Callable[[pa.Array], Sequence[pa.Array]],
        file: str,
    ) -> Batch:
        """The batch with its whole rows. `parse` turns records' texts into the named columns."""

        def columns(positions: Positions, kind: pa.DataType) -> list[Column]:
            return [
                Column(file, name, values.view(kind), lambda index: self.row(positions[index]))
                for name, values in zip(names, parse(self._texts(positions)), strict=True)
            ]

        if _core.is_utf8(self.block.data):
            return replace(batch, take=lambda positions: columns(positions, pa.string()))
        # Any of these rows may be refused, and that must not depend on whether it wins.
        return replace(batch, whole=columns(np.arange(len(self)), pa.binary()))

    def _texts(self, positions: Positions) -> pa.Array:
        # With the bounds as offsets, every other value is a record, and the rest are the gaps.
        buffers = [None, pa.py_buffer(self._bounds), pa.py_buffer(self.block.data)]
        pieces = pa.Array.from_buffers(pa.binary(), max(len(self._bounds) - 1, 0), buffers)
        return take(pieces, 2 * positions)
