"""Control bytes that tools leave between the lines of a file, and that are part of no line.

A log that is truncated while it is written, or cut off by a crash, gets a run of NULs. DOS programs
end a file with the byte 0x1a.
"""

import re
from collections.abc import Iterable, Iterator

from levysketch.errors import Advice, Place

from ..batch import Request

_FILLER = b"\0\x1a"
_AFTER_LINE_END = re.compile(rb"([\r\n])[\0\x1a]+")


def without_filler(chunks: Iterable[bytes], request: Request) -> Iterator[bytes]:
    """The text without those bytes at the start of any line."""
    starts_line, is_noted = True, False
    for chunk in chunks:
        text = chunk.lstrip(_FILLER) if starts_line else chunk
        if any(byte in text for byte in _FILLER):
            text = _AFTER_LINE_END.sub(rb"\1", text)
        if len(text) < len(chunk) and not is_noted:
            request.note(
                Place(request.file),
                "ignored NUL or end-of-file bytes at the start of a line",
                Advice("{exact_keys=True} keeps them"),
            )
            is_noted = True
        starts_line = text.endswith((b"\r", b"\n")) if text else starts_line
        yield text
