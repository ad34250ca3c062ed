"""JSON objects, one to a line or in an array. A dotted name reaches into nested objects."""

import json
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from levysketch.errors import (
    Advice,
    InputError,
    Part,
    Place,
    quote,
)

from .. import names
from ..arrays import reader_of, whole
from ..batch import Batch, Column, Request
from ..options import JSON_COLUMN
from ..parallel import map_ahead
from ..values.as_text import number_text
from ..values.missing import numbers_among
from . import encoding, western
from .blocks import Block, from_row, peek, read_blocks, whole_lines
from .json_records import START, one_per_line

_Path = tuple[str, ...]
_Record = dict[str, Any]

# The names of fields are learned from this many records, and to this depth.
_HEAD_RECORDS = 1000
_DEEPEST_FIELD = 8
_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


def read_jsonl(request: Request) -> Iterator[Batch]:
    """The wanted fields, with nulls where a record lacks one."""
    file, options = request.file, request.options
    blocks = _blocks(request)
    head, blocks = peek(blocks, lambda block: block.lines >= _HEAD_RECORDS)
    lines = islice(head.filled_lines() if head else (), _HEAD_RECORDS)
    guess = western.may_guess(request)
    records = [_record(line, file, row) for row, line in lines]
    if not records:
        return
    paths = {_name(path, guess): path for record in records for path in _paths(record)}
    present = list(paths)
    if not options.has_columns:
        raise names.key_needed(present, Place(file))

    # A field may first appear late in the file, so only the end can show that it is unknown.
    unseen = {name for name in request.needed if not names.matches(name, present)}
    wanted = {name: tuple(name.split(".")) for name in unseen}
    for name in options.columns:
        if names.matches(name, present):
            wanted[name] = paths[present[names.find(name, present, Place(file))]]
    parser = _Parser(request, wanted, records)
    for number, batch in enumerate(map_ahead(parser.parse, blocks)):
        unseen = {name for name in unseen if batch.columns[name].values.null_count == batch.size}
        if unseen and number == 1:
            unknown = names.unknown(min(unseen), present, Place(file))
            request.note(*unknown.args, "reading on in case it comes later")
        yield batch
    if unseen:
        raise names.unknown(min(unseen), present, Place(file))


def _blocks(request: Request) -> Iterator[Block]:
    """The records, one on each line."""
    file, options = request.file, request.options

    if options.first_row or options.skip_footer:
        # These options count the lines of the file, so they come first.
        lines = from_row(read_blocks(request), options.first_row)
        head, lines = peek(lines, lambda block: block.lines > 1)
        text = head.data.decode(errors="replace") if head else ""
        if not START.match(text):
            return lines
        return whole_lines(one_per_line((block.data for block in lines), file, text), file)
    text = encoding.head_text(request.source.head, options.encoding)
    if not START.match(text):
        return read_blocks(request)
    return read_blocks(request, lambda chunks: one_per_line(chunks, file, text))


def _name(path: _Path, guess_encoding: bool) -> str:
    name = ".".join(path)
    return guess_encoding and western.decoded(_original_bytes(name)) or name


