"""The ways in which the top of a text file may divide into fields."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice

from ..options import ReadOptions
from .blocks import Block, from_row
from .dialect import Dialect, Row

#: How many rows are searched for the header.
HEAD_ROWS = 100
#: The delimiters that are tried, each as a message names it. Space is a last resort.
DELIMITERS = {",": "','", "\t": "tab", ";": "';'", "|": "'|'"}

_EXCEL_DELIMITER = re.compile(rb'"?sep=([\t -~])"?[\r\n]', re.IGNORECASE)
# The Common Log Format of web servers, whose user agents are full of commas and semicolons.
_ACCESS_LOG = re.compile(rb'(?:[^\s,;|"]+ ){3,4}\[\d\d/\w+/\d{4}:[^\]\r\n]+\] "')
# The start of a classic syslog line, in which a day below 10 is padded with a space.
_SYSLOG = re.compile(rb"(?:<\d+>)?[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d[ .]")
# A quoted field, which is kept, or spaces that follow a space, start a line or end one.
_PADDING = re.compile(rb'((?<![^ \r\n])(?:"[^"\r\n]*")+)|(?<![^ \r\n]) ++| ++(?=[\r\n])')
# What `uniq -c` puts before each line, and the character that takes the place of its last space.
_COUNT = re.compile(rb"(?<![^\r\n]) *+([0-9]++) ")
_UNIT_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Division:
    """The filled rows at the top of a file, as one delimiter divides them."""

    dialect: Dialect
    rows: list[Row]
    #: Rewrites the lines of a block so that the dialect divides them.
    prepare: Callable[[bytes], bytes] = bytes
    #: Whether the rows end in free text, and so may have any width.
    is_ragged: bool = False

    def usual_width(self, start: int = 0) -> tuple[int, int]:
        """The commonest width of the rows from `start` on, and how many have it."""
        widths = Counter(len(row.cells) for row in self.rows[start:])
        return max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))

    def width_under(self, index: int) -> int | None:
        """The width of the rows below a header, if it is the header's but for empty last cells."""
        header = self.rows[index].cells
        width = self.usual_width(index + 1)[0] or len(header)
        below = (row.cells for row in self.rows[index + 1 :] if len(row.cells) == width)
        spare = header[width:] + [cell for cells in below for cell in cells[len(header) :]]
        return None if any(cell.strip() for cell in spare) else width

    def is_uniform(self, start: int = 0) -> bool:
        """Whether the rows from `start` on all have one width."""
        return self.usual_width(start)[1] == len(self.rows[start:])

    def regularity(self) -> tuple[bool, int]:
        """Greater for the delimiter that is likelier to be the file's."""
        width, count = self.usual_width()
        return width > 1, count


def divisions(head: Block, usual: str, options: ReadOptions) -> list[Division]:
    """The rows under each delimiter that the file may have, the `usual` one first."""
    declared = _EXCEL_DELIMITER.match(head.data) if head.row == 1 else None
    given = options.delimiter or (declared[1].decode() if declared else None)
    if given in (None, " ") and _ACCESS_LOG.match(head.data):
        return [_divide(head, Dialect(" ", options.quoting or "backslash"))]
    if given is None and options.no_header and options.weight == "1" and _are_counts(head):
        given = " "
    delimiters: Iterable[str] = given or dict.fromkeys([usual, *DELIMITERS])
    return [
        by_spaces(block, options) if char == " " else _divide(block, Dialect(char, options.quoting))
        for block in from_row([head], 2 if declared else 1)
        for char in delimiters
    ]


def by_spaces(head: Block, options: ReadOptions) -> Division:
    """The rows as spaces divide them.

    A run of spaces aligns columns, unless the rows are more regular with an empty field between
    each two. After the counts of `uniq -c`, the rest of each line is one field.
    """
    single = _divide(head, Dialect(" ", options.quoting))
    if _SYSLOG.match(head.data):
        return replace(_divide(head, single.dialect, _without_padding), is_ragged=True)
    if not any(b"" in row.cells for row in single.rows):
        # Later padding shows in a row's width, unless rows may have any width.
        return replace(single, prepare=_without_runs) if options.ragged else single
    aligned = _divide(head, single.dialect, _without_padding)
    last = max((int(name) for name in options.columns if name.isdecimal()), default=0)
    if options.no_header and last <= 2 and _are_counts(head):
        narrowest = min(len(row.cells) for row in aligned.rows)
        if narrowest <= 2 or not aligned.is_uniform():
            separated = rb"\1" + _UNIT_SEPARATOR.encode()
            dialect = Dialect(_UNIT_SEPARATOR, "none")
            return _divide(head, dialect, lambda data: _COUNT.sub(separated, data))
    if options.no_header and aligned.usual_width()[0] < last <= single.usual_width()[0]:
        return single
    return max(aligned, single, key=Division.regularity)


def _without_padding(data: bytes) -> bytes:
    return _PADDING.sub(rb"\1", data)


def _without_runs(data: bytes) -> bytes:
    """The same, but it spares the slow regex a block in which no two spaces are adjacent."""
    return _without_padding(data) if b"  " in data else data


def _are_counts(head: Block) -> bool:
    lines = [*islice(filter(bytes.strip, head.data.splitlines()), HEAD_ROWS)]
    return all(map(_COUNT.match, lines)) and any(line.startswith(b" ") for line in lines)


def _divide(head: Block, dialect: Dialect, prepare: Callable[[bytes], bytes] = bytes) -> Division:
    rows = dialect.first_rows(replace(head, data=prepare(head.data)), HEAD_ROWS)
    return Division(dialect, rows, prepare)
