"""One interval of a pipe that never ends, as a source of its own."""

from __future__ import annotations

import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import islice

from levysketch._core import count_lines
from levysketch.errors import Part, Place

from .compression import Stream
from .source import HEAD_BYTES, Source
from .text import directives

#: A longer interval goes to a temporary file. That has no name, so it cannot outlive the process.
MEMORY_BYTES = 16 << 20


class Interval(Source):
    """Whole lines of a pipe, after a copy of the pipe's header."""

    is_interval = True

    def __init__(self, name: str, suffix: str, top_lines: int) -> None:
        self.name, self.suffix, self.top_lines = name, suffix, top_lines
        self.absent_codec = None
        self.head = b""
        self.header = []
        self.size = self.position = 0
        self._text = tempfile.SpooledTemporaryFile(MEMORY_BYTES, prefix="levysketch-")  # noqa: SIM115
        #: How many lines came in this interval, and how many before it.
        self.lines = 0
        self._lines_before = 0
        #: How many lines of the earlier intervals it repeats at its top.
        self._repeated = 0

    def append(self, lines: bytes) -> None:
        """Adds lines that have just come."""
        self._write(lines)
        self.lines += count_lines(lines)

    def following(self) -> Interval:
        """The next interval, which starts with what it needs of this one."""
        following = Interval(self.name, self.suffix, self.top_lines)
        top = self._top()
        following._write(b"".join(top))
        following._repeated = len(top)
        if self.unfinished_lines:
            following.append(b"".join(deque(self._lines(), self.unfinished_lines)))
        following._lines_before = self._lines_before + self.lines - following.lines
        following.rows_before = self.rows_before + self.rows
        following.declares_fields = self.declares_fields
        return following

    def in_pipe(self, parts: Sequence[Part]) -> list[Part]:
        """A message about this interval, with its rows counted from the start of the pipe."""

        def moved(part: Part) -> Part:
            if not isinstance(part, Place) or part.row is None or part.row <= self._repeated:
                return part
            return part._replace(row=part.row - self._repeated + self._lines_before)

        return list(map(moved, parts))

    def close(self) -> None:
        self._text.close()

    def open(self) -> AbstractContextManager[Stream]:
        self._text.seek(0)
        return nullcontext(self._text)

    def read_ahead(self) -> None:
        """There is nothing to decompress."""

    def keep(self) -> None:
        """It can be read again as it is."""

    def _write(self, text: bytes) -> None:
        self._text.write(text)
        self.head += text[: HEAD_BYTES - len(self.head)]
        self.size = self._text.tell()

    def _lines(self) -> Iterator[bytes]:
        self._text.seek(0)
        return (line for piece in self._text for line in piece.splitlines(keepends=True))

    def _top(self) -> list[bytes]:
        """The lines above the data, or of a log that declares its fields, the latest to do so."""
        if self.declares_fields:
            return list(deque(filter(directives.FIELDS.match, self._lines()), 1))
        return list(islice(self._lines(), self.top_lines))
