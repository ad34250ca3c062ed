"""Plain text with one key on each line."""

import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa

from levysketch import _core
from levysketch.errors import Advice, Place, UsageError, quote

from ..batch import Batch, Column, Request
from ..options import LINE_COLUMN
from ..parallel import map_ahead
from .blocks import Block, from_row, peek, read_blocks
from .records import Records

_TOKENIZER = _core.CsvTokenizer(None, "none", width=1, header=[], ragged=False, keeps_spaces=True)
_ROWS_FOR_HINT = 20


def read_lines(request: Request, to_divide: bool = False) -> Iterator[Batch]:
    """The lines that are not empty, as bytes. `to_divide` says that a regex will make columns."""
    options = request.options
    others = [name for name in request.needed if not (name == LINE_COLUMN and options.template)]
    if others and not to_divide:
        raise UsageError(
            f"plain lines have no column {quote(others[0])}",
            Advice("name their fields with {regex=}" if options.template else "pass {key=} too"),
        )
    blocks = from_row(read_blocks(request), options.first_row)
    head, blocks = peek(blocks, lambda block: block.lines >= _ROWS_FOR_HINT)
    is_by_default = not (options.input_format or options.template or to_divide)
    if head and is_by_default and _looks_like_table(head):
        request.note(
            Place(request.file),
            "each whole line is one key",
            Advice("choose a column with {key=}, or confirm with {input_format=lines}"),
        )
    yield from map_ahead(lambda block: _parse(block, request), blocks)


def _parse(block: Block, request: Request) -> Batch:
    records = Records(block, _TOKENIZER.tokenize(block.data, [0])[0])
    lines = records.fields[0]
    if request.options.key_type != "bytes" and _core.is_utf8(block.data):
        lines = lines.view(pa.string())
    column = Column(request.file, None, lines, records.row)
    name = LINE_COLUMN if request.options.template is True else None
    return Batch(
        len(records), records.row, {name: column}, [column] if request.options.rows else []
    )


def _looks_like_table(head: Block) -> bool:
    lines = [line[0] for line in islice(re.finditer(rb"[^\r\n]+", head.data), _ROWS_FOR_HINT)]
    return len(lines) > 1 and any(all(mark in line for line in lines) for mark in b",\t;|{")
