"""Logs that name their columns in a `#Fields:` or `#fields` line, as W3C's and Zeek's do.

Every other line that starts with `#` is a directive, and no data. A server that restarts writes the
directives again, perhaps with other fields, so a log is a series of sections.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from levysketch._core import count_lines

from .blocks import Block

#: What such logs write for a missing value.
MISSING = ("-", "(empty)")

_DIRECTIVE = re.compile(rb"#(?<![^\r\n]#)[^\r\n]*+(?:\r\n?|\n)")
FIELDS = re.compile(rb"# ?fields(?::|[ \t])(.*)", re.IGNORECASE)
_OPENING = re.compile(rb"(?:#[^\r\n]*+|\s)*+")


def declares_fields(head: Block) -> bool:
    """Whether the directives that open a file include the names of its fields."""
    opening = _OPENING.match(head.data)
    return opening is not None and any(map(FIELDS.match, opening[0].splitlines()))


def sections(blocks: Iterable[Block]) -> Iterator[tuple[list[bytes], Iterator[Block]]]:
    """The names of the fields, and the data, for each run of rows that has the same fields."""
    for fields, pairs in groupby(_between_directives(blocks), lambda pair: pair[0]):
        yield fields, (block for _, block in pairs)


def _between_directives(blocks: Iterable[Block]) -> Iterator[tuple[list[bytes], Block]]:
    fields: list[bytes] = []
    for block in blocks:
        start, row = 0, block.row
        for directive in (*_DIRECTIVE.finditer(block.data), None):
            data = block.data[start : directive and directive.start()]
            lines = count_lines(data)
            if data.strip():
                yield fields, Block(data, row, lines)
            if directive:
                start, row = directive.end(), row + lines + 1
                if declared := FIELDS.match(directive[0]):
                    fields = _names(declared[1].strip())


def _names(line: bytes) -> list[bytes]:
    # The names need not have the data's delimiter: CloudFront puts spaces here and tabs there.
    delimiter = next((char for char in (b"\t", b",", b";", b"|") if char in line), None)
    return [name.strip() for name in line.split(delimiter)]
