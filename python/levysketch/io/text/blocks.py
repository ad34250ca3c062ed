"""A text file as blocks of whole lines. A line ends with LF, CRLF or CR."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

from levysketch._core import count_lines
from levysketch.errors import InputError, Place

from ..bad_lines import Verdict, find_bad
from ..batch import Request
from ..source import chunks
from . import encoding
from .filler import without_filler

BLOCK_BYTES = 2 << 20
#: The longest line, or row with quoted line breaks, in bytes of UTF-8.
ROW_LIMIT = 16 << 20
ROW_LIMIT_TEXT = f"{ROW_LIMIT >> 20} MiB"

LINE = re.compile(rb"([^\r\n]*+)(?:\r\n?|\n)")
_BLANK = b" \t\r\n"


@dataclass(frozen=True)
class Block:
    """Whole lines, the last of them with its line end."""

    data: bytes
    #: The number of the first line in its file, from 1.
    row: int
    lines: int

    def cut(self, offset: int) -> tuple["Block", "Block"]:
        """The lines before and after `offset`, which is the start of one."""
        rest = self.data[offset:]
        kept = self.lines - count_lines(rest)
        return (
            Block(self.data[:offset], self.row, kept),
            Block(rest, self.row + kept, self.lines - kept),
        )

    def after(self, earlier: "Block | None") -> "Block":
        """This block with the one that comes just before it."""
        if earlier is None or not earlier.data:
            return self
        return Block(earlier.data + self.data, earlier.row, earlier.lines + self.lines)


def read_blocks(
    request: Request, rewrite: Callable[[Iterator[bytes]], Iterator[bytes]] = iter
) -> Iterator[Block]:
    """The source in UTF-8, less byte-order marks and the lines that `skip_footer` drops.

    `rewrite` may change the text before it is cut into lines.
    """
    source, options = request.source, request.options
    with source.open() as stream:
        found = encoding.detect(source.head, options.encoding)
        utf8 = encoding.to_utf8(chunks(stream, BLOCK_BYTES), found, source.name)
        if not options.exact_keys and options.key_type != "bytes":
            utf8 = without_filler(utf8, request)
        blocks = whole_lines(rewrite(utf8), source.name)
        yield from _without_footer(blocks, options.skip_footer) if options.skip_footer else blocks


def from_row(blocks: Iterable[Block], row: int | None) -> Iterator[Block]:
    """The blocks without the lines that come before `row`."""
    for block in blocks:
        skip = (row or 1) - block.row
        if skip <= 0:
            yield block
        elif skip < block.lines:
            yield block.cut(next(islice(LINE.finditer(block.data), skip, None)).start())[1]


def peek(
    blocks: Iterator[Block], enough: Callable[[Block], bool]
) -> tuple[Block | None, Iterator[Block]]:
    """The start of the text, long enough to satisfy `enough` if it can be, and all the blocks."""
    head = None
    blocks = dropwhile(lambda block: not block.data.strip(_BLANK), blocks)
    for block in blocks:
        head = block.after(head)
        if enough(head) or len(head.data) > ROW_LIMIT:
            break
    return head, blocks if head is None else chain([head], blocks)


def without_bad_lines(
    block: Block, judge: Callable[[bytes, bool], Verdict], request: Request
) -> Block:
    """The block with its bad lines made blank, so that the others keep their numbers.

    `judge` gets some of the lines, and whether they reach the end of the block.
    """
    lines = block.data.splitlines(keepends=True)

    def judge_lines(start: int, stop: int) -> Verdict:
        return judge(b"".join(lines[start:stop]), stop == len(lines))

    bad = find_bad(len(lines), judge_lines)
    request.bad_lines.add(bad, lambda index: block.row + index)
    for index in bad:
        lines[index] = b"\r\n"  # Unlike LF, it cannot join a CR that ends the line before.
    return Block(b"".join(lines), block.row, block.lines)


def whole_lines(pieces: Iterable[bytes], file: str) -> Iterator[Block]:
    """The text in blocks that end with a line."""
    rest = b""
    row = 1
    for chunk in pieces:
        if len(rest) + len(chunk) > ROW_LIMIT:
            _check_first_line(rest + chunk, file, row)
        # A CR at the very end may be half of a CRLF.
        end = chunk.rfind(b"\n") + 1
        end = max(end, chunk.rfind(b"\r", end, -1) + 1)
        if end:
            block = _block(b"".join((rest, memoryview(chunk)[:end])), row)
            rest, row = chunk[end:], row + block.lines
            yield block
        else:
            rest += chunk
    if rest:
        yield _block(rest + b"\n", row)


def _check_first_line(data: bytes, file: str, row: int) -> None:
    if len(data) > ROW_LIMIT and all(data.find(end, 0, ROW_LIMIT + 1) < 0 for end in b"\n\r"):
        raise InputError(Place(file, row), f"the line is longer than the limit of {ROW_LIMIT_TEXT}")


def _block(data: bytes, row: int) -> Block:
    mark = codecs.BOM_UTF8
    if mark[0] in data:  # Files joined with `cat` bring a mark each.
        data = data.removeprefix(mark).replace(b"\n" + mark, b"\n")
    return Block(data, row, count_lines(data))


def _without_footer(blocks: Iterable[Block], count: int) -> Iterator[Block]:
    held = None
    for block in blocks:
        held = block.after(held)
        offset, wanted = len(held.data), count
        for line in reversed(held.data.splitlines(keepends=True)):
            offset -= len(line)
            wanted -= bool(line.strip(_BLANK + b',;|"'))
            if not wanted:
                break
        if offset:
            body, held = held.cut(offset)
            yield body
