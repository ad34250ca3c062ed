"""The rows of delimited text as the file has them, for the output format `lines`."""

from collections import deque
from dataclasses import replace
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from ..batch import Batch, Column
from ..options import LINE_COLUMN
from .blocks import Block, from_row
from .records import Records


class OriginalLines:
    """Keeps the blocks that are rewritten for the tokenizer, as those of aligned columns are."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._blocks: deque[Block] = deque()

    def remember(self, block: Block) -> Block:
        """Takes note of a block that is about to be rewritten."""
        self._blocks.append(block)
        return block

    def as_rows(self, batch: Batch, records: Records) -> Batch:
        """The batch, with the text of each record as its row."""
        if not self._blocks:
            return records.with_rows(batch, [LINE_COLUMN], _without_line_ends, self._file)
        block = records.block
        while self._blocks[0].row + self._blocks[0].lines <= block.row:
            self._blocks.popleft()
        pieces = (one.data.splitlines() for one in from_row(self._blocks, block.row))
        lines = list(islice(chain.from_iterable(pieces), block.lines))
        texts = [b"\n".join(lines[first:end]) for first, end in records.line_ranges()]
        column = Column(self._file, LINE_COLUMN, pa.array(texts, pa.binary()), records.row)
        return replace(batch, whole=[column])


def _without_line_ends(texts: pa.Array) -> list[pa.Array]:
    return [pc.replace_substring_regex(texts, r"(?:\r\n?|\n)\z", "")]
