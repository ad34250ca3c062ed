"""The way into the text formats."""

from collections.abc import Iterator

from ..batch import Batch, Request
from .delimited import read_delimited
from .jsonl import read_jsonl
from .lines import read_lines
from .western import decode_western


def read_text(request: Request, kind: str) -> Iterator[Batch]:
    """The rows of a file whose format is `csv`, `tsv`, `jsonl` or `lines`."""
    match kind:
        case "jsonl":
            batches = read_jsonl(request)
        case "lines":
            batches = read_lines(request)
        case _:
            batches = read_delimited(request, "\t" if kind == "tsv" else ",")
    return decode_western(batches, request)
