"""The grammar of delimited text: where quoted fields, and so rows, begin and end.

pyarrow accepts a quote that never closes, and text after one that does, and the rows that these
swallow are lost without a word. So every block is checked here before pyarrow sees it.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from levysketch.errors import (
    Advice,
    InputError,
    Place,
)

from .blocks import LINE, ROW_LIMIT, ROW_LIMIT_TEXT, Block, count_lines

_QUOTE = ord('"')
_INSIDE_QUOTES = {
    "double": rb'(?:[^"]++|"")*+',
    "backslash": rb'(?:[^"\\]++|\\.|"")*+',
}
_BACKSLASH_ESCAPE = re.compile(rb'\\(["\\])|"(")')


class Row(NamedTuple):
    """One row, and the lines that it starts and ends on."""

    first: int
    last: int
    cells: list[bytes]

    @property
    def filled(self) -> int:
        """How many cells hold more than white space."""
        return sum(1 for cell in self.cells if cell.strip())


class Dialect:
    """A delimiter and a way of quoting. Spaces may surround a quoted field."""

    def __init__(self, delimiter: str, quoting: str | None) -> None:
        self.delimiter = delimiter
        self.quoted = quoting != "none"
        self._backslash = quoting == "backslash"
        self._separator = delimiter.encode()
        self._borders_quote = np.zeros(256, bool)
        self._borders_quote[list(self._separator + b'"\r\n')] = True

        separator = re.escape(self._separator)
        pad = b"" if delimiter == " " else rb" *+"
        inside = _INSIDE_QUOTES["backslash" if self._backslash else "double"]
        # Possessive repeats keep matching linear. They hold no capturing group, which Python 3.11
        # gets wrong there.
        bare = rb'(?!%b")[^%b\r\n]*+' % (pad, separator)
        field = rb'(?:%b"%b"%b|%b)' % (pad, inside, pad, bare)
        row = rb"(?:%b%b)*+%b(?:\r\n?|\n)" % (field, separator, field)
        self._row = re.compile(row, re.DOTALL)
        self._padded_quote = re.compile(rb'[%b\r\n] +"' % separator)
        self._closed_quote = re.compile(rb'%b"%b"' % (pad, inside), re.DOTALL)
        self._cell = re.compile(
            rb'(?:%b"(%b)"%b|(%b))(?:%b|\r\n?|\n)' % (pad, inside, pad, bare, separator), re.DOTALL
        )

    def rows(self, block: Block) -> Iterator[Row]:
        """Every row, blank ones too. A line with faulty quotes is split as if it had none."""
        data, offset, number = block.data, 0, block.row
        while line := LINE.match(data, offset):
            row = self._row.match(data, offset) if self.quoted and _QUOTE in line[1] else None
            if row is None:
                last, cells = number, line[1].split(self._separator)
            else:
                last = number if row.end() == line.end() else number + len(row[0].splitlines()) - 1
                cells = [bare or self._unescape(text) for text, bare in self._cell.findall(row[0])]
            yield Row(number, last, cells)
            offset, number = (row or line).end(), last + 1

    def whole_rows(self, blocks: Iterable[Block], file: str) -> Iterator[tuple[Block, bool]]:
        """The blocks, cut between rows. With each, whether pyarrow reads its quotes as we do."""
        rest = None
        for lines in blocks:
            block, rest = lines.after(rest), None
            if not self.quoted or _QUOTE not in block.data:
                yield block, True
                continue
            escapes = self._backslash and b"\\" in block.data
            end = None if escapes else self._end_by_parity(block.data)
            standard = end is not None or not (escapes or self._pads_quotes(block.data))
            if end is None:
                end = self._end_by_grammar(block.data)
            if end < len(block.data):
                block, rest = block.cut(end)
            if end:
                yield block, standard
            if rest is not None:
                self._check_unfinished(rest, file, at_end=False)
        if rest is not None:
            self._check_unfinished(rest, file, at_end=True)

    def _pads_quotes(self, data: bytes) -> bool:
        return b' "' in data and self._padded_quote.search(b"\n" + data) is not None

    def _unescape(self, text: bytes) -> bytes:
        if self._backslash:
            return _BACKSLASH_ESCAPE.sub(rb"\1\2", text)
        return text.replace(b'""', b'"')

    def _end_by_parity(self, data: bytes) -> int | None:
        """The end of the last whole row, if quotes open and close by turns as in RFC 4180."""
        view = np.frombuffer(data, np.uint8)
        quotes = np.flatnonzero(view == _QUOTE)
        # The data ends with a line end, which also stands for what precedes its first byte.
        before, after = view.take(quotes[::2] - 1), view.take(quotes[1::2] + 1)
        if not (self._borders_quote.take(before).all() and self._borders_quote.take(after).all()):
            return None
        end, count = len(data), len(quotes)
        while count % 2:
            opening = int(quotes[count - 1])
            end = data.rfind(b"\n", 0, opening) + 1
            end = max(end, data.rfind(b"\r", end, opening) + 1)
            count = int(quotes.searchsorted(end))
        return end

    def _end_by_grammar(self, data: bytes) -> int:
        end = 0
        while row := self._row.match(data, end):
            end = row.end()
        return end

    def _check_unfinished(self, rest: Block, file: str, *, at_end: bool) -> None:
        """Raises unless the row that starts `rest` may yet be completed by the next block."""
        offset, column = 0, 1
        while cell := self._cell.match(rest.data, offset):
            offset, column = cell.end(), column + 1
        row = rest.row + count_lines(rest.data[:offset])
        advice = Advice("if quotes are ordinary characters in this file, pass {quoting=none}")
        if closed := self._closed_quote.match(rest.data, offset):
            problem = "text follows the closing quote of a field"
            if closed[0].endswith(b'\\"') and not self._backslash:
                advice = Advice('if the file writes a quote as \\", pass {quoting=backslash}')
        elif at_end:
            problem = "a quote opens here and never closes"
        elif len(rest.data) > ROW_LIMIT:
            problem = f"a quote opens here and does not close within the limit of {ROW_LIMIT_TEXT}"
        else:
            return
        raise InputError(Place(file, row, column), problem, advice)
