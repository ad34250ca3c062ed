"""Which reader a file needs."""

import re
from collections.abc import Callable, Iterator

from ..errors import CommandError
from ..options import ReadOptions
from ..source import Source
from . import encoding
from .batch import Batch
from .delimited import read_delimited
from .jsonl import read_jsonl
from .lines import read_lines

_BY_SUFFIX = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "jsonl",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
    ".pq": "parquet",
}
# After the magic comes a Thrift header, which starts with a control character.
_PARQUET = re.compile(rb"PAR1[\x00-\x08\x0e-\x1f]")
_JSON = re.compile(r'\ufeff?\s*(?:\[\s*)?\{\s*["}]')
_UNREADABLE = (
    (rb"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (rb"ARROW1\0\0", "an Arrow IPC (Feather) file; convert it to Parquet"),
    (rb"SQLite format 3\0", "a SQLite database; export the table as CSV"),
    (rb"(?s).{257}ustar(?:\0|  \0)", "a tar archive; unpack it"),
)


def read_batches(
    source: Source, options: ReadOptions, note: Callable[[str], None]
) -> Iterator[Batch]:
    """The rows of a data file of any format."""
    match options.input_format or _detect(source, options):
        case "parquet":
            from .parquet import read_parquet  # It loads pyarrow's cloud clients, which is slow.

            return read_parquet(source, options)
        case "jsonl":
            return read_jsonl(source, options, note)
        case "lines":
            return read_lines(source, options, note)
        case delimited:
            return read_delimited(source, "\t" if delimited == "tsv" else ",", options, note)


def _detect(source: Source, options: ReadOptions) -> str:
    if _PARQUET.match(source.head):
        return "parquet"
    for magic, what in _UNREADABLE:
        if re.match(magic, source.head):
            raise CommandError(f"{source.name} is {what}")
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    if not options.key:
        return "lines"
    text = source.head.decode(encoding.detect(source.head, options.encoding), "replace")
    return "jsonl" if _JSON.match(text) else "csv"
