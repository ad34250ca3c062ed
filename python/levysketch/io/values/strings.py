"""Columns of text: checking that they are UTF-8, and tidying what the eye cannot see."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Advice, Part, quote

from ..arrays import map_distinct, text_memory
from ..batch import Column
from ..text import encoding

#: Tab, and every Unicode space separator.
SPACES = "\t \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))

# Combining marks start at U+0300, and text without any code point from there on is in NFC.
_FIRST_COMBINING_BYTE = "\u0300".encode()[0]


def is_text(kind: pa.DataType) -> bool:
    """Whether this is one of Arrow's string or binary types."""
    return bool(
        kind in (pa.string(), pa.large_string(), pa.string_view())
        or kind in (pa.binary(), pa.large_binary(), pa.binary_view())
        or pa.types.is_fixed_size_binary(kind)
    )


def as_string(column: Column, remedy: Part = "") -> pa.Array:
    """A column of any text type as valid strings. `remedy` is for values that are binary."""
    if column.from_text and column.values.type == pa.string():  # Its reader has checked it.
        return column.values
    raw = column.values.cast(pa.binary())
    if text_memory(raw)[0].max(initial=0) < 0x80:
        return raw.view(pa.string())
    try:
        return raw.cast(pa.string())
    except pa.ArrowInvalid:
        for index, value in enumerate(raw.to_pylist()):
            if value and value.decode(errors="replace").encode() != value:
                advice = Advice(encoding.ADVICE) if column.from_text else ""
                problem = f"{quote(value)} is not UTF-8"
                raise column.unparsable(index, problem, advice, remedy) from None
        raise


def tidy(text: pa.Array) -> pa.Array:
    """The strings trimmed, with LF for CRLF, and in NFC. The same array if they plainly are."""
    content, bounds = text_memory(text)
    if not content.size:
        return text
    low, high = content.min(), content.max()
    if high >= 0x80:
        text = pc.utf8_trim(text, SPACES)
    elif low <= ord(" "):
        edges = content.take(np.concatenate([bounds[:-1], bounds[1:] - 1]), mode="clip")
        if edges.min() <= ord(" "):
            text = pc.ascii_trim(text, " \t")
    if low <= ord("\r") and (content == ord("\r")).any():
        text = pc.replace_substring(text, "\r\n", "\n")
    # Every part of a normalised string is normalised, so one test clears the whole column.
    if high >= _FIRST_COMBINING_BYTE and not unicodedata.is_normalized(
        "NFC", text_memory(text)[0].tobytes().decode(errors="replace")
    ):
        text = map_distinct(text, lambda value: unicodedata.normalize("NFC", value))
    return text
