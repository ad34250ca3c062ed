"""Windows-1252, which Excel saves and no mark announces.

A value that is not UTF-8 is read as Windows-1252 if that makes it look like a Western language.
Other encodings come out as runs of accented letters, or as symbols in the middle of words.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pyarrow as pa

from levysketch._core import is_utf8
from levysketch.errors import Advice, quote

from ..arrays import map_distinct, text_memory
from ..batch import Batch, Column, Request

_ACCENTED = "À-ÖØ-öø-ÿŠŒŽšœž"
_LETTER = f"[A-Za-z{_ACCENTED}]"
_OTHER_THAN_ASCII = r"[^\x00-\x7f]"
# A value that is UTF-8 in part is damaged, and not in another encoding.
_PART_OF_UTF8 = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}(?<!\xa0\xbb)")
_NOT_WESTERN = re.compile(
    "|".join(
        (
            # Control characters, unassigned bytes, and symbols that Western text hardly uses.
            r"[\x00-\x08\x0e-\x1f\ufffdƒ†‡ˆ˜¤¦¨¬¯¸Ÿÿ]",
            f"[{_ACCENTED}]{{3}}|{_OTHER_THAN_ASCII}{{5}}",
            # A word of several characters, none of which is in ASCII.
            rf"(?<![!-~\x80-\uffff])(?:(?![\xa0«»]){_OTHER_THAN_ASCII}){{2,}}(?![!-~\x80-\uffff])",
            # A symbol within a word, other than an apostrophe, a dash or a space.
            rf"{_LETTER}[^\x00-\x7f{_ACCENTED}’‘´–—·…®™°ºª\xa0\xad]{_LETTER}|[£¥³¹‚]{_LETTER}",
            # A capital after a small letter.
            "[a-z][À-ÖØ-ÞŠŒŽ]",
        )
    )
)


def decoded(value: bytes) -> str | None:
    """The value as UTF-8, or else as Western text in Windows-1252, or else None."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        text = value.decode("cp1252", "replace")
        return None if _PART_OF_UTF8.search(value) or _NOT_WESTERN.search(text) else text


def may_guess(request: Request) -> bool:
    """Whether neither the user nor the file has declared an encoding."""
    return not request.options.encoding and not request.source.head.startswith(codecs.BOM_UTF8)


def decode_western(batches: Iterable[Batch], request: Request) -> Iterator[Batch]:
    """The batches, with Western text in UTF-8. Other text stays, to be refused where it is used."""
    options, noted = request.options, False
    raw = options.key_columns if options.key_type == "bytes" else ()

    def convert(column: Column) -> Column:
        nonlocal noted
        if column.values.type != pa.binary() or _is_utf8(column.values):
            return column
        text = map_distinct(column.values, decoded)
        if text.null_count > column.values.null_count:
            return column
        if not noted:
            pairs = enumerate(zip(column.values.to_pylist(), text.to_pylist(), strict=True))
            index, example = next(
                (i, new) for i, (old, new) in pairs if old and old != new.encode()
            )
            request.note(
                column.place(index),
                f"read text that is not UTF-8 as Windows-1252, as in {quote(example)}",
                Advice("if that is wrong, name the encoding with {encoding=}"),
            )
            noted = True
        return replace(column, values=text)

    for batch in batches:
        if options.skip_bad:
            columns = {name: one for name, one in batch.columns.items() if name not in raw}
            bad = _undecodable([*columns.values(), *batch.whole], may_guess(request))
            request.bad_lines.add(bad, batch.row)
            batch = batch.without(bad)
        if may_guess(request):
            columns = {n: c if n in raw else convert(c) for n, c in batch.columns.items()}
            batch = replace(batch, columns=columns, whole=[*map(convert, batch.whole)])
        yield batch


def _undecodable(columns: Iterable[Column], may_be_western: bool) -> list[int]:
    """The rows that have a value in no known encoding."""
    bad = set()
    for column in columns:
        if column.values.type == pa.binary() and not _is_utf8(column.values):
            for index, value in enumerate(column.values.to_pylist()):
                if value and not (is_utf8(value) or may_be_western and decoded(value)):
                    bad.add(index)
    return sorted(bad)


def _is_utf8(values: pa.Array) -> bool:
    try:
        if text_memory(values)[0].max(initial=0) >= 0x80:
            values.cast(pa.string())
    except pa.ArrowInvalid:
        return False
    return True
