"""Text in any encoding, as UTF-8."""

import codecs
from collections.abc import Iterable, Iterator

from levysketch.errors import Advice, InputError, Place

#: The template of the advice to someone whose file is not UTF-8.
ADVICE = "name the file's encoding with {encoding=}, such as cp1250, cp1251, cp1252 or shift_jis"

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Control characters other than white space and the escape that colours a log. Text may use one or
# two of them as delimiters, while even a short piece of binary data has several.
_CONTROLS = frozenset(range(0x20)) - frozenset(b"\t\n\v\f\r\x1b")
_MOST_CONTROLS_IN_TEXT = 2


def detect(head: bytes, given: str | None) -> str:
    """The encoding of a file that starts with `head`. A byte-order mark outranks `given`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given not in (None, "utf-16"):
        return str(given)
    # In UTF-16, every other byte of ASCII text is zero, that of a line end included.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if odd > 4 * even and (given or b"\n\0" in head or odd > len(head) // 4):
        return "utf-16-le"
    if even > 4 * odd and (given or even > len(head) // 4):
        return "utf-16-be"
    return "utf-16-le" if given else "utf-8"


def head_text(head: bytes, given: str | None) -> str:
    """The start of a file as text, with U+FFFD for whatever does not decode."""
    return head.decode(detect(head, given), "replace")


def is_binary(head: bytes, given: str | None) -> bool:
    """Whether a file that starts with `head` is no text at all."""
    text = codecs.getincrementaldecoder(detect(head, given))("replace").decode(head)
    controls = _CONTROLS.intersection(map(ord, set(text)))
    return "\ufffd" in text and len(controls) > _MOST_CONTROLS_IN_TEXT


def to_utf8(chunks: Iterable[bytes], encoding: str, file: str) -> Iterator[bytes]:
    """The chunks in UTF-8. If they are UTF-8 already, only the columns in use get checked."""
    if encoding == "utf-8":
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    row = 1
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            row += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeDecodeError as error:
        row += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise InputError(
            Place(file, row),
            f"the text is not valid {encoding} ({error.reason})",
            Advice("name the file's encoding with {encoding=}"),
        ) from error
