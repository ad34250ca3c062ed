"""JSON objects, on lines or in an array. The grammar is in src/text/json."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from levysketch import _core
from levysketch.errors import Advice, InputError, Part, Place, quote

from .. import names
from ..bad_lines import SKIP_ADVICE, BadLines, Verdict
from ..batch import Batch, Column, Request
from ..options import JSON_COLUMN, LINE_COLUMN
from ..parallel import map_ahead
from . import encoding, json_records, western
from .blocks import Block, from_row, peek, read_blocks, whole_lines, without_bad_lines
from .json_values import as_keys, as_weights
from .records import Records

# The names of fields are learned from this many records, and to this depth.
_HEAD_RECORDS = 1000
_DEEPEST_FIELD = 8
# Python's recursion limit allows for decoding a record this deep, and for writing a kept one again.
_DEEPEST_RECORD = 900
_DEEPEST_KEPT_RECORD = 300
_DECODER = json.JSONDecoder(strict=False)
_SYNTAX_FAULTS = {
    "ExpectedValue": "Expecting value",
    "ExpectedName": "Expecting property name enclosed in double quotes",
    "ExpectedColon": "Expecting ':' delimiter",
    "ExpectedComma": "Expecting ',' delimiter",
    "OpenString": "Unterminated string starting at",
    "BadEscape": "Invalid \\escape",
    "BadUnicodeEscape": "Invalid \\uXXXX escape",
    "ExtraData": "Extra data",
}


def read_jsonl(request: Request) -> Iterator[Batch]:
    """The wanted fields, with nulls where a record lacks one."""
    where, options = Place(request.file), request.options
    head, blocks = peek(_blocks(request), lambda block: block.lines >= _HEAD_RECORDS)
    if head is None:
        return
    fields = _first_fields(head, request)
    present = list(fields)
    if not options.has_columns:
        raise names.key_needed(present, where)

    # A field may first appear late in the file, so only the end can show that it is unknown.
    unseen = {name for name in request.needed if not names.matches(name, present)}
    wanted = {name: _original_bytes(name) for name in unseen}
    for name in options.columns:
        if names.matches(name, present):
            wanted[name] = fields[present[names.find(name, present, where)]]
    for number, batch in enumerate(map_ahead(partial(_parse, request, wanted), blocks)):
        unseen = {name for name in unseen if batch.columns[name].values.null_count == batch.size}
        if unseen and number == 1:
            unknown = names.unknown(min(unseen), present, where)
            request.note(*unknown.args, "reading on in case it comes later")
        yield batch
    if unseen and not request.source.is_interval:
        raise names.unknown(min(unseen), present, where)
    if unseen:
        request.note(where, f"no record of an interval has the field {quote(min(unseen))}")


def _blocks(request: Request) -> Iterator[Block]:
    """The text, with no record on several lines."""
    file, options = request.file, request.options
    if options.first_row or options.skip_footer:
        # These options count the lines of the file, so they come first.
        lines = from_row(read_blocks(request), options.first_row)
        head, lines = peek(lines, lambda block: block.lines > 1)
        if start := json_records.START.match(head.data.decode(errors="replace") if head else ""):
            chunks = (block.data for block in lines)
            return whole_lines(json_records.one_per_line(chunks, file, start[0]), file)
        return lines
    if start := json_records.START.match(encoding.head_text(request.source.head, options.encoding)):
        return read_blocks(request, partial(json_records.one_per_line, file=file, start=start[0]))
    return read_blocks(request)


def _first_fields(head: Block, request: Request) -> dict[str, bytes]:
    """The dotted names in the first records, as text and as the file spells them."""
    # These lines are parsed again with the others, which is when the bad ones are counted.
    head, tokens, _ = _tokenize(replace(request, bad_lines=BadLines()), [], _DEEPEST_RECORD, head)
    records = Records(head, tokens)
    if records.fault and len(records) < _HEAD_RECORDS:
        raise _error(records.fault, head, request.file, [])
    guess, wanted = western.may_guess(request), set(request.options.columns)
    fields = {}
    for index in range(min(len(records), _HEAD_RECORDS)):
        record = _DECODER.decode(records.text(index).decode(errors="surrogateescape"))
        for name in _dotted_names(record):
            spelling = _original_bytes(name)
            fields[guess and western.decoded(spelling) or name] = spelling
        if wanted and wanted <= fields.keys():
            break
    return fields


def _dotted_names(value: Any, prefix: str = "", depth: int = 0) -> Iterator[str]:
    if isinstance(value, dict) and depth <= _DEEPEST_FIELD:
        for name, inner in value.items():
            yield prefix + name
            yield from _dotted_names(inner, f"{prefix}{name}.", depth + 1)


def _original_bytes(name: str) -> bytes:
    try:
        return name.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return name.encode(errors="surrogatepass")


def _tokenize(
    request: Request, fields: list[bytes], depth: int, block: Block
) -> tuple[Block, _core.Tokens, list[_core.ArrowArray]]:
    """The block, less the lines that `skip_bad` skips, and what the tokenizer finds in it."""

    def judge(lines: bytes, _: bool) -> Verdict:
        fault = _core.tokenize_json(lines, fields, depth)[0].fault
        return Verdict(fault.line if fault else _core.count_lines(lines), is_bad=bool(fault))

    tokens, numbers = _core.tokenize_json(block.data, fields, depth)
    if tokens.fault and request.options.skip_bad:
        block = without_bad_lines(block, judge, request)
        tokens, numbers = _core.tokenize_json(block.data, fields, depth)
    return block, tokens, numbers


def _parse(request: Request, wanted: Mapping[str, bytes], block: Block) -> Batch:
    """The batch of a block. `wanted` has the file's spelling of each name in the options."""
    file, options = request.file, request.options
    depth = _DEEPEST_KEPT_RECORD if options.rows else _DEEPEST_RECORD
    block, tokens, numbers = _tokenize(request, [*wanted.values()], depth, block)
    spellings = [spelling.decode(errors="surrogateescape") for spelling in wanted.values()]
    if tokens.fault:
        raise _error(tokens.fault, block, file, spellings)
    records = Records(block, tokens)
    columns: dict[str | None, Column] = {}
    for index, name in enumerate(wanted):
        convert = as_keys if name in (*options.key, *options.by) else as_weights
        values = convert(records.fields[index], pa.array(numbers[index]), options.missing)
        columns[name] = Column(file, spellings[index], values, records.row)
    batch = Batch(len(records), records.row, columns)
    if not options.rows:
        return batch
    # Records need not share their fields or types, so each is kept as its text.
    name = LINE_COLUMN if options.as_lines else JSON_COLUMN
    return records.with_rows(batch, [name], lambda texts: [texts], file)


