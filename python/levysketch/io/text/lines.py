"""Plain text with one key on each line."""

import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from levysketch.errors import (
    Advice,
    Place,
    UsageError,
    quote,
)

from ..arrays import reader_of, whole
from ..batch import Batch, Column, Request
from ..parallel import map_ahead
from .blocks import Block, from_row, peek, read_blocks

# To pyarrow the file is a table of one column, delimited by something that text seldom holds.
_UNIT_SEPARATOR = "\x1f"
_ROWS_FOR_HINT = 20


def read_lines(request: Request) -> Iterator[Batch]:
    """The lines that are not empty, as bytes."""
    options = request.options
    if request.needed:
        raise UsageError(
            f"plain lines have no column {quote(request.needed[0])}", Advice("pass {key=} too")
        )
    blocks = from_row(read_blocks(request), options.first_row)
    head, blocks = peek(blocks, lambda block: block.lines >= _ROWS_FOR_HINT)
    if head and options.input_format is None and _looks_like_table(head):
        request.note(
            Place(request.file),
            "each whole line is one key",
            Advice("choose a column with {key=}, or confirm with {input_format=lines}"),
        )
    yield from map_ahead(lambda block: _parse(block, request), blocks)


def _parse(block: Block, request: Request) -> Batch:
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
    column = Column(request.file, None, values, row)
    return Batch(len(values), row, {None: column}, [column] if request.options.rows else [])


def _looks_like_table(head: Block) -> bool:
    lines = [line[0] for line in islice(re.finditer(rb"[^\r\n]+", head.data), _ROWS_FOR_HINT)]
    return len(lines) > 1 and any(all(mark in line for line in lines) for mark in b",\t;|{")