class _Parser:
    """Turns a block of lines into columns."""

    def __init__(
        self, request: Request, wanted: Mapping[str, _Path], head: Sequence[_Record]
    ) -> None:
        options = request.options
        self._file = request.file
        self._keeps_rows = options.rows
        self._markers = numbers_among(options.missing)
        self._names = list(wanted)
        self._paths = list(wanted.values())
        #: For each field, whether it is only a weight or a time, which may be rounded to a float.
        self._is_weight = [name not in (*options.key, *options.by) for name in wanted]
        types = [self._expected_type(index, head) for index in range(len(wanted))]
        self._schema = pa.schema(_fields(list(zip(self._paths, types, strict=True))))

    def parse(self, block: Block) -> Batch:
        def row(index: int) -> int:
            # pyarrow allows two objects on a line. That would upset the count, so it raises here.
            for number, line in islice(block.filled_lines(), index + 1):
                _record(line, self._file, number)
            return number

        arrays = self._by_pyarrow(block) or self._by_python(block)
        columns: dict[str | None, Column] = {
            name: Column(self._file, ".".join(path), array, row)
            for name, path, array in zip(self._names, self._paths, arrays, strict=True)
        }
        size = len(arrays[0]) if arrays else sum(1 for _ in block.filled_lines())
        if not self._keeps_rows:
            return Batch(size, row, columns)
        # Records need not share their fields or types, so each is kept as its text.
        lines = pa.array([line.strip() for _, line in block.filled_lines()], pa.binary())
        return Batch(size, row, columns, [Column(self._file, JSON_COLUMN, lines, row)])

    def _expected_type(self, index: int, head: Sequence[_Record]) -> pa.DataType:
        values = (_get(record, self._paths[index]) for record in head)
        first = next((value for value in values if value is not None), None)
        if self._is_weight[index]:
            return pa.string() if isinstance(first, str) else pa.float64()
        return pa.int64() if type(first) is int else pa.string()

    def _by_pyarrow(self, block: Block) -> list[pa.Array] | None:
        """The columns, if each line is an object and its values have the expected types."""
        if not block.data.lstrip().startswith(b"{"):
            return None
        try:
            table = pyarrow.json.read_json(
                reader_of(block.data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
                pyarrow.json.ParseOptions(self._schema, unexpected_field_behavior="ignore"),
            )
            arrays = [_nested(whole(table[path[0]]), path[1:]) for path in self._paths]
        except (pa.ArrowException, UnicodeError):
            return None
        if len(table) != block.lines and len(table) != sum(1 for _ in block.filled_lines()):
            return None
        # pyarrow does not check the encoding of strings.
        return [array.view(pa.binary()) if array.type == pa.string() else array for array in arrays]

    def _by_python(self, block: Block) -> list[pa.Array]:
        columns: list[list[Any]] = [[] for _ in self._paths]
        for row, line in block.filled_lines():
            record = _record(line, self._file, row)
            for column, path in zip(columns, self._paths, strict=True):
                value = _get(record, path)
                if isinstance(value, list | dict):
                    raise self._not_scalar(value, row, path)
                is_marked = type(value) in (int, float, Decimal) and value in self._markers
                column.append(None if is_marked else value)
        return [
            _weights(column) if is_weight else _bytes_array(map(_key_text, column))
            for column, is_weight in zip(columns, self._is_weight, strict=True)
        ]

    def _not_scalar(self, value: list[Any] | _Record, row: int, path: _Path) -> InputError:
        name = ".".join(path)
        problem = "the value is an array" if isinstance(value, list) else "the value is an object"
        if isinstance(value, dict) and value:
            problem += f"; name a field of it, as in {quote(f'{name}.{next(iter(value))}')}"
        return InputError(Place(self._file, row, name), problem)


def _record(line: bytes, file: str, row: int) -> _Record:
    text = line.decode(errors="surrogateescape").strip()
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        problem = f"not valid JSON at character {error.colno} ({error.msg})"
    except (ValueError, ArithmeticError, RecursionError):
        problem = "the JSON nests too deeply, or has an enormous number"
    else:
        if value is None or isinstance(value, dict):
            return value or {}
        raise InputError(Place(file, row), "the value is not a JSON object")
    if text.startswith(("{", "[")):
        advice: Part = "each record must be one complete object"
    else:
        advice = Advice("skip lines that are not data with {first_row=} or {skip_footer=}")
    raise InputError(Place(file, row), problem, advice)


def _paths(record: _Record, above: _Path = ()) -> Iterator[_Path]:
    for name, value in record.items():
        yield (*above, name)
        if isinstance(value, dict) and len(above) < _DEEPEST_FIELD:
            yield from _paths(value, (*above, name))


def _get(value: Any, path: _Path) -> Any:
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _fields(leaves: list[tuple[_Path, pa.DataType]]) -> list[pa.Field]:
    """The Arrow fields that hold these paths. Of two types for one path, the first wins."""
    fields = []
    for name in dict.fromkeys(path[0] for path, _ in leaves):
        below = [(path[1:], kind) for path, kind in leaves if path[0] == name]
        own = next((kind for path, kind in below if not path), None)
        encoded = name.encode(errors="surrogatepass")
        fields.append(pa.field(encoded, pa.struct(_fields(below)) if own is None else own))
    return fields


def _nested(array: pa.Array, path: _Path) -> pa.Array:
    return pc.struct_field(array, list(path)) if path else array


def _key_text(value: Any) -> str | None:
    """A key as text, the same for 7, 7.0 and "7"."""
    if value is None or value != value:
        return None
    if isinstance(value, Decimal):
        return number_text(value)
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _weights(values: list[Any]) -> pa.Array:
    if not any(isinstance(value, str | bool) for value in values):
        return pa.array([None if v is None else float(Decimal(v)) for v in values], pa.float64())
    return _bytes_array(map(_weight_text, values))


def _weight_text(value: Any) -> str | None:
    """A weight as text. A JSON number is spelled so that no decimal mark can change it."""
    if isinstance(value, Decimal):
        sign, digits, exponent = value.as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return _key_text(value)


def _bytes_array(texts: Iterator[str | None]) -> pa.Array:
    return pa.array(
        [None if text is None else _original_bytes(text) for text in texts], pa.binary()
    )


def _original_bytes(text: str) -> bytes:
    """What is not valid Unicode stays invalid, to be reported when the column is checked."""
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="surrogatepass")