def _error(fault: _core.TextFault, block: Block, file: str, fields: list[str]) -> InputError:
    row, line = block.row + fault.line, block.data.splitlines()[fault.line]
    if fault.kind == "NotAnObject":
        return InputError(Place(file, row), "the value is not a JSON object", SKIP_ADVICE)
    if fault.kind == "NotScalar":
        name = fields[fault.number]
        value, _ = _DECODER.raw_decode(line[fault.column :].decode(errors="surrogateescape"))
        problem = "the value is an array" if isinstance(value, list) else "the value is an object"
        if isinstance(value, dict) and value:
            problem += f"; name a field of it, as in {quote(f'{name}.{next(iter(value))}')}"
        return InputError(Place(file, row, name), problem)

    text = line.decode(errors="surrogateescape").strip()
    before = line[: fault.column].decode(errors="surrogateescape").lstrip()
    if fault.kind == "TooLarge":
        problem = "the JSON nests too deeply, or has an enormous number"
    else:
        character = min(len(before), len(text)) + 1
        problem = f"not valid JSON at character {character} ({_SYNTAX_FAULTS[fault.kind]})"
    advice: Part = "each record must be one complete object"
    if not text.startswith(("{", "[")):
        advice = Advice("skip lines that are not data with {first_row=} or {skip_footer=}")
    return InputError(Place(file, row), problem, advice, SKIP_ADVICE)
