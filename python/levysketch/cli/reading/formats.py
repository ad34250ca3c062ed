"""Which reader a file needs."""

import re
from collections.abc import Callable, Iterator

from ..errors import CommandError
from ..options import ReadOptions
from ..source import Source
from . import encoding, names
from .batch import Batch, Request
from .columnar import read_columnar
from .delimited import read_delimited
from .jsonl import read_jsonl
from .lines import read_lines
from .partitions import partition_values, with_partitions
from .western import decode_western

_BY_SUFFIX = {
    ".csv": "csv",
    **dict.fromkeys((".tsv", ".tab"), "tsv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "jsonl"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".arrow", ".arrows", ".feather", ".ipc"), "arrow"),
    ".orc": "orc",
}
# Where a signature is mere letters, the control character that follows it tells it from text.
_BY_SIGNATURE = {
    "parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "arrow": rb"(?s)ARROW1\0\0|FEA1\0|\xff\xff\xff\xff...\0",
    "orc": rb"(?s)ORC.{0,8}[\x00-\x08]",
}
#: The formats whose columns have types.
TYPED_FORMATS = tuple(_BY_SIGNATURE)
_UNREADABLE = {
    "an Excel workbook; save the sheet as CSV": rb"\xd0\xcf\x11\xe0",
    "a SQLite database; export the table as CSV": rb"SQLite format 3\0",
    "an Avro file; convert it to Parquet": rb"Obj\x01",
    "encrypted Parquet; decrypt it": rb"PARE[\x00-\x08\x0e-\xff].*\0",
    "a tar archive; unpack it": rb"(?s).{257}ustar(?:\0|  \0)",
}
_JSON = re.compile(r'\ufeff?\s*(?:(?:\[\s*)?\{\s*["}]|\[\s*\]\s*$)')


def read_batches(
    source: Source, options: ReadOptions, note: Callable[[str], None]
) -> Iterator[Batch]:
    """The rows of a data file of any format."""
    partitions = partition_values(source.name)
    supplied = [name for name in options.columns if names.matches(name, list(partitions))]
    request = Request(source, options, note, supplied)
    for batch in _read(request):
        if batch.size:
            yield with_partitions(batch, partitions, request) if partitions else batch


def _read(request: Request) -> Iterator[Batch]:
    match format_of(request.source, request.options):
        case kind if kind in TYPED_FORMATS:
            return read_columnar(request, kind)
        case "jsonl":
            batches = read_jsonl(request)
        case "lines":
            batches = read_lines(request)
        case delimited:
            batches = read_delimited(request, "\t" if delimited == "tsv" else ",")
    return decode_western(batches, request)


def format_of(source: Source, options: ReadOptions) -> str:
    """The format of a file, as `--input-format` names it."""
    if options.input_format:
        return options.input_format
    for kind, signature in _BY_SIGNATURE.items():
        if re.match(signature, source.head):
            return kind
    for what, signature in _UNREADABLE.items():
        if re.match(signature, source.head):
            raise CommandError(f"{source.name} is {what}")
    named = _BY_SUFFIX.get(source.suffix)
    if named in TYPED_FORMATS:
        return str(named)
    _check_is_text(source, options)
    if named or not options.key:
        return named or "lines"
    text = encoding.head_text(source.head, options.encoding)
    return "jsonl" if _JSON.match(text) else "csv"


def _check_is_text(source: Source, options: ReadOptions) -> None:
    binary = encoding.is_binary(source.head, options.encoding)
    # Browsers decompress a download and keep its name, so plain lines under such a name are fine.
    if source.absent_codec and source.head and (binary or not re.search(rb"[\r\n]", source.head)):
        raise CommandError(f"{source.name}: the {source.absent_codec} data is damaged or cut short")
    if binary and options.key_type != "bytes":
        raise CommandError(
            f"{source.name} is binary data, damaged or of an unknown format; convert it to CSV, "
            "JSON or Parquet, or if it is text after all, pass --input-format csv, jsonl or lines"
        )
