"""Plain text with one key on each line."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from ..options import ReadOptions
from ..source import Source
from .arrays import reader_of, whole
from .batch import Batch, Column
from .parallel import map_ahead
from .text import Block, from_row, peek, read_blocks

# To pyarrow the file is a table of one column, delimited by something that text seldom holds.
_UNIT_SEPARATOR = "\x1f"
_ROWS_FOR_HINT = 20


def read_lines(
    source: Source, options: ReadOptions, note: Callable[[str], None]
) -> Iterator[Batch]:
    """The lines that are not empty, as bytes."""
    blocks = from_row(read_blocks(source, options), options.first_row)
    head, blocks = peek(blocks, lambda block: block.lines >= _ROWS_FOR_HINT)
    if head and options.input_format is None and _looks_like_table(head):
        note(
            f"{source.name}: each whole line is one key; choose a column with --key, "
            "or confirm with --input-format lines"
        )
    yield from map_ahead(lambda block: _parse(block, source.name), blocks)


def _parse(block: Block, file: str) -> Batch:
    def row(index: int) -> int:
        return next(islice(block.filled_lines(b""), index, None))[0]

    try:
        table = pyarrow.csv.read_csv(
            reader_of(block.data),
            pyarrow.csv.ReadOptions(
                column_names=["line"], block_size=len(block.data) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=_UNIT_SEPARATOR, quote_char=False),
            pyarrow.csv.ConvertOptions(column_types={"line": pa.binary()}),
        )
        values = whole(table["line"])
    except pa.ArrowInvalid:
        values = pa.array([line for _, line in block.filled_lines(b"")], pa.binary())
    return Batch([Column(file, None, values, row)])


def _looks_like_table(head: Block) -> bool:
    lines = [line[0] for line in islice(re.finditer(rb"[^\r\n]+", head.data), _ROWS_FOR_HINT)]
    return len(lines) > 1 and any(all(mark in line for line in lines) for mark in b",\t;|{")
