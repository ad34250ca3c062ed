"""A JSON array, or objects that each span several lines, rewritten as one record on each line.

pyarrow reads only the latter. The text is not parsed here: brackets and quotes are counted, and
single bytes replaced, so memory stays flat and the reader of the lines finds every other fault.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from levysketch.errors import (
    InputError,
    Place,
)

#: How such a text starts.
START = re.compile(r"\ufeff?\s*(?:\[\s*(?:[{\]]|null|$)|\{\s*[\r\n])")

_ESCAPE = re.compile(rb'\\[\\"]')
_IS_STRUCTURAL = np.isin(np.arange(256), list(b'"[]{},\r\n'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1


def one_per_line(chunks: Iterable[bytes], file: str, start: str) -> Iterator[bytes]:
    """The UTF-8 text with a line end after each record only. It begins as `start` does."""
    is_array = start.lstrip("\ufeff").lstrip().startswith("[")
    depth = quotes = 0
    held = b""
    for chunk in chunks:
        # A backslash at the end may escape the first byte of the next chunk.
        joined = held + chunk
        data = joined.rstrip(b"\\")
        held = joined[len(data) :]
        plain = np.frombuffer(_ESCAPE.sub(b"__", data), np.uint8)
        at = np.flatnonzero(_IS_STRUCTURAL.take(plain))
        is_quote = plain[at] == ord('"')
        at = at[(quotes + np.cumsum(is_quote)) % 2 == 0]  # Those outside strings.
        marks = plain[at]
        depths = depth + np.cumsum(_DEPTH_CHANGE.take(marks))
        quotes += int(is_quote.sum())
        depth = int(depths[-1]) if len(depths) else depth

        text = np.frombuffer(data, np.uint8).copy()
        text[at[((marks == ord("\n")) | (marks == ord("\r"))) & (depths > 0)]] = ord(" ")
        if is_array:
            text[at[(marks == ord("[")) & (depths == 1)]] = ord(" ")
            text[at[(marks == ord(",")) & (depths == 1)]] = ord("\n")
            text[at[(marks == ord("]")) & (depths == 0)]] = ord("\n")
        yield text.tobytes()
    if depth or held or quotes % 2:
        raise InputError(
            Place(file), "the JSON is damaged or cut short: its brackets do not pair up"
        )
