"""Plain text with one key on each line."""

import re
from collections.abc import Iterator
from itertools import islice

from levysketch import _core
from levysketch.errors import Advice, Place, UsageError, quote

from ..batch import Batch, Column, Request
from ..parallel import map_ahead
from .blocks import Block, from_row, peek, read_blocks
from .records import Records

_TOKENIZER = _core.CsvTokenizer(None, "none", width=1, header=[], ragged=False, keeps_spaces=True)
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
    records = Records(block, _TOKENIZER.tokenize(block.data, [0])[0])
    column = Column(request.file, None, records.fields[0], records.row)
    return Batch(
        len(records), records.row, {None: column}, [column] if request.options.rows else []
    )


def _looks_like_table(head: Block) -> bool:
    lines = [line[0] for line in islice(re.finditer(rb"[^\r\n]+", head.data), _ROWS_FOR_HINT)]
    return len(lines) > 1 and any(all(mark in line for line in lines) for mark in b",\t;|{")
