"""Which reader a file needs."""

import re
from collections.abc import Iterator

from levysketch.errors import Advice, InputError, Note, Place, UsageError

from . import names
from .bad_lines import BadLines
from .batch import Batch, Request
from .options import LINE_COLUMN, ReadOptions
from .partitions import partition_values, with_partitions
from .source import Source
from .template_column import with_templates
from .text import encoding, log_formats
from .text.readers import LINE_FORMATS, read_text
from .typed.columnar import read_columnar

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
    source: Source, options: ReadOptions, note: Note, bad_lines: BadLines | None = None
) -> Iterator[Batch]:
    """The rows of a data file of any format. What `skip_bad` skips is added to `bad_lines`."""
    partitions = partition_values(source.name)
    options = options.before_templates()
    request = Request(source, options, note, _supplied(source, options), bad_lines or BadLines())
    kind = format_of(source, options)
    _check_has_lines(request, kind)
    batches = (read_columnar if kind in TYPED_FORMATS else read_text)(request, kind)
    for batch in with_templates(batches, request) if options.template else batches:
        if batch.size or kind in TYPED_FORMATS:
            yield with_partitions(batch, partitions, request) if partitions else batch


def _check_has_lines(request: Request, kind: str) -> None:
    """Refuses options that need whole lines, for a format that does not give them."""
    where, options = Place(request.file), request.options
    if options.template is True and kind not in LINE_FORMATS and request.source.head.strip():
        raise UsageError(
            where,
            Advice(
                "a table has no template of its own; name its column of text with {key=}, or if it "
                "is a raw log, its fields with {regex=}",
                in_python="a table has no template of its own; name its column of text with "
                "scan(..., template=), or if it is a raw log, its fields with scan(..., regex=)",
            ),
        )
    if options.as_lines and kind in TYPED_FORMATS:
        raise UsageError(where, "a file of typed columns has no lines; choose another --format")


def has_only_lines(source: Source, options: ReadOptions) -> bool:
    """Whether it is a file of plain lines, whose folders have every column that is named."""
    all_supplied = len(_supplied(source, options)) == len(options.columns)
    return all_supplied and format_of(source, options) == "lines"


def _supplied(source: Source, options: ReadOptions) -> list[str]:
    in_folders = list(partition_values(source.name))
    return [name for name in options.columns if names.matches(name, in_folders)]


def format_of(source: Source, options: ReadOptions) -> str:
    """The format of a file, as `input_format` names it, or else `regex`."""
    if options.input_format and options.regex is None:
        return options.input_format
    for kind, signature in _BY_SIGNATURE.items():
        if re.match(signature, source.head):
            return kind
    for what, signature in _UNREADABLE.items():
        if re.match(signature, source.head):
            raise InputError(Place(source.name), f"the file is {what}")
    named = _BY_SUFFIX.get(source.suffix)
    if named in TYPED_FORMATS:
        return str(named)
    _check_is_text(source, options)
    if options.regex is not None:
        return "regex"
    options = options.before_templates()
    wanted = set(options.columns) - set(_supplied(source, options))
    if options.template is True and not (wanted := wanted - {LINE_COLUMN}):
        return "lines"
    if named or not (options.has_columns and options.columns):
        return named or "lines"
    if log_format := log_formats.detect(source, options, wanted):
        return log_format
    text = encoding.head_text(source.head, options.encoding)
    return "jsonl" if _JSON.match(text) else "csv"


def _check_is_text(source: Source, options: ReadOptions) -> None:
    binary = encoding.is_binary(source.head, options.encoding)
    # Browsers decompress a download and keep its name, so plain lines under such a name are fine.
    if source.absent_codec and source.head and (binary or not re.search(rb"[\r\n]", source.head)):
        raise InputError(
            Place(source.name), f"the {source.absent_codec} data is damaged or cut short"
        )
    if binary and options.key_type != "bytes":
        raise InputError(
            Place(source.name),
            "the file is binary data, damaged or of an unknown format",
            Advice(
                "convert it to CSV, JSON or Parquet, or if it is text after all, pass "
                "{input_format=csv}, jsonl or lines"
            ),
        )
