"""The way into the text formats."""

from collections.abc import Iterator

from levysketch.errors import InputError

from ..batch import Batch, Request
from .delimited import read_delimited
from .jsonl import read_jsonl
from .lines import read_lines
from .log_formats import LOG_FORMATS, advice_for_log
from .regex import divide_lines
from .western import decode_western

#: The formats that have each whole line as the column `line`.
LINE_FORMATS = ("lines", "regex", *LOG_FORMATS)


def read_text(request: Request, kind: str) -> Iterator[Batch]:
    """The rows of a file whose format is `csv`, `tsv`, `jsonl` or one of `LINE_FORMATS`."""
    match kind:
        case "csv" | "tsv":
            return decode_western(_read_table(request, kind), request)
        case "jsonl":
            return decode_western(read_jsonl(request), request)
        case "lines":
            return decode_western(read_lines(request), request)
        case _:
            return divide_lines(decode_western(read_lines(request, True), request), request, kind)


def _read_table(request: Request, kind: str) -> Iterator[Batch]:
    """Delimited text is the last guess at a format, so an error may mean that it is a raw log."""
    try:
        yield from read_delimited(request, "\t" if kind == "tsv" else ",")
    except InputError as error:
        error.args = (*error.args, advice_for_log(request.source, request.options))
        raise
